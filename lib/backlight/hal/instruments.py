"""What only `measure` needs of a runtime. It is apart from the HALs to cost them no memory."""

import gc
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TICKS_MASK = 0x3FFFFFFF


def _ticks_from_ns() -> int:
    return time.monotonic_ns() // 1000 & _TICKS_MASK


# MicroPython's own allocates nothing, so an interrupt may call it.
ticks_us = getattr(time, "ticks_us", _ticks_from_ns)


def between_ms(earlier_us: int, later_us: int) -> float:
    return (later_us - earlier_us & _TICKS_MASK) / 1000


def since_ms(earlier_us: int) -> float:
    return between_ms(earlier_us, ticks_us())


def collect_garbage() -> None:
    """Before a timing, since a collection within it would add some 20 ms."""
    gc.collect()


def pull_low(watched: "Any", low: bool) -> None:
    """Pull a HAL's pulled-up Input low, as an open drain would, or let it go. It stays watched."""
    if hasattr(watched, "pin"):
        pin = watched.pin
        if low:
            pin.init(pin.OPEN_DRAIN, pin.PULL_UP, value=0)
        else:
            pin.init(pin.IN, pin.PULL_UP)
    elif low:
        watched.line.switch_to_output(False)
    else:
        watched.line.switch_to_input()
        try:
            watched.line.pull = __import__("digitalio").Pull.UP
        except (AttributeError, NotImplementedError, ValueError):
            pass  # USB adapters have no pulls
