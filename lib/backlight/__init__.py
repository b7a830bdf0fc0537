"""LCD backlight and panel bias firmware for the RP2040."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

__version__ = "0.2.0"

# Called before each module that `quick_import` loads, since a command can need several.
while_loading: "list[Callable[[], object]]" = []


class BusError(OSError):
    """An I2C transfer failed, retries included."""


class _OldPlace:
    def __init__(self, module: str) -> None:
        self.__name__ = module

    def __getattr__(self, name: str) -> "Any":
        if name.startswith("__"):  # the import machinery, looking around
            raise AttributeError(name)
        return _table().find(self.__name__, name)


def _table() -> "Any":
    return __import__("backlight.moved", None, None, ("find",))


def old_names(module: str) -> "Callable[[str], Any]":
    """The `__getattr__` of a module from which released names have moved."""
    return _OldPlace(module).__getattr__


def keep_old_modules(package: "dict[str, Any]", gone: str) -> None:
    """Takes a package's globals, and the names of those of its modules that `moved.TABLE` has.

    A `__getattr__` in the package would break MicroPython's `from` imports.
    """
    modules: "dict[str, Any]" = sys.modules
    for child in gone.split():
        name = package["__name__"] + "." + child
        if hasattr(sys, "meta_path"):
            _Finder.gone.add(name)
        else:
            package[child] = modules[name] = _OldPlace(name)


if hasattr(sys, "meta_path"):

    class _Finder:
        """CPython has an import hook, and so gets real modules."""

        gone: "set[str]" = set()

        def find_spec(self, module: str, *_: object) -> "Any":
            return _table().spec_for(module) if module in self.gone else None

    sys.meta_path.append(_Finder())
