"""Starts the backlight firmware on CircuitPython."""

import os

from backlight import app

# Too small a call stack would show only later, in the handling of a fault.
if int(os.getenv("CIRCUITPY_PYSTACK_SIZE") or 0) < 6144:
    raise RuntimeError("put CIRCUITPY_PYSTACK_SIZE = 6144 in settings.toml")

app.run()
