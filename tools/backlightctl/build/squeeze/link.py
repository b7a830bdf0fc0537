"""Joins the modules that stay in RAM into a few files, which are called units.

An import is slow, and each module costs some 500 bytes before it holds anything. Under each
old name there is now a front: it takes its names from the units, and holds what nothing uses.
Marked functions are copied to pages, which `stowed` loads when a stand-in is called.
"""

import ast
import copy
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from backlight.stowed import PAGE_BITS, PAGE_PREFIX
from backlightctl.build.squeeze import _scopes, layout, reach, spelling, symbols
from backlightctl.build.squeeze.syntax import (
    CannotSqueeze,
    Function,
    Modules,
    bound_by,
    offered_by,
    statement,
)

_PLACE = "backlight.stowed:_place"
_STAND_IN = "backlight.stowed:_stand_in"
_CALL = "backlight.stowed:call"
_JOINED = "backlight.control.loading:joined"
_CORE = "backlight._core"
Places = dict[str, tuple[str, str]]  # for each symbol, the module that has it and its name there


@dataclass
class File:
    """Statements that go into one module, by the module that they came from."""

    parts: dict[str, list[ast.stmt]] = field(default_factory=lambda: defaultdict(list))
    ending: list[ast.stmt] = field(default_factory=list)

    def statements(self) -> list[ast.stmt]:
        return [*itertools.chain(*self.parts.values()), *self.ending]


@dataclass(frozen=True)
class Definition:
    """A function of a unit."""

    name: str
    body_lines: range
    place: str  # its file, its line and its title in the source


@dataclass(frozen=True)
class Linked:
    sources: dict[str, str]
    origins: dict[str, list[tuple[int, str]]]  # in each, the lines that come before a module's
    units: dict[str, list[Definition]]  # each comes before those inside it


def link(modules: Modules, resident: Sequence[str], named: set[str]) -> Linked:
    """`resident` modules come after those that they import, and the others stay whole."""
    joined = {module: modules[module] for module in resident}
    offered = {module: offered_by(tree) for module, tree in joined.items()}
    units = _choose_units(joined)
    exports = symbols.qualify(joined)
    unsure = _maybe_unset(joined)
    files = _share_out(joined, units, named)
    everything = [node for file in files.values() for node in file.statements()]
    homes = {x: name for name, file in files.items() for x in _defined_in(file)}
    # A front sets these beside its own code, which must not mean something else by one of them.
    fronts = [module for module in joined if files[module].statements()]
    aliases = {x for y in fronts for x in offered[y] if exports[y][x].partition(":")[2] != x}
    defined = {*homes}.union(*(x.values() for x in exports.values()))
    names = spelling.own_names(everything, defined, aliases)
    in_units = [node for name in dict.fromkeys(units.values()) for node in files[name].statements()]
    at_home = {symbol for symbol, home in homes.items() if home in units.values()}
    names |= spelling.borrowed_names(in_units, at_home, names, everything, aliases)
    places = {symbol: (home, names[symbol]) for symbol, home in homes.items()}
    variables = symbols.rebound_in(everything)
    linked = Linked({}, {}, {name: [] for name in units.values()})
    for name, file in files.items():
        _refuse_copies(file, {x for x in variables if homes[x] != name})
        needed = {x for x in symbols.symbols_in(file.statements()) if homes.get(x) != name}
        for module in (each for each in joined if units[each] == name):
            needed |= {x for x in exports[module].values() if x.partition(":")[0] not in joined}
        heading = _imports([_import(x, names[x], places) for x in sorted(needed - unsure)])
        heading += [_if_set(_import(x, names[x], places)) for x in sorted(needed & unsure)]
        for module, body in file.parts.items():
            file.parts[module] = spelling._spelt(body, names)
        file.ending = spelling._spelt(file.ending, names)
        if name in joined:
            _add_exports(file, {x: exports[name][x] for x in offered[name]}, places, name, unsure)
        _write(name, file, heading, linked)
    for module in sorted(modules.keys() - joined.keys()):
        linked.sources[module] = layout.source_of(_redirected(modules[module], exports, places))
    return linked


def _maybe_unset(modules: Modules) -> set[str]:
    """The symbols that only a block sets, such as an `if` or an `except`, or that are deleted."""
    tops = [node for tree in modules.values() for node in tree.body]
    plain = [x for x in tops if isinstance(x, ast.Assign | ast.ClassDef | Function)]
    deleted = {
        _scopes.name_of(x)
        for x in _scopes.in_scope(tops)
        if isinstance(x, ast.ExceptHandler) or isinstance(getattr(x, "ctx", None), ast.Del)
    }
    return set(_scopes.bound_in(tops)).difference(_scopes.bound_in(plain)) | deleted


def _choose_units(modules: Modules) -> dict[str, str]:
    """The HAL is loaded only on the right board, and the console after the light is on its way.

    What anything outside those two imports is in the core, so no unit waits for a later one.
    """
    units: dict[str, str] = {}
    importers: dict[str | None, set[str]] = defaultdict(set)
    for module, tree in reversed(modules.items()):
        group = module.split(".")[1]
        own = f"backlight._{group}" if group in ("console", "hal") else _CORE
        units[module] = own if importers[module] <= {own} else _CORE
        for node in (each for each in _scopes.walk(tree) if isinstance(each, ast.ImportFrom)):
            for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names)):
                importers[name].add(units[module])
    return dict(reversed(units.items()))


def _share_out(joined: Modules, units: dict[str, str], named: set[str]) -> dict[str, File]:
    """Each statement goes to its unit, or to its front if the firmware does not use it."""
    files = defaultdict(File, {name: File() for name in (*units.values(), *joined)})
    tiers = reach.sort_out(joined, named)
    for piece in (each for each in tiers.pieces if not each.owner):
        unit, name = units[piece.module], _scopes.name_of(piece.node).partition(":")[2]
        if piece not in tiers.reachable or f"{piece.module}:__getattr__" in bound_by(piece.node):
            unit = piece.module
        files[unit].parts[piece.module].append(piece.node)
        is_a_part = isinstance(piece.node, ast.ClassDef) and name in named and unit == _CORE
        if is_a_part and _JOINED.partition(":")[0] in joined:  # so that `load` needs no import
            key = (piece.module.removeprefix("backlight."), name)
            files[unit].ending.append(entry := statement(f"joined[{key!r}] = kind"))
            symbols.spell(entry, {"joined": _JOINED, "kind": f"{piece.module}:{name}"})
    _page_out(tiers, units, files)
    return files


def _page_out(tiers: reach.Tiers, units: dict[str, str], files: dict[str, File]) -> None:
    """Start-up code stays in its unit for now, and has a page for the whole unit.

    Code that loads on use gives way to a stand-in at once, and has a page for its module.
    """
    pages: dict[str, int] = {}
    for piece in (each for each in tiers.pieces if each in tiers.at_start | tiers.on_demand):
        unit, name = units[piece.module], _scopes.name_of(piece.node)
        page = pages.setdefault(unit if piece in tiers.at_start else piece.module, len(pages))
        number, body = _copy_to_page(piece, page, files), files[unit].parts[piece.module]
        stand_in = statement(
            f"name = listed(lambda *a, **b: call({number}, a, b))", piece.node.lineno
        )
        symbols.spell(stand_in, {"name": name, "listed": _STAND_IN, "call": _CALL})
        if piece in tiers.at_start:
            owner = _read(piece.owner.name) if piece.owner else ast.Call(_read("globals"), [], [])
            row = [owner, symbols.quoted(name), vars(stand_in)["value"]]
            after = body.index(piece.owner or piece.node) + 1
            body.insert(after, ast.Expr(ast.Call(_read(_PLACE), row, [])))
        else:
            body = piece.owner.body if piece.owner else body
            body[body.index(piece.node)] = stand_in


def _copy_to_page(piece: reach.Piece, page_number: int, files: dict[str, File]) -> int:
    """Returns the number by which `stowed` knows the function."""
    page, function = files[f"{PAGE_PREFIX}{page_number}"], copy.deepcopy(piece.node)
    assert isinstance(function, Function)
    page.ending = page.ending or [statement("rows = []", 0)]
    rows = vars(page.ending[0])["value"].elts
    if len(rows) == 1 << PAGE_BITS:
        raise CannotSqueeze._at(piece.module, function.lineno, "too many marks", "Remove some")
    owner = _read(piece.owner.name) if piece.owner else ast.Constant(None)
    name, function.name = symbols.quoted(function.name), f"{PAGE_PREFIX}{page_number}:_{len(rows)}"
    rows.append(ast.Tuple([owner, name, _read(function.name)]))
    page.parts[piece.module].append(function)
    for node in _scopes.walk(function):  # outside its class, `super()` must be spelt out
        if piece.owner and isinstance(node, ast.Call) and ast.unparse(node) == "super()":
            node.args = [copy.copy(owner), _read(function.args.args[0].arg)]
    return page_number << PAGE_BITS | len(rows) - 1


def _read(name: str) -> ast.expr:
    return ast.Name(name, ast.Load())


def _refuse_copies(file: File, elsewhere: set[str]) -> None:
    for module, body in file.parts.items():
        for node in (each for top in body for each in _scopes.walk(top)):
            if isinstance(node, ast.Name) and node.id in elsewhere:
                problem = f"`{node.id.partition(':')[2]}` changes, and would be a copy here"
                raise CannotSqueeze._at(module, node.lineno, problem, "Keep it in a list")


def _defined_in(file: File) -> set[str]:
    return {name for name in _scopes.bound_in(file.statements()) if ":" in name}


def _import(symbol: str, name: str, places: Places) -> tuple[str, str]:
    """The module to take it from, and the words after `import`."""
    module, _, there = symbol.partition(":")
    if symbol in places:
        module, there = places[symbol]
    elif not there:
        module, _, there = module.rpartition(".")
    return module, there if there == name else f"{there} as {name}"


def _imports(wanted: list[tuple[str, str]], line: int = 1) -> list[ast.stmt]:
    grouped = defaultdict(list)
    for module, words in wanted:
        grouped[module].append(words)
    return [
        statement(f"from {module} " * bool(module) + f"import {', '.join(words)}", line)
        for module, words in grouped.items()
    ]


def _if_set(wanted: tuple[str, str]) -> ast.stmt:
    return statement("try: from {} import {}\nexcept ImportError: pass".format(*wanted))


def _add_exports(
    front: File, exports: dict[str, str], places: Places, module: str, unsure: set[str]
) -> None:
    wanted = []
    for name, symbol in exports.items():
        home, there = places.get(symbol, ("", ""))
        if home != module and symbol in unsure:
            front.ending.append(_if_set(_import(symbol, name, places)))
        elif home != module:
            wanted.append(_import(symbol, name, places))
        elif there != name:
            front.ending.append(statement(f"{name} = {there}"))
    front.ending += _imports(wanted)


def _redirected(tree: ast.Module, exports: symbols.Exports, places: Places) -> list[ast.stmt]:
    """A module that stays whole takes what it imports straight from the units."""

    class Redirector(ast.NodeTransformer):
        def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
            theirs = exports.get(str(node.module), {})
            if not all(each.name in theirs for each in node.names):
                return [node]
            wanted = [_import(theirs[x.name], _scopes.name_of(x), places) for x in node.names]
            return _imports(wanted, node.lineno)

    return Redirector().visit(tree).body  # type: ignore[no-any-return]


def file_of(module: str) -> str:
    return module.removeprefix("backlight.").replace(".", "/") + ".py"


def _definitions(file: File, written: str) -> list[Definition]:
    before = [(module, *x) for module, body in file.parts.items() for x in _titled_functions(body)]
    after = _titled_functions(ast.parse(written).body)
    return [
        Definition(
            now.name,
            range(now.lineno + 1, (now.end_lineno or 0) + 1),
            f"{file_of(module)} {was.lineno} {title}",
        )
        for (module, title, was), (_, now) in zip(before, after, strict=True)
    ]


def _titled_functions(nodes: Iterable[ast.AST], above: str = "") -> Iterator[tuple[str, Function]]:
    for node in nodes:
        if isinstance(node, Function | ast.ClassDef):
            title = above + getattr(node, "written_as", node.name)
            if isinstance(node, Function):
                yield title, node
            yield from _titled_functions(node.body, title + ".")
        elif not isinstance(node, ast.expr):
            yield from _titled_functions(ast.iter_child_nodes(node), above)


def _write(name: str, file: File, heading: list[ast.stmt], linked: Linked) -> None:
    text = ""
    if name in linked.units:
        for kind in (each for each in file.statements() if isinstance(each, ast.ClassDef)):
            # Two places in its table, and `_rules` lets nothing read them.
            kind.body.insert(0, statement("del __module__, __qualname__", kind.lineno))
        # Never run. It is the first that the compiler sees of these names.
        text = f"for _ in (): _.{'.'.join(spelling.first_names(file.statements(), heading))}\n"
    parts = dict(file.parts)
    if name in parts:  # a front, whose lines stay the source's own
        parts[name] = heading + parts[name]
    else:
        text += layout.source_of(heading)
    origins = linked.origins[name] = []
    for module, body in parts.items():
        origins.append((text.count("\n"), module))
        text += layout.source_of(body)
    linked.sources[name] = text + layout.source_of(file.ending) * bool(file.ending)
    if name in linked.units:
        linked.units[name] = _definitions(file, linked.sources[name])
