"""LCD backlight and panel bias firmware for the RP2040."""

__version__ = "0.1.0"


class BusError(OSError):
    """An I2C transfer failed, retries included."""
