"""MicroPython's stack holds 26 calls, of which asyncio takes two and an interrupt up to three."""

import sys
import traceback

import pytest

from backlightctl.bench import probes
from backlightctl.board import load_board
from backlightctl.files import paths
from backlightctl.sim.shim import Simulator

LED_STATUS = 0x12
COMMANDS = ("off", "on", "set 0 in 0", "set 50", "option max 30", "defaults", "json selftest")


@pytest.fixture
def deepest():
    library, found = str(paths.LIBRARY), []

    def on_call(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith(library):
            codes = [each.f_code for each, _ in traceback.walk_stack(frame)]
            names = [code.co_name for code in codes if code.co_filename.startswith(library)]
            if len(names) > len(found) and "_interrupt" not in names:
                found[:] = names

    sys.setprofile(on_call)
    yield found
    sys.setprofile(None)


@pytest.mark.sample(one_in=2)
@pytest.mark.slow
@pytest.mark.parametrize("board", ["pico_monitor", "pico_lp8864_pwm", "pico_lm3492"])
def test_calls_nest_at_most_20_deep(deepest, board):
    pico = Simulator(load_board(board), "micropython")
    pico.run_ms(1500)
    for model in pico.bench.models.values():
        for name in model.FAULTS:
            model.inject(name, *([1] if name in model.STRING_FAULTS else []))
            pico.run_ms(400)
            pico.ask("faults clear", 1000)
            model.remove()
            pico.run_ms(900)
    for line in COMMANDS:
        pico.ask(line, 1000)
        pico.run_ms(500)
    pico.close()
    assert 10 < len(deepest) <= 20, " < ".join(deepest)


def at_depth(pico, used_bytes, cause):
    """Has the interrupts that `cause` raises find the stack so deep, and the loop held up."""
    hal = pico.mcu.modules["backlight.hal.micropython"]
    alarm = pico.mcu.modules["backlight.hal.micropython_alarm"]
    usual = hal._stack_use
    hal._stack_use = alarm._stack_use = lambda: used_bytes
    hal._edge_seen.set = lambda: None
    cause()
    pico.run_ms(1)
    hal._stack_use = alarm._stack_use = usual
    return hal


def test_xao_cuts_the_light_from_as_deep_as_an_import_goes():
    pico = Simulator(load_board("pico_panel"), "micropython")
    pico.run_ms(1500)
    assert pico.light()
    at_depth(pico, 6200, lambda: pico.bench.models["bias"].inject("panel_power"))
    assert pico.light() == 0
    pico.close()


@pytest.mark.parametrize(("board", "used_bytes"), [("pico_tps92391", 7000), ("pico_ddc", 5850)])
def test_int_is_served_once_the_stack_has_room_though_the_loop_is_held_up(board, used_bytes):
    pico = Simulator(load_board(board), "micropython")
    pico.run_ms(3500)
    # There is room for the interrupt itself, and none for its transfer.
    pico.mcu.modules["backlight.hal.micropython"]._ROOM_FOR_INTERRUPT_BYTES = 8000
    with probes.register_writes(pico) as writes:
        at_depth(pico, used_bytes, lambda: probes._raise_fault(pico, in_all_registers=False))
        assert writes == []
        pico.run_ms(3)
    assert [write.register for write in writes] == [LED_STATUS]
    pico.close()
