"""Makes the file tree that goes on a board: the modules it needs, and no others."""

import ast
import dataclasses
import functools
import hashlib
import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from backlight import moved
from backlight.app import BOARD_PATH
from backlight.console.table import path_of
from backlight.quick_import import PACK_FILE
from backlight.stowed import LINES_FILE
from backlight.supervisors.command_table import COMMANDS
from backlightctl.board import Board
from backlightctl.build import circuitpython, mpy_file, slim
from backlightctl.build.pack import pack
from backlightctl.build.squeeze import Squeezed, _scopes, squeeze
from backlightctl.build.squeeze.link import file_of
from backlightctl.build.tighten import tighten
from backlightctl.errors import BadInput
from backlightctl.files import paths
from backlightctl.files.outputs import write_tree as write_tree

RUNTIMES = ("micropython", "circuitpython")
ENTRY_POINTS = {"micropython": "main.py", "circuitpython": "code.py"}
DESCRIPTION_FILE = BOARD_PATH.lstrip("/")
CIRCUITPY_SETTINGS = "settings.toml"
Tree = dict[str, bytes]

_PACKAGE = "lib/backlight"
_QUICK_IMPORT = "backlight.quick_import"
_STAMP = "backlight._build"
_FIRST_UNIT = "backlight._core"
_GONE = [f"backlight.{row}" for row in moved.TABLE if ":" not in row]
_OLD_PLACE = "from backlight import old_names\n__getattr__ = old_names(__name__)\n"
_PLANTING = r"(?m)^(from backlight import keep_old_modules|keep_old_modules\([^;\n]*\))$"
# Functions import these, but only where the board's description or its runtime asks for them.
_OPTIONAL = ("control.lines", "control.luminance", *(f"hal.{runtime}" for runtime in RUNTIMES))
_OPTIONAL += ("hal.micropython_alarm", "hal.micropython_target")
_OPTIONAL += tuple(f"hal.{runtime}_pio" for runtime in RUNTIMES)
_EXTRA_MODULES = {
    "micropython": ("hal._journal", "quick_import"),
    "circuitpython": ("hal.nvm_store",),
}


@functools.cache
def source_of(module: str) -> Path | None:
    base = paths.LIBRARY.joinpath(*module.split(".")[1:])
    return next((p for p in (base / "__init__.py", base.with_suffix(".py")) if p.is_file()), None)


def modules_for(board: Board, runtime: str) -> list[str]:
    """What the firmware loads by name, and all that those modules import."""
    roots = ["moved", "supervisors.measuring", "supervisors.command_table", "source_lines"]
    roots.append("chips._runtime")  # for a driver that is used alone, at the REPL
    roots += [path_of(module) for module, _, _ in COMMANDS.values()]
    for part in board.parts:
        family = part.spec["class"][0].split(".")[:-1]
        steps = paths.LIBRARY.joinpath(*family, "measure").glob("*.py")
        roots += [".".join([*family, "measure", it.stem]).removesuffix(".__init__") for it in steps]
        if part.spec["tools"]:
            roots.append(path_of(part.spec["tools"]))
    return sorted(_with_imports(roots + _resident_roots(board, runtime), on_demand_too=True))


def _resident_roots(board: Board, runtime: str) -> list[str]:
    """What a board loads though nobody types at it. The HAL follows all that it may import."""
    roots = ["app", "console.session", *_EXTRA_MODULES[runtime]]
    for part in board.parts:
        if reason := part.spec.get("runtimes", {}).get(runtime):
            raise BadInput(f"{board.path}: {part.name}: cannot run on {runtime}: {reason}")
        roots += [part.spec["class"][0], *part.spec.get("modules", ())]
    if any(wire.use == "pio" for wire in board.wires):
        roots.append(f"hal.{runtime}_pio")
    return [*roots, f"hal.{runtime}"]


def _with_imports(roots: list[str], on_demand_too: bool = False) -> list[str]:
    """Each module comes after those that it imports."""
    found: dict[str, None] = {}
    seen = set()

    def add(module: str) -> None:
        if module not in seen and module.startswith("backlight") and (path := source_of(module)):
            seen.add(module)
            at_once, ever = _imports(path)
            later = [x for x in ever if on_demand_too and x.partition(".")[2] not in _OPTIONAL]
            for other in (module.rpartition(".")[0], *at_once, *later):
                add(other)
            found[module] = None

    for root in roots:
        add(f"backlight.{root}")
    return list(found)


@functools.cache
def _imports(path: Path) -> tuple[list[str], list[str]]:
    """What it may import as it loads, and that together with what its functions may."""
    try:
        tree = ast.parse(slim.for_mpy_cross(_text(path)))
    except SyntaxError as error:
        raise BadInput(f"{path}, line {error.lineno}: {error.msg}") from None
    package = path.parent.relative_to(paths.LIBRARY.parent).parts
    return _named_in(_scopes.in_scope(tree.body), package), _named_in(_scopes.walk(tree), package)


def _named_in(nodes: Iterable[ast.AST], package: tuple[str, ...]) -> list[str]:
    names = []
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join(filter(None, (*above, node.module)))
            names += [module, *(f"{module}.{each.name}" for each in node.names)]
        elif isinstance(node, ast.Import):
            names += [each.name for each in node.names]
        elif isinstance(node, ast.Call) and _scopes.name_of(node.func) == "load":
            names += [
                f"backlight.{x.value!s}" for x in node.args[:1] if isinstance(x, ast.Constant)
            ]
    return names


def description_bytes(board: Board) -> bytes:
    return json.dumps(board.description, separators=(",", ":"), sort_keys=True).encode()


def build_tree(board: Board, runtime: str, plain: bool = False) -> Tree:
    """With `plain`, each module is compiled as it is written."""
    tree = {DESCRIPTION_FILE: description_bytes(board)}
    if runtime == "micropython":
        tree |= _compiled(_sources(board, runtime, "plain")) if plain else _packed(board)
    else:
        stems = _by_stem(_sources(board, runtime, "plain"))
        tree |= circuitpython.library_files(stems) if plain else _circuitpython_library(board)
        tree[CIRCUITPY_SETTINGS] = (paths.FIRMWARE / CIRCUITPY_SETTINGS).read_bytes()
    entry = ENTRY_POINTS[runtime]
    return tree | {entry: (paths.FIRMWARE / entry).read_bytes()}


def _sources(board: Board, runtime: str, kind: str) -> dict[str, str]:
    return _stamped(modules_for(board, runtime), kind, description_bytes(board))


def _stamped(modules: list[str], kind: str, description: bytes = b"") -> dict[str, str]:
    """Their sources. One names the build, by its kind and a digest of all that goes in."""
    sources = {module: _source(module) for module in modules}
    digest = hashlib.sha256(json.dumps(sources).encode() + description).hexdigest()
    return sources | {_STAMP: f'NAME = "{kind}-{digest[:8]}"\n'}


def _compiled(sources: dict[str, str]) -> Tree:
    return {f"lib/{x}.mpy": _compile(f"{x}.py", text) for x, text in _by_stem(sources).items()}


def _by_stem(sources: dict[str, str]) -> dict[str, str]:
    """What only the type checker reads is blanked. It never runs, but it would fill the heap."""
    return {_stem(module): slim.for_mpy_cross(source) for module, source in sources.items()}


def _source(module: str) -> str:
    path = source_of(module)
    assert path
    return _text(path)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{path}, line {line}: this is not UTF-8. Save the file as that") from None


def _stem(module: str) -> str:
    """Its file's path under lib, with no suffix."""
    path = source_of(module)
    return module.replace(".", "/") + ("/__init__" if path and path.stem == "__init__" else "")


def squeezed(board: Board, runtime: str) -> Squeezed:
    sources = _sources(board, runtime, "squeezed")
    sources.pop(_QUICK_IMPORT, None)  # the drive's own look-up finds it
    # Boards that differ only in their values then share one result.
    stamp = {_STAMP: sources.pop(_STAMP)}
    classes = re.findall(r"(?m)^class (\w+)", "".join(sources.values()))
    named = {"run"} | {*re.findall(r'"(\w+)"', description_bytes(board).decode())} & {*classes}
    resident = _with_imports(_resident_roots(board, runtime))
    library = _squeeze(tuple(sources.items()), tuple(resident), frozenset(named))
    return dataclasses.replace(library, sources=library.sources | stamp)


@functools.cache
def _squeeze(
    sources: tuple[tuple[str, str], ...], resident: tuple[str, ...], named: frozenset[str]
) -> Squeezed:
    return squeeze(dict(sources), resident, set(named))


def _tightened(
    board: Board, library: Squeezed, code_of: Callable[[str], bytes], messages_too: bool = True
) -> tuple[Tree, bytes]:
    """The units by stem, and the list that leads a traceback to the source."""
    units, rows = {}, library.lines.decode().splitlines(keepends=True)
    described = re.findall(rb'"([^"\\]*)"', description_bytes(board))
    for unit, definitions in library.units.items():
        strings = described if unit == _FIRST_UNIT else ()
        units[_stem(unit)], tags = tighten(code_of(_stem(unit)), definitions, strings, messages_too)
        rows = [row for row in rows if row.split()[0] != file_of(unit)]
        rows += [f"{file_of(unit)} {tag}\n" for tag in tags]
    return units, "".join(rows).encode()


def _circuitpython_library(board: Board) -> Tree:
    library = squeezed(board, "circuitpython")
    try:
        tree = circuitpython.library_files({_stem(k): v for k, v in library.sources.items()})
    except BadInput:  # the modules as they are written fail too, and name the true file and line
        circuitpython.library_files(_by_stem(_sources(board, "circuitpython", "plain")))
        raise
    units, lines = _tightened(board, library, lambda stem: tree[f"lib/{stem}.mpy"])
    tree |= {f"lib/{stem}.mpy": code for stem, code in units.items()}
    return tree | {_PACKAGE + LINES_FILE: lines}


def _packed(board: Board) -> Tree:
    library = squeezed(board, "micropython")
    # For code that runs without the pack, such as a driver used alone. They are compiled first,
    # so that what MicroPython cannot compile is told by its own file and line.
    sources = _sources(board, "micropython", "plain")
    beside = _compiled(sources)
    compiled: dict[str, bytes | None] = {}
    # The pack holds the modules that are gone, so their packages need not plant them.
    planters = {module.rpartition(".")[0] for module in _GONE}
    for module, source in library.sources.items():
        if module in planters:
            source = re.sub(_PLANTING, "", source)
        has_code = source.strip() not in ("", "pass")
        compiled[_stem(module)] = _compile(f"{_stem(module)}.py", source) if has_code else None
    for module in _GONE:
        compiled[_stem(module)] = _compile("backlight/__init__.py", _OLD_PLACE)
    del compiled[_stem("backlight")]
    # MicroPython doubles its table of names when that is full, which at 1260 names takes 7.7 KB.
    units, lines = _tightened(board, library, lambda stem: compiled[stem] or b"", False)
    by_path = {stem.removeprefix("backlight"): code for stem, code in (compiled | units).items()}
    content, index_bytes = pack(by_path, library.messages)
    beside |= _compiled({_QUICK_IMPORT: _quick_import([*sources], index_bytes)})
    return {_PACKAGE + PACK_FILE: content, _PACKAGE + LINES_FILE: lines} | beside


def _quick_import(modules: list[str], index_bytes: int) -> str:
    """Its source, with the blanks filled in."""
    built_in = " ".join(_built_in(modules))
    source = _source(_QUICK_IMPORT).replace('_BUILT_IN = ""', f"_BUILT_IN = {built_in!r}")
    return source.replace("_INDEX_BYTES = 0", f"_INDEX_BYTES = {index_bytes}")


def _built_in(modules: list[str]) -> list[str]:
    """What they import from the runtime."""
    found = set()
    for node in (node for module in modules for node in ast.parse(_source(module)).body):
        if isinstance(node, ast.Import):
            found |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            found.add(node.module)
    return sorted(name for name in found | {"binascii", "os"} if not name.startswith("backlight"))


def _compile(name: str, source: str) -> bytes:
    return mpy_file.compiled(name.removeprefix("backlight/"), source)
