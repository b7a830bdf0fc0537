"""The console's USB port on MicroPython."""

import asyncio
import io
import os
import select
import sys
import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_USB_FRAME_NUMBER = 0x50110048  # SOF_RD
_WRITE_BURST_BYTES = 12
_LONGEST_READ_BYTES = 64
# The releases whose asyncio is known to be, inside, as the shortcuts through it expect.
ASYNCIO_IS_KNOWN = (1, 24) <= sys.implementation.version[:2] <= (1, 28)


class _KeysFirst:
    """Stands in for asyncio's wait, and wakes the reader of the keys 0.15 ms sooner.

    asyncio does its books before it runs a task, and polls everything again after each wait.
    """

    def __init__(self) -> None:
        core = asyncio.core  # type: ignore[attr-defined]
        self._core, self._queue = core, core._io_queue
        self._poll, self._push = self._queue.poller.ipoll, core._task_queue.push
        self._keys = sys.stdin.buffer
        self._reader: "Any" = None
        self._has_waited = self._owes_books = False
        self._usual, self._queue.wait_io_event = self._queue.wait_io_event, self._wait

    def wait_for_keys(self) -> "Any":
        """To be awaited. A StreamReader does the same, for a kilobyte of heap."""
        self._do_books()
        self._reader = self._core.cur_task
        yield self._queue.queue_read(self._keys)

    def _do_books(self) -> None:
        if self._owes_books:
            self._owes_books = False
            self._queue._dequeue(self._keys)

    def _wait(self, timeout_ms: int) -> None:
        if self._has_waited and not timeout_ms:
            self._has_waited = False
            return
        if self._owes_books:
            self._do_books()
        self._has_waited = timeout_ms > 0
        if timeout_ms > 0:
            for stream, _ in self._poll(timeout_ms):
                if stream is self._keys and self._reader and self._reader.data is self._queue:
                    self._owes_books = True
                    self._push(self._reader)
                else:
                    self._usual(0)
                break
        else:
            self._usual(timeout_ms)


class Serial:
    """USB serial. A poll vouches for one byte only, and a read or a write of more can block."""

    def __init__(self) -> None:
        self._shortcut = _KeysFirst() if ASYNCIO_IS_KNOWN else None
        self._writable = select.poll()
        self._writable.register(sys.stdout.buffer, select.POLLOUT)
        self._byte = bytearray(1)
        self._stopper = io.BytesIO(b"\n")
        self._frame = 0
        self._frame_ms = time.ticks_ms()
        self._frames_steady = False

    async def read(self) -> bytes:
        stopper, terminal = self._stopper, None
        # Looked up while there is time.
        attach, read_line, was_stopped = os.dupterm, sys.stdin.buffer.readline, stopper.tell
        stopper.seek(0)
        if self._shortcut:
            await self._shortcut.wait_for_keys()
        else:
            await asyncio.StreamReader(sys.stdin.buffer).readinto(bytearray(0))
        # stdin turns to the second terminal when USB has no more. One that always has a line's
        # end ready lets a single call take all that has come, at a tenth of the cost.
        try:
            terminal = attach(stopper)
            data: bytes = read_line(_LONGEST_READ_BYTES)
        finally:
            attach(terminal)
        if was_stopped():
            data = data[:-1]
        return data or sys.stdin.buffer.read(1)  # then it is the user's own terminal that spoke

    def _host_is_awake(self) -> bool:
        """Whether USB frames have kept coming, one a millisecond, since the last look.

        If the PC sleeps or is unplugged with the port open, the poll says that there is room
        when there is none, and a write then never returns.
        """
        frame, now = int(machine.mem32[_USB_FRAME_NUMBER]) & 0x7FF, time.ticks_ms()
        elapsed_ms = time.ticks_diff(now, self._frame_ms)
        if frame == self._frame:
            return self._frames_steady and 0 <= elapsed_ms <= 1
        missing = elapsed_ms - (frame - self._frame)
        self._frame, self._frame_ms = frame, now
        self._frames_steady = missing + 1 & 0x7FF <= 2
        return self._frames_steady

    def write(self, data: bytes, start: int) -> int:
        if not self._host_is_awake():
            return 0
        poll, write = self._writable.ipoll, sys.stdout.buffer.write
        end = min(len(data), start + _WRITE_BURST_BYTES)
        byte = self._byte
        for index in range(start, end):
            for _ in poll(0):
                byte[0] = data[index]
                write(byte)
                break
            else:
                return index - start
        return end - start
