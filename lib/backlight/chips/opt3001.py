"""Driver for TI's OPT3001 light sensor. Its figures are second-hand: see docs/assumptions.md."""

from backlight.chips.light_sensor import LightSensor, SensorError

_RESULT = 0x00
_CONFIGURATION = 0x01
_IDENTITY = ((0x7E, 0x5449), (0x7F, 0x3001))
_MEASURING = 0xCE10  # continuously, for 800 ms, choosing its own range
_TIME_AND_MODE = 0x0E00
_WIDEST_RANGE = 11


class OPT3001(LightSensor):
    """0 to 83,865 lx, in steps of 0.01 lx at the dark end."""

    ADDRESSES = (0x44, 0x45, 0x46, 0x47)
    READY_MS = 900

    def _read(self, register: int) -> int:
        pair = self._read_pair(register)
        return pair[0] << 8 | pair[1]

    def start(self) -> None:
        # Other kinds of chip use these addresses, and must not be written to.
        for register, expected in _IDENTITY:
            found = self._read(register)
            if found != expected:
                raise SensorError(
                    f"0x{self.address:02X} is no OPT3001: 0x{register:02X} reads 0x{found:04X}"
                )
        self._transfer(bytearray((_CONFIGURATION, _MEASURING >> 8, _MEASURING & 0xFF)))

    def read_lux(self) -> float:
        result = self._read(_RESULT)
        # After a loss of power it is shut down, and its result would pass for a dark room.
        found = self._read(_CONFIGURATION)
        if (found ^ _MEASURING) & _TIME_AND_MODE:
            raise SensorError(f"0x{self.address:02X} is not measuring: it is set to 0x{found:04X}")
        if result >> 12 > _WIDEST_RANGE:
            raise SensorError(f"0x{self.address:02X} gave 0x{result:04X}, which is no result")
        return ((result & 0xFFF) << (result >> 12)) / 100
