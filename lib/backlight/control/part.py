"""What the chips and inputs of a board have in common, and what backlight chips add."""

from backlight.control.curve import FULL
from backlight.control.light import CHIP, HEAT, Light
from backlight.control.timing import IDLE_MS, Service, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.control.options import Kinds, Value
    from backlight.control.system import System
    from backlight.hal.interface import Spec

RAMP_MS = 500
TRUSTED_MS = 60_000  # this long without trouble, and earlier tries are forgiven
_RETURN_MS = 20_000
_COOLING_MS = 30_000
_LOWEST_CEILING = 1000
_TRIES = 3


class Part(Service):
    """A chip or an input, built from one entry of the board description."""

    OPTIONS: "Kinds" = {}
    TRANSIENT_OPTIONS: "tuple[str, ...]" = ()  # these need `force`, and are never stored

    def __init__(self, system: "System", spec: "Spec") -> None:
        super().__init__(system.hal)
        self.name: str = spec["name"]
        self.spec = spec
        self.lights: "list[Light]" = []
        self.system = system

    def report(self, name: str, cause: str, action: str, strings: "tuple[int, ...]" = ()) -> None:
        self.system.faults.report(self.name, name, cause, action, strings)

    def resolve(self, name: str) -> None:
        self.system.faults.resolve(self.name, name)

    def status(self) -> "Spec":
        """At least a "state". It must not touch the bus."""
        raise NotImplementedError

    def clear(self) -> None:
        """Lift lock-outs and try again."""

    def get_option(self, key: str) -> "Value":
        raise KeyError(key)

    def option_range(self, key: str) -> "tuple[int, int]":
        raise KeyError(key)

    def set_option(self, key: str, value: "Value") -> None:
        raise KeyError(key)

    def held_because(self, key: str) -> "str | None":
        """Why an option cannot reach the chip now, if it cannot."""
        return None


class Derating:
    """A ceiling that falls at each call of `lower`, and lifts slowly after a quiet time."""

    def __init__(self, lights: "list[Light]", slot: int, quiet: Timer) -> None:
        self.level: "int | None" = None
        self.quiet = quiet
        self._lights = lights
        self._slot = slot

    def lower(self, reason: str, tripped_at: int = FULL) -> None:
        wanted = max(min(light.level, light.max_level) for light in self._lights)
        wanted = min(wanted, self.level or FULL)
        # A quarter below where it tripped, but a trip early in a ramp at most halves it.
        self.level = max(min(tripped_at, wanted) * 3 // 4, wanted // 2, _LOWEST_CEILING)
        for light in self._lights:
            light.cap(self._slot, self.level, reason, RAMP_MS)

    def lift(self, duration_ms: int = RAMP_MS) -> None:
        self.level = None
        for light in self._lights:
            light.cap(self._slot, None, duration_ms=duration_ms)

    def lift_if_quiet(self) -> bool:
        if self.level is None or self.quiet.left_ms():
            return False
        self.lift(_RETURN_MS)
        return True


class Backlight(Part):
    """A chip that drives LEDs: its EN pin, rests, retries and lock-out."""

    REST_MS = 450  # outlasts the 400 ms discharge, so that the chip starts from reset

    def __init__(self, system: "System", spec: "Spec") -> None:
        super().__init__(system, spec)
        self.wanted = self.powered = self.running = False
        self.locked_by: "str | None" = None
        self._tries = 0
        self._recovering = False
        self._rest = self.timer()
        self._deadline = self.timer()
        self._probation = self.timer()
        self._heat = Derating(self.lights, HEAT, self.timer())
        self._hotter = self.timer()

    def add_light(self, spec: "Spec", write: "Callable[[int], None]") -> Light:
        light = Light(self.system, spec, self, write)
        self.lights.append(light)
        return light

    def _set_enable(self, high: bool) -> None:
        raise NotImplementedError

    def _supervise(self) -> int:
        """One step while EN is high."""
        raise NotImplementedError

    def cut(self) -> None:
        """Take EN low from an interrupt, so allocate nothing. `want(False)` must follow."""
        raise NotImplementedError

    def is_waking(self) -> bool:
        """Whether EN is high and the chip has yet to be told its brightness."""
        return False

    def slope_ms(self, duration_ms: int, timed: bool) -> int:
        """How long the chip's own sloper takes over this move, or 0 if the firmware fades it."""
        return 0

    def current_ratio(self) -> float:
        """The string current now, over the board file's."""
        return 1

    def step(self) -> int:
        if self._heat.level:
            self._heat.lift_if_quiet()
        if self.powered:
            return self._supervise()
        if self.locked_by or not self.wanted:
            return IDLE_MS
        rest_ms = self._rest.left_ms()
        if not rest_ms:
            self.powered = True
            self._set_enable(True)
        return rest_ms

    def want(self, wanted: bool, reason: str) -> None:
        """Power's decision. Going down takes effect before this returns."""
        if wanted != self.wanted:
            self.wanted = wanted
            self.wake()
            if not (wanted or self.locked_by):
                self._shut_down(reason, self.REST_MS)
                self.system.faults.resolve_all(self.name)
        if not (self.powered or self.locked_by or (wanted and self._recovering)):
            self._hold(0, "starting" if wanted else reason)
        if reason == "panel_power":
            self._recovering = True

    def _hold(self, level: int, reason: str) -> None:
        self.running = False
        for light in self.lights:
            light.cap(CHIP, level, reason, 0)

    def _release(self) -> None:
        self.running = True
        for light in self.lights:
            ramp_ms = max(RAMP_MS, light.fade_ms) if self._recovering else None
            light.cap(CHIP, None, duration_ms=ramp_ms)
        self._recovering = False

    def _shut_down(self, reason: str, rest_ms: int) -> None:
        if self.powered:
            self.powered = False
            self._set_enable(False)
            self._rest.start(rest_ms)
            self.system.power.wake()
        self._hold(0, reason)

    def _count_try(self) -> int:
        if not self._probation.left_ms():
            self._tries = 0
        self._probation.start(TRUSTED_MS)
        self._tries += 1
        return self._tries

    def _restart(self, reason: str, rest_ms: int) -> None:
        self._recovering = True
        self._shut_down(reason, rest_ms)

    def _cycle_or_lock(self, name: str, cause: str, strings: "tuple[int, ...]" = ()) -> None:
        tries = self._count_try()
        self.report(name, cause, "cycling EN", strings)
        if tries > _TRIES:
            self._lock(name)
        else:
            self._restart(name, 250 << tries)

    def _lock(self, name: str) -> None:
        self.locked_by = name
        self.system.faults.lock_out(self.name, name)
        self._restart(name, self.REST_MS)

    def _too_hot(self, name: str) -> None:
        """Call it for as long as the chip is hot: the ceiling falls every ten seconds."""
        self._heat.quiet.start(_COOLING_MS)
        if not self._hotter.left_ms():
            self._hotter.start(10_000)
            self._heat.lower(name)

    def clear(self) -> None:
        self._heat.lift()
        self._tries = 0
        self.locked_by = None
        if self.system.faults.active(self.name):
            # Only a power-down makes the chip try a failed string, or read its straps, again.
            self._restart("starting", self.REST_MS)
            self._rest.start(min(self._rest.left_ms(), self.REST_MS))
            self.system.faults.resolve_all(self.name)
        self.wake()

    def status(self) -> "Spec":
        state = "running" if self.running else "starting" if self.wanted else "off"
        if self._recovering and state == "starting":
            state = "recovering"
        return {"state": "locked_out" if self.locked_by else state}
