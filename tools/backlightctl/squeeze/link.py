"""Joins the modules that stay in RAM into a few units, and leaves their rarer code in pages.

An import is slow, and each module costs some 500 bytes before it holds anything. Under each
old name there is now a front: it takes its names from the units, and holds what nothing uses.
"""

import ast
import builtins
import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from backlight.stowed import PAGE_BITS, PAGE_PREFIX
from backlightctl.squeeze import layout, reach, symbols
from backlightctl.squeeze.syntax import Function, Modules, bound_by, functions_in, statement

_FETCH = "backlight.stowed:fetch"
_ENTRY = "backlight.app"
_JOINED = "backlight.control.system:joined"
_QUICK_BUILT_INS = ("len", "int", "min", "max")  # a global is found 10 us sooner than a built-in
_ONE_BYTE_NAMES = 120  # bytecode refers to a file's first 128 names in one byte, the rest in two


@dataclass
class File:
    """Statements that go into one module, by the module that they came from."""

    parts: dict[str, list[ast.stmt]] = field(default_factory=lambda: defaultdict(list))
    ending: list[ast.stmt] = field(default_factory=list)

    def statements(self) -> list[ast.stmt]:
        return [*itertools.chain(*self.parts.values()), *self.ending]


@dataclass(frozen=True)
class Linked:
    sources: dict[str, str]
    origins: dict[str, list[tuple[int, str]]]  # in each, the lines that come before a module's


def link(
    modules: Modules, resident: Sequence[str], named: set[str], largest_unit_bytes: int | None
) -> Linked:
    """`resident` modules come after those that they import, and the others stay whole."""
    offered = {module: _offered_by(tree) for module, tree in modules.items()}
    if not largest_unit_bytes:
        _hoist_imports({name: modules[name] for name in resident if ".hal." in name})
    exports = symbols.qualify(modules)
    files: dict[str, File] = defaultdict(File)
    joined = {module: modules[module] for module in resident}
    for module in sorted(modules.keys() - joined.keys()):
        files[module].parts[module] = modules[module].body
    for module, tree in joined.items():
        for node in [x for x in tree.body if f"{module}:__getattr__" in bound_by(x)]:
            tree.body.remove(node)
            files[module].parts[module].append(node)
    units = _choose_units(joined, largest_unit_bytes)
    tiers = reach.sort_out(joined, named)
    # What a command needs too stays in RAM, or it would bring all the start-up's code back.
    commands = [x for name in modules.keys() - joined.keys() for x in ast.walk(modules[name])]
    needed = {getattr(x, "attr", None) or getattr(x, "id", "") for x in commands}
    tiers.at_start.difference_update(
        [x for x in tiers.at_start if vars(x.node)["name"] in needed - {"__init__"}]
    )
    for piece in tiers.pieces:
        if not piece.owner:
            home = units[piece.module] if piece in tiers.reachable else piece.module
            files[home].parts[piece.module].append(piece.node)
    _page_out(tiers, units, files)
    _list_named_classes(tiers, units, files, named)
    homes = {x: name for name, file in files.items() for x in _defined_in(file)}
    names = _choose_names(files, homes)
    for module in modules:
        public = {name: exports[module][name] for name in offered[module]}
        _add_exports(files[module], public, names, homes, module)
    if largest_unit_bytes and _ENTRY in files:
        # Compiling takes room, and there is most before the start-up's pages are loaded.
        core = dict.fromkeys(name for name in units.values() if "._core" in name)
        files[_ENTRY].ending += [statement(f"__import__({name!r})") for name in core]
    linked = Linked({}, {})
    for name, file in files.items():
        is_compiled_unit = name in units.values() and not largest_unit_bytes
        _write(name, file, names, homes, linked, is_compiled_unit)
    return linked


def _hoist_imports(unit: Modules) -> None:
    """A function need not import what is in its own unit."""
    for tree in unit.values():
        for function in list(functions_in(tree)):
            for node in function.body[:-1]:
                if isinstance(node, ast.ImportFrom) and node.module in unit:
                    function.body.remove(node)
                    tree.body.insert(0, node)


def _offered_by(tree: ast.Module) -> list[str]:
    """What it defines, and what it passes on with `import x as x`."""
    names = set()
    for node in tree.body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            names |= {each.name for each in node.names if each.name == each.asname}
        else:
            names |= {name for name in bound_by(node) if not name[1:].isdigit()}
    return sorted(names)


def _choose_units(modules: Modules, largest_bytes: int | None) -> dict[str, str]:
    """The HAL is loaded only on the right board, and the console after the light is on its way."""
    units: dict[str, str] = {}
    sizes: Counter[str] = Counter()
    for module, tree in modules.items():
        group = module.split(".")[1]
        if group not in ("console", "hal") or (
            group == "hal" and _is_used_outside(module, modules)
        ):
            group = "core"
        size = len(layout.source_of(tree.body))
        units[module] = (
            f"backlight._{group}{sizes[group] // largest_bytes if largest_bytes else ''}"
        )
        sizes[group] += size
    return units


def _is_used_outside(module: str, modules: Modules) -> bool:
    outside = [tree for name, tree in modules.items() if not name.startswith("backlight.hal.")]
    return any(symbol.startswith(module + ":") for symbol in symbols.symbols_in(outside))


def _page_out(tiers: reach.Tiers, units: dict[str, str], files: dict[str, File]) -> None:
    kept_classes = {piece.node for piece in tiers.reachable} | {None}
    pages: dict[str, list[reach.Piece]] = defaultdict(list)
    for piece in tiers.pieces:
        if piece in tiers.at_start:
            if "._hal" not in units[piece.module]:  # too few to be worth an import before the light
                pages[units[piece.module]].append(piece)
        elif piece in tiers.on_demand and piece.owner in kept_classes:
            pages[piece.module].append(piece)
    size = 1 << PAGE_BITS
    full = [each[at : at + size] for each in pages.values() for at in range(0, len(each), size)]
    for number, pieces in enumerate(full):
        page, rows = files[f"{PAGE_PREFIX}{number}"], []
        for index, piece in enumerate(pieces):
            function, owner = piece.node, piece.owner
            assert isinstance(function, ast.FunctionDef)
            call = f"fetch({number << PAGE_BITS | index})(*a, **b)"
            stand_in = statement(f"def f(*a, **b): return {call}", function.lineno)
            symbols.spell(stand_in, {"f": function.name, "fetch": _FETCH})
            body = owner.body if owner else files[units[piece.module]].parts[piece.module]
            body[body.index(function)] = stand_in
            kind = ast.Name(owner.name) if owner else ast.Constant(None)
            name = ast.Constant(function.name if owner else None)
            function.name = f"f{index}"
            rows.append(ast.Tuple([kind, name, ast.Name(function.name)]))
            if owner:
                _spell_out_super(function, owner)
            page.parts[piece.module].append(function)
        page.ending.append(ast.Assign([ast.Name("rows")], ast.Tuple([*rows]), lineno=0))


def _list_named_classes(
    tiers: reach.Tiers, units: dict[str, str], files: dict[str, File], named: set[str]
) -> None:
    """So that the parts of the board are found with no import."""
    for piece in tiers.pieces:
        if isinstance(piece.node, ast.ClassDef) and "._core" in units[piece.module]:
            name = piece.node.name.partition(":")[2]
            if name in named and _JOINED.partition(":")[0] in units:
                key = (piece.module.removeprefix("backlight."), name)
                entry = statement(f"joined[{key!r}] = kind", piece.node.lineno)
                symbols.spell(entry, {"joined": _JOINED, "kind": piece.node.name})
                files[units[piece.module]].parts[piece.module].append(entry)


def _spell_out_super(method: ast.FunctionDef, owner: ast.ClassDef) -> None:
    for node in ast.walk(method):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "super" and not node.args:
            node.args = [ast.Name(owner.name), ast.Name(method.args.args[0].arg)]


def _defined_in(file: File) -> set[str]:
    nodes = itertools.chain(*file.parts.values())
    return {name for node in nodes for name in bound_by(node) if ":" in name}


def _choose_names(files: dict[str, File], homes: dict[str, str]) -> dict[str, str]:
    """Each symbol keeps its name, unless that is private or means something else too."""
    statements = [node for file in files.values() for node in file.statements()]
    nodes = [each for node in statements for each in ast.walk(node)]
    everything = sorted(symbols.symbols_in(statements) | homes.keys())
    in_classes = [x for kind in nodes if isinstance(kind, ast.ClassDef) for x in kind.body]
    beside_members = symbols.symbols_in(x for x in in_classes if not isinstance(x, Function))
    taken = Counter(symbol.partition(":")[2] for symbol in everything)
    taken.update({x.arg for x in nodes if isinstance(x, ast.arg)})
    taken.update({getattr(x, "id", "") for x in nodes} | vars(builtins).keys())
    taken.update({x.name or "" for x in nodes if isinstance(x, ast.ExceptHandler)})
    taken.update({x for node in in_classes for x in bound_by(node)} & _bare(beside_members))
    names, numbers = {}, itertools.count()
    for symbol in everything:
        name = symbol.partition(":")[2]
        is_kept = name.endswith("__") or (taken[name] == 1 and not name.startswith("_"))
        prefix = "_g" if symbol in beside_members else "_"
        names[symbol] = name if is_kept else f"{prefix}{next(numbers)}"
    return names


def _bare(some: set[str]) -> set[str]:
    return {symbol.partition(":")[2] for symbol in some}


def _import(
    symbol: str, name: str, names: dict[str, str], homes: dict[str, str]
) -> tuple[str, str]:
    """The module to take it from, and the words after `import`."""
    module, _, there = symbol.partition(":")
    if symbol in homes:
        module, there = homes[symbol], names[symbol]
    elif not there:
        module, _, there = module.rpartition(".")
    return module, there if there == name else f"{there} as {name}"


def _imports(wanted: list[tuple[str, str]]) -> list[ast.stmt]:
    grouped = defaultdict(list)
    for module, words in wanted:
        grouped[module].append(words)
    return [
        statement(f"from {module} " * bool(module) + f"import {', '.join(words)}")
        for module, words in grouped.items()
    ]


def _add_exports(
    front: File, exports: dict[str, str], names: dict[str, str], homes: dict[str, str], module: str
) -> None:
    wanted = []
    for name, symbol in exports.items():
        if homes.get(symbol) != module:
            wanted.append(_import(symbol, name, names, homes))
        elif names[symbol] != name:
            front.ending.append(statement(f"{name} = {names[symbol]}"))
    front.ending += _imports(wanted)


def _write(
    name: str,
    file: File,
    names: dict[str, str],
    homes: dict[str, str],
    linked: Linked,
    is_compiled_unit: bool,
) -> None:
    statements = file.statements()
    needed = sorted(x for x in symbols.symbols_in(statements) if homes.get(x) != name)
    heading = _imports([_import(symbol, names[symbol], names, homes) for symbol in needed])
    for node in statements:
        symbols.spell(node, names)
    parts = dict(file.parts)
    text = ""
    if is_compiled_unit:
        text = f"for _ in (): _.{'.'.join(_commonest_names(statements))}\n"
        text += "".join(f"{each} = {each}\n" for each in _QUICK_BUILT_INS)
    if text or len(parts) != 1:
        text += layout.source_of(heading)
    else:  # the lines stay the source's own
        parts = {module: heading + body for module, body in parts.items()}
    origins = linked.origins[name] = []
    for module, body in parts.items():
        origins.append((text.count("\n"), module))
        text += layout.source_of(body)
    linked.sources[name] = text + layout.source_of(file.ending) * bool(file.ending)


def _commonest_names(statements: list[ast.stmt]) -> list[str]:
    nodes = [each for node in statements for each in ast.walk(node)]
    counts = Counter(getattr(each, "attr", None) or getattr(each, "id", "") for each in nodes)
    local = {x.arg for x in nodes if isinstance(x, ast.arg)} - {
        getattr(x, "attr", "") for x in nodes
    }
    common = [name for name, _ in counts.most_common() if len(name) > 1 and name not in local]
    return ["self", *common[:_ONE_BYTE_NAMES]]
