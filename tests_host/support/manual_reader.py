"""Somebody who types the manual's commands, in a folder of their own, with a simulated board."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import click

from backlight.supervisors.command_table import COMMANDS
from backlightctl.board import load_board
from backlightctl.cli import cli
from backlightctl.sim.session import Session
from support import ROOT, SOAK

MAKEFILE = (ROOT / "Makefile").read_text()
TARGETS = set(re.findall(r"^([\w-]+):.*## ", MAKEFILE, re.M))

# The only commands that are not run. Their names, flags and targets are still checked.
CANNOT_RUN = {
    r"make (test|test-quick|lint|soak|mutants)\b": "it is the test suite, or installs its tools",
    r"(make|backlightctl) (images|uf2)\b": "it needs an image from the network",
    r"(make|backlightctl) (emulate|bench)\b": "it needs the emulator",
    r"(make|backlightctl) flash\b": "it needs a REPL; a simulated board of that file takes over",
    r"(\w+=\w+ )?backlightctl run\b": "it needs the computer's own pins",
    r"(make|backlightctl) web\b": "it serves until it is stopped; tools/web/ runs it",
    r"backlightctl verify --guided": "it needs hands and eyes",
    r"backlightctl calibrate (?!.*--csv)": "it needs a luminance meter",
    r"\.venv/bin/mpremote mip install": "it needs a REPL; emulator/test_flash.py runs it",
    r"ddcutil detect$|i2cdetect -y N$": "it needs a monitor",
}
if not SOAK:
    CANNOT_RUN[r"backlightctl verify -o"] = "it runs in real time, so it is left to the soak"
_PROGRAMS = {".", "echo", "printf", "pytest", "sigrok-cli", "mpremote", "ddcutil", "i2cdetect"}
_NOT_INSTALLED_WITH_US = {"sigrok-cli": ["sigrok-cli"], "ddcutil": ["ddcutil", "umockdev-run"]}


def commands_in(line):
    """The words of each command of a pipeline."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    commands = [[]]
    for word in lexer:
        if word == "|":
            commands.append([])
        elif commands[-1]:
            assert word not in (";", "&&", "||", "&"), f"one command to a line: {line}"
            commands[-1].append(word)
        elif "=" not in word:
            commands[-1].append(word.removeprefix(".venv/bin/"))
    return commands


def flags_of(command):
    return {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))


def check_names(words):
    """That the program, its command or target, and its flags or variables all exist."""
    program, *rest = words
    if program == "make":
        for word in rest:
            name, is_variable, _ = word.partition("=")
            assert f"$({name})" in MAKEFILE if is_variable else name in TARGETS, words
    elif program == "backlightctl":
        name = next((word for word in rest if not word.startswith("-")), None)
        assert name is None or name in cli.commands, words
        known = flags_of(cli) | flags_of(cli.commands.get(name, cli))
        assert {word for word in rest if re.match(r"--?[a-z]", word)} <= known, words
    else:
        assert program in _PROGRAMS, f"is {program} safe to run here?"


def check_arguments(words):
    """As click would take them, for a command that is not run."""
    if words[0] == "backlightctl":
        cli.commands[words[1]].make_context(words[1], words[2:], click.Context(cli))


def _lines(text):
    lines = (" ".join(line.split()) for line in text.splitlines())
    return [line for line in lines if line not in ("", ">")]


def matches(expected, actual):
    """`...` stands for any lines, or within a line for any text. It hides no error."""
    expected, actual = _lines(expected), _lines(actual)
    pattern = "".join(
        r"(.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in expected
    )
    errors = [sum(line.startswith("error:") for line in each) for each in (expected, actual)]
    return errors[0] == errors[1] and bool(re.fullmatch(pattern, "\n".join([*actual, ""])))


class Reader:
    def __init__(self, folder, serve):
        self.folder = folder
        self.missing_programs = set()
        self._serve = serve
        self._board = load_board("pico_tps92391")
        self._port = self._pico = None
        shutil.copytree(ROOT / "docs", folder / "docs")
        for name in ("Makefile", "pyproject.toml"):
            shutil.copy(ROOT / name, folder)
        # This environment stands in for the one that make would set up.
        (programs := folder / ".venv/bin").mkdir(parents=True)
        (programs / "activate").touch()
        (folder / ".venv/ready").touch()
        for name in ("backlightctl", "pytest"):
            script = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m {name} "$@"\n'
            (programs / name).write_text(script)
            (programs / name).chmod(0o755)

    def write(self, name, text):
        """Adds to the end of the file. One of the project's is changed in a copy of the project."""
        if "/" in name and not (self.folder / "lib").exists():
            for part in ("lib", "tools", "boards", "firmware", "tests_host"):
                shutil.copytree(ROOT / part, self.folder / part)
        with (self.folder / name).open("a") as file:
            file.write("\n" * bool(file.tell()) + text)

    def type(self, line, typed=""):
        """Returns what it prints, or None if it cannot be run."""
        commands = commands_in(line)
        for words in commands:
            check_names(words)
        if any(re.match(pattern, line) for pattern in CANNOT_RUN):
            check_arguments(commands[0])
            if commands[0][1] == "flash":
                self._flash(commands[0][2].removeprefix("BOARD="))
            return None
        assert not {"mpremote", "ddcutil", "i2cdetect"} & {words[0] for words in commands}, line
        wanted = [
            each for key, all_ in _NOT_INSTALLED_WITH_US.items() if key in line for each in all_
        ]
        if missing := {name for name in wanted if not shutil.which(name)}:
            self.missing_programs |= missing
            return None
        needs_board = any(map(self._needs_board, commands))
        return self.run(["bash", "-o", "pipefail", "-c", line], needs_board, typed)

    def _needs_board(self, words):
        if words[0] != "backlightctl":
            return False
        return words[1] in ("send", "verify") or (
            words[1] != "sim" and words[1].encode() in COMMANDS
        )

    def _flash(self, name):
        self._board = load_board(self.folder / name if name.endswith(".toml") else name)
        if self._pico:
            self._pico.unplug()
        self._port = self._pico = None

    def _boot(self):
        session = Session(self._board)
        session.run_ms(1500)
        return session

    def run(self, command, needs_board, typed=""):
        if needs_board and not self._port:
            self._port, self._pico = self._serve(self._boot)
        source = self.folder if (self.folder / "lib").exists() else ROOT
        ours = "PYTEST|MAKE|BACKLIGHT_SOAK"  # a reader's shell has none of these
        environment = {k: v for k, v in os.environ.items() if not re.match(ours, k)}
        for variable in re.findall(r"\$\((\w+)\)", MAKEFILE):  # as from `make test BOARD=...`
            environment.pop(variable, None)
        environment |= {
            "PATH": os.pathsep.join([str(self.folder / ".venv/bin"), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join([str(source / "lib"), str(source / "tools")]),
            "PYTHON": "false",  # should make try to set one up after all
            "BACKLIGHT_CACHE": str(self.folder / "cache"),
            # Always named, so that a real board on this computer is never found.
            "BACKLIGHT_PORT": self._port or str(self.folder / "no-port"),
        }
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=environment,
            input=typed,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"
        if "--json" in command[-1]:
            assert json.loads(done.stdout)["ok"]
        return done.stdout
