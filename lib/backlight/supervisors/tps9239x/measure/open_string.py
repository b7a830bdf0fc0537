"""With a string open: how the chip tells it, what INT does, and whether EN makes it forget."""

from backlight.chips import tps9239x_registers as reg
from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_PATIENCE_MS = 15_000
_HOLD_MS = 500


def measure(rig: "Rig") -> "Steps":
    rig.need_en()
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    chip, int_pin, data = borrowed.chip, rig.part.int_pin, rig.data
    if flags := chip.get("led_faults"):
        data["flags_after_reset"] = flags
        raise CommandError("the chip still has a string turned off from before")
    chip.set_interrupt("led", True)
    chip.set_interrupt("global", True)
    chip.read_faults(True)
    yield from borrowed.show(borrowed.levels()[1])
    started = ticks_us()
    while not chip.get("led_faults"):
        if since_ms(started) > _PATIENCE_MS:
            raise CommandError("the chip saw no open string in 15 s")
        yield from rig.wait(10)
    data.update(found_ms=since_ms(started), tied=borrowed.straps.outputs_per_string)
    started = ticks_us()
    yield from rig.wait(2)
    while int_pin and not int_pin.is_high() and since_ms(started) < _HOLD_MS:
        yield from rig.wait(2)
    held_ms = since_ms(started)
    data["led_status"] = chip.read_register(reg.LED_STATUS)
    if int_pin:
        data.update(int_low_ms=held_ms, int_stayed_low=not int_pin.is_high())
        chip.read_faults(True)
        yield from rig.wait(5)
        data["int_released"] = int_pin.is_high()
    rig.darken()
    yield from rig.wait(rig.part.REST_MS)
    yield from borrowed.wake()
    data["flags_after_reset"] = chip.get("led_faults")
