"""The video board's PWM signal as a source of levels. Its duty is linear light."""

from backlight.control.curve import to_level
from backlight.control.part import Part
from backlight.hal.duty_meter import DutyMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_POLL_MS = 24  # a reading can take 25 ms to form, and a change must show within 50
_DEAD_BAND = 10  # under one step in 12 bits
_WORST_JITTER = 650  # 1 % of the period; a larger swing is taken to be meant


class HostPwm(Part):
    USES = ("hal", "faults", "lights")

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        # Bound once, here and in the meter: this poll is most of an idle monitor's work.
        self._read_duty = DutyMeter(system.hal, spec["pin"]).read
        self._inversion = 0 if spec["active_high"] else 0xFFFF
        # A line that is idle from the start has asked for nothing, so it is no change.
        self.raw = self._reading = 0
        self._change = 0
        self._jitter = 0  # the recent peak, in 256ths

    def step(self) -> int:
        duty = self._read_duty()
        if duty is not None:
            reading = duty ^ self._inversion
            if reading != self._reading or self._change or self._jitter:
                self._consider(reading)
        return _POLL_MS

    def _consider(self, reading: int) -> None:
        change = reading - self._reading
        self._reading = reading
        self._jitter = self._jitter * 255 >> 8
        # Jitter turns back on itself from one reading to the next. A step or a host's own fade
        # does not, and so it leaves the dead band as narrow as it was.
        if change < 0 < self._change or self._change < 0 < change:
            swing = min(abs(change), abs(self._change))
            if swing <= _WORST_JITTER:
                self._jitter = max(self._jitter, swing << 8)
        self._change = change
        distance = abs(reading - self.raw)
        if distance > _DEAD_BAND + (3 * self._jitter >> 8) or (distance and reading in (0, 0xFFFF)):
            self.raw = reading
            level = to_level(reading)
            for light in self.system.lights:
                light.request(level, reading, source="host_pwm", remember=False)

    def status(self) -> "Spec":
        return {"state": "measuring", "duty_percent": round(self.raw / 655.35, 2)}
