"""What interrupts do to the chips that are dimmed by a pin: XAO's `cut`, and a fade's write."""

import gc
import re
import sys

import pytest

from backlightctl.board import load_board
from support import HALF, board_text, edited_text, write_board

EN_HIGH = ('en = "GP10"', 'en = "high"')
DIRECT_PWM = ('mode = "3.92k"', 'mode = "direct"')
CHIPS = {
    "LM3492": ("pico_lm3492", EN_HIGH),
    "no COMM": ("pico_lm3492", EN_HIGH, ('comm = "GP11"', "")),
    # In any other mode the chip's own sloper would take 200 ms to go dark.
    "no I2C": ("pico_lp8864_pwm", ('en = "GP6"', 'en = "high"'), DIRECT_PWM),
    "I2C": ("pico_tps92391", ('en = "GP6"', 'en = "high"'), DIRECT_PWM),
}


@pytest.fixture
def runtime():
    return "micropython"


@pytest.fixture(params=CHIPS)
def pico(request, boot, tmp_path):
    """With a bias chip, and with EN strapped, so that only its level can darken the chip."""
    bias = re.search(r"(?s)\[chips\.bias\].*?(?=\[lights)", board_text("pico_panel"))[0]
    text = edited_text(*CHIPS[request.param])
    text += bias if "[i2c]" in text else f"\n[i2c]\nsda = 4\nscl = 5\n{bias}"
    started = boot(load_board(write_board(tmp_path, text)), settle_ms=2500)
    kind = started.mcu.modules["backlight.control.backlight"].Backlight
    (started.part,) = (each for each in gc.get_objects() if issubclass(type(each), kind))
    return started


def duties(pico):
    pins = [pico.part.spec[key] for key in ("pwm", "dim1", "dim2") if key in pico.part.spec]
    return [round(pico.bench.nets[pin].duty * 65535) for pin in pins]


def cut_at_line(part, count, write):
    """Runs `write`, with `cut` before one of its lines. False if it has not so many."""

    def trace(frame, event, _):
        nonlocal count
        if event == "line" and "/lib/backlight/" in frame.f_code.co_filename:
            count -= 1
            if count == -1:
                part.cut()
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        write()
    finally:
        sys.settrace(before)
    return count < 0


def test_xao_is_dark_at_once_in_a_fade_and_the_light_returns(pico):
    pico.ask("set 100 in 3s")
    pico.run_ms(100)
    flag = pico.mcu.modules["backlight.hal.micropython"]._edge_seen
    flag.set = lambda: None  # the fade goes on, and the bias's supervisor has yet to hear
    pico.bench.models["bias"].inject("panel_power")
    pico.run_ms(1)
    assert not any(duties(pico))
    pico.run_ms(10)
    assert not any(duties(pico))
    del flag.set
    flag.set()
    pico.bench.models["bias"].remove()
    pico.run_ms(15_000)
    assert min(duties(pico)) > 65_000


def test_a_write_at_once_moves_its_own_pin(pico):
    expected = [HALF] * len(pico.part.lights)
    for index, light in enumerate(pico.part.lights):
        expected[index] = 3000 + 2000 * index
        assert light.write_at_once(expected[index]) is True
        assert duties(pico) == pytest.approx(expected, abs=3)


@pytest.mark.parametrize("at_once", [False, True])
def test_no_write_undoes_a_cut_between_any_two_of_its_lines(pico, at_once):
    part = pico.part
    for light in part.lights:
        write, line = light.write_at_once if at_once else light._write, 0
        while cut_at_line(part, line, lambda write=write: write(5000)):
            assert not any(duties(pico)), line
            assert light.write_at_once(4000) is False
            part._is_cut = False
            line += 1
        assert line > 3
