"""The serial console: line editing, parsing, commands and replies."""

from backlight import old_names

__getattr__ = old_names(__name__)
