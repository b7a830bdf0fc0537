"""Spells each global as "module:name", by where it is defined, so that code can change files."""

import ast
from collections.abc import Iterable
from typing import Any

from backlightctl.build.squeeze import _scopes
from backlightctl.build.squeeze.syntax import Modules, bound_by

# For each module, what each of its global names stands for. "a.b:" is one of the modules
# themselves, and ":os" a module of the runtime.
Exports = dict[str, dict[str, str]]
LOAD = "backlight.control.loading:load"  # kept as a released name; no pass reads it
_QUOTED = "symbol"


def _resolve(modules: Modules) -> Exports:
    """Gives a `symbol` to each node that stands for a global, `curve.FULL` included."""
    exports: Exports = {module: {} for module in modules}
    for module, tree in modules.items():
        for node in tree.body:
            if isinstance(node, ast.ImportFrom):
                symbols = {x.asname or x.name: f"{node.module}:{x.name}" for x in node.names}
            elif isinstance(node, ast.Import):
                symbols = {x.asname or x.name: f":{x.name}" for x in node.names}
            else:
                symbols = {name: f"{module}:{name}" for name in bound_by(node)}
            exports[module] |= symbols
    for names in exports.values():
        names |= {name: _follow(symbol, exports) for name, symbol in names.items()}
    for module, tree in modules.items():
        nodes: list[Any] = list(_scopes.walk(tree))
        for each in nodes:
            vars(each).pop("symbol", None)
        for each in _scopes.global_nodes(tree.body):
            vars(each)["symbol"] = exports[module].get(_scopes.name_of(each), "")
        for each in nodes:
            if isinstance(each, ast.Attribute) and (owner := _symbol(each.value)).endswith(":"):
                vars(each)["symbol"] = exports[owner[:-1]].get(each.attr, "")
    return exports


def _symbol(node: ast.AST) -> str:
    return str(getattr(node, "symbol", ""))


def _follow(symbol: str, exports: Exports) -> str:
    module, _, name = symbol.partition(":")
    if f"{module}.{name}" in exports:
        return f"{module}.{name}:"
    origin = exports.get(module, {}).get(name, symbol)
    return symbol if origin == symbol else _follow(origin, exports)


def qualify(modules: Modules) -> Exports:
    """Takes the imports of these modules out, for a symbol says where it is from."""
    exports = _resolve(modules)
    for module, tree in modules.items():
        tree.body = [x for x in tree.body if not isinstance(x, ast.Import | ast.ImportFrom)]
        _Qualifier(module, exports).visit(tree)
    return exports


class _Qualifier(ast.NodeTransformer):
    def __init__(self, module: str, exports: Exports) -> None:
        self._own, self._exports = exports[module], exports

    def visit(self, node: Any) -> Any:
        symbol = _symbol(node)
        if symbol and isinstance(node, ast.Name | ast.Attribute):
            return ast.copy_location(ast.Name(symbol, node.ctx), node)
        if isinstance(node, ast.ImportFrom) and node.module in self._exports:
            return [self._assignment(node, each) for each in node.names]
        if symbol:
            vars(node)["written_as"] = _scopes.name_of(node)
            setattr(node, "asname" if isinstance(node, ast.alias) else "name", symbol)
        elif isinstance(node, ast.Global):
            node.names = [self._own[name] for name in node.names]
        return self.generic_visit(node)

    def _assignment(self, node: ast.ImportFrom, name: ast.alias) -> ast.stmt:
        """For an import inside a function or a block."""
        target = ast.Name(_symbol(name) or _scopes.name_of(name), ast.Store())
        value = ast.Name(self._exports[str(node.module)][name.name], ast.Load())
        return ast.Assign([target], ast.copy_location(value, node), lineno=node.lineno)


def symbols_in(nodes: Iterable[ast.AST]) -> set[str]:
    names = (getattr(each, "id", "") for node in nodes for each in _scopes.walk(node))
    return {name for name in names if ":" in name}


def rebound_in(nodes: Iterable[ast.AST]) -> set[str]:
    """The globals to which a function gives a new value."""
    found = (each for node in nodes for each in _scopes.walk(node) if isinstance(each, ast.Global))
    return {name for each in found for name in each.names}


def quoted(symbol: str) -> ast.Constant:
    """A string that `spell` keeps in step with the symbol's name."""
    return ast.Constant(symbol, kind=_QUOTED)


def spell(node: ast.AST, names: dict[str, str]) -> None:
    for each in _scopes.walk(node):
        if (name := _scopes.name_of(each)) in names:
            field = {ast.Name: "id", ast.alias: "asname", ast.arg: "arg"}.get(type(each), "name")
            setattr(each, field, names[name])
        elif isinstance(each, ast.Global):
            each.names = [names.get(name, name) for name in each.names]
        elif isinstance(each, ast.Constant) and each.kind == _QUOTED:
            each.value, each.kind = names.get(str(each.value), each.value), None
