"""The real `make flash` and mpremote, on the official MicroPython image."""

import subprocess
import sys
import time

import pytest

from backlightctl.board import load_board
from backlightctl.build import build_tree
from backlightctl.client import Client
from backlightctl.sim.emulator.machine import Emulator
from support import HALF, ROOT, cie_raw, skip_without_image

pytestmark = pytest.mark.emulator


@pytest.fixture
def plug_in(serve):
    skip_without_image("micropython")

    def start(board, tree):
        def make():
            pico = Emulator(load_board(board), tree=tree)
            pico.run_ms(700)
            return pico

        return serve(make)

    return start


def tree_of(board):
    return build_tree(load_board(board), "micropython")


def make_flash(board, port):
    command = ["make", "flash", f"BOARD={board}", f"PORT={port}"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "light main: on" in done.stdout
    return done.stdout


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def assert_it_works(port, pico, raw=HALF):
    eventually(lambda: pico.light() == raw)
    with Client(port, timeout_s=60) as client:
        client.set(75, fade_ms=50)
        eventually(lambda: pico.light() == round(cie_raw(75)))
        pico.bench.models["driver"].causes["open_led"] = {2}  # the next write notices it
        client.set(70, fade_ms=0)
        eventually(lambda: client.status().faults)
        assert [(f.name, f.strings) for f in client.faults()] == [("open_led", [2])]
    pico.unplug()


def test_onto_a_board_with_the_users_own_files(plug_in):
    mine = {"main.py": b"print('mine')", "lib/other.py": b"x = 1"}
    port, pico = plug_in("pico_tps92391", mine)
    assert "kept your main.py as main.py.bak" in make_flash("pico_tps92391", port)
    assert_it_works(port, pico)
    found = pico.files()
    found.pop("backlight_settings.txt", None)
    assert found == tree_of("pico_tps92391") | {
        "main.py.bak": mine["main.py"],
        "lib/other.py": b"x = 1",
    }


def test_over_a_running_firmware_keeps_settings_and_drops_stale_files(plug_in):
    stale = {"lib/backlight/chips/lm3492.mpy": b"old", "lib/backlight/notes.txt": b"mine"}
    port, pico = plug_in("pico_tps92390", tree_of("pico_tps92390") | stale)
    with Client(port, timeout_s=60) as client:
        client.set(30)
    assert "removed stale lib/backlight/chips/lm3492.mpy" in make_flash("pico_tps92390", port)
    assert_it_works(port, pico, round(cie_raw(30)))
    assert (pico.boots, stale.keys() & pico.files().keys()) == (1, {"lib/backlight/notes.txt"})


def test_an_interrupted_flash_is_mended_by_another(plug_in):
    port, pico = plug_in("pico_lp8864", tree_of("pico_tps92391"))
    command = [sys.executable, "-m", "backlightctl", "flash", "pico_lp8864", "--port", port]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as first:
        eventually(lambda: b"pico_lp8864" in bytes(pico.mcu.sram))  # the description is on its way
        first.kill()
    make_flash("pico_lp8864", port)
    assert_it_works(port, pico)


def test_mip_brings_the_library_and_a_driver_works_alone(plug_in):
    port, pico = plug_in("pico_tps92391", {})
    code = (ROOT / "docs/drivers.md").read_text().split("```python\n")[1].split("```")[0]
    command = [sys.executable, "-m", "mpremote", "connect", port]
    command += ["mip", "install", "./package.json", "+", "exec", code]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert pico.light() == pytest.approx(12071 * 100 / 150.09, rel=0.001)
    pico.unplug()
    assert "main.py" not in pico.files()
