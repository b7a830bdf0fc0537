"""An LM3492 whose COMM is not wired, or has no clock: it is dimmed, and nothing is known."""

from backlight.chips.lm3492 import lowest_raw
from backlight.control.backlight import Backlight
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Pwm, Spec


class NoCommSupervisor(Backlight):
    USES = ("hal", "faults", "fader", "power")
    REST_MS = 50

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self._en = system.power.open_enable(spec)
        self._lowest_raw = lowest_raw(spec["dimming_hz"])
        pins = [spec[key] for key in ("dim1", "dim2") if spec[key] is not None]
        self._dims = [system.hal.Pwm(pin, spec["dimming_hz"]) for pin in pins]
        for light_spec, write in zip(spec["lights"], (self._write_first, self._write_second)):
            light = self.add_light(light_spec, write)
            light.write_at_once = write
            light.set_floor(self._lowest_raw)

    def _write_first(self, raw: int) -> bool:
        return self._write(self._dims[0], raw)

    def _write_second(self, raw: int) -> bool:
        return self._write(self._dims[1], raw)

    def _write(self, dim: "Pwm", raw: int) -> bool:
        # A low of under 300 ns is as much too short as a high is.
        return self._set_duty(dim, raw if raw == 65535 else min(raw, 65535 - self._lowest_raw))

    def cut(self) -> None:
        self._is_cut = True
        self._en.set(False)
        self._dims[0].set_duty(0)
        self._dims[-1].set_duty(0)

    def _set_enable(self, high: bool) -> None:
        self._en.set(high)
        self._is_cut = False
        self._deadline.start(self.spec["power_good_ms"])

    def _supervise(self) -> int:
        left_ms = self._deadline.left_ms()
        if not (left_ms or self.running):
            self._release()
        return left_ms or IDLE_MS

    def status(self) -> "Spec":
        status = super().status()
        status["supervised"] = False
        status["note"] = "without COMM, no fault can be seen"
        return status
