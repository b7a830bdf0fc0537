"""Has the shim run the squeezed firmware, where it would run the source."""

import functools
import io
from types import ModuleType

import pytest

from backlightctl import build
from backlightctl.sim import shim

compiled = functools.cache(compile)


class Modules(dict):
    """A test may ask for a joined module that the firmware has had no need to import."""

    def __init__(self, load):
        self.load = load

    def __missing__(self, name):
        return self.load(name)


class BuiltLoader(shim.loader.Loader):
    def __init__(self, mcu, stand_ins, shipped):
        super().__init__(mcu, stand_ins, shipped)
        pico = mcu.board
        if pico.patches:
            pytest.skip("it patches a module of the source")
        self.library = pico.library = build.squeezed(pico.bench.board, pico.runtime)
        self.imports = pico.imports = []
        open_file = self._builtins["open"]
        self._builtins["open"] = lambda path, *mode: (
            io.BytesIO(self.library.lines) if path.endswith("lines.txt") else open_file(path, *mode)
        )
        mcu.modules = self._planted = stand_ins["sys"].modules = Modules(self._load)

    def _load(self, name):
        parent, _, child = name.rpartition(".")
        package = self._load(parent) if parent else None
        if name in self._planted:
            return self._planted[name]
        if name not in self.library.sources:
            return super()._load(name)
        assert not self._mcu.in_interrupt, f"an interrupt cannot load {name}"
        self.imports.append(name)
        module = self._planted[name] = ModuleType(name)
        path = f"/lib/{name.replace('.', '/')}.py"
        vars(module).update(__builtins__=self._builtins, __file__=path)
        if any(other.startswith(name + ".") for other in self.library.sources):
            module.__path__ = path.removesuffix(".py")
        exec(compiled(self.library.sources[name], path, "exec"), vars(module))
        if patch := self._mcu.board.patches.get(name):  # a command's module, which stays whole
            patch(module)
        if package:
            setattr(package, child, module)
        return module

    def _import(self, name, _g=None, _l=None, names=(), _=0):
        for child in names or ():
            if f"{name}.{child}" in self.library.sources:
                self._load(f"{name}.{child}")
        return super()._import(name, _g, _l, names)


def run_as_built(monkeypatch):
    monkeypatch.setattr(shim, "Loader", BuiltLoader)
