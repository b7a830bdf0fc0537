"""The MCU's flash: files and `nvm`. A write takes time, so a reset can cut it at any byte."""

import io
from typing import Any, Self

from backlightctl.sim.clock import MS, US
from backlightctl.sim.shim.mcu import Mcu

BYTE_NS = 4 * US
ERASE_NS = 45 * MS
NVM_BYTES = 4096
_LARGEST_COPY_BYTES = 1024  # more is a gamble on a heap that has been in use


class Flash:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.nvm = bytearray(b"\xff" * NVM_BYTES)
        self.writes: list[int] = []  # when each began
        self.erases = 0
        self.is_full = False


class _Draft:
    """Harsher than littlefs, which shows nothing of a file until it is closed."""

    def __init__(self, mcu: Mcu, path: str) -> None:
        self._mcu, self._path = mcu, path
        mcu.board.flash.files[path] = b""
        mcu.board.flash.writes.append(mcu.clock.now_ns)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def write(self, data: bytes) -> None:
        if self._mcu.board.flash.is_full:
            raise OSError(28, "ENOSPC")
        for byte in data:
            self._mcu.wait(BYTE_NS, in_c=True)
            self._mcu.board.flash.files[self._path] += bytes([byte])


def open_file(mcu: Mcu, path: str, mode: str = "r") -> Any:
    if "w" in mode:
        return _Draft(mcu, path)
    if path not in mcu.board.flash.files:
        raise OSError(2, "ENOENT")
    return io.BytesIO(mcu.board.flash.files[path])


def rename(mcu: Mcu, old: str, new: str) -> None:
    mcu.wait(BYTE_NS, in_c=True)
    mcu.board.flash.files[new] = mcu.board.flash.files.pop(old)


class Nvm:
    def __init__(self, mcu: Mcu) -> None:
        self._mcu = mcu

    def __len__(self) -> int:
        return NVM_BYTES

    def __getitem__(self, where: slice) -> bytearray:
        copy = self._mcu.board.flash.nvm[where]
        if len(copy) > _LARGEST_COPY_BYTES:
            raise MemoryError(f"memory allocation failed, allocating {len(copy)} bytes")
        return copy

    def __setitem__(self, where: slice, data: bytes) -> None:
        mcu, flash = self._mcu, self._mcu.board.flash
        flash.writes.append(mcu.clock.now_ns)
        wanted = bytearray(flash.nvm)
        wanted[where] = data
        if set(flash.nvm[where]) != {0xFF}:
            flash.erases += 1
            flash.nvm[:] = b"\xff" * NVM_BYTES
            mcu.wait(ERASE_NS, in_c=True)
        for index, byte in enumerate(wanted):
            if flash.nvm[index] != byte:
                mcu.wait(BYTE_NS, in_c=True)
                flash.nvm[index] = byte
