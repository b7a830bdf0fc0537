"""Starts the backlight firmware on MicroPython."""

from backlight import quick_import

quick_import.start()

from backlight import app  # noqa: E402

app.run()
