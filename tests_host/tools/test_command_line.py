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

from backlightctl.cli import cli
from backlightctl.cli.options import Connection
from backlightctl.cli.overview import EXAMPLES


def run(*words):
    return CliRunner().invoke(cli, words, obj=Connection())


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
