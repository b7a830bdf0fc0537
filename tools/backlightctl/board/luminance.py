"""A light's `luminance` key: pairs of raw level and nits, as `calibrate` writes them."""

import bisect
from collections.abc import Callable, Sequence
from itertools import pairwise

from backlightctl.board import values
from backlightctl.board.plan import PartPlan, Spec
from backlightctl.board.section import Section

KEY = "luminance"
FULL_RAW = 65535
MOST_POINTS = 48
BRIGHTEST_NITS = 100_000
RAW = values.Unit("", "32768", {"": 1})
Point = tuple[int, float]  # raw, nits

_MODULE = "control.luminance"
_MOST_SEGMENTS = 64
_STRAIGHT_WITHIN = 0.003
_DIMMEST_SHARE = 0.002  # under this, errors count as they would here


def read(section: Section, light: Spec) -> None:
    """Adds the table, if there is one, to the description of `light`."""
    if KEY not in section:
        return
    try:
        points = _points(section.raw(KEY))
    except ValueError as error:
        raise section.error(KEY, str(error)) from None
    light["nits"] = float(f"{full_nits(points):.5g}")
    light[KEY] = columns(points)


def ship(chips: list[PartPlan]) -> None:
    """Puts the firmware's module in the build, where a light needs it."""
    for chip in chips:
        if any(KEY in light for light in chip.spec.get("lights", ())):
            chip.spec["modules"] = [*chip.spec.get("modules", ()), _MODULE]


def _points(pairs: object) -> list[Point]:
    if not isinstance(pairs, list) or not all(type(p) is list and len(p) == 2 for p in pairs):
        raise ValueError("takes pairs of raw level and nits, as in [[655, 3.1], [65535, 400]]")
    if len(pairs) > MOST_POINTS:
        raise ValueError(f"takes up to {MOST_POINTS} pairs")
    points = [(whole_raw(raw), values.quantity(nits, values.NITS)) for raw, nits in pairs]
    check_rising(points)
    if points[0][0] == 0 and points[0][1]:
        raise ValueError("raw 0 is dark, so it gives 0 nits")
    return points


def whole_raw(value: object) -> int:
    raw = values.quantity(value, RAW)
    if not (raw.is_integer() and 0 <= raw <= FULL_RAW):
        raise ValueError(f"a raw level is a whole number up to {FULL_RAW}, not {raw:g}")
    return int(raw)


def check_rising(points: Sequence[Point]) -> None:
    """The lowest levels may all be dark."""
    for (raw, nits), (next_raw, next_nits) in pairwise(points):
        if next_raw <= raw or (next_nits <= nits and (nits or next_nits)):
            raise ValueError(
                f"the readings do not rise: {nits:g} nits at raw {raw}, "
                f"then {next_nits:g} nits at raw {next_raw}"
            )
    if len([raw for raw, nits in points if raw and nits]) < 2 or points[0][1] < 0:
        raise ValueError("the readings must rise from 0 or more, with at least two that are lit")
    if not 1 <= full_nits(points) <= BRIGHTEST_NITS:
        raise ValueError(
            f"full light would be {full_nits(points):g} nits, outside 1 to {BRIGHTEST_NITS}"
        )


def full_nits(points: Sequence[Point]) -> float:
    raw, nits = points[-1]
    return nits * FULL_RAW / raw


def response(points: Sequence[Point]) -> Callable[[float], float]:
    """Nits by raw level: a cubic through the points, with slopes that keep it rising.

    Straight lines would be several percent out between points a tenth of lightness apart.
    Above the last point, light is taken to be in proportion to the raw level.
    """
    knots = [(_last_dark_raw(points), 0.0), *(point for point in points if point[1])]
    raws, nits = [raw for raw, _ in knots], [each for _, each in knots]
    widths = [b - a for a, b in pairwise(raws)]
    chords = [(b - a) / width for (a, b), width in zip(pairwise(nits), widths, strict=True)]
    inner = [
        min((w1 * c0 + w0 * c1) / (w0 + w1), 3 * c0, 3 * c1)
        for (w0, w1), (c0, c1) in zip(pairwise(widths), pairwise(chords), strict=True)
    ] or chords
    slopes = [max(0, 2 * chords[0] - inner[0]), *inner, max(0, 2 * chords[-1] - inner[-1])]

    def at(raw: float) -> float:
        if not raws[0] < raw < raws[-1]:
            return 0 if raw <= raws[0] else nits[-1] * raw / raws[-1]
        i = bisect.bisect(raws, raw) - 1
        t, chord = (raw - raws[i]) / widths[i], chords[i]
        bow = (1 - t) * (slopes[i] - chord) - t * (slopes[i + 1] - chord)
        return nits[i] + widths[i] * t * (chord + (1 - t) * bow)

    return at


def _last_dark_raw(points: Sequence[Point]) -> int:
    return max((raw for raw, nits in points if not nits), default=0)


def columns(points: Sequence[Point]) -> list[list[int]]:
    """The response as the few straight lines that the firmware follows: raws, then shares."""
    nits_at, full, dark = response(points), full_nits(points), _last_dark_raw(points)
    # Closer together at the dim end, as the eye is.
    grid = {dark + round((FULL_RAW - dark) * (step / 600) ** 3) for step in range(601)}
    shares = {0: dark, FULL_RAW: FULL_RAW}
    for raw in sorted(grid | {raw for raw, _ in points}):
        shares.setdefault(round(nits_at(raw) / full * FULL_RAW), raw)
    curve = sorted((raw, share) for share, raw in shares.items())
    kept = [0, len(curve) - 1]
    if (top := (points[-1][0], points[-1][0])) in curve[1:-1]:
        kept.insert(1, curve.index(top))  # the `max` that it was measured under stays exact
    while len(kept) <= _MOST_SEGMENTS:
        error, index = max(_worst_between(curve, *pair) for pair in pairwise(kept))
        if error <= _STRAIGHT_WITHIN:
            break
        bisect.insort(kept, index)
    return [[curve[index][0] for index in kept], [curve[index][1] for index in kept]]


def _worst_between(curve: list[tuple[int, int]], first: int, last: int) -> tuple[float, int]:
    (raw0, share0), (raw1, share1) = curve[first], curve[last]
    slope, least = (share1 - share0) / (raw1 - raw0), _DIMMEST_SHARE * FULL_RAW
    errors = (
        (max(0, abs(share0 + slope * (raw - raw0) - share) - 1) / max(share, least), index)
        for index, (raw, share) in enumerate(curve[first + 1 : last], first + 1)
    )
    return max(errors, default=(0, first))
