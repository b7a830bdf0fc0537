"""The core: lights, fades, limits, recovery, power order, settings and the watchdog."""

from backlight import keep_old_modules

keep_old_modules(globals())
