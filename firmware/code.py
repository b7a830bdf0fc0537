"""Starts the backlight firmware on CircuitPython."""

import os

try:
    from backlight import app
except ValueError as error:  # the compiled files are of a format that it no longer reads
    raise RuntimeError(f"{error}: use CircuitPython 9.1 to 10, or a newer backlightctl") from None

# Too small a call stack would show only later, in the handling of a fault.
if int(os.getenv("CIRCUITPY_PYSTACK_SIZE") or 0) < 6144:
    raise RuntimeError("put CIRCUITPY_PYSTACK_SIZE = 6144 in settings.toml")

app.run()
