"""From readings of the room's light to levels. There is no hardware here."""

import math

from backlight.control.curve import FULL
from backlight.control.timing import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from backlight.control.light import Light
    from backlight.hal.interface import Spec, Ticks

SOURCE = "ambient"
_HOST = "host_pwm"
_PC_SOURCES = (_HOST, "ddc")
_BRIGHTER = 1.1
_DARKER = 0.8
_NOISE_LUX = 1
_BRIGHTEN_AFTER_MS = 4000
_DIM_AFTER_MS = 10_000
_BRIGHTEN_OVER_MS = 2000
_DIM_OVER_MS = 4000
_SMALLEST_MOVE = 100
_LOWEST_LEVEL = 1000  # a shifted curve stops here, unless it or a person went lower
_ANCHOR_MS = 3000
_MOST_OWN_LUX = 300  # what the sensor may be supposed to see of the panel at full light
_WORTH_STORING = 300
_LARGEST_STEP = 1000  # a PC sends only levels, so a change of up to this is taken for a step
_MOST_DIMMINGS = 6
_UNDIMMED = " undimmed"  # after a light's name, in what is stored


def level_for(curve: "Sequence[Sequence[float]]", lux: float) -> int:
    """Between the curve's points, even in the logarithm of lux, as the eye is."""
    low_lux, low_level = curve[0]
    for high_lux, high_level in curve:
        if low_lux < lux < high_lux:
            share = math.log((lux + 1) / (low_lux + 1)) / math.log((high_lux + 1) / (low_lux + 1))
            return round(low_level + share * (high_level - low_level))
        if lux >= high_lux:
            low_lux, low_level = high_lux, high_level
    return round(low_level)


def _median(readings: "list[float]") -> float:
    return sorted(readings)[len(readings) // 2]


class Room:
    """`lux` moves only when every reading for some seconds has been well to one side of it."""

    def __init__(self, ticks_ms: "Ticks") -> None:
        self.lux: "float | None" = None
        self._wait = Timer(ticks_ms)
        self._side = 0
        self._readings: "list[float]" = []

    def settle_at(self, lux: "float | None") -> None:
        self.lux = lux
        self._side = 0

    def note(self, lux: float, at_once: bool) -> None:
        if self.lux is None:
            self.settle_at(lux)
            return
        side = (lux > self.lux * _BRIGHTER + _NOISE_LUX) - (lux < self.lux * _DARKER - _NOISE_LUX)
        if side != self._side:
            self._side = side
            self._readings = []
            self._wait.start(_BRIGHTEN_AFTER_MS if side > 0 else _DIM_AFTER_MS)
        if side:
            self._readings.append(lux)
            if at_once or not self._wait.left_ms():
                self.settle_at(lux if at_once else _median(self._readings))


class _Follower:
    """One light's place beside the curve."""

    def __init__(self, light: "Light", shift: int) -> None:
        self.light = light
        self.shift = self.shift_at_own_request = shift
        self.stored_shift: "int | None" = shift
        self.seen = (light.level, light.source)
        self.seen_raw = light.raw
        self.before_host = (self.seen, shift)
        self.stored: "tuple[int, int, str] | None" = None  # kept back until the first reading
        self.unanchored = False
        self.excess = 0  # how far the curve lies above the level, after a step from a limit
        self.held_at_lux: "float | None" = None  # the level stays until the room leaves this
        self.pc_percent = -1  # the last that a PC set
        # By the percentage that a PC would put back, the two shifts from before it dimmed.
        self.undimmed: "dict[int, tuple[int, int | None]]" = {}


class AmbientPolicy:
    """A person's step moves the curve by as much, and a level that they name moves it there."""

    def __init__(
        self, curve: "Sequence[Sequence[float]]", ticks_ms: "Ticks", touch: "Callable[[], None]"
    ) -> None:
        self.is_on = True
        self.latest_lux: "float | None" = None
        self._curve = curve
        self._touch = touch
        self._room = Room(ticks_ms)
        self._followers: "dict[str, _Follower]" = {}
        self._asking = False
        self._pc_read = -1  # the percentage that a PC last read, if that is known
        self._anchoring = Timer(ticks_ms)
        self._recent: "list[float]" = []
        self._bounds: "list[float] | None" = (
            None  # of where the anchor can be, while one is awaited
        )

    def shifts(self) -> "Spec":
        """None is for a level that was chosen with no reading to hold it against."""
        shifts: "Spec" = {}
        for name, follower in self._followers.items():
            if follower.stored_shift != 0:
                shifts[name] = follower.stored_shift
            if follower.undimmed:  # the power may go before the PC puts its value back
                shifts[name + _UNDIMMED] = {str(k): v[1] for k, v in follower.undimmed.items()}
        return shifts

    # build: start-up only
    def start(self, lights: "list[Light]", shifts: "Spec") -> None:
        for light in lights:
            shift = shifts.get(light.name)
            follower = _Follower(light, shift if type(shift) is int and abs(shift) <= FULL else 0)
            self._followers[light.name] = follower
            light.listeners.append(self._on_request)
            undimmed = shifts.get(light.name + _UNDIMMED)
            for percent, before in undimmed.items() if isinstance(undimmed, dict) else ():
                if percent.isdigit() and type(before) is int and abs(before) <= FULL:
                    follower.undimmed[int(percent)] = (before, before)
            if shift is None and light.name in shifts and self.is_on:
                self._shift(follower, 0)

    def begin_dim(self) -> None:
        """A level stored by day must not flash in a dark room before the first reading."""
        for follower in self._followers.values():
            light = follower.light
            if self.is_on and light.level and light.source != _HOST and not follower.unanchored:
                follower.stored = (light.level, light.raw, light.source)
                self._ask(follower, min(light.level, self._target(follower, 0)))

    def switch(self, on: bool) -> None:
        if self.is_on and not on:
            for follower in self._followers.values():
                light = follower.light
                follower.unanchored, follower.held_at_lux = False, None
                if light.source == SOURCE and not follower.stored:
                    # The level that is left in force is now the person's, and outlives a restart.
                    light.own_level, light.own_raw = light.level, light.raw
        self.is_on = on

    def note(self, lux: "float | None") -> None:
        """A reading, or None if there is none to be had."""
        self.latest_lux = lux
        followers = self._followers.values()
        if lux is None:
            self._room.settle_at(self._room.lux)
            self._recent = []
        elif self._bounds is not None:
            self._anchor(lux)
        else:
            # Nobody sees a dark panel move, and it should wake at the right level.
            self._room.note(lux, not any(each.light.applied_raw for each in followers))
        for follower in followers:
            self._follow(follower)

    def _target(self, follower: _Follower, lux: float) -> int:
        light = follower.light
        lowest = min(_LOWEST_LEVEL, round(self._curve[0][1]), light.level, light.own_level or FULL)
        return min(max(level_for(self._curve, lux) + follower.shift, lowest), FULL)

    def _follow(self, follower: _Follower) -> None:
        light, lux, stored = follower.light, self._room.lux, follower.stored
        if not light.level or follower.unanchored:  # whoever asked for dark meant it
            return
        follower.stored = None
        level = stored[0] if stored else light.level
        target = level
        is_following = self.is_on and self.latest_lux is not None
        if is_following and lux is not None and lux != follower.held_at_lux:
            follower.held_at_lux = None
            target = self._target(follower, lux)
        if abs(target - level) >= _SMALLEST_MOVE:
            self._ask(follower, target)
        elif stored:
            self._ask(follower, *stored)

    def _ask(
        self, follower: _Follower, level: int, raw: "int | None" = None, source: str = SOURCE
    ) -> None:
        light = follower.light
        duration_ms = None
        if light.applied_raw:
            duration_ms = _BRIGHTEN_OVER_MS if level > light.applied_level else _DIM_OVER_MS
        follower.shift_at_own_request = follower.shift
        self._asking = True
        light.request(level, raw, duration_ms, source, remember=False)
        self._asking = False

    def _on_request(self, light: "Light") -> None:
        follower = self._followers[light.name]
        previous, raw_before = follower.seen, follower.seen_raw
        follower.seen, follower.seen_raw = (light.level, light.source), light.raw
        if self._asking or follower.seen == previous:  # the second is a switch, not a request
            return
        if light.source == _HOST and previous[1] != _HOST:
            follower.before_host = (previous, follower.shift)
        if previous[1] == _HOST and follower.seen == follower.before_host[0]:
            follower.shift, follower.unanchored = follower.before_host[1], False
            self._follow(follower)  # the host is back from sleep, and the room may have changed
        elif light.source == SOURCE:  # a stuck button's steps have been taken back
            follower.shift = follower.stored_shift = follower.shift_at_own_request
            follower.unanchored = False
        elif light.source == "default":
            follower.shift = follower.stored_shift = 0
            follower.unanchored, follower.held_at_lux, follower.undimmed = False, None, {}
        elif light.level or light.source != _HOST:
            follower.stored = None
            # A PC's dimming is noted even if it goes to 0, which itself shifts nothing.
            if self.is_on and not self._is_pcs_habit(follower, *previous) and light.level:
                follower.excess = self._excess(follower, previous[0])
                self._shift(follower, (light.raw - raw_before) / 65535 * _MOST_OWN_LUX)

    def _is_pcs_habit(self, follower: _Follower, before: int, source_before: str) -> bool:
        """Desktops dim when idle and put the old value back, and some repeat their last value."""
        light, undimmed, last_percent = follower.light, follower.undimmed, follower.pc_percent
        if light.source not in _PC_SOURCES:
            follower.pc_percent, follower.undimmed = -1, {}
            return False
        percent = follower.pc_percent = (light.level + 50) // 100
        if percent == last_percent and source_before == SOURCE:
            if light.source != _HOST:  # which asks again only while its duty settles
                follower.held_at_lux = self._room.lux
            return True
        if percent > last_percent and percent in undimmed:
            follower.shift, follower.stored_shift = undimmed[percent]
            follower.undimmed = {key: undimmed[key] for key in undimmed if key > percent}
            follower.unanchored, follower.held_at_lux = False, None
            self._touch()
            return True
        # A fall within a second of the last change is only the next step of the PC's own fade.
        if light.level < before and self._anchoring.left_ms() < _ANCHOR_MS - 1000:
            if len(undimmed) > _MOST_DIMMINGS:
                undimmed.clear()
            believed = last_percent if light.source == _HOST else self._pc_read
            for key in ((before + 50) // 100, believed):
                undimmed[key] = (follower.shift, follower.stored_shift)
        return False

    def _excess(self, follower: _Follower, before: int) -> int:
        """A step starts from the light that is seen, which a limit may hold far off the curve."""
        light, lux = follower.light, self._room.lux
        if lux is None or not before:
            return 0
        if light._stepped_from is not None:
            start = light._stepped_from
        elif light.source in _PC_SOURCES and abs(light.level - before) <= _LARGEST_STEP:
            start = before  # a PC knows what was asked, and nothing of the limits
        else:
            return 0
        excess = level_for(self._curve, lux) + follower.shift - start
        return excess if abs(excess) >= _SMALLEST_MOVE else 0

    def _shift(self, follower: _Follower, own_lux: float) -> None:
        """For now against the room as it was; `_anchor` adds what the new level itself sheds."""
        lux, latest = self._room.lux, self.latest_lux
        if lux is not None:
            self._pass_through(follower, lux)
        if follower.light.source != _HOST:
            follower.stored_shift = None if lux is None else follower.shift
        if lux is None or latest is None:
            self._bounds = []
        elif self._bounds is None:
            # The person may be answering a change in the room, or have a hand over the sensor.
            self._bounds = [min(lux, latest), max(lux, latest)]
        if self._bounds:
            self._bounds[own_lux > 0] += own_lux
        follower.unanchored = True
        self._anchoring.start(_ANCHOR_MS)

    def _pass_through(self, follower: _Follower, lux: float) -> None:
        shift = follower.light.level + follower.excess - level_for(self._curve, lux)
        follower.shift = min(max(shift, -FULL), FULL)
        follower.held_at_lux = lux if follower.excess else None

    def _anchor(self, lux: float) -> None:
        followers = self._followers.values()
        self._recent = self._recent[-2:] + [lux]
        if any(each.unanchored and each.light.fading for each in followers):
            self._anchoring.start(_ANCHOR_MS)
        if self._anchoring.left_ms() and self._room.lux is not None:
            return
        lux = _median(self._recent)
        if self._bounds:
            lux = max(min(lux, self._bounds[1]), self._bounds[0], 0)
        self._room.settle_at(lux)
        self._bounds, self._recent = None, []
        for follower in followers:
            light = follower.light
            if follower.unanchored and light.level:
                self._pass_through(follower, lux)
                stored = follower.stored_shift
                differs = stored is None or abs(follower.shift - stored) >= _WORTH_STORING
                if differs and light.source != _HOST:
                    follower.stored_shift = follower.shift
                    self._touch()
            follower.unanchored = False
