"""While someone lowers VIN and raises it again: the status bit, and the restart."""

from backlight.chips import tps9239x_registers as reg
from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_PATIENCE_MS = 20_000
_VIN_UVLO = 0x0002


def measure(rig: "Rig") -> "Steps":
    if rig.part.spec.get("pwm_is_high"):
        raise CommandError("PWM is strapped high, so a brown-out could light the LEDs fully")
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    borrowed.need_register()
    chip, data, high = borrowed.chip, rig.data, borrowed.levels()[1]
    chip.read_faults(True)
    yield from borrowed.show(high)
    started = ticks_us()
    while not chip.read_register(reg.SUPPLY_STATUS) & _VIN_UVLO:
        if since_ms(started) > _PATIENCE_MS:
            raise CommandError("the chip saw no low VIN in 20 s")
        yield from rig.wait(10)
    chip.set_brightness(0)
    data["clears"] = 0
    started = quiet = ticks_us()
    while since_ms(quiet) < 500:
        if since_ms(started) > _PATIENCE_MS:
            raise CommandError("VIN did not come back in 20 s")
        chip.read_faults(True)
        yield from rig.wait(20)
        if chip.read_register(reg.SUPPLY_STATUS) & _VIN_UVLO:
            data["clears"] += 1
            quiet = ticks_us()
    if not data["clears"]:
        raise CommandError("the status bit does not tell when VIN is back")
    borrowed.check_registers()
    data["restarted_dark"] = chip.read_state() == reg.NORMAL
    chip.set_slope(500)
    yield from borrowed.show(high)
    yield from rig.wait(20)
    first = borrowed.output()
    yield from rig.wait(700)
    data["outputs"] = (first, borrowed.output())
