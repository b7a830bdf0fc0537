"""As much of the RP2040's DMA as makes a timer: a paced channel, and its interrupt."""

from collections.abc import Callable
from typing import Any

from backlightctl.sim.clock import Alarm
from backlightctl.sim.shim.mcu import Mcu

_TIMER0, _TIMER0_REQUEST = 0x50000420, 0x3B
PACING_TIMERS = range(_TIMER0, _TIMER0 + 16, 4)
_CYCLE_NS = 8


class Channel:
    def __init__(self, mcu: Mcu, timers: dict[int, int]) -> None:
        """`timers` has what was written to PACING_TIMERS."""
        self.count = 0
        self._mcu, self._timers = mcu, timers
        self._done = Alarm(mcu.clock)
        self._control: dict[str, Any] = {}
        self._handler: Callable[[object], object] | None = None
        mcu.on_halt.append(self._done.cancel)

    def pack_ctrl(self, **fields: int) -> dict[str, int]:
        return {"inc_read": True, "inc_write": True, "irq_quiet": True, "treq_sel": 0x3F} | fields

    def config(self, read: bytearray, write: bytearray, ctrl: dict[str, int]) -> None:
        assert not ctrl["inc_read"] | ctrl["inc_write"], "it would run through the heap"
        assert min(len(read), len(write)) >= 4
        self._control = ctrl

    def irq(self, handler: Callable[[object], object] | None, hard: bool = False) -> None:
        assert hard or not handler, "a soft interrupt would wait for a garbage collection"
        self._handler = handler

    def active(self, running: bool) -> None:
        if not self._control:
            raise ValueError("channel closed")
        if not running:
            self._done.cancel()
        elif not self._done.pending:
            pace = self._timers[PACING_TIMERS[self._control["treq_sel"] - _TIMER0_REQUEST]]
            self._done.set(self.count * _CYCLE_NS * (pace & 0xFFFF) // (pace >> 16), self._ring)

    def close(self) -> None:
        self._control, self._handler = {}, None

    def _ring(self) -> None:
        if self._handler and not self._control["irq_quiet"]:
            self._mcu.interrupts.append(lambda: self._handler and self._handler(self))
