"""The shortest EN low that resets the registers, found by halving. The light stays dark."""

from backlight.chips import tps9239x_registers as reg
from backlight.hal.instruments import between_ms, ticks_us
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_HALVINGS = 5
_LONGEST_MS = 2000


def measure(rig: "Rig") -> "Steps":
    rig.need_en()
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    kept_ms, reset_ms = 0.0, 0.0
    low_ms, halvings = rig.part.REST_MS - 2, 0
    rig.data["rest_ms"] = rig.part.REST_MS
    while halvings <= _HALVINGS and low_ms < _LONGEST_MS:
        fell_us = ticks_us()
        rig.part.drive_enable(False)
        yield from rig.wait(low_ms)
        yield from borrowed.wake()
        # What the low really lasted, as another task may have held up the loop.
        lasted_ms = between_ms(fell_us, borrowed.en_rose_us)
        if borrowed.found_config == reg.RESET_VALUES[reg.USER_CONFIG1 >> 1]:
            reset_ms = min(lasted_ms, reset_ms or lasted_ms)
        else:
            kept_ms = max(lasted_ms, kept_ms)
        halvings += reset_ms > 0
        low_ms = int((kept_ms + reset_ms) / 2) if reset_ms else 2 * low_ms
        yield from rig.wait(100)  # so that each low begins from a chip that has started
    rig.data.update(kept_ms=kept_ms, reset_ms=reset_ms or None)
