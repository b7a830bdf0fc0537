"""LCD backlight and panel bias firmware for the RP2040."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

__version__ = "0.1.0"

# Called before each module that `quick_import` loads, since a command can need several.
while_loading: "list[Callable[[], object]]" = []


class BusError(OSError):
    """An I2C transfer failed, retries included."""


# The modules of `moved.TABLE` that are gone. A board has no import hook, so it must know their
# names in advance. It loads the table only when something is asked of one of them.
_GONE = {
    "backlight.console": "lm3492_tools pin_tools tps65149_tools tps9239x_tools",
    "backlight.control": (
        "buttons host_enable host_pwm i2c_backlight lm3492_backlight lm3492_strings ntc "
        "panel_bias pin_backlight tps9239x_faults tps9239x_link tps9239x_options"
    ),
}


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


def keep_old_modules(package: "dict[str, Any]") -> None:
    """Takes a package's globals. A `__getattr__` there would break MicroPython's `from` imports."""
    if not hasattr(sys, "meta_path"):
        modules: "dict[str, Any]" = sys.modules
        for child in _GONE[package["__name__"]].split():
            name = package["__name__"] + "." + child
            package[child] = modules[name] = _OldPlace(name)


if hasattr(sys, "meta_path"):

    class _Finder:
        """CPython has an import hook, and so gets real modules."""

        def find_spec(self, module: str, *_: object) -> "Any":
            package, _dot, child = module.rpartition(".")
            return _table().spec_for(module) if child in _GONE.get(package, "").split() else None

    sys.meta_path.append(_Finder())
