"""Moves messages out of the code and into a file, from which `stowed.text` reads them."""

import ast
import zlib

from backlight.stowed import LENGTH_BITS, MARK_BYTES
from backlightctl.squeeze.syntax import Modules, functions_in, statement

READER = "_t"
_SHORTEST = 12  # anything shorter takes no more room than the call would


def stow(modules: Modules) -> tuple[bytes, bytes]:
    """Returns the file, and the mark that begins each of its records."""
    stower = _Stower()
    for tree in modules.values():
        before = stower.count
        for function in functions_in(tree):
            function.body = [stower.visit(node) for node in function.body]
        if stower.count > before:
            tree.body.insert(0, statement(f"from backlight.stowed import text as {READER}"))
    mark = b"%08x" % zlib.crc32(b"\0".join(stower.places))
    mark = mark[: MARK_BYTES - 1] + b" "
    return b"".join(mark + text + b"\n" for text in stower.places), mark


class _Stower(ast.NodeTransformer):
    def __init__(self) -> None:
        self.places: dict[bytes, int] = {}
        self.count = 0
        self._end = 0

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if not (isinstance(node.value, str) and " " in node.value):
            return node
        text = node.value.encode()
        if not _SHORTEST <= len(text) < 1 << LENGTH_BITS:
            return node
        if text not in self.places:
            self.places[text] = self._end << LENGTH_BITS | len(text)
            self._end += MARK_BYTES + len(text) + 1
        self.count += 1
        return ast.Call(ast.Name(READER, ast.Load()), [ast.Constant(self.places[text])], [])
