"""Starts the backlight firmware on MicroPython."""

from backlight import quick_import

globals().pop("rp2", None)  # MicroPython's own start left it here, and it holds 1.5 KB

with quick_import.Shortcuts():
    from backlight import app

    app.run()
