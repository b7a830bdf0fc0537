"""Driver for Vishay's VEML7700 light sensor. Its figures are second-hand (docs/assumptions.md)."""

from backlight.chips.light_sensor import LightSensor, SensorError

_CONFIGURATION = 0x00
_RESULT = 0x04
# On, at a gain of 1/4, for 100 ms: whole cycles of a lamp on 50 Hz or 60 Hz mains.
_MEASURING = 0x1800
_LUX_PER_COUNT = 0.0672 * 4
_LINEAR_TO_LUX = 1000


class VEML7700(LightSensor):
    """0 to about 49,000 lx, in steps of 0.27 lx at the dark end."""

    ADDRESSES = (0x10,)
    READY_MS = 140

    def start(self) -> None:
        self._transfer(bytearray((_CONFIGURATION, _MEASURING & 0xFF, _MEASURING >> 8)))

    def _read(self, register: int) -> int:
        pair = self._read_pair(register)
        return pair[1] << 8 | pair[0]

    def read_lux(self) -> float:
        lux = self._read(_RESULT) * _LUX_PER_COUNT
        # After a loss of power it is shut down, and its result would pass for a dark room.
        found = self._read(_CONFIGURATION)
        if found != _MEASURING:
            raise SensorError(f"0x{self.address:02X} is not measuring: it is set to 0x{found:04X}")
        if lux > _LINEAR_TO_LUX:
            lux *= ((6.0135e-13 * lux - 9.3924e-9) * lux + 8.1488e-5) * lux + 1.0023
        return lux
