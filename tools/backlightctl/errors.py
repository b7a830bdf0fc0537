"""Failures that are the user's to mend. Each has its own exit code, and shows no traceback."""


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
    return Unavailable(
        f'{job} needs the "{extra}" extra. In a checkout of this project, run: '
        f'pip install ".[{extra}]"'
    )
