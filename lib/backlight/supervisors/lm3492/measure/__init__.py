"""What the `measure` steps of an LM3492 share.

A start at a very low level leaves the output too high for a while, and the chip then reports a
short. That gives a real pattern on COMM with no string touched.
"""

from backlight.chips import lm3492
from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig
    from backlight.control.part import Part

_DETECT_PULSES = 508
_UNBROKEN_MS = 20


def steps_of(part: "Part") -> "list[str]":
    return ["power_good", "comm", "settle", "open_string"] if hasattr(part, "chip") else []


class Borrowed:
    def __init__(self, rig: "Rig") -> None:
        rig.need_en()
        self.rig = rig
        self.chip: lm3492.LM3492 = rig.part.chip
        self.light = rig.part.lights[0]
        self.detect_ms = _DETECT_PULSES * 1000 // rig.part.spec["dimming_hz"]
        self.shown: "tuple[str, int] | None" = None
        self.heard_any = False

    def take(self) -> "Steps":
        """Leaves the chip dark, just after power-good."""
        rig, data = self.rig, self.rig.data
        yield from rig.take([rig.part])
        yield from rig.before_light(self.light, 0)  # with DIM2 strapped high, EN alone lights it
        rig.undo.append(lambda: self.chip.set_duty(1, 0))
        patience_ms = data["patience_ms"] = max(500, 4 * rig.part.spec["power_good_ms"])
        data["was_low"] = False
        rig.part.drive_enable(True)
        started = ticks_us()
        while (elapsed_ms := since_ms(started)) < patience_ms:
            if self.chip.listen() is lm3492.LOW:
                data["was_low"] = True
                data.setdefault("low_ms", elapsed_ms)
            elif data["was_low"]:
                data["power_good_ms"] = elapsed_ms
                return
            if elapsed_ms < _UNBROKEN_MS:  # the low is shorter than another task's turn can be
                rig.system.hal.block_ms(1)
            else:
                yield from rig.wait(1)
        raise CommandError("no power-good on COMM: is VIN on?")

    def levels(self) -> "tuple[int, int]":
        return self.rig.levels(self.light, self.chip.lowest_raw)

    def show(self, raw: int) -> "Steps":
        yield from self.rig.before_light(self.light, raw)
        self.chip.set_duty(1, raw)

    def listen(self, duration_ms: int, until_pattern: bool = True) -> "Steps":
        """`shown` is then what COMM last showed, or None if its frames have made no sense since."""
        self.shown = None
        started = heard = ticks_us()
        while since_ms(started) < duration_ms:
            yield from self.rig.wait(4)
            shown = self.chip.listen()
            if shown:
                self.shown, heard, self.heard_any = shown, ticks_us(), True
                if shown[1] and until_pattern:
                    return
            elif since_ms(heard) > 30 + self.detect_ms // 4:
                self.shown = None
