from bisect import bisect_left

from backlight.control.curve import to_level, to_raw
from support import HALF, cie_raw


def test_every_level_is_cie_1931_to_within_rounding():
    assert max(abs(to_raw(level) - cie_raw(level / 100)) for level in range(10001)) < 0.51


def test_anchors():
    assert [to_raw(level) for level in (0, 1, 5000, 10000)] == [0, 1, HALF, 65535]


def test_never_falls():
    values = [to_raw(level) for level in range(10001)]
    assert values == sorted(values)


def test_every_raw_value_has_the_lowest_level_that_gives_it():
    raws = [to_raw(level) for level in range(10001)]
    assert all(to_level(raw) == bisect_left(raws, raw) for raw in range(65536))
