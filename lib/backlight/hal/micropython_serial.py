"""The console's USB port on MicroPython."""

import asyncio
import io
import os
import select
import sys
import time

import machine

_USB_FRAME_NUMBER = 0x50110048  # SOF_RD
_WRITE_BURST_BYTES = 12
_LONGEST_READ_BYTES = 64
ASYNCIO_IS_KNOWN = False  # released; the firmware no longer uses it


class _Stopper(io.IOBase):
    """A terminal that always has a line's end to give."""

    was_read = False

    def readinto(self, buffer: bytearray) -> int:
        buffer[0], self.was_read = 10, True
        return 1

    def write(self, data: bytes) -> int:
        return len(data)  # what a user's callback prints meanwhile must not come back as input


class Serial:
    """USB serial. A poll vouches for one byte only, and a read or a write of more can block."""

    # build: start-up only
    def __init__(self) -> None:
        self._keys = asyncio.StreamReader(sys.stdin.buffer)
        self._stopper = _Stopper()
        self._writable = select.poll()
        self._writable.register(sys.stdout.buffer, select.POLLOUT)
        self._byte = bytearray(1)
        self._frame = 0
        self._frame_ms = time.ticks_ms()
        self._frames_steady = False

    async def read(self) -> bytes:
        stopper, terminal, read_line = self._stopper, None, sys.stdin.buffer.readline
        stopper.was_read = False
        await self._keys.readinto(bytearray(0))  # which only waits
        # stdin turns to the second terminal when USB has no more, so the stopper lets a single
        # call take all that has come. Polling each byte takes 2 ms a line.
        try:
            terminal = os.dupterm(stopper)
            data: bytes = read_line(_LONGEST_READ_BYTES)
            if data[-1] == 13:  # so that CR and LF stay together
                data += read_line(1)
        finally:
            os.dupterm(terminal)
        if stopper.was_read:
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
