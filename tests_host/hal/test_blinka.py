import json
import os
import signal
import subprocess
import sys
import time
import weakref

import pytest

from backlight.hal.blinka_store import HostFileStore
from backlightctl import host
from backlightctl.board import load_board
from backlightctl.errors import BadInput, Unavailable
from support import ROOT, backlightctl, cie_raw, edited_text, write_board

pytestmark = pytest.mark.slow


MCP2221 = {"BLINKA_MCP2221": "1", "BLINKA_MCP2221_RESET_DELAY": "-1"}
PI = {"BLINKA_FORCEBOARD": "RASPBERRY_PI_3B", "BLINKA_FORCECHIP": "BCM2XXX"}
G_PINS = ("--pin", "GP6=G0", "--pin", "GP7=G1", "--pin", "GP8=G2")


class Run:
    def __init__(self, folder, environment, *words):
        self.folder = folder
        script = ROOT / "tests_host/data/under_blinka.py"
        self.process = subprocess.Popen(
            [sys.executable, script, "run", *words, "--settings", "settings.txt"],
            cwd=folder,
            env=os.environ | environment,
            text=True,
            **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
        )
        weakref.finalize(self, self.process.kill)  # a test that fails must not leave it running

    def query(self, line):
        self.process.stdin.write(f"json {line}\n")
        self.process.stdin.flush()
        for reply in self.process.stdout:
            if reply.startswith("{"):
                return json.loads(reply)
        raise AssertionError(self.process.stderr.read())

    def wait_for(self, condition):
        for _ in range(300):
            if condition(status := self.query("status")):
                return status
            time.sleep(0.05)
        raise AssertionError(status)

    def wait_until_at(self, level):
        def landed(status):
            return status["lights"][0]["applied"] == level and not status["lights"][0]["fading"]

        self.wait_for(landed)
        time.sleep(0.3)
        self.query("info")

    def stop(self, number):
        self.process.send_signal(number)
        return self.lights_at_the_end()

    def lights_at_the_end(self):
        _, errors = self.process.communicate(timeout=20)
        assert self.process.returncode == 0, errors
        bench = json.loads((self.folder / "bench.json").read_text())
        assert (bench["breaches"], bench["lights"][-1]) == ([], 0)
        return bench["lights"]


@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize(
    ("environment", "words"), [(MCP2221, ("pico_tps92391", *G_PINS)), (PI, ("pico_panel",))]
)
def test_it_dims_serves_a_fault_stores_and_goes_dark(tmp_path, environment, words):
    run = Run(tmp_path, environment, *words)
    run.wait_until_at(50)
    run.query("set 80")
    run.wait_until_at(80)
    (tmp_path / "open_string").touch()
    assert run.wait_for(lambda status: status["faults"])["faults"][0]["strings"] == [2]
    assert max(run.stop(signal.SIGINT)) == round(cie_raw(80))
    run = Run(tmp_path, environment, *words)
    run.wait_until_at(80)
    assert run.query("version")["runtime"] == "blinka"
    run.stop(signal.SIGTERM)


@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_signals_in_the_middle_of_a_usb_exchange_still_leave_it_dark(tmp_path, number):
    run = Run(tmp_path, MCP2221, "pico_tps92391", *G_PINS)
    run.wait_until_at(50)
    (tmp_path / "draft").write_text(str(number.value))
    (tmp_path / "draft").rename(tmp_path / "signal")
    assert max(run.lights_at_the_end()) == round(cie_raw(50))


def test_pwm_on_a_pi(tmp_path):
    run = Run(tmp_path, PI, "pico_lp8864_pwm")
    run.wait_until_at(50)
    assert max(run.stop(signal.SIGINT)) == pytest.approx(cie_raw(50), rel=0.03)


def test_an_inverted_plain_panel_on_a_pi(tmp_path):
    keys = 'pwm = "GP8"\npwm_active = "low"\nen = "GP6"\norder = "en_first"'
    run = Run(tmp_path, PI, write_board(tmp_path, edited_text("pico_led", ('pwm = "GP25"', keys))))
    run.wait_until_at(50)
    assert max(run.stop(signal.SIGINT)) == pytest.approx(cie_raw(50), rel=0.01)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (("pico_lp8864_pwm", *G_PINS), "has no PWM"),
        (("pico_lm3492",), "needs an RP2040's PIO"),
        (("pico_tps92391",), "--pin GP6=NAME"),
    ],
)
def test_what_a_host_cannot_do_is_refused_at_the_start(tmp_path, words, reason):
    run = Run(tmp_path, MCP2221, *words)
    assert reason in run.process.communicate(timeout=60)[1]
    assert run.process.returncode == 8


def test_pwm_beyond_a_pis_software_is_refused_with_the_cure(tmp_path):
    board = write_board(tmp_path, edited_text("pico_lp8864_pwm", ('"250Hz"', '"20kHz"')))
    run = Run(tmp_path, PI, board)
    assert 'stops at 10 kHz. Set pwm_frequency to "10kHz"' in run.process.communicate(timeout=60)[1]
    assert run.process.returncode == 8


def test_an_ft232h_does_not_repeat_a_refused_write_to_the_eeprom(tmp_path):
    pins = [word for pin in range(6, 14) for word in ("--pin", f"GP{pin}=C{pin - 6}")]
    moved = (('"GP14"', '"GP10"'), ('"GP15"', '"GP11"'), ('"GP16"', '"GP12"'))
    board = write_board(tmp_path, edited_text("pico_panel", *moved))
    run = Run(tmp_path, {"BLINKA_FT232H": "1"}, board, *pins)
    run.wait_until_at(50)
    run.query("vcom 60")
    assert "did not take the code" in run.query("vcom store")["error"]
    run.stop(signal.SIGINT)
    assert json.loads((tmp_path / "bench.json").read_text())["stores"] == [60 << 1]


@pytest.mark.parametrize("make", ["text", "board", "folder", "pipe"])
def test_settings_never_replace_another_file(tmp_path, make):
    path = tmp_path / "mine"
    {
        "text": lambda: path.write_text("backlight-settings are kept elsewhere\n"),
        "board": lambda: path.write_text(edited_text("pico_tps92391")),
        "folder": path.mkdir,
        "pipe": lambda: os.mkfifo(path),
    }[make]()
    before = path.stat()
    with pytest.raises(BadInput, match="not a file of this firmware's settings"):
        host.run(load_board("pico_tps92391"), path, {})
    with pytest.raises(OSError, match="some other file"):  # should it appear during the run
        HostFileStore(str(path)).write(b"")
    assert (path.stat().st_ino, path.stat().st_size) == (before.st_ino, before.st_size)


def test_a_save_keeps_a_link_and_the_users_draft(tmp_path):
    released = (ROOT / "tests_host/data/settings_v1.txt").read_bytes()
    (tmp_path / "real").write_bytes(released)
    (tmp_path / "link").symlink_to("real")
    for name in ("real.new", "link.new"):
        (tmp_path / name).write_bytes(b"mine")
    HostFileStore(str(tmp_path / "link")).write(b"newer")
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert found == {"real": b"newer", "link": b"newer", "real.new": b"mine", "link.new": b"mine"}
    assert (tmp_path / "link").is_symlink()


def test_a_pc_with_no_adapter():
    generic = {"BLINKA_FORCEBOARD": "GENERIC_LINUX_PC", "BLINKA_FORCECHIP": "GENERIC_X86"}
    done = backlightctl("run", "pico_tps92391", env=os.environ | generic)
    assert (done.returncode, "BLINKA_MCP2221=1" in done.stderr) == (3, True)


def test_no_blinka_gives_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(Unavailable, match=r'pip install "\.\[blinka\]"'):
        host.run(load_board("pico_tps92391"), tmp_path / "settings.txt", {})
