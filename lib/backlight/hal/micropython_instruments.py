"""What only `measure` needs of MicroPython.

CircuitPython's builds have this file too, so each function makes its own imports.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_USB_FRAME_NUMBER = 0x50110048  # SOF_RD


def _open_alarm(job: "Callable[[], int]") -> "Any":
    """An alarm like the fader's, which the caller must close."""
    from backlight.hal.micropython import _ROOM_FOR_AN_ALARM_BYTES, _raise_in_the_loop
    from backlight.hal.micropython_alarm import DmaAlarm

    # The job is one call deep, which leaves an I2C target its share of the stack.
    return DmaAlarm(job, _ROOM_FOR_AN_ALARM_BYTES, _raise_in_the_loop)


def _usb_frame() -> int:
    from machine import mem32

    return int(mem32[_USB_FRAME_NUMBER]) & 0x7FF
