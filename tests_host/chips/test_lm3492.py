"""The protocol logic, apart from any edge engine."""

from unittest.mock import Mock

import pytest

from backlight.chips import lm3492

TABLE_1 = {
    "0001": ("short_led", 1),
    "0011": ("short_led", 2),
    "0101": ("open_led", 1),
    "0111": ("open_led", 2),
}


def hearing(*frames):
    link = Mock()
    link.take.side_effect = [*frames, None]
    chip = lm3492.LM3492(link, Mock(), Mock(), 3000)
    chip.set_duty(1, 1000)
    return chip.listen()


@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize("bits", TABLE_1)
def test_patterns_at_any_rotation(bits, turn):
    frame = int((bits * 5)[turn : turn + 16], 2)
    assert hearing(frame, frame) == TABLE_1[bits]


def test_one_frame_is_not_believed():
    assert hearing(0xFFFF, 0x1111, 0xFFFF) is None


@pytest.mark.parametrize("bit", range(16))
def test_a_noisy_bit_is_no_fault(bit):
    noisy = 0xFFFF ^ 1 << bit
    assert hearing(noisy, noisy) is None


@pytest.mark.parametrize("hertz", [200, 1000, 3000, 10000])
def test_no_pulse_or_notch_is_under_300_ns(hertz):
    dim = Mock()
    chip = lm3492.LM3492(Mock(), dim, None, hertz)
    for raw in (1, 65535):
        chip.set_duty(1, raw)
        high_ns = dim.set_duty.call_args.args[0] / 65535 * 1e9 / hertz
        assert min(high_ns, 1e9 / hertz - high_ns) >= 300


def test_contrast_at_3_khz():
    chip = lm3492.LM3492(Mock(), Mock(), Mock(), 3000)
    assert chip.highest_raw / chip.lowest_raw >= 1000


def test_refusals():
    chip = lm3492.LM3492(Mock(), Mock(), None, 3000)
    with pytest.raises(ValueError, match="edges"):
        chip.send(lm3492.FSW_NORMAL)
    with pytest.raises(ValueError, match="not an LM3492 command"):
        chip.send(0x1234)
    with pytest.raises(ValueError, match="channel 2"):
        chip.set_duty(2, 1)
