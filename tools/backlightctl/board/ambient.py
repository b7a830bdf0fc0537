"""The optional section for a light sensor."""

import re
from itertools import pairwise

from backlight.chips.bh1750 import BH1750
from backlight.chips.light_sensor import LightSensor
from backlight.chips.opt3001 import OPT3001
from backlight.chips.veml7700 import VEML7700
from backlightctl.board import values
from backlightctl.board.plan import PartPlan
from backlightctl.board.section import Section

LUX = values.Unit(
    " lx",
    '300 or "300lx"',
    {
        prefix + name: factor
        for prefix, factor in {"": 1, "k": 1e3}.items()
        for name in ("", "lx", "lux")
    },
)
MOST_LUX = 200_000
_SENSORS: dict[str, type[LightSensor]] = {
    each.__name__: each for each in (BH1750, OPT3001, VEML7700)
}
# For a panel of 400 nits: 18 in the dark, 74 by a lamp, 152 in an office, and all by a window.
_DESK_CURVE = [[0, 2500], [10, 3000], [100, 5000], [400, 6800], [2000, 10000]]
_MOST_POINTS = 16


def _sensor(value: object) -> type[LightSensor]:
    """Takes a whole part number too, such as BH1750FVI-TR."""
    word = values.plain_text(str(value)).strip().upper()
    for name, sensor in _SENSORS.items():
        if re.fullmatch(name + r"([A-Z-][A-Z0-9-]*)?", word):
            return sensor
    raise ValueError(f"{values.describe(value)} is unknown; Accepted: {', '.join(_SENSORS)}")


def _address(value: object, sensor: type[LightSensor]) -> int:
    word = values.plain_text(str(value)).strip().lower()
    for address in sensor.ADDRESSES:
        if word in (str(address), hex(address), f"{address:x}h"):
            return address
    choices = " or ".join(f"0x{address:02X}" for address in sensor.ADDRESSES)
    shown = f"0x{value:02X}" if type(value) is int else values.describe(value)
    raise ValueError(f"the {sensor.__name__} answers at {choices}, not {shown}")


def _curve(value: object) -> list[list[float]]:
    pairs = value if isinstance(value, list) else []
    if not (pairs and all(isinstance(pair, list) and len(pair) == 2 for pair in pairs)):
        raise ValueError('takes pairs of lux and level, like [[0, "25%"], [400, "70%"]]')
    if not 2 <= len(pairs) <= _MOST_POINTS:
        raise ValueError(f"takes 2 to {_MOST_POINTS} pairs")
    points = sorted(
        (values.quantity(lux, LUX), values.quantity(level, values.PERCENT)) for lux, level in pairs
    )
    for lux, percent in points:
        if not 0 <= lux <= MOST_LUX:
            raise ValueError(f"{lux:g} lx is outside 0 to {MOST_LUX}")
        if not 1 <= percent <= 100:
            raise ValueError(f"{percent:g} % at {lux:g} lx is outside 1 to 100; it never goes dark")
    for (lux, percent), (next_lux, next_percent) in pairwise(points):
        if next_lux - lux < 0.1:
            raise ValueError(f"has {lux:g} lx twice")
        if next_percent < percent:
            # The panel's own light would then turn it down, and it could hunt.
            raise ValueError(f"falls from {lux:g} to {next_lux:g} lx; more light needs no less")
    return [[lux, round(percent * 100)] for lux, percent in points]


def _ambient(section: Section) -> PartPlan:
    section.allow("type address curve")
    sensor = section.parsed("type", _sensor, _SENSORS["VEML7700"])
    name = sensor.__name__
    plan = PartPlan(section, "ambient", "input", f"ambient.{name.capitalize()}Model")
    plan.runs("inputs.ambient", "Ambient")
    plan.address = address = sensor.ADDRESSES[0]
    if "address" in section and section.sound("type"):
        plan.address = section.parsed("address", lambda value: _address(value, sensor), address)
    curve: list[list[float]] = [list(point) for point in _DESK_CURVE]
    if "curve" in section:
        curve = section.parsed("curve", _curve, curve)
    module = f"chips.{name.lower()}"
    plan.spec.update(driver=[module, name], modules=[module], address=plan.address, curve=curve)
    plan.facts += [
        ("sensor", f"{name} at 0x{plan.address:02X}"),
        ("curve", ", ".join(f"{level / 100:g} % at {lux:g} lx" for lux, level in curve)),
    ]
    return plan


READERS = {"ambient": _ambient}
