"""The core: lights, fades, limits, recovery, power order, settings and the watchdog."""

from backlight import old_names

__getattr__ = old_names(__name__)
