"""Driver for ROHM's BH1750 light sensor. Its figures are second-hand: see docs/assumptions.md."""

from backlight.chips.light_sensor import LightSensor

_POWER_ON = 0x01
_MEASURE_CONTINUOUSLY = 0x10
_COUNTS_PER_LUX = 1.2


class BH1750(LightSensor):
    """0 to 54,612 lx in steps of 0.83 lx. Leave `READY_MS` between readings."""

    ADDRESSES = (0x23, 0x5C)
    READY_MS = 190

    def start(self) -> None:
        for command in (_POWER_ON, _MEASURE_CONTINUOUSLY):
            self._command[0] = command
            self._transfer(self._command)

    def read_lux(self) -> float:
        self._transfer(None, self._word)
        # Nothing shows that it has lost power and stopped, so it is started again each time.
        self.start()
        return (self._word[0] << 8 | self._word[1]) / _COUNTS_PER_LUX
