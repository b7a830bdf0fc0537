"""The compiler for CircuitPython. The emulator's tests run what it makes on the official images."""

import ast
import sys
from types import ModuleType

import pytest

from backlightctl import build
from backlightctl.board import load_board
from backlightctl.build import mpy_file
from backlightctl.build.circuitpython import mpy
from backlightctl.build.circuitpython.pauses import with_pauses
from backlightctl.errors import BadInput
from backlightctl.files import paths

# Opcodes, from py/bc0.h.
LOAD_METHOD, CALL_METHOD, NONE, GET_ITER, YIELD_FROM = 0x14, 0x36, 0x51, 0x5E, 0x68
GENERATOR, COROUTINE = 0x01, 0x11  # scope flags, from CircuitPython's py/runtime0.h
NESTED = """
NAMES = ("a name too long to be interned", (b"", 1.5, 1 << 40, None))
def plain(a):
    def closure(): return a
    return (x for x in a), lambda: (yield)
class Kind:
    def read(self): yield from self
    async def write(self, *pieces):
        async def inner(): pass
        for piece in pieces:
            try:
                "é", await (await piece).next
                break
            finally:
                (lambda: piece)()
        await inner()
"""


def functions_of(source):
    file = mpy_file.read(mpy.compiled("x.py", source))
    return file.names, file.functions


def test_code_with_no_coroutine_differs_only_in_its_first_byte():
    source = NESTED.partition("    async")[0]
    assert mpy.compiled("x.py", source) == b"C" + mpy_file.compiled("x.py", source)[1:]


def test_each_coroutine_is_flagged_and_no_generator_is():
    flags = [
        sum((byte >> 6 & 1) << bit for bit, byte in enumerate(function.signature[1:]))
        for function in functions_of(NESTED)[1]
    ]
    module, plain, kind = [0], [0, 0, GENERATOR, GENERATOR], [0, GENERATOR]
    assert flags == [*module, *plain, *kind, COROUTINE | 0x04, COROUTINE, 0]  # 0x04 is for *pieces


@pytest.mark.parametrize("names_before", [0, 130])  # after 127, a name's number takes two bytes
def test_await_calls_the_method_and_takes_no_iterator(names_before):
    names, functions = functions_of("".join(f"n{n} = 0\n" for n in range(names_before)) + NESTED)
    number = names.index(b"__await__")
    operand = [0x80 | number >> 7] * (number > 127) + [number & 0x7F]
    code = functions[7].code
    assert code.count(bytes([LOAD_METHOD, *operand, CALL_METHOD, 0, NONE, YIELD_FROM])) == 3
    assert bytes([GET_ITER, NONE, YIELD_FROM]) not in code
    assert bytes([GET_ITER, NONE, YIELD_FROM]) in functions[6].code


@pytest.mark.parametrize("source", ["if 0:\n async def f(): pass", "def f(a, /): pass"])
def test_what_cannot_be_compiled_is_refused_by_name(source):
    with pytest.raises(BadInput, match=r"x\.py"):
        mpy.compiled("x.py", source)


def test_jobs_run_before_each_import_before_its_collection_and_after_it():
    order, package = [], ModuleType("backlight")
    sources = {"backlight.a": "from backlight.b import x", "backlight.b": "x = 1"}

    def load(name, *_):
        if name == "backlight":
            return package
        order.append("read")
        run(module := ModuleType(name), name.replace(".", "/"), sources[name])
        order.append("collect")
        return module

    def run(module, stem, source):
        module.__builtins__ = {"__import__": load}
        exec(with_pauses(stem, source), vars(module))

    run(package, "backlight/__init__", "while_loading = []")
    package.while_loading.append(lambda: order.append("job"))
    run(ModuleType("user"), "backlight/user", "__import__('backlight.a', None, None, ('x',))")
    assert [step for step in order if step != "job"] == ["read", "read", "collect", "collect"]
    assert all("job" in pair for pair in zip(order, [*order[1:], "the end"], strict=True))


@pytest.mark.soak
def test_pauses_move_no_line():
    def lines(source):
        return [x.lineno for x in ast.walk(ast.parse(source)) if isinstance(x, ast.Return)]

    for module, source in build.squeezed(load_board("pico_panel"), "circuitpython").sources.items():
        assert lines(with_pauses(module, source)) == lines(source)


def test_a_circuitpython_that_cannot_read_the_files_says_what_to_do(monkeypatch):
    def refuse(_):
        raise ValueError("incompatible .mpy file")

    monkeypatch.setitem(sys.modules, "backlight", package := ModuleType("backlight"))
    package.__getattr__ = refuse
    with pytest.raises(RuntimeError, match=r"incompatible .* newer backlightctl"):
        exec((paths.FIRMWARE / "code.py").read_text(), {})
