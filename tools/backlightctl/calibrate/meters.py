"""Where a luminance comes from while the light is lit: a person, or a meter's program."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import time

import click

from backlightctl.board import values
from backlightctl.calibrate import sheet
from backlightctl.errors import BacklightError, BadInput, Timeout, Unavailable

METER_TIMEOUT_S = 120
_LARGEST_OUTPUT_BYTES = 1 << 20
_ARGYLL_LINE = re.compile(r"Result is XYZ: *\S+ +([^\s,]+)")


def ask(raw: int) -> float:
    """A slip of the finger is asked again, on a terminal."""
    while True:
        click.echo(f"raw {raw}: nits? ", nl=False, err=True)
        if not (line := sys.stdin.readline(200)):
            raise BadInput("the readings ended early, so nothing is written")
        try:
            return sheet.nits(line)
        except ValueError as error:
            if not sys.stdin.isatty():
                raise BadInput(str(error)) from None
            click.echo(error, err=True)


class Meter:
    """A command that takes one reading and ends. It prints Argyll's line, or a number alone."""

    def __init__(self, command: str, port: str) -> None:
        try:
            self._words = command if sys.platform == "win32" else shlex.split(command)
        except ValueError as error:
            raise BadInput(f"--meter: {error}") from None
        if not self._words:
            raise BadInput('--meter takes a command, such as "spotread -e -x -O"')
        self._command = command
        # Argyll opens serial ports as it looks for instruments, and one of them is the board's.
        variable = "ARGYLL_EXCLUDE_SERIAL_SCAN"
        excluded = ";".join(filter(None, (os.environ.get(variable), port)))
        self._environment = os.environ | {variable: excluded}

    def __call__(self, raw: int) -> float:
        status, output = self._run()
        lines = [line.strip() for line in output.splitlines() if line.strip()] or ["nothing"]
        said = f"it printed {values.describe(lines[-1])}"
        if status:
            raise BacklightError(f"the meter's command failed with status {status}; {said}")
        results = _ARGYLL_LINE.findall(output)
        try:
            nits = sheet.nits(results[-1] if results else lines[-1])
        except ValueError:
            raise BacklightError(
                f"the meter's command gave no `Result is XYZ:` line and no number of nits; {said}"
            ) from None
        click.echo(f"raw {raw}: {nits:g} nits", err=True)
        return nits

    def _run(self) -> tuple[int, str]:
        with tempfile.TemporaryFile() as output:
            try:
                process = subprocess.Popen(
                    self._words, stdout=output, stderr=output, env=self._environment
                )
            except OSError as error:
                raise Unavailable(f"cannot run {self._command!r}: {error.strerror}") from None
            deadline = time.monotonic() + METER_TIMEOUT_S
            try:
                while process.poll() is None:
                    if time.monotonic() > deadline:
                        raise Timeout(f"the meter gave no reading within {METER_TIMEOUT_S} s")
                    if os.fstat(output.fileno()).st_size > _LARGEST_OUTPUT_BYTES:
                        raise BacklightError("the meter's command must take one reading, and end")
                    time.sleep(0.02)
            finally:
                process.kill()
                process.wait()
            output.seek(0)
            return process.returncode, output.read(_LARGEST_OUTPUT_BYTES).decode(errors="replace")
