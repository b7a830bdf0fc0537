"""Virtual time, in nanoseconds."""

import heapq
from collections.abc import Callable
from itertools import count
from typing import Protocol

US = 1_000
MS = 1_000_000
Action = Callable[[], object]


class Clock(Protocol):
    @property
    def now_ns(self) -> int: ...

    def after(self, delay_ns: int, action: Action) -> None: ...


class VirtualClock:
    def __init__(self) -> None:
        self.now_ns = 0
        self._events: list[tuple[int, int, Action]] = []
        self._order = count()

    def after(self, delay_ns: int, action: Action) -> None:
        heapq.heappush(self._events, (self.now_ns + delay_ns, next(self._order), action))

    def run_one(self, limit_ns: int) -> bool:
        """Run the next event that is due by `limit_ns`. With none, go there and return False."""
        events = self._events
        if events and events[0][0] <= limit_ns:
            self.now_ns, _, action = heapq.heappop(events)
            action()
            return True
        self.now_ns = max(self.now_ns, limit_ns)
        return False


class Alarm:
    """At most one pending action: setting it again, or cancelling it, drops the earlier one."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._serial = 0
        self.pending = False

    def set(self, delay_ns: int, action: Action) -> None:
        self._serial += 1
        self.pending = True
        serial = self._serial

        def ring() -> None:
            if serial == self._serial:
                self.pending = False
                action()

        self._clock.after(delay_ns, ring)

    def cancel(self) -> None:
        self._serial += 1
        self.pending = False
