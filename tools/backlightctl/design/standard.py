"""Chooses standard values."""

import math
from collections.abc import Callable

import eseries

_CLOSE_ENOUGH = 0.004  # well inside what 1 % resistors hold


def nearest(series: str, ideal: float) -> float:
    return float(eseries.find_nearest(eseries.ESeries[series], ideal))


def at_most(series: str, ideal: float) -> float:
    return float(eseries.find_less_than_or_equal(eseries.ESeries[series], ideal))


def between(series: str, low: float, high: float) -> list[float]:
    return [float(value) for value in eseries.erange(eseries.ESeries[series], low, high)]


def around(series: str, ideal: float, factor: float = 1.06) -> list[float]:
    """Those within `factor` of the ideal, nearest first."""
    values = between(series, ideal / factor, ideal * factor)
    return sorted(values, key=lambda value: abs(math.log(value / ideal)))


def divider(
    ratio: float, bottoms: list[float], fits: Callable[[float, float], bool] = lambda *_: True
) -> tuple[float, float] | None:
    """E96 top and bottom: the first of `bottoms` that comes close, or else the closest pair."""
    best, least = None, math.inf
    for bottom in bottoms:
        for top in around("E96", bottom * ratio, 1.03):
            error = abs(top / bottom / ratio - 1)
            if error < least and fits(top, bottom):
                best, least = (top, bottom), error
        if least <= _CLOSE_ENOUGH:
            break
    return best
