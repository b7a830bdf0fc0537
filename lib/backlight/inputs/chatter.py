"""Tells a line that chatters from one that is being switched, so that the panel never strobes."""

from backlight.control.timing import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Ticks

_CALM_MS = 1000


class Chatter:
    """Counts changes that come less than a second apart. More than `allowed` are chatter."""

    def __init__(self, ticks_ms: "Ticks", allowed: int) -> None:
        self._calm = Timer(ticks_ms)
        self._allowed = allowed
        self._count = 0

    def count(self) -> None:
        self._count = min(self._count, self._allowed) + 1 if self._calm.left_ms() else 1
        self._calm.start(_CALM_MS)

    def left_ms(self) -> int:
        """How long the line must yet be calm before it is heeded. 0 if it is not chattering."""
        left_ms = self._calm.left_ms()
        return left_ms if self._count > self._allowed else 0
