"""Imports the firmware afresh for each boot, against stand-ins, without touching `sys.modules`."""

import builtins
import functools
from collections.abc import Callable
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from backlightctl.build import source_of
from backlightctl.sim.clock import MS
from backlightctl.sim.shim import flash
from backlightctl.sim.shim.mcu import Mcu

# The rest of CPython's library is not on a board, so importing it fails here too.
_ON_EVERY_BOARD = ("array", "binascii", "io", "json", "math", "re")
_IMPORT_NS = MS  # so that Ctrl-C or a reset can come in the middle of booting


@functools.cache
def _compiled(path: Path) -> CodeType:
    return compile(path.read_bytes(), str(path), "exec")


class Loader:
    def __init__(self, mcu: Mcu, stand_ins: dict[str, Any], shipped: list[str]) -> None:
        self._mcu = mcu
        self._stand_ins = stand_ins
        self._shipped = shipped
        # Only what the firmware itself puts in `sys.modules`.
        self._planted: dict[str, Any] = {}
        stand_ins["sys"].modules = self._planted
        self._builtins = {
            **vars(builtins),
            "__import__": self._import,
            "open": functools.partial(flash.open_file, mcu),
        }

    def run(self, path: Path) -> None:
        exec(_compiled(path), {"__name__": "__main__", "__builtins__": self._builtins})

    def _import(
        self, name: str, _g: Any = None, _l: Any = None, names: Any = (), _: int = 0
    ) -> Any:
        if name in self._stand_ins:
            return self._stand_ins[name]
        if name in _ON_EVERY_BOARD:
            return __import__(name)
        module = self._load(name)
        if not names:
            return self._load(name.partition(".")[0])
        for child in names or ():
            if not hasattr(module, child) and f"{name}.{child}" in self._shipped:
                self._load(f"{name}.{child}")
        return module

    def _load(self, name: str) -> Any:
        modules = self._mcu.modules
        if name not in modules:
            parent, _, child = name.rpartition(".")
            package = self._load(parent) if parent else None
            if name in self._planted:
                return self._planted[name]
            path = source_of(name) if name in self._shipped else None
            if not path:
                raise ImportError(f"no module named '{name}'")
            self._mcu.wait(_IMPORT_NS)
            module = ModuleType(name)
            vars(module).update(__builtins__=self._builtins, __file__=str(path))
            exec(_compiled(path), vars(module))
            modules[name] = module
            if package:
                setattr(package, child, module)
            patch: Callable[[Any], object] | None = self._mcu.board.patches.get(name)
            if patch:
                patch(module)
        return modules[name]
