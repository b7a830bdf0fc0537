"""What the emulator's tests share."""

import time

from backlightctl.sim.emulator import images
from support import RUNTIMES

# For the `image` fixture.
ALL_IMAGES = [f"{name} {version}" for name in RUNTIMES for version in images.versions(name)]
NEWEST_MICROPYTHON, OLDEST_MICROPYTHON, NEWEST_CIRCUITPYTHON, OLDEST_CIRCUITPYTHON = ALL_IMAGES


def eventually(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)
