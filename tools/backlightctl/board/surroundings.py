"""The optional sections on what surrounds the board: its supply, its LEDs and its cooling.

`check`, `design` and the simulator read them. None of it reaches the firmware.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from backlightctl.board import values
from backlightctl.board.plan import PartPlan
from backlightctl.board.section import Section, suggest

T = TypeVar("T")

# Here "m" is milli: nobody's lead has megohms.
SMALL_OHMS = values.Unit(
    " ohms",
    '"0.5ohm", "0R5" or "500mohm"',
    {
        prefix + name: factor
        for prefix, factor in {"": 1, "r": 1, "m": 1e-3}.items()
        for name in ("", "ω", "ohm", "ohms")
    },
)
AMPS = values.Unit(
    " A",
    '"2A" or "500mA"',
    {name: ma / 1000 for name, ma in values.MILLIAMPS.scales.items()} | {"": 1},
)
_LONG_TIMES = {name: ms / 1000 for name, ms in values.LONG_TIME_MS.scales.items()}
SECONDS = values.Unit(" s", '"20s" or "5min"', {"": 1, **_LONG_TIMES})
RISE = values.Unit(" C", '40 or "40C"', {"k": 1, **values.CELSIUS.scales})
COUNT = values.Unit("", "10", {"": 1})

# The unit and the bounds of each key, which the `sim` commands share.
LIMITS = {
    "vin": (values.VOLTS, 0, 100),
    "resistance": (SMALL_OHMS, 0, 1000),
    "current_limit": (AMPS, 0.001, 1000),
    "hiccup": (values.MILLISECONDS, 1, 60_000),
    "trip_delay": (values.MILLISECONDS, 0.01, 60_000),
    "die_rise": (RISE, 0, 5000),
    "die_time": (SECONDS, 0.01, 36_000),
    "led_rise": (RISE, 0, 5000),
    "led_time": (SECONDS, 0.01, 36_000),
}


@dataclass(frozen=True)
class Supply:
    vin_volts: tuple[float, float] | None = None  # lowest and highest
    resistance_ohms: float = 0
    current_limit_amps: float | None = None
    hiccup_ms: float = 20  # how long it stays off once it has tripped
    trip_delay_ms: float = 1  # how long its capacitors bridge an overload


@dataclass(frozen=True)
class Leds:
    per_string: int | None = None
    vf_volts: tuple[float, float] | None = None  # of one LED: lowest and highest
    rated_ma: float | None = None  # of one string

    @property
    def string_volts(self) -> tuple[float, float] | None:
        if not (self.per_string and self.vf_volts):
            return None
        return self.per_string * self.vf_volts[0], self.per_string * self.vf_volts[1]


@dataclass(frozen=True)
class Warming:
    rise_celsius: float = 0  # above the room, once settled at full light
    time_s: float = 20  # the time constant


@dataclass(frozen=True)
class PerChip(Generic[T]):
    """A section's own keys hold for every chip, and [SECTION.CHIP] overrides them for one."""

    common: T
    by_chip: dict[str, T] = field(default_factory=dict)
    section: Section | None = field(default=None, compare=False)

    def of(self, chip: str) -> T:
        return self.by_chip.get(chip, self.common)


@dataclass(frozen=True)
class Heat:
    room_celsius: float = 25
    dies: PerChip[Warming] = PerChip(Warming())
    leds: Warming = Warming(time_s=120)  # at the NTC


def volts_range(value: object) -> tuple[float, float]:
    """Reads "12V", "9-24V", "9V to 24V" or [9, 24]."""
    ends = value if isinstance(value, list) else [value]
    if isinstance(value, str):
        ends = re.split(r"(?i)\s*(?:-|\u2013|\.\.|to)\s*", value.strip())
    try:
        volts = [values.quantity(end, values.VOLTS) for end in ends]
    except ValueError:
        volts = []
    if len(volts) not in (1, 2):
        raise ValueError(f'cannot read {values.describe(value)}; write it like "12V" or "9-24V"')
    if volts[0] > volts[-1]:
        raise ValueError(f"{values.describe(value)} has its higher voltage first")
    return volts[0], volts[-1]


def room_celsius(value: object) -> float:
    below_zero = isinstance(value, str) and value.strip().startswith("-")
    size = values.quantity(str(value).strip()[1:] if below_zero else value, values.CELSIUS)
    celsius = -size if below_zero else size
    if not -60 <= celsius <= 200:
        raise ValueError(f"{celsius:g} C is outside -60 to 200")
    return celsius


def _parsed(section: Section, key: str, parse: Callable[[object], T], default: T) -> T:
    return section.parsed(key, parse, default) if key in section else default


def _volts(section: Section, key: str, low: float, high: float) -> tuple[float, float] | None:
    volts = _parsed(section, key, volts_range, None)
    for end in volts or ():
        if not low <= end <= high:
            section.refuse(key, f"{end:g} V is outside {low:g} to {high:g}")
            return None
    return volts


def _number(section: Section, key: str, default: T) -> float | T:
    return section.number(key, *LIMITS[key]) if key in section else default


def _read_supply(section: Section) -> Supply:
    section.allow("vin resistance current_limit hiccup trip_delay")
    ideal = Supply()
    return Supply(
        _volts(section, "vin", 1, 100),
        _number(section, "resistance", ideal.resistance_ohms),
        _number(section, "current_limit", None),
        _number(section, "hiccup", ideal.hiccup_ms),
        _number(section, "trip_delay", ideal.trip_delay_ms),
    )


def _per_chip(
    section: Section, keys: str, read: Callable[[Section, T], T], default: T, also: str = ""
) -> PerChip[T]:
    chips = [key for key in section._table if isinstance(section.raw(key), dict)]
    section.allow(" ".join([keys, also, *chips]))
    common, by_chip = read(section, default), {}
    for chip in chips:
        section.child(chip).allow(keys)
        by_chip[chip] = read(section.child(chip), common)
    return PerChip(common, by_chip, section)


def _read_string(section: Section, common: Leds) -> Leds:
    count, rated_ma = common.per_string, common.rated_ma
    if "per_string" in section:
        number = section.number("per_string", COUNT, 1, 100)
        count = int(number)
        if count != number:
            section.refuse("per_string", "is a whole number of LEDs")
    if "rated_current" in section:
        rated_ma = section.number("rated_current", values.MILLIAMPS, 1, 10_000)
    return Leds(count, _volts(section, "vf", 0.5, 70) or common.vf_volts, rated_ma)


def _read_leds(section: Section) -> PerChip[Leds]:
    return _per_chip(section, "per_string vf rated_current", _read_string, Leds())


def _read_warming(section: Section, default: Warming, what: str = "die") -> Warming:
    return Warming(
        _number(section, f"{what}_rise", default.rise_celsius),
        _number(section, f"{what}_time", default.time_s),
    )


def _read_heat(section: Section) -> Heat:
    ideal = Heat()
    dies = _per_chip(
        section, "die_rise die_time", _read_warming, ideal.dies.common, "room led_rise led_time"
    )
    room = _parsed(section, "room", room_celsius, ideal.room_celsius)
    return Heat(room, dies, _read_warming(section, ideal.leds, "led"))


SURROUNDINGS = {"supply": _read_supply, "leds": _read_leds, "heat": _read_heat}


def supply_of(surroundings: dict[str, Any]) -> Supply:
    supply: Supply = surroundings.get("supply", Supply())
    return supply


def leds_of(surroundings: dict[str, Any], chip: str) -> Leds:
    leds: PerChip[Leds] = surroundings.get("leds", PerChip(Leds()))
    return leds.of(chip)


def heat_of(surroundings: dict[str, Any]) -> Heat:
    heat: Heat = surroundings.get("heat", Heat())
    return heat


def check_chip_names(surroundings: dict[str, Any], chips: Iterable[PartPlan]) -> None:
    """A reader sees only its own section, so [leds.CHIP] and [heat.CHIP] are checked after."""
    chips = list(chips)
    for tables, names in (
        (surroundings.get("leds"), [chip.name for chip in chips if chip.channels]),
        (heat_of(surroundings).dies, [chip.name for chip in chips]),
    ):
        if not tables:
            continue
        for name in tables.by_chip:
            if name not in names:
                assert tables.section
                tables.section.refuse(name, f"no such chip; {suggest(name, names)}")
