"""A one-shot timer whose job runs in a hard interrupt (RP2040 datasheet, 2.5).

`machine.Timer` waits for a garbage collection on the older releases. A DMA channel that copies
a word onto itself, at the pace of a DMA timer, can interrupt one on all of them.
"""

import micropython
from machine import mem32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TIMER0 = 0x50000420  # the first of four pacing timers, each of which is 0 until it is used
_TIMER0_REQUEST = 0x3B
_EVERY_62500_CYCLES = 0x1F424  # X = 1, Y = 62500
_COPIES_PER_MS = 2  # at 125 MHz; a faster clock only makes it early
# An interrupt shares the 8 KiB stack. Any deeper, and it leaves its work for later.
_ROOM_FOR_INTERRUPT_BYTES = 6300

_stack_use = micropython.stack_use


class DmaAlarm:
    fired = False  # it leaves the loop nothing to do

    # build: start-up only
    def __init__(
        self,
        job: "Callable[[], int]",
        room_bytes: int,
        fail: "Callable[[BaseException], None]",
        _owed_job: "list[Callable[[], object] | None] | None" = None,
    ) -> None:
        """`job` waits while more than `room_bytes` of the stack are in use.

        Work that another interrupt had no room for waits in `_owed_job[0]`, and goes first.
        """
        import rp2  # not before the first light

        self._job = job
        self._room_bytes = room_bytes
        self._fail = fail
        self._owed_job = _owed_job or [None]
        self._word = word = bytearray(4)
        self._claim: "Any" = None
        dma = rp2.DMA()
        self._dma: "Any" = dma
        for number in range(3, -1, -1):
            self._timer = _TIMER0 + 4 * number
            try:
                if not mem32[self._timer]:
                    # From MicroPython 1.29, a timer can be claimed, and so kept from others.
                    self._claim = hasattr(rp2, "DMATimer") and rp2.DMATimer(number)
                    break
            except (OSError, ValueError):
                pass
        else:
            dma.close()
            raise OSError("other code has all four DMA timers")
        mem32[self._timer] = _EVERY_62500_CYCLES
        control = dma.pack_ctrl(
            inc_read=False, inc_write=False, treq_sel=_TIMER0_REQUEST + number, irq_quiet=False
        )
        dma.config(read=word, write=word, ctrl=control)
        dma.irq(self._interrupt, hard=True)

    def start(self, delay_ms: int) -> None:
        self._dma.count = delay_ms * _COPIES_PER_MS
        self._dma.active(True)  # which a channel that is busy ignores

    def close(self) -> None:
        self._dma.irq(None)
        self._dma.active(False)
        self._dma.close()
        mem32[self._timer] = 0
        if self._claim:
            self._claim.close()

    def _interrupt(self, _dma: object) -> None:
        try:
            owed_job = self._owed_job[0]
            if owed_job and _stack_use() < _ROOM_FOR_INTERRUPT_BYTES:
                self._owed_job[0] = None
                owed_job()
            delay_ms = self._job() if _stack_use() < self._room_bytes else 1
            if delay_ms:
                self._dma.count = delay_ms * _COPIES_PER_MS  # there may be no room for a call
                self._dma.active(True)
        except BaseException as error:
            self._fail(error)
