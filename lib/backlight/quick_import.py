"""Shortens the start-up of the compiled firmware on MicroPython.

An import looks its path up four times (as a folder, a .py, a .mpy, then to open it), and
littlefs reads every folder on the way each time. A build holds only .mpy files and four
packages, so three of the four answers are known, and a tiny file system gives them.
"""

import sys

import backlight

_FOLDER = 0x4000
_FILE = 0x8000


class _KnownTree:
    def __init__(self, folder: str) -> None:
        self._folder = folder

    def mount(self, _read_only: bool, _format: bool) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        # The packages' __init__ files hold no code, so they need not be opened at all.
        if path.endswith(".py") or path.endswith("/__init__.mpy"):
            raise OSError(2)
        is_folder = path in ("/", "/chips", "/console", "/control", "/hal")
        return (_FOLDER if is_folder else _FILE if path.endswith(".mpy") else 0,) + (0,) * 9

    def open(self, path: str, mode: str) -> object:
        try:
            return open(self._folder + path, mode)
        except OSError:
            raise ImportError("no module at " + self._folder + path) from None


class Shortcuts:
    """Does nothing where the library is installed as source."""

    def __enter__(self) -> None:
        self._search_path = list(sys.path)
        if __file__.endswith(".mpy"):
            import vfs

            vfs.mount(_KnownTree(str(backlight.__path__)), "/compiled")
            backlight.__path__ = "/compiled"  # type: ignore[assignment]
            # Every `import time` or `import json` would search the drive first, six look-ups each.
            sys.path[:] = [".frozen"]

    def __exit__(self, *_: object) -> None:
        sys.path[:] = self._search_path  # the REPL needs it
