"""Compiles for CircuitPython with MicroPython's mpy-cross, since PyPI has only that one.

Both runtimes read version 6 of the .mpy format, with the same opcodes, constants and built-in
names. CircuitPython's differs in three things, which are put right here:

- A file begins with "C", and not "M".
- A coroutine has a flag that tells it from a generator.
- `await x` yields from `x.__await__()`, and not from `iter(x)`.
"""

import ast
import functools
import io
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mpy_cross

from backlightctl.circuitpython.insertions import after, apply, before
from backlightctl.errors import BadInput, Unavailable

VERSION = 6
_HEADER_BYTES = 4
_STR, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those below _STR have no content
_GENERATOR_FLAG, _COROUTINE_FLAG = 0, 4  # bit numbers
_MORE, _FLAG = 0x80, 0x40  # in a byte of a signature
_LOAD_ATTR, _LOAD_METHOD = 0x13, 0x14
_NEGATE_AND_ITERATE, _CALL_METHOD_WITH_NOTHING = b"\xd1\x5e", b"\x36\x00"
_UNNAMED = (b"<genexpr>", b"<lambda>")


@functools.cache
def compiled(name: str, source: str) -> bytes:
    """`name` is the file that a traceback gives."""
    tree = ast.parse(source)
    theirs = _cross_compiled(name, _with_awaits_marked(source, tree))
    if theirs[:2] != bytes([ord("M"), VERSION]):
        raise Unavailable(f"this mpy-cross does not write .mpy version {VERSION}")
    stream = io.BytesIO(theirs)
    names = _read_tables(stream)
    tables = theirs[1 : stream.tell()]
    functions = list(_read_functions(stream))
    generators = [it for it in functions if it.is_generator and names[it.name] not in _UNNAMED]
    definitions = list(_generator_definitions(tree))
    if len(generators) != len(definitions):
        raise BadInput(f"cannot compile {name}: a generator or a `yield` can never be reached")
    for function, definition in zip(generators, definitions, strict=True):
        if isinstance(definition, ast.AsyncFunctionDef):
            function.make_coroutine(names)
    return b"C" + tables + b"".join(function.encoded() for function in functions)


def _with_awaits_marked(source: str, tree: ast.Module) -> bytes:
    """`await -x.__await__` takes just the bytes and the stack that CircuitPython's `await x` does.

    So one can be written over the other, and no jump or line number moves.
    """
    insertions = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Await):
            insertions += [before(node, "(-(", skipped="await"), after(node, ").__await__)")]
    return apply(source, insertions).encode()


def _cross_compiled(name: str, source: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.py"), Path(folder, "out.mpy")
        given.write_bytes(source)
        compiler = mpy_cross.run("-s", name, "-o", made, given, stderr=subprocess.PIPE)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise BadInput(f"mpy-cross cannot compile {name}:\n{complaint.decode()}")
        return made.read_bytes()


def _generator_definitions(node: ast.AST) -> Iterator[ast.AST]:
    """Coroutines included, in the order in which a compiled file has them."""
    if isinstance(node, ast.AsyncFunctionDef) or (
        isinstance(node, ast.FunctionDef) and any(map(_yields, node.body))
    ):
        yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _generator_definitions(child)


def _yields(node: ast.AST) -> bool:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
        return False
    is_yield = isinstance(node, ast.Yield | ast.YieldFrom)
    return is_yield or any(map(_yields, ast.iter_child_nodes(node)))


def _read_groups(stream: io.BytesIO) -> bytes:
    """Up to the first byte whose top bit is clear."""
    groups = stream.read(1)
    while groups[-1] & _MORE:
        groups += stream.read(1)
    return groups


def _read_number(stream: io.BytesIO) -> int:
    return functools.reduce(lambda high, low: high << 7 | low & 0x7F, _read_groups(stream), 0)


def _number(value: int, more: int = 0) -> bytes:
    return (_number(value >> 7, _MORE) if value >> 7 else b"") + bytes([value & 0x7F | more])


def _read_tables(stream: io.BytesIO) -> list[bytes | None]:
    """Returns the names. Those that every runtime has are given only by number, and are None."""
    stream.seek(_HEADER_BYTES)
    name_count, constant_count = _read_number(stream), _read_number(stream)
    names: list[bytes | None] = []
    for _ in range(name_count):
        length, is_built_in = divmod(_read_number(stream), 2)
        names.append(None if is_built_in else stream.read(length + 1)[:-1])
    while constant_count:
        constant_count -= 1
        kind = stream.read(1)[0]
        if kind == _TUPLE:
            constant_count += _read_number(stream)
        elif kind >= _STR:
            stream.read(_read_number(stream) + (kind in (_STR, _BYTES)))
    return names


@dataclass
class _Function:
    signature: bytearray  # each byte but the first holds one flag, the lowest first
    preamble: bytes  # its name, its arguments, its line numbers and its cells
    code: bytearray
    name: int
    child_count: int

    @property
    def is_generator(self) -> bool:
        flags = self.signature[1:]
        return len(flags) > _GENERATOR_FLAG and bool(flags[_GENERATOR_FLAG] & _FLAG)

    def make_coroutine(self, names: list[bytes | None]) -> None:
        while len(self.signature) <= 1 + _COROUTINE_FLAG:
            self.signature[-1] |= _MORE
            self.signature.append(0)
        self.signature[1 + _COROUTINE_FLAG] |= _FLAG
        stream = io.BytesIO(self.code)
        while (start := stream.tell()) < len(self.code):
            opcode, operand = _read_instruction(stream)
            if opcode == _LOAD_ATTR and names[operand] == b"__await__":
                following = slice(stream.tell(), stream.tell() + 2)
                if self.code[following] == _NEGATE_AND_ITERATE:
                    self.code[start] = _LOAD_METHOD
                    self.code[following] = _CALL_METHOD_WITH_NOTHING

    def encoded(self) -> bytes:
        content = bytes(self.signature + self.preamble + self.code)
        if not self.child_count:
            return _number(len(content) << 3) + content
        return _number(len(content) << 3 | 4) + content + _number(self.child_count)


def _read_instruction(stream: io.BytesIO) -> tuple[int, int]:
    """The opcode's range says what follows it."""
    opcode, operand = stream.read(1)[0], 0
    if 0x10 <= opcode < 0x40:  # a name or a number
        operand = _read_number(stream)
    elif 0x40 <= opcode < 0x50 and stream.read(1)[0] & _MORE:  # a jump, of one byte or two
        stream.read(1)
    if opcode in (0x20, 0x21, 0x40):  # a count of cells, or of blocks to leave
        stream.read(1)
    return opcode, operand


def _read_functions(stream: io.BytesIO) -> Iterator[_Function]:
    """One function, and then all those inside it."""
    length, kind = divmod(_read_number(stream), 8)
    assert not kind & 3, "machine code"
    content = stream.read(length)
    child_count = _read_number(stream) if kind & 4 else 0
    parts = io.BytesIO(content)
    signature, sizes = _read_groups(parts), _read_groups(parts)
    # Each byte of `sizes` has six bits of the length of the names and lines, and one of the cells'.
    end = parts.tell() + sum(
        ((byte >> 1 & 0x3F) << 6 * at) + ((byte & 1) << at) for at, byte in enumerate(sizes)
    )
    preamble, code = content[len(signature) : end], bytearray(content[end:])
    yield _Function(bytearray(signature), preamble, code, _read_number(parts), child_count)
    for _ in range(child_count):
        yield from _read_functions(stream)
