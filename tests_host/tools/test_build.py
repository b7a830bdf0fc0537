import json

import pytest

from backlightctl import build
from backlightctl.board import load_board
from backlightctl.errors import BadInput
from backlightctl.files import paths
from support import ROOT, backlightctl


@pytest.mark.slow
def test_only_the_boards_chips_and_runtime_are_copied():
    tree = build.build_tree(load_board("pico_lm3492"), "micropython")
    assert {"main.py", "lib/backlight/chips/lm3492.mpy"} <= tree.keys()
    assert not any(word in name for name in tree for word in ("tps", "circuitpython", "host_"))
    assert all(content[:2] == b"M\x06" for name, content in tree.items() if name.endswith(".mpy"))


@pytest.mark.slow
def test_a_circuitpython_tree_has_adafruits_libraries():
    tree = build.build_tree(load_board("pico_panel"), "circuitpython")
    assert {"code.py", "lib/asyncio/core.mpy", "lib/adafruit_ticks.mpy"} <= tree.keys()
    assert [name for name in tree if name.endswith(".py") or "micropython" in name] == ["code.py"]
    assert all(content[:2] == b"C\x06" for name, content in tree.items() if name.endswith(".mpy"))
    licences = tree["lib/asyncio/licences.txt"].decode()
    assert "Damien P. George" in licences
    assert licences.count("Permission is hereby granted") == 2


@pytest.mark.slow
def test_a_build_replaces_a_build_and_nothing_else(tmp_path):
    for board in ("pico_lm3492", "pico_panel"):
        assert backlightctl("build", board, "--out", tmp_path).returncode == 0
    assert not list(tmp_path.rglob("lm3492*"))
    (tmp_path / "backlight_board.json").rename(tmp_path / "thesis.txt")
    with pytest.raises(BadInput, match="not a build"):
        build.write_tree({}, tmp_path)


def test_package_json_lists_the_whole_library():
    package = json.loads((ROOT / "package.json").read_text())
    names = {path.relative_to(ROOT / "lib").as_posix() for path in paths.LIBRARY.rglob("*.py")}
    others = ("blinka", "circuitpython", "digitalio", "interface", "nvm")
    wanted = sorted(name for name in names if not any(f"hal/{each}" in name for each in others))
    assert package["urls"] == [[name, f"lib/{name}"] for name in wanted]
