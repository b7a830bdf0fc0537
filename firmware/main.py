"""Starts the backlight firmware on MicroPython."""

from backlight import app

app.run()
