"""Fades: even in lightness, timed by the clock, and free of allocation."""

from backlight.control.curve import to_raw
from backlight.control.timing import IDLE_MS, TICKS_MASK, Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Protocol

    from backlight.hal.interface import Hal, Ticks

    class Fadeable(Protocol):
        fading: bool

        def advance(self) -> None: ...


_UPDATE_MS = 3


class Fade:
    """One move between two lit points. `sample` leaves the present one in `level` and `raw`."""

    def __init__(self, ticks_ms: "Ticks", curve: "Callable[[int], int]" = to_raw) -> None:
        self._to_raw = curve
        self._ticks_ms = ticks_ms
        self.level = self.raw = 0

    def start(self, levels: "tuple[int, int]", raws: "tuple[int, int]", duration_ms: int) -> None:
        self._started = self._ticks_ms()
        self._duration_ms = duration_ms
        self._from_level = levels[0]
        self._span = levels[1] - levels[0]
        self._low_raw = min(raws)
        self._high_raw = max(raws)
        self._shift = 6 if duration_ms > 65535 else 0  # keeps span x time below 2^30

    def sample(self) -> bool:
        """False once the time is up."""
        elapsed_ms = self._ticks_ms() - self._started & TICKS_MASK
        if elapsed_ms >= self._duration_ms:
            return False
        shift = self._shift
        moved = self._span * (elapsed_ms >> shift) // (self._duration_ms >> shift)
        self.level = self._from_level + moved
        # A raw end point lies between two levels, so the curve alone could pass it.
        self.raw = min(max(self._to_raw(self.level), self._low_raw), self._high_raw)
        return True


class Fader(Service):
    """Moves every fading light. Blocks for one chip write a light."""

    def __init__(self, hal: "Hal", lights: "Sequence[Fadeable]") -> None:
        super().__init__(hal)
        self._lights = lights
        self._pace = self.timer()

    def keep_up(self) -> None:
        """For whatever holds up the loop for long, between two steps of the services."""
        if not self._pace.left_ms():
            self.step()

    def step(self) -> int:
        self._pace.start(_UPDATE_MS)
        busy = False
        for light in self._lights:
            if light.fading:
                light.advance()
                busy = True
        return self._pace.left_ms() if busy else IDLE_MS
