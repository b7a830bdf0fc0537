"""The recovery policy: when to try again, with how much light, and when to give up.

There is no hardware here. Supervisors say what happened, and do what comes back.
"""

from backlight.control.curve import FULL
from backlight.control.timing import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.light import Light
    from backlight.hal.interface import Ticks

RAMP_MS = 500
TRUSTED_MS = 60_000  # this long without trouble, and earlier tries are forgiven
_RETURN_MS = 20_000
_COOLING_MS = 30_000
_LOWEST_CEILING = 1000
_TRIES = 3
_STRIKES = 6


class Retries:
    """Counts failures in a row. The rest after each is twice the one before."""

    def __init__(self, probation: Timer, first_rest_ms: int = 500) -> None:
        self.count = 0
        self._probation = probation
        self._first_rest_ms = first_rest_ms

    def fail(self, in_a_row: bool = False) -> int:
        """Returns the rest. Without `in_a_row`, a quiet minute before it forgives the others."""
        if not (in_a_row or self._probation.left_ms()):
            self.count = 0
        self.seems_well()
        self.count += 1
        return self._first_rest_ms << min(self.count - 1, _TRIES)

    def seems_well(self) -> None:
        self._probation.start(TRUSTED_MS)

    def forgive(self) -> None:
        self.count = 0

    def are_spent(self) -> bool:
        return self.count > _TRIES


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


class Heat(Derating):
    def __init__(self, lights: "list[Light]", slot: int, ticks_ms: "Ticks") -> None:
        super().__init__(lights, slot, Timer(ticks_ms))
        self._hotter = Timer(ticks_ms)

    def is_hot(self, reason: str) -> None:
        self.quiet.start(_COOLING_MS)
        if not self._hotter.left_ms():
            self._hotter.start(10_000)
            self.lower(reason)


class Overload(Derating):
    def __init__(self, lights: "list[Light]", slot: int, ticks_ms: "Ticks") -> None:
        super().__init__(lights, slot, Timer(ticks_ms))
        self.pause = Timer(ticks_ms)
        self._strikes = self._returns = 0

    def strike(self, reason: str, tripped_at: int) -> bool:
        """True if it is time to give up."""
        self.pause.start(1000)
        self._strikes += 1
        # Each return that fails doubles the wait before the next, so a weak supply rarely blinks.
        self.quiet.start(TRUSTED_MS << min(self._returns, 4))
        if 1 < self._strikes < _STRIKES:
            self.lower(reason, tripped_at)
        return self._strikes >= _STRIKES

    def all_is_well(self) -> None:
        if self.lift_if_quiet():
            self.quiet.start(TRUSTED_MS)
            self._strikes = 1
            self._returns += 1
        elif self._strikes and not self.quiet.left_ms():
            self._strikes = self._returns = 0

    def forgive(self) -> None:
        self._strikes = self._returns = 0
        self.lift()
