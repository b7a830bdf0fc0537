"""The two promises, held against what each release really exported and wrote.

A folder in data/released is made once, by that release, and never edited.
"""

import importlib
import inspect
import json
import subprocess
import sys

import pytest

from backlight import _Finder, moved
from backlightctl.board import load_board
from backlightctl.files import paths
from support import ROOT, cie_raw

RELEASES = sorted((ROOT / "tests_host/data/released").iterdir())
BOARDS = [path for release in RELEASES for path in sorted(release.glob("*.toml"))]
NEEDS_A_BOARD = ("micropython", "circuitpython", "blinka", "digitalio")


def released_names():
    modules = {}
    for release in RELEASES:
        for line in (release / "names.txt").read_text().splitlines():
            if not line.startswith(" "):
                names = modules.setdefault(line, [])
            else:
                names.append(line.strip())
    return modules


def import_as_on_its_runtime(module, boot, runtime):
    if not (module.startswith("backlight.hal.") and any(word in module for word in NEEDS_A_BOARD)):
        return importlib.import_module(module)
    pico = boot("pico_lm3492")
    if module not in pico.mcu.modules:
        pytest.skip(f"not part of {runtime}")
    return pico.mcu.modules[module]


def assert_takes(function, arguments, name):
    """The same arguments in the same order, and only optional ones besides."""
    now = inspect.signature(function).parameters
    old = [word.strip("*=") for word in arguments.split()]
    positional = [word.strip("=") for word in arguments.split() if word[0] != "*"]
    assert list(now)[: len(positional)] == positional, name
    assert set(old) <= now.keys(), name
    required = {word.strip("*") for word in arguments.split() if word[-1] != "="}
    for key, parameter in now.items():
        is_optional = parameter.default is not parameter.empty or "*" in str(parameter)
        assert is_optional or key in required, name


@pytest.mark.parametrize("module", sorted(released_names().keys() - {"backlight.hal.blinka"}))
def test_each_name_imports_from_its_old_place(module, boot, runtime):
    imported = import_as_on_its_runtime(module, boot, runtime)
    for entry in released_names()[module]:
        name, has_arguments, arguments = entry.rstrip(")").partition("(")
        found = imported
        for step in name.split("."):
            found = getattr(found, step)
        if has_arguments:
            assert_takes(found, arguments, name)


def test_a_board_knows_every_module_that_is_gone():
    importlib.import_module("backlight.console")
    assert _Finder.gone == {f"backlight.{row}" for row in moved.TABLE if ":" not in row}


def test_the_table_is_loaded_only_for_an_old_name(boot):
    assert "backlight.moved" not in boot("pico_monitor").mcu.modules
    code = (
        "import sys, backlight.app; assert 'backlight.moved' not in sys.modules;"
        "from backlight.control.ntc import *; assert Ntc.__module__ == 'backlight.inputs.ntc'"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "code",
    [
        "from backlight.control.panel_bias import PanelBias as found",
        "from backlight.control import panel_bias; found = panel_bias.PanelBias",
        "import backlight.control.panel_bias; found = backlight.control.panel_bias.PanelBias",
    ],
)
def test_old_names_on_a_real_micropython(code):
    pytest.importorskip("micropython_unix")
    script = f"import sys; sys.path.insert(0, {str(paths.LIBRARY.parent)!r}); {code}; print(found)"
    command = [sys.executable, "-m", "micropython_unix", "-c", script]
    assert "Tps65149Supervisor" in subprocess.run(command, capture_output=True, text=True).stdout


def fields(value, prefix=""):
    if isinstance(value, dict):
        below = (fields(each, f"{prefix}{key}.") for key, each in value.items())
        return {prefix + key for key in value}.union(*below)
    return set().union(*(fields(each, prefix) for each in value)) if type(value) is list else set()


@pytest.mark.parametrize("compiled_then", [True, False])
@pytest.mark.parametrize("path", BOARDS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_files_open_whole_and_replies_keep_their_fields(boot, path, compiled_then):
    pico, settings = boot(load_board(path), settle_ms=0), path.with_suffix(".settings").read_bytes()
    if compiled_then:
        pico.flash.files["/backlight_board.json"] = path.with_suffix(".json").read_bytes()
    pico.flash.files["/backlight_settings.txt"] = settings
    pico.flash.nvm[: len(settings) + 1] = b"\0" + settings
    pico.run_ms(2000)
    assert pico.events() == []
    assert pico.light() == pytest.approx(cie_raw(35), abs=110)  # a PWM input's hysteresis
    options = pico.query("option")["options"]
    for name, stored in json.loads(settings.splitlines()[1])["options"].items():
        stored["max"] = stored.get("max", 0) / 100
        assert {key: options[name].get(key, 0) for key in stored} == stored
    for line, names in json.loads((path.parent / "json_fields.json").read_text())[
        path.stem
    ].items():
        assert set(names.split()) <= fields(pico.query(line)), line


def test_a_moved_module_of_the_pc_side_is_the_same_module_by_either_name():
    code = (
        "from backlightctl import paths; from backlightctl.files import paths as new;"
        "assert paths is new and paths.__name__ == 'backlightctl.files.paths';"
        "import backlightctl.circuitpython.mpy as old, backlightctl.build.circuitpython.mpy as new;"
        "assert old is new"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
