"""Thermal derating from an NTC between an ADC pin and ground, under a resistor from 3.3 V."""

import math

from backlight.control.curve import FULL
from backlight.control.light import SENSOR
from backlight.control.part import Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_POLL_MS = 1000
_COOL_POLL_MS = 2000  # an LED bar takes minutes to warm
_SAMPLES = 4
_RAIL_COUNTS = 400  # 20 mV: nearer a rail than this, the sensor is open or shorted
_PLAUSIBLE_C = (-50, 160)
_BACKLASH_C = 2
_CONFIRMATIONS = 2


class Ntc(Part):
    USES = ("hal", "faults", "lights")

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self._adc = system.hal.Analog(spec["pin"])
        self.temperature_c: "float | None" = None
        self.shut_down = False
        self._held_c = -273.0
        self._ceiling: "int | None" = None
        self._bad_readings = _CONFIRMATIONS - 1  # at start-up, one is enough
        self.step()

    def _measure_c(self) -> "float | None":
        counts = 0
        for _ in range(_SAMPLES):
            counts += self._adc.read()
        counts //= _SAMPLES
        if not _RAIL_COUNTS < counts < 65535 - _RAIL_COUNTS:
            return None
        spec = self.spec
        ratio = spec["series_ohms"] / spec["r25_ohms"] * counts / (65535 - counts)
        celsius: float = 1 / (1 / 298.15 + math.log(ratio) / spec["beta"]) - 273.15
        return celsius if _PLAUSIBLE_C[0] < celsius < _PLAUSIBLE_C[1] else None

    def step(self) -> int:
        celsius = self._measure_c()
        if celsius is not None:
            self._bad_readings = 0
            self.temperature_c = celsius
            self.resolve("sensor")
            self._derate(celsius)
        elif self._bad_readings < _CONFIRMATIONS - 1:
            self._bad_readings += 1
        else:
            self.temperature_c = None
            self.shut_down = False
            self.resolve("over_temperature")
            self.report("sensor", "the NTC is open or shorted", "holding a safe ceiling")
            self._cap(self.spec["derated_level"], "sensor")
        return _COOL_POLL_MS if self._ceiling is None and not self._bad_readings else _POLL_MS

    def _derate(self, celsius: float) -> None:
        spec = self.spec
        # Follows a rise at once, but a fall only from 2 C behind: noise cannot make it hunt.
        self._held_c = min(max(self._held_c, celsius), celsius + _BACKLASH_C)
        if celsius >= spec["off_c"]:
            self.shut_down = True
            self.report("over_temperature", "the LEDs are too hot", "dark until they cool")
        elif self.shut_down and celsius <= spec["resume_c"]:
            self.shut_down = False
            self.resolve("over_temperature")
        share = (self._held_c - spec["from_c"]) / (spec["to_c"] - spec["from_c"])
        if self.shut_down:
            self._cap(0, "over_temperature")
        elif share > 0:
            self._cap(FULL - int(min(share, 1) * (FULL - spec["derated_level"])), "temperature")
        elif self._ceiling is not None:
            self._cap(None, "")

    def _cap(self, level: "int | None", reason: str) -> None:
        self._ceiling = level
        for light in self.system.lights:
            light.cap(SENSOR, level, reason, _POLL_MS)

    def status(self) -> "Spec":
        if self.temperature_c is None:
            return {"state": "failed", "temperature_c": None}
        state = "too_hot" if self.shut_down else "cool" if self._ceiling is None else "derating"
        return {"state": state, "temperature_c": round(self.temperature_c, 1)}
