"""Runs the firmware from the build's pack, on MicroPython.

The pack is one file that holds every module, squeezed to take less RAM. A tiny file system
serves them, for littlefs would look each one up four times, and read every folder on the way.
Without `Shortcuts`, imports find the plain modules beside the pack.
"""

import io
import sys

import backlight

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The build fills these in: what the pack imports from the runtime, and the size of the index that
# ends the pack. That has four bytes of each module's CRC-32 by path, and three of its offset or
# one of these.
_BUILT_IN = ""
_INDEX_BYTES = 0
PACKAGE = 0
EMPTY = 1
PACK_FILE = "/modules.pack"

_FOLDER = (0x4000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
_FILE = (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
_ASKS_BUFFER_SIZE = 11
_BETWEEN_COLLECTIONS_BYTES = 32_000
_ROOM_FOR_A_JOB_BYTES = 4600  # a write to a chip nests 11 calls deep when the bus fails

_opened: "list[Any]" = []  # the pack's reader and its index, from when they are needed


def _close() -> None:
    """Frees the two kilobytes that they take."""
    if _opened:
        _opened[0].close()
        _opened.clear()


def _keep_the_heap_in_one_piece() -> None:
    """With no collection until the heap is full, the plain modules would be strewn all over it.

    MicroPython's table of names could then not grow by its 9 KB, and no command would load.
    """
    import gc  # here, so that the usual build does not search the drive for it

    if gc.threshold() < 0:  # unless the user has set one
        gc.threshold(_BETWEEN_COLLECTIONS_BYTES)


class _Reader(io.IOBase):
    """An import reads what it needs before it runs any of it, so one open file serves all."""

    def __init__(self, path: str) -> None:
        file = open(path, "rb")  # noqa: SIM115
        # Reading by way of Python would be 900 bytes deeper, and leave an interrupt no room.
        self.seek, self.read, self.readinto = file.seek, file.read, file.readinto
        self.close = file.close

    def ioctl(self, request: int, _argument: int) -> int:
        return 255 if request == _ASKS_BUFFER_SIZE else 0


class _Pack:
    def __init__(self, folder: str) -> None:
        self._folder = folder

    def mount(self, _read_only: bool, _format: bool) -> None:
        pass

    def _find(self, path: str) -> "int | None":
        stem = path.encode().partition(b".")[0]  # a new str would cost a search of all names
        if not _opened:
            reader = _Reader(self._folder + PACK_FILE)
            reader.seek(-_INDEX_BYTES, 2)
            _opened.extend((reader, reader.read(_INDEX_BYTES)))
        index = _opened[1]
        at = index.find(sys.modules["binascii"].crc32(stem).to_bytes(4, "big"))
        return None if at < 0 else int.from_bytes(index[at + 4 : at + 7], "big")

    def stat(self, path: str) -> "Any":
        for job in backlight.while_loading:
            if sys.modules["micropython"].stack_use() < _ROOM_FOR_A_JOB_BYTES:
                job()
        offset = self._find(path)
        if offset is None:
            return sys.modules["os"].stat(self._folder + path)
        if offset == EMPTY or path.endswith(".py"):
            raise OSError(2)
        return _FILE if offset else _FOLDER

    def open(self, path: str, mode: str) -> object:
        offset = self._find(path)
        if offset is None:
            return open(self._folder + path, mode)
        _opened[0].seek(offset)
        return _opened[0]


class Shortcuts:
    """Only the usual build has a pack. The source and a plain build have no shortcuts at all."""

    def __enter__(self) -> None:
        if not _BUILT_IN and sys.implementation.name == "micropython":
            _keep_the_heap_in_one_piece()
        if not _BUILT_IN or str(backlight.__path__) == "/compiled":
            return
        # Every `import time` or `import json` would search the drive first, six look-ups each.
        search_path = list(sys.path)
        sys.path[:] = [".frozen"]
        try:
            for name in _BUILT_IN.split():
                sys.modules[name] = __import__(name)
            import vfs
        finally:
            sys.path[:] = search_path
        if _INDEX_BYTES:
            vfs.mount(_Pack(str(backlight.__path__)), "/compiled")
            backlight.__path__ = "/compiled"  # type: ignore[assignment]

    def __exit__(self, *_: object) -> None:
        """The shortcuts stay, and serve the REPL too."""
