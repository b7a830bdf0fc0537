"""Fetches what the build has left in flash: messages, and code that is seldom needed.

Where the library is installed as source, nothing has been left there, and this does nothing.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MESSAGES_FILE = "/messages.txt"
LINES_FILE = "/lines.txt"
LENGTH_BITS = 8
MARK_BYTES = 4
PAGE_PREFIX = "backlight._page"
PAGE_BITS = 7

mark = b""  # the build fills this in; it begins each message, and differs from build to build
kept: "set[str]" = set()  # modules that `drop` leaves, for they have been changed or added to
_opened: "list[Any]" = []
_pages: "dict[int, Any]" = {}
_displaced: "list[tuple[type, str, object]]" = []


def open_file(name: str) -> "Any":
    return open(__file__.rpartition("/")[0] + name, "rb")


def text(place: int) -> str:
    """Never fails for the drive's sake, since a fault must be served with or without its words."""
    try:
        if not _opened:
            _opened.append(open_file(MESSAGES_FILE))
        _opened[0].seek(place >> LENGTH_BITS)
        if _opened[0].read(MARK_BYTES) == mark:
            return str(_opened[0].read(place & (1 << LENGTH_BITS) - 1), "utf-8")
    except (OSError, UnicodeError):
        pass
    return "(message lost: flash the board again)"


def fetch(number: int) -> "Any":
    """The function for which a stand-in stands. The methods of its page take their places."""
    page = number >> PAGE_BITS
    if page not in _pages:
        name = PAGE_PREFIX + str(page)
        _pages[page] = rows = __import__(name, None, None, ("rows",)).rows
        unload(name)
        for owner, method, function in rows:
            present = owner and getattr(owner, method)
            # Unless a user has put a function of their own there.
            if getattr(present, "__globals__", {}).get("__name__", "").startswith("backlight._"):
                _displaced.append((owner, method, present))
                setattr(owner, method, function)
    return _pages[page][number & (1 << PAGE_BITS) - 1][2]


def unload(name: str) -> None:
    parent, _, child = name.rpartition(".")
    module = sys.modules.pop(name)
    if getattr(sys.modules[parent], child, None) is module:
        delattr(sys.modules[parent], child)


def drop() -> None:
    """Frees all code that can be fetched again."""
    while _displaced:
        setattr(*_displaced.pop())
    _pages.clear()
    for name in list(sys.modules) if mark else ():
        module = sys.modules[name]
        is_plain = hasattr(module, "__file__") and not hasattr(module, "__path__")
        if name.startswith("backlight.") and is_plain and not ("._" in name or name in kept):
            unload(name)
