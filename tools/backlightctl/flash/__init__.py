"""Puts a build on a board, verifies it, and starts it."""

import itertools
import time
from collections.abc import Callable

from backlightctl.build import Tree
from backlightctl.client import Client
from backlightctl.errors import BacklightError, NoPermission, Timeout
from backlightctl.flash import record

# Told each file's name before it is copied, and then the bytes as they go.
Progress = Callable[[str, int], object]


def is_stale(name: str, tree: Tree) -> bool:
    """Whether this is the path of a module of version 0.1.0 that the build does not have."""
    return name.startswith("lib/backlight/") and name in record.released().names - tree.keys()


def backup_name(entry: str, content: bytes, taken: Callable[[str], bool]) -> str | None:
    """Where to keep a file that is in the way. None if it is as version 0.1.0 wrote it."""
    if (entry, record.digest(content)) in record.released().entries:
        return None
    return free_backup_name(entry, taken)


def free_backup_name(name: str, taken: Callable[[str], object]) -> str:
    backups = (f"{name}.bak{number or ''}" for number in itertools.count())
    return next(backup for backup in backups if not taken(backup))


def first_status(port: str, patience_s: float = 120) -> list[str]:
    """Waits for the firmware to answer, and a little longer for its chips to start."""
    deadline, settled = time.monotonic() + patience_s, 0
    lines: list[str] = []
    trouble: BacklightError | None = None
    timeout_s = 5
    while time.monotonic() < deadline and settled < 40:
        try:
            with Client(port, min(timeout_s, max(5, deadline - time.monotonic()))) as client:
                status = client.status()
                lines = client.command("status")
            settled += 1
            if status.faults or not (
                "starting" in status.states.values() or any(each.fading for each in status.lights)
            ):
                break
        except NoPermission:
            raise
        except BacklightError as error:
            trouble = error
            # A board that is slow would fall ever further behind questions at a steady pace.
            timeout_s *= 2 if isinstance(error, Timeout) else 1
        time.sleep(0.25)
    if not lines:
        raise Timeout(f"the files are in place, but the firmware did not answer: {trouble}")
    return lines
