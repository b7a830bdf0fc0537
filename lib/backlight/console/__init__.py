"""The serial console: line editing, parsing, commands and replies."""

from backlight import keep_old_modules

keep_old_modules(globals(), "lm3492_tools pin_tools tps65149_tools tps9239x_tools")
