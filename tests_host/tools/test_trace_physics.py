"""`trace` on a supply and a die that are not ideal, and on runs too long to draw edge by edge."""

import math
from collections import defaultdict

import pytest
from matplotlib.figure import Figure
from vcd.reader import TokenKind, tokenize

from backlightctl import trace
from backlightctl.board import load_board
from backlightctl.sim import recording
from support import backlightctl


def changes_in(path):
    names, found = {}, defaultdict(list)
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_REAL):
                found[names[token.data.id_code]].append(token.data.value)
    return found


def test_a_long_run_has_duties_the_supply_and_the_heat(tmp_path):
    run = trace.Trace(load_board("pico_lm3492"))
    run.run("sim supply vin 24V resistance 1\nsim heat die_rise 50\nset 100\nsim wait 4min")
    run.write_vcd(tmp_path / "t.vcd")
    run.write_plot(tmp_path / "t.png")
    found = changes_in(tmp_path / "t.vcd")
    watts = 2 * 1250 / 6190 * 31 / 0.9
    assert found["supply_watts"][-1] == pytest.approx(watts, rel=0.01)
    assert found["supply_volts"][-1] == pytest.approx(12 + math.sqrt(144 - watts), rel=0.001)
    assert found["driver_die_celsius"][-1] == pytest.approx(75, abs=0.3)
    assert found["driver_DIM1_duty"][-1] == pytest.approx(100, abs=0.4)
    assert found["driver_DIM1"][-1] == "x"
    assert (tmp_path / "t.vcd").stat().st_size < 500_000


@pytest.mark.slow
def test_a_wire_is_unknown_once_its_record_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MOST_RECORDS", 3)
    run = trace.Trace(load_board("pico_tps92391"))
    run.run("sim dip\nsim wait 1s\n" * 4)
    run.write_vcd(tmp_path / "t.vcd")
    assert changes_in(tmp_path / "t.vcd")["driver_INT"][-4:] == ["1", "0", "1", "x"]


@pytest.mark.parametrize("line", ["sett 5", "json set 101", "sim nothing"])
def test_an_error_in_the_script_fails_the_command(tmp_path, line):
    done = backlightctl("trace", "-", "-o", "-", stdin=f"get\n\n{line}\nget", cwd=tmp_path)
    assert (done.returncode, f"line 3: {line}" in done.stderr) == (1, True)
    assert done.stdout.startswith("$date")


def test_the_picture_shows_a_cured_supply_and_marks_derating(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    run = trace.Trace(load_board("pico_monitor"))
    run.run("sim supply vin 12V\nsim supply ideal\nsim temp 70\nset 100\nsim wait 10s")
    run.write_plot(tmp_path / "t.png")
    light, supply, *_ = figures[0].axes
    assert supply.lines[0].get_ydata()[-1] > 12
    assert "limited by temperature" in [text.get_text() for text in light.get_legend().texts]
