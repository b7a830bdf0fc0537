"""Starts the backlight firmware on MicroPython."""

from backlight import quick_import

with quick_import.Shortcuts():
    from backlight import app

    app.run()
