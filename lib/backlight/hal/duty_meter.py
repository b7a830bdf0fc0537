"""Reads the duty of a 100 Hz to 20 kHz signal, which PIO measures unattended."""

from backlight.hal.pio_programs import DUTY_METER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Hal

# 6.1 ms at 192 ns a sample. Twice this outlasts a 100 Hz period and still fits 16 bits.
_WINDOW_SAMPLES = 32000
_FLUTTER = {0, 1, -1, 0x10000, -0x10000, 0x10001, -0x10001, 0xFFFF, -0xFFFF}


class DutyMeter:
    def __init__(self, hal: "Hal", pin: int) -> None:
        machine = hal.state_machine(DUTY_METER, pin)
        machine.put(_WINDOW_SAMPLES)
        self._take_latest = machine.take_latest
        self._word = -0x20000
        self._duty: "int | None" = None

    def read(self) -> "int | None":
        """The latest duty, 0 to 65535, or None before the first. Call it every 24 ms or sooner."""
        word = self._take_latest()
        # Fast path: each count flutters by one with the sampling, which is not worth decoding.
        if word is not None and word - self._word not in _FLUTTER:
            self._word = word
            self._duty = decode(word)
        return self._duty


def decode(word: int) -> int:
    unused = word >> 16
    if word == 0 or unused == 0xFFFF:
        return word & 0xFFFF
    # Between windows the program spends two samples' time on its own work, with the pin high.
    high = 0xFFFF - (word & 0xFFFF) + 2
    total = 2 * _WINDOW_SAMPLES + 1 - unused + 2
    # In two steps, to stay within small integers.
    whole, rest = divmod(high << 8, total)
    return min(0xFFFF, (whole << 8) + (rest << 8) // total)
