"""No input hangs a command, and a long wait can be seen and ended."""

import os
import select
import signal
import subprocess
import sys

import pytest

from backlightctl.board import load_board
from support import backlightctl, board_text, write_board
from support.limits import capped

pytestmark = pytest.mark.slow


DOTTED = "a" + ".a" * 20_000
BOARDS = {
    "key": (f"{DOTTED} = 1", "dotted parts"),
    "header": (f"[{DOTTED}]", "dotted parts"),
    "inline": (f"x = {{{DOTTED} = 1}}", "dotted parts"),
    "quoted": ('"#" . ' * 9000 + "a = 1", "dotted parts"),
    "after_a_string": (f'x = """\n\\""" #""""\n{DOTTED} = 1', "line 3: a key"),
    "arrays": ("x = " + "[" * 30_000, "nested"),
    "tables": ("x = " + "{a=" * 20_000, "nested"),
    "number": ("format = 0x" + "f" * 60_000, "too long"),
    "string": ('name = "' + "1 " * 30_000 + '"', "too long"),
    "bad_lines": ("".join(f"k{n}{'.a' * 15}={'1x'[n > 800]}\n" for n in range(1000)), "line 802"),
    "spaces": ("a" + " " * 60_000 + "b", "line 1"),
    "many_chips": ("".join(f"[chips.c{n}]\ntype='lp8864'\n" for n in range(500)), "is missing"),
    "many_lights": ("".join(f"[lights.l{n}]\nx=1\n" for n in range(500)), "unknown key"),
    "many_keys": ("".join(f"k{n}{'.a' * 15}=1\n" for n in range(1000)), "k0"),
    "too_many": ("".join(f"[chips.c{n}]\n" for n in range(4000)), "over 1000 keys"),
}


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize("case", BOARDS)
def test_a_monstrous_board_file_is_refused_at_once(tmp_path, case):
    text, reason = BOARDS[case]
    done = backlightctl("check", write_board(tmp_path, text), preexec_fn=capped)
    assert (done.returncode, reason in done.stderr) == (2, True)


@pytest.mark.parametrize("line", ["check /dev/zero", "trace /dev/zero", "sim"])
def test_endless_input_is_refused(tmp_path, line):
    done = backlightctl(*line.split(), stdin="x" * 100_000, cwd=tmp_path, preexec_fn=capped)
    assert (done.returncode, "over 64 KiB" in done.stderr) == (2, True)


def test_a_board_file_is_read_once_and_so_may_be_a_pipe():
    assert backlightctl("check", "/dev/stdin", stdin=board_text("pico_panel")).returncode == 0


def test_comments_are_free_of_the_limits(tmp_path):
    text = f"# it's {'.[' * 2000}\n" + board_text("pico_panel")
    assert load_board(write_board(tmp_path, text)).parts


@pytest.fixture
def on_a_terminal(tmp_path):
    ours, theirs = os.openpty()
    started = []

    def start(*words, stdin=theirs):
        command = [sys.executable, "-m", "backlightctl", *words]
        options = {"stdin": stdin, "stdout": theirs, "stderr": theirs, "cwd": tmp_path}
        started.append(subprocess.Popen(command, **options))
        return started[0]

    def expect(text):
        seen = b""
        while text not in seen:
            assert select.select([ours], [], [], 60)[0], seen
            seen += os.read(ours, 1)

    yield start, expect, lambda keys: os.write(ours, keys)
    started[0].kill()
    started[0].wait()
    os.close(ours)
    os.close(theirs)


def test_ctrl_c_ends_a_typed_wait_and_the_simulator_goes_on(on_a_terminal):
    start, expect, press = on_a_terminal
    process = start("sim")
    expect(b"> ")
    press(b"sim wait 20h\r")
    expect(b"of 20:00:00")
    process.send_signal(signal.SIGINT)
    expect(b"the wait was ended after")
    press(b"get\r")
    expect(b"ok main 50%")
    press(b"\x04")
    assert process.wait(60) == 0


@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize("words", [["sim"], ["trace", "s.txt"]])
def test_ctrl_c_ends_a_scripts_wait_and_the_script(on_a_terminal, tmp_path, words):
    start, expect, _ = on_a_terminal
    (tmp_path / "s.txt").write_text("sim wait 20h\nsim wait 20h\n")
    with (tmp_path / "s.txt").open() as script:
        process = start(*words, stdin=script)
    expect(b"of 20:00:00")
    process.send_signal(signal.SIGINT)
    expect(b"the wait was ended after")
    assert process.wait(60) == 130
    assert (tmp_path / "s.vcd").exists() == ("trace" in words)
