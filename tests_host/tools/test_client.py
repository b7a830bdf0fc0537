"""The client and the shell commands, against the simulator on a serial port."""

import errno
import json
import os
import pty
import select
import subprocess
import sys
import threading
import time

import pytest
import serial

from backlightctl.board import load_board
from backlightctl.client import Client
from backlightctl.errors import BadInput, NoPermission, Refused, WrongRuntime
from backlightctl.sim.session import Session
from support import HALF, backlightctl, cie_raw

pytestmark = pytest.mark.slow


TITLE = "\x1b]0;\N{SNAKE}code.py | 9.1.4\x1b\\".encode()


@pytest.fixture
def served(serve):
    def make():
        session = Session(load_board("pico_panel"))
        session.run_ms(1000)
        return session

    return serve(make)


def test_the_typed_client(served):
    port, pico = served
    pico.send(b"half a li")
    with Client(port) as client:
        assert client.set(25, fade_ms=0)[0].raw == round(cie_raw(25))
        client.command("sim fault open_led 2")
        client.command("sim wait 1s")
        assert [(f.name, f.strings) for f in client.status().faults] == [("open_led", [2])]
        assert client.events[0].startswith("driver open_led string 2")
        assert (client.vcom("+1").code, client.off()[0].on) == (65, False)
        with pytest.raises(Refused, match="0 to 100"):
            client.set(101)
        with pytest.raises(BadInput):
            client.command("set 1\x03")
        client.command("repl")
        time.sleep(0.5)
        with pytest.raises(WrongRuntime, match="REPL"):
            client.status()


def test_shell_commands_and_exit_codes(served, tmp_path):
    port, pico = served
    environment = os.environ | {"BACKLIGHT_PORT": port}

    def run(*words):
        done = backlightctl(*words, env=environment, cwd=tmp_path)
        return done.returncode, (done.stdout + done.stderr).strip()

    assert run("set", "50%") == (0, "ok main 50%")
    assert run("set", "10%-") == (0, "ok main 40%")
    assert run("set", "-10%", "in", "0") == (0, "ok main 30%")
    for words in (("--json", "get"), ("get", "--json")):
        assert json.loads(run(*words)[1])["lights"][0]["level"] == 30
    assert run("vcom", "store")[0] == 0
    assert run("vcom", "3")[0] == 1
    assert json.loads(run("--json", "vcom", "3")[1])["ok"] is False
    assert [run(*words)[0] for words in (("set", "bright"), ("sett",), ("get", "--x"))] == [2] * 3
    assert run("status", "--port", "/no/such/port")[0] == 3
    with Client(port):
        assert run("status", "--timeout", "0.2")[0] == run("flash", "pico_panel", "--plain")[0] == 6
    assert (pico.boots, pico.at_repl) == (1, False)


def test_keys_that_are_pressed_at_once_all_count_while_watch_is_open(served):
    port, _ = served
    screen = Screen("watch", "--port", port)
    screen.expect("running")
    command = [sys.executable, "-m", "backlightctl", "set", "+1%", "--port", port]
    presses = [subprocess.Popen(command) for _ in range(10)]
    screen.expect("60%")
    assert [press.wait(30) for press in presses] == [0] * 10
    with Client(port) as client:
        client.command("sim glitch bst_ovp_low")
        client.command("sim wait 1s")  # so that this client takes the event, and not `watch`
    screen.expect("driver bst_ovp_low")
    screen.process.terminate()


def test_set_imports_nothing_slow(served):
    code = (
        "import sys; from backlightctl.cli import main; main();"
        "assert not {'asyncio', 'rich', 'backlightctl.board'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code, "set", "+1%", "--port", served[0]], check=True)


def test_ctrl_c_while_the_tool_loads_shows_no_traceback():
    code = (
        "import signal, sys; from backlightctl.__main__ import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "sys.addaudithook(lambda event, args: event == 'import' and args[0] == 'click'"
        " and signal.raise_signal(signal.SIGINT)); main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "status"], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


@pytest.mark.parametrize("runtime", ["micropython", "circuitpython"])
def test_flash_leaves_the_simulator_running(served, runtime, tmp_path):
    port, pico = served
    done = backlightctl("flash", "pico_panel", "--runtime", runtime, "--port", port, cwd=tmp_path)
    assert (done.returncode, "is the simulator" in done.stderr) == (7, True)
    assert (pico.boots, pico.at_repl) == (1, False)


def test_a_silent_port_is_a_time_out():
    ours, theirs = pty.openpty()
    assert backlightctl("status", "--port", os.ttyname(theirs), "--timeout", "0.2").returncode == 5
    assert b"\x03" not in os.read(ours, 100)


def test_no_permission(monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(NoPermission, match="dialout"):
        Client("/dev/ttyACM0")


@pytest.mark.parametrize("title", [TITLE, TITLE[9:], b"\x1b[2K\x1b[0G" + TITLE * 2])
def test_the_client_gets_past_a_title_bar(serve, title):
    """As from version 0.1.0, which left it on. A full buffer loses a title's start."""

    def make():
        session = Session(load_board("pico_tps92391"), "circuitpython")
        session.run_ms(1000)
        session.title_bar = title
        emit = session.emit
        session.emit = lambda data: min(len(data), emit(data.replace(b'"raw', TITLE + b'"raw')))
        return session

    port, _ = serve(make)
    for _ in range(2):
        time.sleep(0.2)  # closed for long enough that DTR is seen to fall
        with Client(port) as client:
            assert client.status().lights[0].raw == HALF


def test_the_console_carries_nothing_else_when_the_port_opens(boot):
    pico = boot()
    pico.received.clear()
    for is_open in (False, True, False, True):
        pico.port_open = is_open
        pico.run_ms(10)
    assert pico.received == b""


@pytest.mark.parametrize(("text", "code"), [("2s", 3), ("1,5", 3), ("1,000", 2), ("0", 2)])
def test_the_timeout_is_read_like_any_other_time(text, code):
    assert backlightctl("status", "--port", "/no/such/port", "--timeout", text).returncode == code


class Screen:
    """A command on a terminal of its own."""

    def __init__(self, *words):
        self.keys, theirs = pty.openpty()
        self.text = ""
        self.process = subprocess.Popen(
            [sys.executable, "-m", "backlightctl", *words],
            env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
            **dict.fromkeys(["stdin", "stdout", "stderr"], theirs),
        )

    def expect(self, text, then=b""):
        deadline = time.monotonic() + 60
        while text not in self.text:
            assert time.monotonic() < deadline, self.text
            if select.select([self.keys], [], [], 0.1)[0]:
                self.text += os.read(self.keys, 4096).decode(errors="replace")
        self.text = self.text.partition(text)[2]
        os.write(self.keys, then)


@pytest.mark.parametrize(
    ("keys", "dac", "eeprom"),
    [((b"\r", b"y\n"), 61, 61), ((b"\r", b"n\n"), 61, 64), ((b"q",), 64, 64)],
)
def test_vcom_tune_asks_before_storing(served, keys, dac, eeprom):
    port, pico = served
    screen = Screen("vcom", "tune", "--port", port)
    screen.expect("code  64", b"\x1b[C\x1b[B\x1b[B")
    screen.expect("code  61", keys[0])
    for answer in keys[1:]:
        screen.expect("in the EEPROM?", answer)
    assert screen.process.wait(30) == 0
    assert (pico.bench.models["bias"].dac, pico.bench.models["bias"].eeprom) == (dac, eeprom)


def test_watch_survives_unplugging(served, serve, tmp_path):
    link = tmp_path / "port"
    link.symlink_to(served[0])
    screen = Screen("watch", "--port", str(link))
    screen.expect("running")
    link.unlink()
    served[1].unplug()
    screen.expect("waiting for the board")
    link.symlink_to(serve(lambda: Session(load_board("pico_lm3492")))[0])
    screen.expect("ch2")
    screen.process.terminate()


def test_console_is_a_terminal_and_ctrl_c_leaves_the_firmware_running(served):
    port, pico = served
    screen = Screen("console", "--port", port)
    screen.expect("> ", b"set 12\r")
    screen.expect("ok main 12%", b"\x03")
    assert (screen.process.wait(30), pico.at_repl) == (0, False)


def test_sim_on_a_terminal():
    screen = Screen("sim")
    screen.expect("> ", b"sim wait 10min\rversion\r")
    screen.expect("up 600 s", b"\x04")
    assert screen.process.wait(30) == 0


def test_sim_pty():
    screen = Screen("sim", "pico_lm3492", "--pty")
    screen.expect("--port ")
    while " status" not in screen.text:
        screen.text += os.read(screen.keys, 100).decode()
    with Client(screen.text.split()[0]) as client:
        assert [light.name for light in client.status().lights] == ["ch1", "ch2"]
    screen.process.terminate()


@pytest.mark.parametrize("left_over", [b"", b" ", b">", b"> "])
def test_a_prompt_that_the_last_program_cut_short(left_over):
    ours, theirs = pty.openpty()

    def answer():
        typed = b""
        while not typed.endswith(b"\r"):
            typed += os.read(ours, 100)
        os.write(ours, left_over + b"get\r\nok main 50%\r\n> ")

    with Client(os.ttyname(theirs)) as client:
        threading.Thread(target=answer, daemon=True).start()
        assert client.command("get") == ["ok main 50%"]
