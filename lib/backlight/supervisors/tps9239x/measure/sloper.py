"""Follows one slope of 500 ms through the diagnostic registers."""

from backlight.hal.instruments import since_ms, ticks_us
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_SLOPE_MS = 500


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    borrowed.need_register()
    low, high = borrowed.levels()
    yield from borrowed.show(low)
    yield from rig.before_light(borrowed.light, high)
    borrowed.chip.set_slope(_SLOPE_MS)
    times_ms, outputs = [0], [borrowed.output()]
    borrowed.chip.set_brightness(high)
    started = ticks_us()
    while times_ms[-1] < 2 * _SLOPE_MS:
        yield from rig.wait(25)
        times_ms.append(round(since_ms(started)))
        outputs.append(borrowed.output())
    # A slope that is still under way must not pass for one that has ended.
    borrowed.chip.set_slope(0)
    yield from rig.wait(20)
    rig.data.update(slope_ms=_SLOPE_MS, span_raw=high - low, times_ms=times_ms, outputs=outputs)
    rig.data.update(final_output=borrowed.output(), final_raw=high)
    rig.data["current_code"] = borrowed.chip.staged("led_current")
