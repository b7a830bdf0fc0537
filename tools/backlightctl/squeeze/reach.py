"""Works out which code the running firmware can reach, and which only its start or a command.

It goes by names alone, and so errs towards keeping code in RAM. All that a service or an
interrupt can call stays there: no fault waits for an import.
"""

import ast
from collections.abc import Collection
from dataclasses import dataclass, field

from backlightctl.squeeze.symbols import symbols_in
from backlightctl.squeeze.syntax import Function, Modules, bound_by

# What only these call goes with them. A constructor needs no entry, unless a task calls it.
_AT_START = {
    *("_pick_hal", "recall", "App.__init__", "App._load_board"),
    *("System.__init__", "System.build", "Watchdog.__init__"),
}
# The console can reach these, but only for a person's keys or mistakes, or for a rarer reply.
_ON_DEMAND = {
    *("Editor.take_line", "Console._end", "Call.misuse", "Call.unknown_name"),
    *("quote", "unknown", "_some", "split", "_take_spaced_time", "_spaced_level", "_from_nits"),
}
_SMALLEST_PAGED_NODES = 24  # a smaller function takes no more room than its stand-in


@dataclass(eq=False)
class Piece:
    """A statement of a module, or a method."""

    module: str
    node: ast.stmt
    owner: ast.ClassDef | None = None
    names: set[str] = field(default_factory=set)  # any of which asks for it
    calls: set[str] = field(default_factory=set)
    mentions: set[str] = field(default_factory=set)  # used, but not by calling

    @property
    def title(self) -> str:
        name = getattr(self.node, "written_as", "")
        return f"{vars(self.owner)['written_as']}.{name}" if self.owner else name


@dataclass(frozen=True)
class Tiers:
    pieces: list[Piece]
    reachable: set[Piece]
    at_start: set[Piece]  # this and the next can leave RAM, for a stand-in
    on_demand: set[Piece]


def sort_out(modules: Modules, named: set[str]) -> Tiers:
    """`named` is what is reached by name from outside the code."""
    pieces = [piece for module, tree in modules.items() for piece in _pieces(module, tree)]
    roots = {piece for piece in pieces if not piece.names}
    reachable = _closure(pieces, roots, named)
    pageable = {piece for piece in pieces if _is_pageable(piece.node)}
    # What is merely mentioned may be a callback, and so may be called at any time.
    called_back = named.union(*(piece.mentions for piece in reachable))
    called_back -= {
        name for piece in pieces if piece.title.endswith(".__init__") for name in piece.names
    }
    fixed = {piece for piece in reachable if not _is_plain_function(piece.node)}
    usual = _closure(pieces, roots | fixed, named, _ON_DEMAND)
    running = _closure(pieces, fixed, called_back, _ON_DEMAND | _AT_START, calls_only=True)
    others = {piece for piece in pageable - usual - running if piece.owner or piece in reachable}
    return Tiers(pieces, reachable, (usual & pageable) - running, others)


def _closure(
    pieces: list[Piece],
    roots: set[Piece],
    named: set[str],
    stop_at: Collection[str] = (),
    calls_only: bool = False,
) -> set[Piece]:
    found: set[Piece] = set()
    wanted, fresh = set(named), roots
    while True:
        found |= fresh
        for piece in fresh:
            wanted |= piece.calls if calls_only else piece.calls | piece.mentions
        classes = {piece.node for piece in found} | {None}
        fresh = {
            piece
            for piece in pieces
            if piece not in found and piece.names & wanted
            if piece.owner in classes and piece.title not in stop_at
        }
        if not fresh:
            return found


def _pieces(module: str, tree: ast.Module) -> list[Piece]:
    pieces = []
    for node in tree.body:
        pieces.append(piece := Piece(module, node, names=_names_of(node)))
        if not isinstance(node, ast.ClassDef):
            _note_uses(piece, node)
            continue
        for each in [*node.bases, *node.body]:
            if isinstance(each, ast.FunctionDef) and _is_plain_function(each):
                pieces.append(method := Piece(module, each, node, {_local(module, each.name)}))
                _note_uses(method, each)
                if not _is_pageable(each):  # it stays in its class, and needs its globals there
                    piece.calls |= symbols_in([each])
                if each.name == "__init__":
                    method.names = {node.name, node.name.partition(":")[2]}
            else:
                _note_uses(piece, each)
    return pieces


def _names_of(node: ast.stmt) -> set[str]:
    """Empty for a statement that must run whether or not anything uses it."""
    if isinstance(node, ast.Assign):
        calls = {ast.unparse(each.func) for each in ast.walk(node) if isinstance(each, ast.Call)}
        if calls - {"range"} or any(not isinstance(x, ast.Name | ast.Tuple) for x in node.targets):
            return set()
    elif not isinstance(node, Function | ast.ClassDef) or _assigns_a_global(node):
        return set()
    bare = {symbol.partition(":")[2] for symbol in bound_by(node)}
    return bound_by(node) | {name for name in bare if not name.startswith("_")}


def _note_uses(piece: Piece, node: ast.AST) -> None:
    called = {each.func for each in ast.walk(node) if isinstance(each, ast.Call)}
    for each in ast.walk(node):
        if isinstance(each, ast.Constant) and isinstance(each.value, str):
            piece.mentions.add(each.value)
        elif isinstance(each, ast.alias):
            piece.mentions.add(each.name)
        elif isinstance(each, ast.Attribute) or (isinstance(each, ast.Name) and ":" in each.id):
            name = each.attr if isinstance(each, ast.Attribute) else each.id
            if name == "__init__" and piece.owner:
                piece.calls.update(map(ast.unparse, piece.owner.bases))
            (piece.calls if each in called else piece.mentions).add(_local(piece.module, name))


def _local(module: str, name: str) -> str:
    """A shortened name means something else in each module."""
    return module + name if name[1:].isdigit() else name


def _assigns_a_global(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Global) for each in ast.walk(node))


def _is_plain_function(node: ast.stmt) -> bool:
    """One that is only ever called by its name, and leaves none of its code behind."""
    if not isinstance(node, ast.FunctionDef) or node.decorator_list or _assigns_a_global(node):
        return False
    inner = [each for each in ast.walk(node) if isinstance(each, Function | ast.Lambda)]
    defaults = [each for each in node.args.defaults + node.args.kw_defaults if each]
    return (
        inner == [node]
        and (node.name == "__init__" or not node.name.startswith("__"))
        and not any(isinstance(x, ast.Name) for each in defaults for x in ast.walk(each))
    )


def _is_pageable(node: ast.stmt) -> bool:
    return _is_plain_function(node) and len(list(ast.walk(node))) >= _SMALLEST_PAGED_NODES
