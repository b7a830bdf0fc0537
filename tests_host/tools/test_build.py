import json
import tomllib

import pytest

from backlightctl import build, paths
from backlightctl.board import load_board
from backlightctl.errors import BadInput, WrongRuntime
from backlightctl.flash import circuitpython
from support import BANNER, ROOT, backlightctl

STACK = "CIRCUITPY_PYSTACK_SIZE"


def test_only_the_boards_chips_and_runtime_are_copied():
    tree = build.build_tree(load_board("pico_lm3492"), "micropython")
    assert {"main.py", "lib/backlight/chips/lm3492.mpy"} <= tree.keys()
    assert not any(word in name for name in tree for word in ("tps", "circuitpython", "host_"))
    assert all(content[:2] == b"M\x06" for name, content in tree.items() if name.startswith("lib"))


def test_a_circuitpython_tree_has_adafruits_libraries():
    tree = build.build_tree(load_board("pico_tps92391"), "circuitpython")
    assert {"code.py", "lib/asyncio/core.py", "lib/adafruit_ticks.py"} <= tree.keys()
    assert not any(name.endswith(".mpy") or "micropython" in name for name in tree)


def test_a_build_replaces_a_build_and_nothing_else(tmp_path):
    for board in ("pico_lm3492", "pico_lp8864"):
        assert backlightctl("build", board, "--out", tmp_path).returncode == 0
    assert not list(tmp_path.rglob("lm3492*"))
    (tmp_path / "backlight_board.json").rename(tmp_path / "thesis.txt")
    with pytest.raises(BadInput, match="not a build"):
        build.write_tree({}, tmp_path)


def test_flash_to_a_circuitpy_drive(tmp_path):
    drive = tmp_path / "CIRCUITPY"
    (drive / "lib/backlight").mkdir(parents=True)
    mine = {"boot_out.txt": BANNER, "code.py": "print('mine')", "lib/backlight/notes.txt": "keep"}
    for name, text in {**mine, "lib/backlight/old.py": ""}.items():
        (drive / name).write_text(text)
    words = ("flash", "pico_panel", "--runtime", "circuitpython", "--drive", drive)
    assert backlightctl(*words, cwd=tmp_path).returncode == 0
    found = {
        p.relative_to(drive).as_posix(): p.read_bytes() for p in drive.rglob("*") if p.is_file()
    }
    mine["code.py.bak"] = mine.pop("code.py")
    tree = build.build_tree(load_board("pico_panel"), "circuitpython")
    assert found == tree | {name: text.encode() for name, text in mine.items()}


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ('WIFI = "x"\n[mine]\na = 1', {"WIFI": "x", "mine": {"a": 1}, STACK: 6144}),
        (f'{STACK}=2048 # why\r\nWIFI = "x"\r\n', {"WIFI": "x", STACK: 6144}),
        (f"{STACK} = 9000\n", {STACK: 9000}),
    ],
)
def test_flash_keeps_the_users_settings_toml(tmp_path, theirs, expected):
    (tmp_path / "settings.toml").write_bytes(theirs.encode())
    tree = build.build_tree(load_board("pico_panel"), "circuitpython")
    for _ in range(2):
        circuitpython.copy(tree, tmp_path, lambda *_: None)
        assert tomllib.loads((tmp_path / "settings.toml").read_text()) == expected


def test_an_old_circuitpython_is_refused(tmp_path):
    (tmp_path / "boot_out.txt").write_text(BANNER.replace("9.1.4", "8.2.10"))
    with pytest.raises(WrongRuntime, match=r"9\.1"):
        circuitpython.find_drive(tmp_path)


def test_package_json_lists_the_whole_library():
    package = json.loads((ROOT / "package.json").read_text())
    names = {path.relative_to(ROOT / "lib").as_posix() for path in paths.LIBRARY.rglob("*.py")}
    others = ("blinka", "circuitpython", "digitalio", "interface", "nvm")
    wanted = sorted(name for name in names if not any(f"hal/{each}" in name for each in others))
    assert package["urls"] == [[name, f"lib/{name}"] for name in wanted]
