"""`backlightctl verify` through a serial port, in real time."""

import json
import signal
import subprocess
import sys

import pytest

from backlightctl.board import load_board
from backlightctl.client import Client
from backlightctl.files import outputs
from backlightctl.sim.shim import Simulator
from support import backlightctl, record_light

pytestmark = pytest.mark.slow


@pytest.fixture
def plug_in(serve):
    def start(board, patch=lambda pico: None):
        def make():
            pico = Simulator(load_board(board))
            patch(pico)
            pico.run_ms(1500)
            return pico

        return serve(make)

    return start


def started(port, until, *words):
    command = [sys.executable, "-m", "backlightctl", "verify", "--port", port, "-y", *words]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # Tests that run in the background would hand down an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert any(until in line for line in process.stderr)
    return process


@pytest.mark.soak
def test_a_guided_run_warns_asks_and_writes_its_report(plug_in, tmp_path):
    port, _ = plug_in("pico_lm3492")
    path = tmp_path / "report.md"
    done = backlightctl("verify", "--guided", "-o", path, "--port", port, stdin="maybe\nn\n")
    assert done.returncode == 0
    assert done.stderr.startswith("warning: the light will flash")
    assert "Open string 1" in done.stderr
    assert "Please answer y or n" in done.stderr
    assert path.read_text() == done.stdout
    assert "| confirmed | lm3492.power_good | driver |" in done.stdout
    (skipped,) = (line for line in done.stdout.splitlines() if "the step was skipped" in line)
    assert skipped.count("lm3492.") == 2
    assert "tps9239x" not in done.stdout
    assert "**Simulated**" in done.stdout


def test_a_contradiction_exits_with_1(plug_in):
    def stall(pico):
        def block():
            pico.mcu.interrupts.append(lambda: pico.mcu.wait(60_000_000))
            pico.clock.after(500_000_000, block)

        pico.clock.after(1_000_000_000, block)

    done = backlightctl("verify", "--json", "-y", "--port", plug_in("pico_lp8864_pwm", stall)[0])
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"], result["counts"]["contradicted"]) == (1, False, 1)


def test_ctrl_c_leaves_the_board_as_it_was_found(plug_in):
    port, pico = plug_in("pico_tps92391")
    before = pico.light()
    process = started(port, "finding the EN low", "--json")
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate()[0])
    assert process.returncode == 130
    assert (result["stopped_by"], result["changes"]) == ("Ctrl-C", [])
    assert result["counts"]["confirmed"] >= 3
    assert pico.light() == before
    with Client(port) as client:
        assert client.status().states == {"driver": "running"}


@pytest.mark.soak
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_run_that_is_cut_short_keeps_the_earlier_report(plug_in, tmp_path, number):
    outputs.write(path := tmp_path / "report.md", b"whole", "report")
    process = started(plug_in("pico_lm3492")[0], "reading a pattern", "-o", path)
    process.send_signal(number)
    assert "Stopped early" in process.communicate()[0]
    assert (process.returncode, path.read_bytes()) == (128 + number, b"whole")


def test_an_unplugged_board_still_gives_what_was_measured(plug_in):
    port, pico = plug_in("pico_lm3492")
    process = started(port, "reading a pattern")
    pico.unplug()
    text, complaint = process.communicate()
    assert process.returncode == 3
    assert "| confirmed | lm3492.power_good" in text
    assert "has gone" in complaint


def test_somebody_elses_file_is_refused_before_any_flash(plug_in, tmp_path):
    port, pico = plug_in("pico_lm3492")
    history = record_light(pico)
    (path := tmp_path / "notes.md").write_text("mine")
    done = backlightctl("verify", "-o", path, "--port", port)
    assert (done.returncode, path.read_text(), history) == (2, "mine", [])


def test_an_older_firmware_is_told_to_be_flashed(plug_in):
    def forget(pico):
        pico.patches["backlight.supervisors.command_table"] = lambda it: it.COMMANDS.pop(b"measure")

    done = backlightctl("verify", "--port", plug_in("pico_lm3492", forget)[0])
    assert done.returncode == 7
    assert "flash it" in done.stderr
