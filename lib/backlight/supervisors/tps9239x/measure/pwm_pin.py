"""Whether Direct PWM ignores the register; in other modes, whether a low pin reads as 0."""

from backlight.console.parse import CommandError
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    if not rig.owns("pwm"):
        raise CommandError("PWM is not on a GPIO of its own")
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    chip, hal, spec = borrowed.chip, rig.system.hal, rig.part.spec
    if borrowed.is_direct:
        low, high = borrowed.levels()
        yield from borrowed.show(low)
        yield from rig.before_light(borrowed.light, high)
        before = borrowed.output()
        chip.set_brightness(high)
        yield from rig.wait(50)
        rig.data.update(register_raw=high, outputs=(before, borrowed.output()))
        return
    # The register rules, at 0, so the pin gives no light.
    pwm = rig.part.pwm
    if not pwm:
        rig.undo.append(lambda: hal.force_low(spec["pwm"]))
        pwm = hal.Pwm(spec["pwm"], spec["pwm_hz"])
    rig.undo.append(lambda: pwm.set_duty(0))
    readings = []
    for raw in (spec["pin_floor"], 0):
        pwm.set_duty(raw)
        yield from rig.wait(150)
        readings.append(chip.get("pwm_input_status"))
    rig.data.update(pin_raw=spec["pin_floor"], readings=readings)
