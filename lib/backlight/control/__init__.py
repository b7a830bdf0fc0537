"""The core: lights, fades, limits, recovery, power order, settings and the watchdog."""

from backlight import keep_old_modules

keep_old_modules(
    globals(),
    "buttons host_enable host_pwm i2c_backlight lm3492_backlight lm3492_strings ntc "
    "panel_bias pin_backlight tps9239x_faults tps9239x_link tps9239x_options",
)
