"""The firmware as the build rewrites it, held against the source."""

import ast
import re
import subprocess
import sys
import traceback

import pytest

from backlightctl import build
from backlightctl.board import load_board
from backlightctl.build import mpy_file
from backlightctl.build.squeeze import squeeze
from backlightctl.build.squeeze.syntax import bound_by
from backlightctl.sim import ddc_frames
from backlightctl.sim.shim import Simulator
from support import in_the_soak
from support.built import run_as_built

DEFINITIONS = ast.Assign | ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef
BUILDS = [("pico_desktop", "micropython"), ("pico_monitor", "circuitpython")]
BUILDS += [in_the_soak("pico_lm3492", "circuitpython")]
LINES = [
    *("set 40 in 0", "SET 12,5 % in 0 ms", "json set raw 4000 in 0", "set +5 in 0", "set 100 nits"),
    *("set 1,000", "set", "set nobody 5", "sett", "gex\bt", "get", "off", "on", "status"),
    *("json status", "info", "json selftest", "option", "option max 80", "option fade 9h"),
    *("help", "json help set", "reg", "reg 0x04 0xFFFF force", "vcom", "vcom +1", "measure"),
    *("faults", "faults clear", "save", "defaults"),
]


def transcript(board, runtime):
    pico = Simulator(load_board(board), runtime)
    pico.run_ms(1500)
    replies = []
    for line in LINES:
        replies.append((line, pico.ask(line, 2000)))
        pico.run_ms(1500 if line in ("on", "faults clear") else 300)
    pico.close()
    return replies


def each_fault(pico):
    for model in pico.bench.models.values():
        for name in model.FAULTS:
            model.inject(name, *([1] if name in model.STRING_FAULTS else []))
            yield name
            model.remove()


@pytest.fixture
def built(monkeypatch):
    run_as_built(monkeypatch)
    made = []

    def start(board, runtime):
        made.append(pico := Simulator(load_board(board), runtime))
        pico.run_ms(1500)
        return pico

    yield start
    for pico in made:
        pico.close()


@pytest.mark.sample(one_in=2)
@pytest.mark.slow
@pytest.mark.parametrize(("board", "runtime"), BUILDS)
def test_it_answers_as_the_source_does(board, runtime, monkeypatch):
    expected = transcript(board, runtime)
    run_as_built(monkeypatch)
    assert transcript(board, runtime) == expected


@pytest.mark.parametrize(("board", "runtime"), BUILDS)
def test_no_fault_waits_for_an_import(built, board, runtime):
    pico = built(board, runtime)
    for name in each_fault(pico):
        before = len(pico.imports)
        pico.run_ms(500)
        assert pico.imports[before:] == [], name
        pico.ask("faults clear", 1000)
    assert pico.events()
    assert not any("crashed" in event for event in pico.events())


@pytest.mark.parametrize("line", ["info", "selftest", "reg"])
def test_a_crowded_heap_holds_a_chips_commands_without_the_parser(built, line):
    """A Pico W's CircuitPython has no room for both. `make bench` shows that the rest fits."""
    pico = built("pico_monitor", "circuitpython")
    modules = pico.mcu.modules
    modules["backlight.hal.circuitpython"].free_heap_bytes = lambda: 15_000
    assert pico.query(line)["ok"]
    names = [name.removeprefix("backlight.") for name in pico.imports]
    assert "console.parse" not in names[names.index("supervisors.tps9239x.commands") :]


@pytest.mark.parametrize(("board", "runtime"), BUILDS)
def test_rest_and_fades_read_nothing_from_flash(built, board, runtime):
    pico = built(board, runtime)
    pico.ask("set 90 in 2s")
    before = len(pico.imports)
    pico.run_ms(2800)
    assert pico.imports[before:] == []


@pytest.mark.parametrize(("board", "runtime"), BUILDS)
def test_every_name_is_in_its_module(built, board, runtime):
    pico = built(board, runtime)
    load = pico.mcu.modules["backlight"].__builtins__["__import__"]
    pico.mcu.wait = lambda *_, **__: None
    for name in build.modules_for(load_board(board), runtime):
        module = load(name, None, None, ("__name__",))
        for node in ast.parse(build.source_of(name).read_text()).body:
            for each in bound_by(node) - {"TYPE_CHECKING"} if isinstance(node, DEFINITIONS) else ():
                found = getattr(module, each)
                for member in node.body if isinstance(node, ast.ClassDef) else ():
                    assert found.__name__ == node.name
                    assert not isinstance(member, ast.FunctionDef) or hasattr(found, member.name)


def test_a_traceback_leads_to_the_source_and_the_firmware_starts_again(built):
    pico = built("pico_tps92391", "micropython")
    pico.ask("set 90 in 1s")
    core = pico.mcu.modules["backlight._core"]
    working, core.Fade.sample = core.Fade.sample, None
    pico.run_ms(10)
    core.Fade.sample = working
    pico.run_ms(3000)
    last = re.findall(r'File "(.*)", line (\d+)', pico.query("log")["traceback"])[-1]
    source = build.source_of("backlight.control.light").read_text().split("\n")
    assert last[0] == "control/light.py"
    assert "fade.sample()" in source[int(last[1]) - 1]
    assert pico.light()


def test_a_users_method_outlasts_the_page_that_it_replaced(built):
    pico = built("pico_tps92391", "micropython")
    pico.ask("status")
    kind = pico.mcu.modules["backlight._core"].Backlight
    kind.status = mine = lambda _: {"state": "mine"}
    pico.mcu.modules["backlight.stowed"].drop()
    assert kind.status is mine


@pytest.mark.slow
def test_stand_ins_do_not_overfill_the_stack(built):
    deepest = []

    def on_call(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith("/lib/"):
            codes = [each.f_code for each, _ in traceback.walk_stack(frame)]
            names = [code.co_name for code in codes if code.co_filename.startswith("/lib/")]
            if len(names) > len(deepest):
                deepest[:] = names

    build.squeezed(load_board("pico_monitor"), "micropython")  # slow if it is watched
    sys.setprofile(on_call)
    try:
        pico = built("pico_monitor", "micropython")
        for line in ("off", "on", "option max 30", "defaults", "json selftest", "faults clear"):
            pico.ask(line, 1000)
            pico.run_ms(300)
    finally:
        sys.setprofile(None)
    assert 10 < len(deepest) <= 20, " < ".join(deepest)


def test_modules_that_share_names_keep_them_apart():
    sources = {
        "backlight": "",
        "backlight.stowed": "",
        "backlight.one": "LIMIT = 3\n_seen = []\ndef size(limit):\n    return min(limit, LIMIT)\n",
        "backlight.two": (
            "from backlight import one\n_seen = [5]\ncount = 0\n"
            "def size(size):\n    global count\n    count += 1\n"
            "    return [one.size(size) + count for one_ in _seen]\n"
        ),
    }
    library = squeeze(sources, ["backlight.one", "backlight.two"], {"size"})
    unit = {}
    exec(library.sources["backlight._core"], unit)
    name = re.search(r"(\w+) as size", library.sources["backlight.two"])[1]
    assert [unit[name](9), unit[name](size=1)] == [[4], [3]]


def test_a_compiled_file_is_written_back_as_it_was_read():
    tree = build.build_tree(load_board("pico_desktop"), "micropython")
    for name in (name for name in tree if name.endswith(".mpy")):
        assert mpy_file.read(tree[name]).encoded() == tree[name], name


@pytest.mark.slow
def test_the_pack_runs_on_a_real_micropython_and_ddc_allocates_nothing(tmp_path):
    pytest.importorskip("micropython_unix")
    build.write_tree(build.build_tree(load_board("pico_ddc"), "micropython"), tmp_path)
    (tmp_path / "lib/backlight/mine.py").write_text("FOUND = 7")
    request = bytes(ddc_frames.set_(0x10, 33))
    script = f"""
import sys, micropython
sys.path.insert(0, {str(tmp_path / "lib")!r})
sys.modules["machine"] = sys.modules["rp2"] = sys
from backlight import quick_import
with quick_import.Shortcuts():
    from backlight.control.i2c_backlight import I2cBacklight
    from backlight.inputs.ddc_protocol import Control, Display
    from backlight.mine import FOUND
brightness = Control(0x10, 100, 50, 0)
display, words = Display([brightness]), {[0x800 | request[0], *request[1:]]}
micropython.heap_lock()
display.receive(words, len(words))
display.next_byte(True)
micropython.heap_unlock()
print(brightness.wanted, I2cBacklight.__name__, FOUND, "backlight._core" in sys.modules)
from backlight import source_lines
from backlight.control.events import Faults
from backlight.control.fade import Fade
from backlight.control.power import Power
import io
for call in (lambda: Fade(None).start(0, 0, 0), lambda: Power.step(0), lambda: Faults.active(0)):
    try:
        call()
    except Exception as error:
        sys.print_exception(error, text := io.StringIO())
        print(source_lines.restore(text.getvalue()).split("\\n")[-3])
"""
    command = [sys.executable, "-m", "micropython_unix", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True)
    first, *frames = done.stdout.splitlines()
    assert first.split() == ["33", "Tps9239xSupervisor", "7", "True"], done
    failed = [("fade", "Fade.start"), ("power", "Power.step"), ("events", "Faults.active")]
    for frame, (module, title) in zip(frames, failed, strict=True):
        kind, _, name = title.partition(".")
        source = ast.parse(build.source_of(f"backlight.control.{module}").read_text())
        members = next(x.body for x in source.body if getattr(x, "name", "") == kind)
        line = next(x.lineno for x in members if getattr(x, "name", "") == name)
        assert frame == f'  File "control/{module}.py", from line {line}, in {title}'


def test_no_command_brings_the_start_up_code_back(built):
    pico = built("pico_monitor", "micropython")
    for line in LINES:
        pico.ask(line, 2000)
    assert "(App, '__init__'" in pico.library.sources["backlight._page0"]
    assert "backlight._page0" not in pico.imports
