"""Chooses the names that the globals have once their modules are joined."""

import ast
import builtins
import itertools
import keyword
from collections import Counter
from collections.abc import Iterable

from backlightctl.build.squeeze import _scopes, symbols
from backlightctl.build.squeeze.syntax import Function, bound_by, statement

_ONE_BYTE_NAMES = 126  # bytecode refers to a file's first 128 names in one byte, the rest in two


def own_names(
    statements: list[ast.stmt], defined: Iterable[str], aliases: Iterable[str] = ()
) -> dict[str, str]:
    """Each symbol keeps its name, unless that is private or means something else too."""
    everything = sorted(symbols.symbols_in(statements).union(defined))
    nodes = _nodes(statements)
    classes = {node.name for node in nodes if isinstance(node, ast.ClassDef)}
    taken = Counter(map(_bare, everything))
    taken.update(_spoken_for(nodes).union(aliases))
    numbers = (name for number in itertools.count() if (name := f"_{number}") not in taken)
    names = {}
    for symbol in everything:
        name = _bare(symbol)
        is_kept = taken[name] == 1 and (symbol in classes or not name.startswith("_"))
        names[symbol] = name if is_kept or name == "__getattr__" else next(numbers)
    return names


def borrowed_names(
    in_units: list[ast.stmt],
    defined: set[str],
    own: dict[str, str],
    statements: list[ast.stmt],
    aliases: Iterable[str] = (),
) -> dict[str, str]:
    """Within the units, a global goes by the name of some attribute, which is in RAM anyway.

    Only a name that no variable has will do. A class keeps its own, which its objects show.
    """
    nodes = _nodes(in_units)
    attributes = Counter(x.attr for x in nodes if isinstance(x, ast.Attribute))
    uses = Counter(x.id for x in nodes if isinstance(x, ast.Name))
    classes = {x.name for x in nodes if isinstance(x, ast.ClassDef)}
    taken = {*own.values(), *map(_bare, own), *_spoken_for(_nodes(statements)), *aliases}
    free = [name for name, _ in attributes.most_common() if name not in taken and "__" not in name]
    wanting = [x for x in defined - classes if own[x] not in attributes]
    return dict(zip(sorted(wanting, key=lambda x: (-uses[x], x)), free, strict=False))


def _spoken_for(nodes: list[ast.AST]) -> set[str]:
    return {*map(_scopes.name_of, nodes), *vars(builtins), "const"}  # the last is MicroPython's


class _ClassNames(ast.NodeTransformer):
    """A class is made under its own name, which its objects show, and then takes its new one."""

    def __init__(self, names: dict[str, str]) -> None:
        self._names = names

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        own, new = _bare(node.name), self._names.get(node.name)
        if new in (None, own):
            return node
        node.name = own
        return [node, statement(f"{new} = {own}"), statement(f"del {own}")]


def _spelt(statements: list[ast.stmt], names: dict[str, str]) -> list[ast.stmt]:
    tree: ast.Module = _ClassNames(names).visit(ast.Module(statements, []))
    symbols.spell(tree, names)
    return tree.body


def first_names(statements: list[ast.stmt], imports: list[ast.stmt]) -> list[str]:
    """The commonest, and then the strings that could be names, which take less room as such."""
    known = {name for node in imports + statements for name in bound_by(node)}
    known |= vars(builtins).keys()
    counts: Counter[str] = Counter()
    strings = set()
    for node in _nodes([x for x in _nodes(statements) if isinstance(x, Function | ast.Lambda)]):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            if node.value.isidentifier() and not keyword.iskeyword(node.value):
                strings.add(node.value)
                counts[node.value] += 1
        elif isinstance(node, ast.Name):
            counts[node.id] += node.id in known
        else:
            names = (getattr(node, field, None) for field in ("attr", "arg", "name"))
            counts.update(name for name in names if name and name.isidentifier())
    common = [name for name, count in counts.most_common(_ONE_BYTE_NAMES) if count]
    return ["self", *common, *sorted(strings.difference(common))]


def _nodes(statements: Iterable[ast.AST]) -> list[ast.AST]:
    return [each for node in statements for each in _scopes.walk(node)]


def _bare(symbol: str) -> str:
    return symbol.partition(":")[2]
