"""Failures that are the user's to mend. Each has its own exit code, and shows no traceback."""

import shlex
import sys


class BacklightError(Exception):
    exit_code = 1


class Refused(BacklightError):
    """The firmware answered `error:`."""

    exit_code = 1

    def __init__(
        self, message: str, reply: dict[str, object] | None = None, lines: list[str] | None = None
    ) -> None:
        super().__init__(message)
        self.reply = reply
        self.lines = lines or []  # the table that came before the error, if any


class BadInput(BacklightError):
    exit_code = 2


class NoBoard(BacklightError):
    exit_code = 3


class NoPermission(BacklightError):
    exit_code = 4


class Timeout(BacklightError):
    exit_code = 5


class PortBusy(BacklightError):
    exit_code = 6


class WrongRuntime(BacklightError):
    exit_code = 7


class Unavailable(BacklightError):
    """Something that this job needs is not installed, or this host cannot do it."""

    exit_code = 8


def missing_extra(job: str, extra: str) -> Unavailable:
    """By this very Python, since pipx and `make` each keep it off the PATH."""
    python = sys.executable if sys.platform == "win32" else shlex.quote(sys.executable)
    return Unavailable(
        f'{job} needs the "{extra}" extra. Install it with:\n'
        f'  {python} -m pip install "backlightctl[{extra}]"\n'
        f'or, in a checkout of this project: pip install ".[{extra}]"'
    )
