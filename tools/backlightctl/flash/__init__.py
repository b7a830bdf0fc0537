"""Puts a build on a board, verifies it, and starts it."""

import time
from collections.abc import Callable

from backlightctl.build import Tree
from backlightctl.client import Client
from backlightctl.errors import BacklightError, NoPermission, Timeout

# Told each file's name before it is copied, and then the bytes as they go.
Progress = Callable[[str, int], object]
_OURS = b"from backlight import"


def is_stale(name: str, tree: Tree) -> bool:
    """Only modules in the firmware's own package. A stale .py would even shadow its .mpy."""
    own = name.startswith("lib/backlight/") and name.endswith((".py", ".mpy"))
    return own and name not in tree


def backup_name(entry: str, content: bytes, taken: Callable[[str], bool]) -> str | None:
    """Where to keep a main.py or code.py that is the user's own."""
    if _OURS in content or not content.strip():
        return None
    names = (f"{entry}.bak{number or ''}" for number in range(1000))
    return next(name for name in names if not taken(name))


def first_status(port: str, patience_s: float = 120) -> list[str]:
    """Waits for the firmware to answer, and a little longer for its chips to start."""
    deadline, settled = time.monotonic() + patience_s, 0
    lines: list[str] = []
    trouble: BacklightError | None = None
    while time.monotonic() < deadline and settled < 40:
        try:
            with Client(port) as client:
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
        time.sleep(0.25)
    if not lines:
        raise Timeout(f"the files are in place, but the firmware did not answer: {trouble}")
    return lines
