"""Wrap-safe timers, and the task shape that every service shares."""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Hal, Ticks

# CircuitPython's ticks wrap here. MicroPython's wrap at twice this, which masks the same.
TICKS_MASK = 0x1FFFFFFF
# No service sleeps longer, so that the watchdog can tell idle from hung.
IDLE_MS = 2000


class Timer:
    """Counts down. It can end up to 1 ms early, as the ticks do."""

    def __init__(self, ticks_ms: "Ticks") -> None:
        self._ticks_ms = ticks_ms
        self._started = 0
        self._duration_ms = 0

    def start(self, duration_ms: int) -> None:
        self._started = self._ticks_ms()
        self._duration_ms = duration_ms

    def left_ms(self) -> int:
        if self._duration_ms:
            left_ms = self._duration_ms - (self._ticks_ms() - self._started & TICKS_MASK)
            if left_ms > 0:
                return left_ms
            self._duration_ms = 0  # retired, so that a wrap cannot revive it
        return 0


class Service:
    """A task that calls `step`, which never awaits.

    Nothing can therefore come between two lines of a step, and no lock is needed anywhere.
    """

    def __init__(self, hal: "Hal") -> None:
        self.alive = False
        self._hal = hal
        self._asleep = False
        self._woken = False

    def timer(self) -> Timer:
        return Timer(self._hal.ticks_ms)

    def step(self) -> int:
        """Do what is due, and return the milliseconds until the next step."""
        raise NotImplementedError

    def wake(self) -> None:
        self._woken = True
        if self._asleep:
            # Cancelling the sleep is the one timed wait that all three asyncios share
            # and that makes no new task.
            self._asleep = False
            self._task.cancel()

    async def run(self) -> None:
        task = asyncio.current_task()
        assert task
        self._task: "asyncio.Task[None]" = task
        step, sleep_ms = self.step, self._hal.sleep_ms
        while True:
            self._woken = False
            delay_ms = step()
            self.alive = self._asleep = True
            try:
                await sleep_ms(0 if self._woken else delay_ms if delay_ms < IDLE_MS else IDLE_MS)
            except asyncio.CancelledError:
                if self._asleep:
                    raise
            self._asleep = False
