"""`backlightctl calibrate`, on modelled panels and with a stand-in for the meter's program."""

import codecs
import json
import random
import shlex
import signal
import subprocess
import sys

import pytest

from backlightctl.board import load_board
from backlightctl.calibrate import sheet, sweep, table
from backlightctl.client import Client
from backlightctl.errors import BadInput
from backlightctl.sim.shim import Simulator
from support import backlightctl, board_text, cie_raw, edited_text, main_light, write_board
from support.bent_panels import PANELS
from support.limits import capped
from support.plain_panels import panel_text

pytestmark = pytest.mark.slow


KNEE = PANELS["knee"]
POINTS = [(738, 1.25), (12071, 70.5), (65535, 1384.5)]
STAND_IN = """
import sys
nits = float(open(sys.argv[1]).read())
print("Place instrument on spot to be measured")
print(f" Result is XYZ: {nits * 0.95:f} {nits:f} {nits * 1.09:f}, Yxy: {nits:f} 0.3127 0.3290")
"""


def assert_true_nits(pico, panel, light="main"):
    for step in range(31):
        nits = round(panel(65535) * 0.99 / 99 ** (step / 30), 2)
        assert pico.query(f"set {light} {nits} nits in 0")["ok"]
        pico.run_ms(5)
        assert panel(pico.light(light)) == pytest.approx(nits, rel=0.02)


def csv_of(panel, percents=(0, 2, 5, *range(10, 101, 10))):
    return "level,nits\n" + "".join(f"{p},{panel(cie_raw(p)):.3f}\n" for p in percents)


class DirectClient(Client):
    """The real client's methods on virtual time, with no port between."""

    def __init__(self, pico):
        self._pico = pico

    def _exchange(self, line):
        lines = self._pico.ask(" ".join(line.split()))
        self._pico.run_ms(300)
        return lines


@pytest.mark.parametrize("panel", PANELS)
def test_a_sparse_csv_makes_nits_true(tmp_path, panel):
    path = write_board(tmp_path, board_text("pico_tps92391"))
    assert (
        backlightctl("calibrate", path, "--csv", "-", stdin=csv_of(PANELS[panel])).returncode == 0
    )
    pico = Simulator(load_board(path))
    pico.run_ms(1000)
    assert_true_nits(pico, PANELS[panel])
    pico.close()


def test_a_plain_panel_with_a_lowest_duty_gets_true_nits(boot, tmp_path):
    def nits_of(pico):
        return 400 * pico.light() / 65535

    text = panel_text("en = 6\nmin_duty = 10")
    pico = boot(path := write_board(tmp_path, text))
    readings = sweep.Sweep(DirectClient(pico), "main", 0).measure(lambda _: nits_of(pico))
    path.write_bytes(table.with_table(text.encode(), "main", table.shorten(readings)[0]))
    pico = boot(path)
    for asked in (5, 41, 45, 60, 200, 400):
        pico.ask(f"set {asked} nits in 0")
        assert nits_of(pico) == pytest.approx(max(asked, 40), rel=0.01)
        assert main_light(pico)["nits"] == pytest.approx(nits_of(pico), rel=0.01)


@pytest.mark.parametrize("board", ["pico_desktop", "pico_lm3492"])
def test_a_sweep_finds_a_sharp_bend_through_a_noisy_meter(boot, tmp_path, board):
    def panel(raw):
        return 0.002 * raw + 0.006 * max(0, raw - 5200)

    pico, noise = boot(board), random.Random(1)
    light = next(iter(pico.bench.light))
    pico.ask("off")
    readings = sweep.Sweep(DirectClient(pico), light, 0).measure(
        lambda _: panel(pico.light(light)) * noise.uniform(0.998, 1.002)
    )
    assert pico.query(f"get {light}")["lights"][0]["on"] is False
    assert pico.query("option")["options"].get("ambient", {}).get("auto", "on") == "on"
    path = tmp_path / "new.toml"
    points = table.shorten(readings)[0]
    path.write_bytes(table.with_table(board_text(board).encode(), light, points))
    calibrated = boot(path)
    calibrated.ask("option auto off")
    assert_true_nits(calibrated, panel, light)


@pytest.mark.soak
def test_a_meter_on_a_served_board_that_has_an_old_table(serve, tmp_path):
    old = ("nits = 400 ", "luminance = [[9000, 20], [65535, 400]]\nnits = 400 ")
    path, seen = write_board(tmp_path, edited_text("pico_tps92391", old)), tmp_path / "seen"

    def show(_, raw):
        (tmp_path / "next").write_text(str(KNEE(raw)))
        (tmp_path / "next").replace(seen)

    def make():
        pico = Simulator(load_board(path))
        pico.bench.light_watchers.append(show)
        pico.run_ms(1000)
        return pico

    port, _ = serve(make)
    meter = shlex.join([sys.executable, "-c", STAND_IN, str(seen)])
    words = ("calibrate", path, "--port", port, "--settle", "20ms", "--json")
    before = path.read_bytes()
    for more, typed, code in (((), "5\n4\n", 2), (("--meter", "false"), "", 1)):
        assert backlightctl(*words, *more, stdin=typed).returncode == code
    assert path.read_bytes() == before
    report = json.loads(backlightctl(*words, "--meter", meter).stdout)
    assert report["nits"] == pytest.approx(KNEE(65535), rel=0.001)
    with Client(port) as client:
        assert client.status().lights[0].level == 50
    pico = Simulator(load_board(path))
    pico.run_ms(1000)
    assert_true_nits(pico, KNEE)
    pico.close()


@pytest.mark.parametrize(
    "text",
    [
        "level,nits\n10,1.25\n50,70.5\n100,1384.5",
        "Panel 7\n\nLuminance (cd/m²);Note;Level (%)\n1,25;dim;10\n70,5;;50\n1384,500;;100\n;;",
        "raw\tY\n65535\t1.3845E+03\n738\t1.25\n12071\t70.5",
        '10%,"1,25 nits"\n50%,70.5 cd/m2\n100%,1384.5',
        '```\nlevel,nits\n%,cd/m2\n10,1.25\n50,70.5\n100,"1,384.5"\n```',
        "level,x,y,Y\n10,0.31,0.33,1.25\n50,0.31,0.32,70.5\n100,0.31,0.33,1384.5",
        "Lv,X,Y,Z,level\n1.25,1,1.2,1,10\n70.5,66,70,77,50\n1384.5,1300,1384,1500,100",
        "level,current %,PWM Hz,nits\n10,80,200,1.25\n50,80,200,70.5\n100,80,200,1384.5",
        "# measured warm\n738 1.25\n12071   70.5\n65535 1384.5",
    ],
)
def test_a_csv_in_any_ordinary_form(tmp_path, text):
    (tmp_path / "r.csv").write_text(text, encoding="utf-16")
    assert sheet.read(tmp_path / "r.csv")[0] == POINTS


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("level,nits\n10,1,25\n50,70,5", "line 2: has 3 cells"),
        ('level,nits\n10,1.25\n100,"1,384"', "line 3"),
        ("level,nits\n10,1\n50,\n100,400", "line 3"),
        ("level,nits\n10,1\n255,400", "head a column"),
        ("level,nits\n0.1,1\n1,400", "nearly dark"),
        ("level,luminance (fL)\n10,1\n100,90", "must be in nits"),
        ("level,luminance %\n10,1\n100,100", "must be in nits"),
        ("level,x,y\n10,0.31,0.32\n100,0.31,0.33", "colour coordinate"),
        ("brightness %,nits\n10,40\n50,200\n100,400", "`duty %`"),
        ("10,40\n50,200\n100,400", "`duty %`"),
        ("setting,nits\n10,40\n100,400", "`duty %`"),
        ("level,nits\n#VALUE!,1\n50,70\n100,400", "line 2"),
        ("pwm,nits\n10,16\n255,400", "0-255"),
        ("level,duty %,nits\n1,10,40\n2,100,400", "disagree"),
        ("duty,lux\n10,1\n100,90", "headings are unknown"),
        ("x" * 300_000, "over 256 KiB"),
    ],
    ids=lambda text: text[:24],
)
def test_a_doubtful_csv_is_refused(tmp_path, text, reason):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(BadInput, match=reason):
        sheet.read(tmp_path / "r.csv")


@pytest.mark.parametrize(
    ("heading", "fifth", "full"),
    [
        *((name, 20, 100) for name in ("duty_percent", "PWM %", "DutyCycle", "LED current (%)")),
        ("PWM level", "20%", "100%"),
        ("duty", 0.2, 1),
        ("duty", "2E+01", "1E+02"),
        ("duty (0-255)", 51, 255),
        ("PWM 8-bit", 51, 255),
        ("duty_u16", 13107, 65535),
    ],
)
def test_what_is_linear_in_light_is_read_so(tmp_path, heading, fifth, full):
    (tmp_path / "r.csv").write_text(f"{heading},nits\n{fifth},80\n{full},400")
    assert sheet.read(tmp_path / "r.csv")[0] == [(65535 / 5, 80), (65535, 400)]


def test_the_result_can_go_elsewhere_and_says_how_the_file_was_read(tmp_path):
    words = ("calibrate", "pico_tps92391", "--csv", "-", "-o", "-")
    done = backlightctl(*words, stdin="duty %,nits\n1,4\n50,200\n100,400")
    assert "read as duty from 0 to 100" in done.stderr
    pico = Simulator(load_board(write_board(tmp_path, done.stdout)))
    pico.run_ms(1000)
    assert_true_nits(pico, lambda raw: 400 * raw / 65535)
    pico.close()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_puts_the_level_back(serve, tmp_path, number):
    path = write_board(tmp_path, board_text("pico_tps92391"))
    port, _ = serve(lambda: Simulator(load_board(path)))
    with subprocess.Popen(
        [sys.executable, "-m", "backlightctl", "calibrate", path, "--port", port],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        process.stderr.readline()
        assert process.stderr.read(4) == b"raw "
        process.send_signal(number)
        assert process.wait(30) == 128 + number
    with Client(port) as client:
        assert client.status().lights[0].level == 50


@pytest.mark.parametrize("middle", ["50,3", "50,4", "10,5"])
def test_readings_that_do_not_rise_change_nothing(tmp_path, middle):
    path = write_board(tmp_path, board_text("pico_tps92391"))
    done = backlightctl("calibrate", path, "--csv", "-", stdin=f"10,4\n{middle}\n100,400")
    assert (done.returncode, "do not rise" in done.stderr) == (2, True)
    assert path.read_text() == board_text("pico_tps92391")


@pytest.mark.parametrize(
    ("mark", "encoding", "ending"),
    [
        (b"", "utf-8", "\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\r\n"),
        (b"", "cp1252", "\r"),
    ],
)
def test_the_board_file_keeps_all_else(mark, encoding, ending):
    text = edited_text("pico_monitor", ("[host_enable]", "# 20\u00a0°C, µ\n[host_enable]"))
    before = mark + text.replace("\n", ending).encode(encoding)
    once = table.with_table(before, "main", POINTS)
    assert table.with_table(once, "main", POINTS) == once
    line = next(line for line in text.split("\n") if line.startswith("nits"))
    new = line.replace("400", "1384.5") + "\nluminance = " + table.as_toml(POINTS)
    assert once == mark + text.replace(line, new).replace("\n", ending).encode(encoding)


@pytest.mark.parametrize(
    "light",
    ['[Lights]\nMain = { chip = "driver" }', '[lights]\nmain.chip = "driver"', "[lights.main]"],
)
def test_any_spelling_of_the_lights_table(tmp_path, light):
    path = write_board(tmp_path, board_text("pico_tps92391").partition("[lights.main]")[0] + light)
    assert backlightctl("calibrate", path, "--csv", "-", stdin=csv_of(KNEE)).returncode == 0
    assert load_board(path).parts[0].spec["lights"][0]["nits"] == pytest.approx(384.47, abs=0.01)


@pytest.mark.parametrize("rows", [15_000, 30_000])
def test_a_huge_csv_ends_soon(tmp_path, rows):
    path, noise = write_board(tmp_path, board_text("pico_tps92391")), random.Random(1)
    text = "".join(f"{2 * n},{n / 40 + noise.random() / 50:.3f}\n" for n in range(1, rows))
    done = backlightctl("calibrate", path, "--csv", "-", stdin=text, preexec_fn=capped)
    assert done.returncode == (0 if len(text) < 256 * 1024 else 2)


def test_a_reference_board_is_never_edited():
    done = backlightctl("calibrate", "pico_panel", "--csv", "missing.csv")
    assert (done.returncode, "init mine --from pico_panel" in done.stderr) == (2, True)
