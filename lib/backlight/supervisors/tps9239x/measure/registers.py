"""Writes each configuration bit both ways, within the board's limits, and reads it back."""

from backlight.chips import tps9239x_registers as reg
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    chip = borrowed.chip
    current = chip.staged("led_current")
    for pattern in (0x5555, 0xAAAA):
        for name, field in reg.FIELDS.items():
            if field[0] in (reg.USER_CONFIG1, reg.USER_CONFIG2) and name != "brt_mode":
                code = pattern & chip.locate(name)[2]
                chip.stage(name, min(code, 4) if name == "dither_select" else code)
        chip.stage("led_current", current & pattern)
        for index in (4, 5, 6):  # a mask has one bit in each pair
            chip.shadow[index] = (0x2222 if pattern & 1 else 0x8888) & reg.COMPARED_BITS[index]
        chip.restore()
        borrowed.check_registers()
        yield from rig.wait(0)
    borrowed.configure()
    low, high = borrowed.levels()
    yield from rig.before_light(borrowed.light, high)
    for raw in (high, max(low, high - 1), low):
        chip.set_brightness(raw)
        borrowed.check_registers()
    rig.data["registers"] = len(reg.RESET_VALUES)
