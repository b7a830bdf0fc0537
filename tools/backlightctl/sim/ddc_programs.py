"""Runs a Linux program that finds the simulated board's DDC bus as a graphics card's /dev/i2c-N."""

import contextlib
import errno
import itertools
import os
import queue
import struct
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from backlightctl.errors import BadInput
from backlightctl.sim.models.ddc import host_of
from backlightctl.sim.target import Target
from backlightctl.sim.umockdev import FakeDevice, Memory

# linux/i2c-dev.h and linux/i2c.h
_SLAVE, _FUNCS, _SLAVE_FORCE, _RDWR = 0x703, 0x705, 0x706, 0x707
_FUNC_I2C = _M_RD = 1
_RDWR_DATA = struct.Struct("PI")
_MESSAGE = struct.Struct("HHHP")
_LONG = struct.Struct("L")

_CARD = "/devices/pci0000:00/0000:00:01.0"
_RECORDS = """\
P: {card}/{bus}/i2c-dev/{bus}
N: {bus}
E: SUBSYSTEM=i2c-dev
E: DEVNAME=/dev/{bus}
A: dev=89:{number}
A: name=backlightctl sim\\n
L: device=../../../{bus}

P: {card}/{bus}
E: SUBSYSTEM=i2c
A: name=backlightctl sim\\n
L: device=..

P: {card}
E: SUBSYSTEM=pci
A: class=0x030000\\n
"""
Message = tuple[int, bytes | int]


def real_buses() -> list[str]:
    return [path.name for path in Path("/dev").glob("i2c-*")]


class DdcBus:
    """The board's time follows the program's, but at most `longest_gap_ms` between transfers."""

    def __init__(self, target: Target, longest_gap_ms: float = 3_600_000) -> None:
        host = host_of(target.bench)
        if not host:
            raise BadInput(f"{target.bench.board.name} has no [ddc] section; pico_ddc has one")
        self._target, self._host, self._longest_gap_ms = target, host, longest_gap_ms
        self._address = 0
        # The firmware runs in greenlets of this thread, so transfers are handed over to it.
        self._asked: queue.Queue[list[Message]] = queue.Queue()
        self._answers: queue.Queue[list[bytes] | OSError] = queue.Queue()
        real = real_buses()
        self.number = next(n for n in itertools.count(20) if f"i2c-{n}" not in real)
        bus = f"i2c-{self.number}"
        records = _RECORDS.format(card=_CARD, bus=bus, number=self.number)
        self._device = FakeDevice(records, f"/dev/{bus}", self._driver)
        root = self._device.root
        (root / "sys/class/drm").mkdir()  # ddcutil complains without it
        # A node that is not made up would be the real one, with a real monitor behind it.
        for name in real:
            (root / "dev" / name).touch()

    def run(self, command: Sequence[str], **options: Any) -> int:
        """Returns its exit status. `options` are Popen's."""
        # ddcutil caches what it learns of a monitor, and this one is not the user's.
        caches = dict.fromkeys(("XDG_CACHE_HOME", "XDG_STATE_HOME"), str(self._device.root))
        environment = {**options.pop("env", os.environ), **caches, **self._device.environment()}
        program = subprocess.Popen(command, env=environment, **options)
        try:
            self._serve(program)
        finally:
            program.kill()
        return program.wait()

    def _serve(self, program: "subprocess.Popen[bytes]") -> None:
        allowance_ms, since = self._longest_gap_ms, time.monotonic()
        while program.poll() is None:
            messages = None
            with contextlib.suppress(queue.Empty):
                messages = self._asked.get(timeout=0.02)
            if passed_ms := min((time.monotonic() - since) * 1000, allowance_ms):
                self._target.run_ms(passed_ms)
                allowance_ms -= passed_ms
            if messages:
                transfer = self._host.submit(*messages)
                while not transfer.done:
                    self._target.run_ms(0.2)
                self._answers.put(transfer.error or transfer.replies)
                allowance_ms = self._longest_gap_ms
            since = time.monotonic()

    def _transfer(self, *messages: Message) -> list[bytes]:
        self._asked.put(list(messages))
        answer = self._answers.get()
        if isinstance(answer, OSError):
            raise answer
        return answer

    def _driver(self, call: str, request: int, argument: Memory) -> int:
        """What the kernel's i2c-dev does, for an adapter with no SMBus calls."""
        data = argument.read()
        if call == "read":
            argument.write(self._transfer((self._address, len(data)))[0])
        elif call == "write":
            self._transfer((self._address, data))
        elif request == _RDWR:
            return self._combined(argument.follow(0, _RDWR_DATA.size))
        elif request == _FUNCS:
            argument.follow(0, _LONG.size).write(_LONG.pack(_FUNC_I2C))
        elif request in (_SLAVE, _SLAVE_FORCE):
            self._address = _LONG.unpack(data)[0] & 0x7F
        else:
            raise OSError(errno.ENOTTY, "not simulated")
        return 0 if call == "ioctl" else len(data)

    def _combined(self, header: Memory) -> int:
        count: int = _RDWR_DATA.unpack(header.read())[1]
        table = header.follow(0, count * _MESSAGE.size)
        messages: list[Message] = []
        to_fill = []
        for index, (address, flags, size, _) in enumerate(_MESSAGE.iter_unpack(table.read())):
            pointer_at = (index + 1) * _MESSAGE.size - struct.calcsize("P")
            buffer = table.follow(pointer_at, size) if size else None
            if buffer and flags & _M_RD:
                to_fill.append(buffer)
                messages.append((address, size))
            else:
                messages.append((address, buffer.read() if buffer else b""))
        for buffer, reply in zip(to_fill, self._transfer(*messages), strict=True):
            buffer.write(reply)
        return count

    def close(self) -> None:
        self._answers.put(OSError(errno.ENODEV, "closed"))  # for a transfer that still waits
        self._device.close()
