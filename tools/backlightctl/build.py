"""Makes the file tree that goes on a board: the modules it needs, and no others."""

import ast
import functools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mpy_cross

from backlight.app import BOARD_PATH
from backlight.console.table import path_of
from backlight.supervisors.command_table import COMMANDS
from backlightctl import paths, slim
from backlightctl.board import Board
from backlightctl.errors import BadInput, Unavailable
from backlightctl.outputs import write_tree as write_tree

RUNTIMES = ("micropython", "circuitpython")
ENTRY_POINTS = {"micropython": "main.py", "circuitpython": "code.py"}
DESCRIPTION_FILE = BOARD_PATH.lstrip("/")
CIRCUITPY_SETTINGS = "settings.toml"
Tree = dict[str, bytes]

_EXTRA_MODULES = {
    "micropython": ("hal.file_store", "quick_import"),
    "circuitpython": ("hal.nvm_store",),
}
_ADAFRUIT_PACKAGES = (
    "adafruit-circuitpython-asyncio==3.1.1",
    "adafruit-circuitpython-ticks==1.1.7",
)


@functools.cache
def source_of(module: str) -> Path | None:
    base = paths.LIBRARY.joinpath(*module.split(".")[1:])
    return next((p for p in (base / "__init__.py", base.with_suffix(".py")) if p.is_file()), None)


def modules_for(board: Board, runtime: str) -> list[str]:
    """What the firmware loads by name, and all that those modules import."""
    roots = [
        "app",
        "moved",
        "supervisors.measuring",
        "console.session",
        f"hal.{runtime}",
        *_EXTRA_MODULES[runtime],
    ]
    roots += [path_of(module) for module, _, _ in COMMANDS.values()]
    for part in board.parts:
        if reason := part.spec.get("runtimes", {}).get(runtime):
            raise BadInput(f"{board.path}: {part.name}: cannot run on {runtime}: {reason}")
        roots += [part.spec["class"][0], *part.spec.get("modules", ())]
        family = part.spec["class"][0].split(".")[:-1]
        steps = paths.LIBRARY.joinpath(*family, "measure").glob("*.py")
        roots += [".".join([*family, "measure", it.stem]).removesuffix(".__init__") for it in steps]
        if part.spec["tools"]:
            roots.append(path_of(part.spec["tools"]))
    if any(wire.use == "pio" for wire in board.wires):
        roots.append(f"hal.{runtime}_pio")
    found: set[str] = set()
    waiting = [f"backlight.{root}" for root in roots]
    while waiting:
        module = waiting.pop()
        if module in found or not module.startswith("backlight") or not (path := source_of(module)):
            continue
        found.add(module)
        waiting.append(module.rpartition(".")[0])
        waiting += _imports(path)
    return sorted(found)


@functools.cache
def _imports(path: Path) -> list[str]:
    """Top-level imports only: the others are for the type checker, or are loaded on demand."""
    names = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
    return names


def description_bytes(board: Board) -> bytes:
    return json.dumps(board.description, separators=(",", ":"), sort_keys=True).encode()


def build_tree(board: Board, runtime: str) -> Tree:
    entry = ENTRY_POINTS[runtime]
    tree = {DESCRIPTION_FILE: description_bytes(board)}
    modules = modules_for(board, runtime)
    for module in modules:
        path = source_of(module)
        assert path
        name = path.relative_to(paths.LIBRARY.parent).as_posix()
        source = path.read_text(encoding="utf-8")
        if module == "backlight.quick_import":
            source = _with_layout(source, modules)
        if runtime == "micropython":
            tree[f"lib/{name.removesuffix('.py')}.mpy"] = _compile(name, slim.for_mpy_cross(source))
        else:
            tree[f"lib/{name}"] = slim.for_circuitpython(source).encode()
    if runtime == "circuitpython":
        tree.update(_adafruit_libraries())
        tree[CIRCUITPY_SETTINGS] = (paths.FIRMWARE / CIRCUITPY_SETTINGS).read_bytes()
    tree[entry] = (paths.FIRMWARE / entry).read_bytes()
    return tree


def _with_layout(source: str, modules: list[str]) -> str:
    """Tells `quick_import` what this build holds."""
    packages, initialisers, imported = [], [], set()
    for module in modules:
        path = source_of(module)
        assert path
        body = ast.parse(path.read_bytes()).body
        imported |= {each.name for n in body if isinstance(n, ast.Import) for each in n.names}
        imported |= {node.module or "" for node in body if isinstance(node, ast.ImportFrom)}
        if path.stem == "__init__":
            packages.append(folder := "/" + "/".join(module.split(".")[1:]))
            if len(body) > 1:
                initialisers.append(f"{folder}/__init__.mpy")
    built_in = sorted(name for name in imported if not name.startswith("backlight"))
    layout = {"_PACKAGES": packages, "_INITIALISERS": initialisers, "_BUILT_IN": built_in}
    for name, words in layout.items():
        source = source.replace(f'{name} = ""', f'{name} = " {" ".join(words)} "')
    return source


def _compile(name: str, source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source_path, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_path.write_text(source, encoding="utf-8")
        compiler = mpy_cross.run(
            "-s", name.removeprefix("backlight/"), "-o", output, source_path, stderr=subprocess.PIPE
        )
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise BadInput(f"mpy-cross cannot compile {name}:\n{complaint.decode()}")
        return output.read_bytes()


def _adafruit_libraries() -> Tree:
    """Kept out of this environment, where they would bring Blinka with them."""
    folder = paths.cache() / "+".join(_ADAFRUIT_PACKAGES).replace("==", "-")
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            target = Path(scratch, "packages")
            command = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", str(target)]
            pip = subprocess.run([*command, *_ADAFRUIT_PACKAGES], capture_output=True, text=True)
            if pip.returncode:
                reason = pip.stderr.strip().rpartition("\n")[2]
                raise Unavailable(f"cannot fetch {' and '.join(_ADAFRUIT_PACKAGES)}: {reason}")
            if not folder.is_dir():  # another build may have got there first
                target.rename(folder)
    sources = [*folder.glob("asyncio/*.py"), folder / "adafruit_ticks.py"]
    return {f"lib/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in sources}
