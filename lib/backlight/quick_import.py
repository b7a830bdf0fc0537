"""Shortens the start-up of the compiled firmware on MicroPython.

An import looks its path up four times (as a folder, a .py, a .mpy, then to open it), and
littlefs reads every folder on the way each time. A build holds only .mpy files and knows
its packages, so three of the four answers are known, and a tiny file system gives them.
"""

import sys

import backlight

# The build fills these in: its packages, the __init__ files that hold code, and what it
# imports from the runtime.
_PACKAGES = ""
_INITIALISERS = ""
_BUILT_IN = ""

_FOLDER = 0x4000
_FILE = 0x8000


class _KnownTree:
    def __init__(self, folder: str) -> None:
        self._folder = folder

    def mount(self, _read_only: bool, _format: bool) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        word = " " + path + " "
        if path.endswith(".mpy") and ("__init__" not in path or word in _INITIALISERS):
            return (_FILE,) + (0,) * 9
        if word in _PACKAGES:
            return (_FOLDER,) + (0,) * 9
        raise OSError(2)

    def open(self, path: str, mode: str) -> object:
        try:
            return open(self._folder + path, mode)
        except OSError:
            raise ImportError("no module at " + self._folder + path) from None


class Shortcuts:
    """Does nothing where the library is installed as source."""

    def __enter__(self) -> None:
        if not _PACKAGES or str(backlight.__path__) == "/compiled":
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
        vfs.mount(_KnownTree(str(backlight.__path__)), "/compiled")
        backlight.__path__ = "/compiled"  # type: ignore[assignment]

    def __exit__(self, *_: object) -> None:
        """The shortcuts stay, and serve the REPL too."""
