"""One light. Every level takes the same road: request, limits, fade, curve, chip."""

from backlight import old_names
from backlight.control.curve import FULL, to_level, to_raw
from backlight.control.fade import Fade
from backlight.control.loading import load
from backlight.control.timing import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from backlight.control.luminance import Table
    from backlight.control.options import Kinds, Value
    from backlight.control.timing import Service
    from backlight.hal.interface import Hal, Spec

    class Services(Protocol):
        @property
        def hal(self) -> Hal: ...
        @property
        def fader(self) -> Service: ...
        @property
        def power(self) -> Service: ...

    class Dimmer(Protocol):
        def slope_ms(self, duration_ms: int, timed: bool) -> int: ...
        def current_ratio(self) -> float: ...


__getattr__ = old_names(__name__)

# Who may cap a light. Between equal caps, the first is named as the reason.
OFF, GATE, CHIP, STRING, SENSOR, HEAT, OVERLOAD, MAX = range(8)
DIM = 1  # a cap that leaves the lowest lit level
LONGEST_FADE_MS = 3_600_000
_LONGEST_RAMP_MS = 8000


class Light:
    """`level` and `raw` are what was asked; `applied_level` and `applied_raw` what the chip has."""

    OPTIONS: "Kinds" = {"fade": "ms", "max": "%", "min": "%"}
    TRANSIENT_OPTIONS: "tuple[str, ...]" = ()
    table: "Table | None" = None
    # While a faulty chip gives another amount than it is told to: how many times, and why.
    miss: "tuple[float, str] | None" = None
    _stepped_from: "int | None" = None  # tells the listeners of `set -5` from `set 45`

    # build: start-up only
    def __init__(
        self, system: "Services", spec: "Spec", chip: "Dimmer", write: "Callable[[int], None]"
    ) -> None:
        self.name: str = spec["name"]
        self.spec = spec
        self.chip = chip
        self.on = True
        self.source = "default"
        self.level = self.raw = self.applied_level = self.applied_raw = 0
        self.own_level = self.own_raw = 0  # the last that is worth storing
        self.limited_by: "str | None" = None
        self.fading = False
        self.chip_is_sloping = self._write_needed = self._may_coast = False
        # A chip's `write` for an interrupt, between two lit values. False if it cannot just now.
        self.write_at_once: "Callable[[int], bool] | None" = None
        self.fade_ms: int = spec["fade"]
        self.max_level: int = spec["max"]
        self.min_level: int = spec["min"]
        self.floor_raw = self._floor_level = 1
        # Each is called with the light, after a request or a switch.
        self.listeners: "list[Callable[[Light], object]]" = []
        self._fader = system.fader
        self._power = system.power
        self._write = write
        self.table = None  # found sooner here than in the class
        self.to_raw: "Callable[[int], int]" = to_raw
        self.to_level: "Callable[[int], int]" = to_level
        if "luminance" in spec:
            self.table = table = load("control.luminance", "Table")(spec["luminance"])
            self.to_raw, self.to_level = table.to_raw, table.to_level
        self._fade = Fade(system.hal.ticks_ms, self.to_raw)
        self._ramp = Timer(system.hal.ticks_ms)  # of a return after trouble, or a try at more
        self.target_level = self.target_raw = 0
        self._caps: "list[tuple[int, str] | None]" = [None] * 8
        self._caps[CHIP] = (0, "starting")
        self.cap(MAX, self.max_level, "max")
        self.request(spec["level"], source="default")

    def request(
        self,
        level: int,
        raw: "int | None" = None,
        duration_ms: "int | None" = None,
        source: str = "console",
        remember: bool = True,
    ) -> None:
        """Ask for a level. Give `raw` as well to land on it exactly.

        A source that will ask again after a restart has no need to `remember`.
        """
        if raw is None:
            raw = self.to_raw(level)
        elif self.table:
            level = self.table.level_of(raw, level)
        if duration_ms == 0 and self._lowest_raw <= raw <= self._ceiling_raw:  # noqa: SIM102
            # No limit bears on it, so the chip need not wait for the rest.
            if not self.fading and raw != self.applied_raw:
                self.applied_raw = raw
                self._write(raw)
        if not self.level:
            self._power.wake()  # this may be the first light, of which `Supply` leaves a note
        self.level = level
        self.raw = raw
        self.source = source
        if remember:
            self.own_level = level
            self.own_raw = raw
        self._choose_target()
        if self.fading and self.target_raw > self.applied_raw:
            # A ramp is a measurement, which a host that keeps asking must not upset.
            left_ms = self._ramp.left_ms()
            if left_ms > (duration_ms or 0):
                duration_ms = left_ms
        if duration_ms is None:
            self._move(self.fade_ms, self.chip.slope_ms(self.fade_ms, False))
        elif duration_ms or self.chip_is_sloping:
            self._move(duration_ms, duration_ms and self.chip.slope_ms(duration_ms, True))
        else:
            self._land()
        for listener in self.listeners:
            listener(self)

    def stepped(self, change: int) -> int:
        """The level one step away. A step stops at `min` and `max`, and never goes dark."""
        if not self.level and change <= 0:
            return 0
        return min(max(self._start_of_step(change) + change, self._lowest_level), self.max_level)

    def _start_of_step(self, change: int) -> int:
        level = self.level
        if change < 0 and self._ceiling_level > DIM:
            level = min(level, self._ceiling_level)  # from the light that is seen
        return level and min(max(level, self._lowest_level), self.max_level)

    def _step(self, change: int, duration_ms: "int | None", source: str) -> None:
        self._stepped_from = self._start_of_step(change)
        try:
            self.request(self.stepped(change), None, duration_ms, source)
        finally:
            self._stepped_from = None

    def switch(self, on: bool) -> None:
        self.on = on
        self.cap(OFF, None if on else 0, "off")
        for listener in self.listeners:
            listener(self)

    def is_enabled(self) -> bool:
        return not (self._caps[OFF] or self._caps[GATE])

    def needs_power(self) -> bool:
        return self.is_enabled() or self.fading or self.applied_raw > 0

    def cap(
        self, slot: int, level: "int | None", reason: str = "", duration_ms: "int | None" = None
    ) -> None:
        """Set a ceiling, or lift it with None. A move that this causes takes `duration_ms`."""
        cap = None if level is None else (level, reason)
        if cap != self._caps[slot]:
            self._caps[slot] = cap
            if slot in (CHIP, OVERLOAD):
                self._ramp.start(min(duration_ms or 0, _LONGEST_RAMP_MS))
            self._review(duration_ms)
            if slot <= GATE:
                self._power.wake()

    def is_held_by(self, slot: int) -> bool:
        """Whether that cap is what keeps the light under its request."""
        cap = self._caps[slot]
        return cap is not None and cap[0] == self.target_level and self.limited_by == cap[1]

    def ceiling_without(self, slot: int) -> int:
        """The highest level that the other caps allow."""
        level = FULL
        for index, cap in enumerate(self._caps):
            if cap and index != slot:
                level = min(level, cap[0])
        return level

    def set_floor(self, raw: int) -> None:
        """The chip's lowest lit brightness."""
        if raw != self.floor_raw:
            self.floor_raw = raw
            self._floor_level = self.to_level(raw)
            self._review(0)

    def _review(self, duration_ms: "int | None") -> None:
        lowest_raw = self.to_raw(self.min_level)
        self._lowest_raw = max(lowest_raw, self.floor_raw)
        self._lowest_level = self.min_level if lowest_raw >= self.floor_raw else self._floor_level
        level, self._ceiling_reason = FULL, ""
        for cap in self._caps:
            if cap and cap[0] < level:
                level, self._ceiling_reason = cap
        raw = self.to_raw(level)
        if 0 < raw < self.floor_raw:
            level, raw = self._floor_level, self.floor_raw
            if raw > self.to_raw(self.max_level):
                level, raw, self._ceiling_reason = 0, 0, "max"
        self._ceiling_level, self._ceiling_raw = level, raw
        aimed_at = self.target_raw
        self._choose_target()
        too_bright = self.applied_raw > raw or (self.chip_is_sloping and duration_ms == 0)
        if self.target_raw != aimed_at or too_bright:
            timed = duration_ms is not None
            duration_ms = self.fade_ms if duration_ms is None else duration_ms
            if duration_ms or self.chip_is_sloping:
                self._move(duration_ms, duration_ms and self.chip.slope_ms(duration_ms, timed))
            else:
                self._land()

    def _choose_target(self) -> None:
        level, raw, reason = self.level, self.raw, None
        if 0 < raw < self._lowest_raw:
            level, raw, reason = self._lowest_level, self._lowest_raw, "min"
        if raw > self._ceiling_raw:
            level, raw, reason = self._ceiling_level, self._ceiling_raw, self._ceiling_reason
        self.target_level, self.target_raw, self.limited_by = level, raw, reason

    def _move(self, duration_ms: int, slope_ms: int) -> None:
        """Start towards the target. With `slope_ms` the chip does the smoothing, not both."""
        self._may_coast = False
        fade = self._fade
        if self.chip_is_sloping and fade.sample():
            self.applied_level = fade.level  # an estimate of where the chip has got to
            self.applied_raw = fade.raw
            self._write_needed = True
        self.chip_is_sloping = slope_ms > 0
        if not (duration_ms or slope_ms) or self.applied_raw == self.target_raw:
            self._land()
            return
        level, raw = self._floor_level, self.floor_raw
        fade.start(
            (max(self.applied_level, level), max(self.target_level, level)),
            (max(self.applied_raw, raw), max(self.target_raw, raw)),
            slope_ms or duration_ms,
        )
        self.fading = True
        self._may_coast = not slope_ms and self.applied_raw > 0
        self._fader.wake()
        if slope_ms:
            self._apply(self.target_level, self.target_raw)

    def advance(self) -> None:
        self._may_coast = False
        fade = self._fade
        if not fade.sample():
            self._land()
        elif not self.chip_is_sloping:
            self._apply(fade.level, fade.raw)
            self._may_coast = True

    def coast(self) -> bool:
        """As `advance`, in an interrupt. False to be called again soon. The loop ends the fade.

        Whatever changes the fade or writes to the chip first takes away `_may_coast` or `fading`.
        """
        write, fade = self.write_at_once, self._fade
        if not (write and self._may_coast):
            return True
        if not fade.sample():
            fade.go_to_end()
        if fade.raw != self.applied_raw:
            if not write(fade.raw):
                return False
            self.applied_raw = fade.raw
            self._write_needed = True  # for whatever else `write` does
        self.applied_level = fade.level
        return True

    def stop_coasting(self) -> None:
        """Until the loop next moves the fade on."""
        self._may_coast = False

    def _land(self) -> None:
        self.fading = self.chip_is_sloping = False
        self._apply(self.target_level, self.target_raw)
        if not self.target_raw:
            self._power.wake()

    def _apply(self, level: int, raw: int) -> None:
        self.applied_level = level
        if raw != self.applied_raw or self._write_needed:
            self._write_needed = False
            self.applied_raw = raw
            self._write(raw)

    def full_nits(self) -> "float | None":
        nits = self.spec.get("nits")
        return nits and nits * self.chip.current_ratio()

    def get_option(self, key: str) -> "Value":
        return {"fade": self.fade_ms, "max": self.max_level, "min": self.min_level}[key]

    # build: load on use
    def option_range(self, key: str) -> "tuple[int, int]":
        if key == "fade":
            return 0, LONGEST_FADE_MS
        if key == "min":
            return self.spec["min"], self.max_level
        return min(max(self.min_level, self._floor_level), self.spec["max"]), self.spec["max"]

    # build: load on use
    def set_option(self, key: str, value: "Value") -> None:
        assert isinstance(value, int)
        if key == "fade":
            self.fade_ms = value
        elif key == "min":
            self.min_level = value
            self._review(None)
        else:
            self.max_level = value
            self.cap(MAX, value, "max", 0 if self.applied_level > value else None)
