import json
import os
import signal
import subprocess
import sys
import time

import pytest

from backlightctl import host
from backlightctl.board import load_board
from backlightctl.errors import Unavailable
from support import ROOT, backlightctl, cie_raw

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
        self.process.communicate(timeout=20)
        assert self.process.returncode == 0
        bench = json.loads((self.folder / "bench.json").read_text())
        assert (bench["breaches"], bench["lights"][-1]) == ([], 0)
        return bench["lights"]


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


def test_pwm_on_a_pi(tmp_path):
    run = Run(tmp_path, PI, "pico_lp8864_pwm")
    run.wait_until_at(50)
    assert max(run.stop(signal.SIGINT)) == pytest.approx(cie_raw(50), rel=0.03)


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


def test_a_pc_with_no_adapter():
    generic = {"BLINKA_FORCEBOARD": "GENERIC_LINUX_PC", "BLINKA_FORCECHIP": "GENERIC_X86"}
    done = backlightctl("run", "pico_tps92391", env=os.environ | generic)
    assert (done.returncode, "BLINKA_MCP2221=1" in done.stderr) == (3, True)


def test_no_blinka_gives_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(Unavailable, match=r'pip install "\.\[blinka\]"'):
        host.run(load_board("pico_tps92391"), tmp_path / "settings.txt", {})
