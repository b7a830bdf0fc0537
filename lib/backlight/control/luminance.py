"""A measured light's response, in integers small enough never to allocate.

A share is luminance, 0 to 65535 of the full light. Without a table, share and raw are the same.
"""

from backlight.control.curve import FULL, to_raw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def _look_up(known: "Sequence[int]", wanted: "Sequence[int]", value: int) -> int:
    """Along straight lines between points that rise in both columns."""
    if value <= known[0]:
        return wanted[0]
    low, high = 0, len(known) - 1
    while high - low > 1:
        middle = low + high >> 1
        if known[middle] < value:
            low = middle
        else:
            high = middle
    along, span, rise = value - known[low], known[high] - known[low], wanted[high] - wanted[low]
    # along x rise could pass 2^30, so the rise is taken a byte at a time.
    upper = along * (rise >> 8)
    lower = (upper % span << 8) + along * (rise & 255)
    return wanted[low] + (upper // span << 8) + (lower + (span >> 1)) // span


class Table:
    """Both columns end at 65535. Shares start at 0, and raws at the last that gives no light."""

    def __init__(self, columns: "Sequence[Sequence[int]]") -> None:
        self._raws, self._shares = columns

    def raw_for(self, share: int) -> int:
        return share and max(_look_up(self._shares, self._raws, share), self._raws[0] + 1)

    def share_at(self, raw: int) -> int:
        return _look_up(self._raws, self._shares, raw)

    def to_raw(self, level: int) -> int:
        share = to_raw(level)  # not by way of `raw_for`: a fade's calls nest deep already
        return share and max(_look_up(self._shares, self._raws, share), self._raws[0] + 1)

    def to_level(self, raw: int) -> int:
        """The lowest level that gives at least `raw`."""
        low, high = 0, FULL
        while low < high:
            middle = low + high >> 1
            if self.to_raw(middle) < raw:
                low = middle + 1
            else:
                high = middle
        return low

    def level_of(self, raw: int, likely: int) -> int:
        """`likely`, if it is one of the levels that `raw` stands for."""
        fits = self.to_raw(likely) == raw
        return likely if fits else self.to_level(raw)
