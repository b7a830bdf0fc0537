"""Imports by name, so that a board pays only for what it uses."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The build lists here, by module and name, the classes that it has loaded already.
joined: "dict[tuple[str, str], type]" = {}


def load(module: str, name: str) -> "Any":
    """`module` is a path under `backlight`."""
    path = "backlight." + module
    if hasattr(sys.modules.get(path), name):  # an import takes a millisecond even then
        return getattr(sys.modules[path], name)
    if (module, name) in joined:
        return joined[module, name]
    return getattr(__import__(path, None, None, (name,)), name)
