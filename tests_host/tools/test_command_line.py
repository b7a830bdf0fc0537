"""--help and shell completion."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from backlightctl.board import load_board
from backlightctl.cli import cli
from backlightctl.cli.options import Connection
from backlightctl.cli.overview import EXAMPLES
from backlightctl.client import ports
from backlightctl.errors import BadInput, NoBoard
from backlightctl.sim.shim import Simulator
from support import board_text, write_board


def run(*words):
    return CliRunner().invoke(cli, words, obj=Connection())


@pytest.fixture
def no_board(monkeypatch):
    monkeypatch.delenv(ports.PORT_VARIABLE, raising=False)
    monkeypatch.setattr(ports.list_ports, "comports", list)


@pytest.mark.usefixtures("no_board")
@pytest.mark.parametrize(
    ("typed", "same_as"),
    [
        ("help", "--help"),
        ("help set", "set --help"),
        ("help SET", "set --help"),
        ("help flash", "flash --help"),
        ("set -h", "set --help"),
        ("set 50 -h", "set --help"),
    ],
)
def test_help_needs_no_board(typed, same_as):
    done = run(*typed.split())
    assert (done.exit_code, done.output) == (0, run(*same_as.split()).output)


@pytest.mark.usefixtures("no_board")
def test_help_for_an_unknown_command_is_no_matter_of_a_missing_board():
    error = run("help", "flsh").exception
    assert isinstance(error, BadInput)
    assert "did you mean flash" in str(error)
    assert isinstance(run("help", "--json").exception, NoBoard)


def test_help_is_the_boards_own_for_a_command_that_runs_there(serve, monkeypatch):
    port, _ = serve(lambda: Simulator(load_board("pico_tps92391"), "micropython"))
    monkeypatch.setenv(ports.PORT_VARIABLE, port)
    assert "10%- (a step)" in run("help", "set").output
    assert run("help", "flash").output == run("flash", "--help").output


@pytest.mark.parametrize("name", ["mine", "boards/mine"])
def test_a_board_file_is_found_by_the_name_that_init_was_given(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir(parents=True)  # as `build --out mine` leaves it
    assert run("init", name, "--from", "pico_lm3492").exit_code == 0
    assert json.loads(run("check", name, "--json").stdout)["identity"] == "mine driver:LM3492"


def test_a_board_with_no_light_cannot_be_calibrated(tmp_path):
    text = re.sub(
        r"(?ms)^\[(chips.driver|lights.main)\].*?(?=^\[|\Z)", "", board_text("pico_panel")
    )
    error = run("calibrate", str(write_board(tmp_path, text)), "--csv", "-").exception
    assert isinstance(error, BadInput)
    assert "has no light" in str(error)


def test_help_lists_each_command_once_and_whole():
    text = run("--help").output
    shown = [name for name, command in cli.commands.items() if not command.hidden]
    assert sorted(re.findall(r"(?m)^  ([a-z]\w*)  ", text)) == sorted(shown)
    assert "..." not in text.partition("Options:")[2]
    assert text.index("Describe a board:") < text.index("  check  ") < text.index("  flash  ")


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name in cli.commands])
def test_each_example_parses(name):
    first, *words = shlex.split(EXAMPLES[name])
    with cli.commands[first].make_context(first, words, obj=Connection()) as context:
        assert (first, context.args) == (name, [])


def test_the_examples_that_need_no_board_work_in_turn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("init", "check", "design"):
        assert run(*shlex.split(EXAMPLES[name])).exit_code == 0


@pytest.mark.slow
def test_init_and_build_report_in_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = json.loads(run("init", "mine", "--json").stdout)["file"]
    built = json.loads(run("--json", "build", file).stdout)
    sizes = [(tmp_path / built["folder"] / name).stat().st_size for name in built["files"]]
    assert sum(sizes) == built["bytes"] > 0


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_boards_and_options(tmp_path):
    tool = tmp_path / "backlightctl"
    tool.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m backlightctl "$@"\n')
    tool.chmod(0o755)
    (tmp_path / "pico_lm_mine.toml").touch()
    script = """
    eval "$(backlightctl completion bash)"
    complete=$(complete -p backlightctl | sed 's/.*-F //; s/ .*//')
    tab() { COMP_WORDS=(backlightctl "$@"); COMP_CWORD=$#; COMPREPLY=()
            $complete backlightctl; echo "${COMPREPLY[@]}"; }
    tab cal; tab check pico_lm; tab option dit
    """
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == ["calibrate", "pico_lm_mine.toml pico_lm3492", "dither"]
