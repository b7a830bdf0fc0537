from hypothesis import given
from hypothesis import strategies as st

from backlight.control.curve import to_level, to_raw
from support import HALF, cie_raw


def test_every_level_is_cie_1931_to_within_rounding():
    assert max(abs(to_raw(level) - cie_raw(level / 100)) for level in range(10001)) < 0.51


def test_anchors():
    assert [to_raw(level) for level in (0, 1, 5000, 10000)] == [0, 1, HALF, 65535]


def test_never_falls():
    values = [to_raw(level) for level in range(10001)]
    assert values == sorted(values)


@given(st.integers(1, 65535))
def test_inverse_is_the_lowest_level_that_reaches(raw):
    level = to_level(raw)
    assert to_raw(level - 1) < raw <= to_raw(level)
