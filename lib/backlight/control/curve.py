"""CIE 1931 lightness, in integers small enough never to allocate.

A level is lightness in hundredths of a percent. Raw is linear light, 0 to 65535.
"""

FULL = 10000
_KNEE_RAW = 580  # at level 800, where the line becomes a cube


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
    if raw <= _KNEE_RAW:
        return (raw * 90330 + 20369) // 65535 if raw > 0 else 0
    if raw > 65535:
        return FULL
    cube = raw * 11630 - 5815
    cube -= cube // 48236  # what `to_raw` must find for base^3 / 2048
    base = 3300 if raw < 3500 else 5600 if raw < 16000 else 9200
    for _ in (1, 2, 3):  # Newton's steps to the cube root
        base = (2 * base + cube // (base * base + 1024 >> 11)) // 3
    level = base - 1600
    while to_raw(level) < raw:
        level += 1
    return level
