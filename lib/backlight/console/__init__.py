"""The serial console: line editing, parsing, commands and replies."""

from backlight import keep_old_modules

keep_old_modules(globals())
