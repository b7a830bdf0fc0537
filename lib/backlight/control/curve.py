"""CIE 1931 lightness, in integers small enough never to allocate.

A level is lightness in hundredths of a percent. Raw is linear light, 0 to 65535.
"""

FULL = 10000


def to_raw(level: int) -> int:
    if level <= 800:
        return (level * 65535 + 45165) // 90330 or (1 if level else 0)
    base = level + 1600
    square = base * base
    cube = (square >> 11) * base + ((square & 2047) * base >> 11)  # base^3 / 2048
    # 11600^3 / 65535 / 2048 is 11629.759, which is 11630 less one part in 48235.
    return (cube + cube // 48235 + 5815) // 11630


def to_level(raw: int) -> int:
    """The lowest level that gives at least `raw`."""
    low, high = 0, FULL
    while low < high:
        middle = low + high >> 1
        if to_raw(middle) < raw:
            low = middle + 1
        else:
            high = middle
    return low
