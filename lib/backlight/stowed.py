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
# Functions that are in their own places until `drop`: a class or a unit's globals, the name there,
# the stand-in, and the function. A unit adds those that start-up needs.
placed: "list[tuple[Any, str, object, object]]" = []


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


def texts(row: "Any") -> "tuple[str, ...]":
    """A row of a table in which messages have given way to their places."""
    return tuple(each if isinstance(each, str) else text(each) for each in row)


def call(number: int, arguments: "Any", keywords: "Any") -> object:
    """Runs the function for which a stand-in stands. The methods of its page take their places."""
    page = number >> PAGE_BITS
    if page not in _pages:
        name = PAGE_PREFIX + str(page)
        _pages[page] = rows = __import__(name, None, None, ("rows",)).rows
        unload(name)
        for owner, method, function in rows:
            present = owner and getattr(owner, method)
            # Unless a user has put a function of their own there.
            if getattr(present, "__globals__", {}).get("__name__", "").startswith("backlight._"):
                placed.append((owner, method, present, function))
                setattr(owner, method, function)
    return _pages[page][number & (1 << PAGE_BITS) - 1][2](*arguments, **keywords)


def unload(name: str) -> None:
    parent, _, child = name.rpartition(".")
    module = sys.modules.pop(name)
    if getattr(sys.modules[parent], child, None) is module:
        delattr(sys.modules[parent], child)


def drop() -> None:
    """Frees all code that can be fetched again."""
    while placed:
        owner, name, stand_in, function = placed.pop()
        if isinstance(owner, dict):
            owner[name] = stand_in
        elif getattr(owner, name) is function:
            setattr(owner, name, stand_in)
    _pages.clear()
    for name in list(sys.modules) if mark else ():
        module = sys.modules[name]
        is_plain = hasattr(module, "__file__") and not hasattr(module, "__path__")
        if name == "backlight.quick_import":
            _opened.clear()  # it may be the pack's own reader
            module._close()
        elif name.startswith("backlight.") and is_plain and not ("._" in name or name in kept):
            unload(name)
        elif name == "rp2":  # its assembler, which a PIO program needs only to start
            del sys.modules[name]
