"""DDC/CI on the official MicroPython images: real clients, real interrupts and a real stack."""

import pytest

from backlightctl.bench import ddc, heap
from backlightctl.board import load_board
from backlightctl.errors import Unavailable
from backlightctl.images import official
from backlightctl.sim import ddc_frames as frames
from backlightctl.sim.emulator.machine import Emulator
from support import SOAK, cie_raw
from support.ddc import MONITORCONTROL, Pc, programs_on, skip_without

pytestmark = [pytest.mark.emulator, pytest.mark.xdist_group("ddc")]


@pytest.fixture(scope="module", params=official.versions("micropython") if SOAK else [None])
def pico(request):
    """One boot serves both tests, and the second ends the firmware."""
    try:
        image = official.find("micropython", request.param)
    except Unavailable as error:
        pytest.skip(str(error))
    board = load_board("pico_ddc")
    pico = Emulator(board, tree=heap.probed_tree(board, "micropython"), image=image)
    pico.boot()
    pico.run_ms(3500)  # past the flash writes of a power-up, which hold up the loop
    yield pico
    assert pico.bench.breaches == []
    assert b"crashed" not in pico.received
    assert b"Uncaught exception" not in pico.received
    assert b"stalled" not in pico.received


def test_real_clients(pico, tmp_path):
    skip_without("ddcutil")
    with programs_on(pico, tmp_path, longest_gap_ms=50) as run:
        assert "VCP version: 2.2" in run("ddcutil", "detect")
        assert "Feature: 10 (Brightness)" in run("ddcutil", "capabilities")
        assert run("ddcutil", "setvcp", "10", "70", "--verify") == ""
        assert run(MONITORCONTROL, "--get-luminance") == "70"
        run(MONITORCONTROL, "--set-luminance", "30")
        assert "current value = 30," in run("ddcutil", "getvcp", "10")
    pico.run_ms(200)
    assert pico.light() == pytest.approx(cie_raw(30), abs=2)


def test_the_bus_comes_first(pico):
    pc = Pc(pico)
    run = ddc.everything_at_once(pico, faults=4)
    assert run.collections
    assert run.fade_updates
    assert 0 < max(run.stretches_us) <= 2000
    pico.send(b"set 33 in 0\r")
    assert pico.run_ms(3000, lambda: pico.received.endswith(b"ok main 33%\r\n> "))

    # The paths that `everything_at_once` does not take must not allocate either.
    assert [pc.get(code, 0) for code in (0x02, 0x52, 0x52, 0x12)] == [2, 0x10, 0, None]
    pc.set(0x02, 1)
    pc.set(0xD6, 1)
    stored, was_listening = pico.files().get("backlight_settings.txt"), []
    pico._flash_writes.watchers.append(lambda: was_listening.append(pc.host.target.is_listening))
    pc.write("51 81 0C B2")
    assert pico.run_ms(50, lambda: was_listening)
    pico.run_ms(200)
    assert pc.host.target.is_listening
    assert not any(was_listening)
    assert pico.files()["backlight_settings.txt"] != stored
    assert (pc.get(0x02), pc.get(0x10)) == (1, 33)

    reads = [pc.host.submit((0x37, 20)) for _ in range(20)]
    pico.run_ms(3)
    pico.send(b"\x03")
    assert pc.edid() == frames.EDID
    assert pico.run_ms(200, lambda: pico.received.endswith(b">>> "))
    assert "no acknowledge" in str(reads[-1].error)
