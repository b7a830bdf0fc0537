"""Starts the backlight firmware on CircuitPython."""

from backlight import app

app.run()
