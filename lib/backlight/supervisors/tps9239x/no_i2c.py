"""A TPS9239x or LP886x with no I2C: EN, PWM, and INT as the only word of a fault."""

from backlight.control.backlight import Backlight

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_START_MS = 90  # 75 ms of soft start, and a margin
_SLOPE_MS = 200


class NoI2cSupervisor(Backlight):
    USES = ("hal", "faults", "fader", "power")

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        hal = system.hal
        self._en = hal.Output(spec["en"])
        self.int_pin = None if spec["int"] is None else hal.Input(spec["int"], True, self.wake)
        self._left_alone = False
        # After a short reset of the MCU the chip could still have strings off, with INT high.
        self._rest.start(self.REST_MS)
        self._direct = spec["mode"] == "direct_pwm"
        light = self.add_light(spec["lights"][0], hal.Pwm(spec["pwm"], spec["pwm_hz"]).set_duty)
        light.set_floor(spec["direct_floor" if self._direct else "pin_floor"])

    def slope_ms(self, duration_ms: int, timed: bool) -> int:
        # Only I2C can turn the chip's sloper off, so short fades are left to it.
        return _SLOPE_MS if duration_ms <= _SLOPE_MS and not self._direct else 0

    def cut(self) -> None:
        self._en.set(False)

    def _set_enable(self, high: bool) -> None:
        self._en.set(high)
        self._deadline.start(_START_MS)
        self._left_alone = False

    def _supervise(self) -> int:
        left_ms = self._deadline.left_ms()
        if left_ms:
            return left_ms
        if not self.int_pin or self.int_pin.is_high():
            self._left_alone = False
            self.resolve("int_low")
        elif not self._left_alone:
            # INT is latched, and only EN clears it. If that fails the cause is unknown, and may
            # be one open string or a low supply, so the chip is left to its own protection.
            rest_ms = self._retries.fail()
            cause = "INT is low, and only I2C could say why"
            if not self._retries.are_spent():
                self.report("int_low", cause, "cycling EN")
                self._restart("int_low", rest_ms)
                return 0
            self._left_alone = True
            self.report("int_low", cause, "left on as it is until `faults clear`")
        if not self.running:
            self._release()
        return 500

    def status(self) -> "Spec":
        status = super().status()
        if not self.int_pin or self._left_alone:
            status["supervised"] = False
            status["note"] = "a new fault would not be seen"
        return status
