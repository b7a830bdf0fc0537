"""A TPS9239x or LP886x with no I2C: EN, PWM, and INT as the only word of a fault."""

from backlight.control.backlight import Backlight
from backlight.control.ceiling import UNKNOWN
from backlight.control.light import STRING
from backlight.control.recovery import RAMP_MS, TRUSTED_MS, Retries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_START_MS = 90  # 75 ms of soft start, and a margin
_SLOPE_MS = 200
_TRIES_ONCE_PROVEN = 32  # two minutes: time to cool, or for the supply to come back
_FINDS_A_STRING_MS = 12_000  # benches have seen the chip take 10 s over an open one
_DARK_TEST_MS = 1500  # a supply that dips often enough to strobe does so in this time
_BLIND_LEVEL = 5000
_RAREST_LOOK_MS = 1_800_000
_LEFT_STRAPPED = "left on; only its VIN clears INT, and `faults clear` lifts the limit"
_CAUSE = "INT is low, and only I2C could say why"


class NoI2cSupervisor(Backlight):
    """INT is latched, and only EN clears it. So each fault is met by cycling EN in the dark.

    If INT stays low with no light, or falls however little there is, the light is not the cause.
    The chip is then left to its own protection, and looked at again ever more rarely.
    """

    LAG_MS = _SLOPE_MS
    USES = ("hal", "faults", "fader", "power")

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        hal = system.hal
        if spec.get("sync_hz"):  # from before EN rises, and for good: stopping it is a fault
            hal.Pwm(spec["sync"], spec["sync_hz"]).set_duty(32768)
        self._en = system.power.open_enable(spec)
        self.int_pin = system.power.open_int(spec, self._on_int)
        self._left_alone = self._falls_when_lit = self._int_fell = False
        self._may_cap = True
        self._looks = Retries(self.timer(), tries=0)
        self._next_look = self.timer()
        self._proof = self.timer()
        # After a short reset of the MCU the chip could still have strings off, with INT high.
        self._rest.start(self.REST_MS if self.can_reset else 0)
        self._direct = spec["mode"] == "direct_pwm"
        if self._direct:
            self.LAG_MS = 0
        self._pwm = hal.Pwm(spec["pwm"], spec["pwm_hz"])
        light = self.add_light(spec["lights"][0], self._write)
        light.write_at_once = self._write
        light.set_floor(spec["direct_floor" if self._direct else "pin_floor"])

    def slope_ms(self, duration_ms: int, timed: bool) -> int:
        # Only I2C can turn the chip's sloper off, so short fades are left to it.
        return _SLOPE_MS if duration_ms <= _SLOPE_MS and not self._direct else 0

    def _write(self, raw: int) -> bool:
        return self._set_duty(self._pwm, raw)

    def cut(self) -> None:
        self._is_cut = True
        self._en.set(False)
        self._pwm.set_duty(0)

    def _on_int(self) -> None:
        self._int_fell = True  # a chip that then loses VDD lets INT go again
        self.wake()

    def _set_enable(self, high: bool) -> None:
        self._en.set(high)
        # INT keeps falling in the light. Wait in the dark, to see whether it falls there too.
        is_testing = self._falls_when_lit and self._supply._acquittals
        self._deadline.start(_DARK_TEST_MS if is_testing else _START_MS)
        self._left_alone = self._is_cut = False

    def _supervise(self) -> int:
        left_ms = self._deadline.left_ms()
        if left_ms:
            return left_ms
        fell, self._int_fell = self._int_fell and self.running, False
        if not (fell or (self.int_pin and not self.int_pin.is_high())):
            self._see_all_well()
        elif self._left_alone:
            if self.can_reset and not self._next_look.left_ms():
                self._restart("int_low", self.REST_MS)
        elif self.running and self.lights[0].applied_raw:
            self._see_fault_while_lit()
        else:
            self._see_fault_in_the_dark()
        if not self.powered:
            return 0
        if not self.running:
            self._proof.start(TRUSTED_MS)
            self._release()
        return 500

    def _see_all_well(self) -> None:
        if self._left_alone or not self.running:
            self._left_alone = False
            self._may_cap = True
            self._retries.forgive()
            self._retries.tries = _TRIES_ONCE_PROVEN  # so it is no fault of the build
            self.lights[0].cap(STRING, None, duration_ms=RAMP_MS)
            self.resolve("int_low")
        if not self.lights[0].applied_raw:
            self._proof.start(TRUSTED_MS)
        elif not self._proof.left_ms():
            self._falls_when_lit = False

    def _see_fault_while_lit(self) -> None:
        if self._falls_when_lit:
            self._leave_alone()
            return
        self._trip("int_low", UNKNOWN)
        supply = self._supply
        # It keeps falling soon after any light at all, as with an open string.
        self._falls_when_lit = supply._acquittals > 1 and supply._lit_ms < _FINDS_A_STRING_MS
        if self._falls_when_lit:
            self._pause.start(0)
        self.report("int_low", _CAUSE, self._retry_action())
        self._restart("int_low", self.REST_MS)

    def _see_fault_in_the_dark(self) -> None:
        if self._falls_when_lit:  # it falls unlit too, so an open string is not the cause
            self._falls_when_lit, self._supply._acquittals = False, 0
        rest_ms = self._retries.fail(True)
        if self._retries.are_spent() or not self.can_reset:
            # It may be a supply that is still to come, and that may turn out to be weak.
            if self._may_cap:
                self.lights[0].cap(STRING, _BLIND_LEVEL, "int_low", RAMP_MS)
            self._leave_alone()
        else:
            self.report("int_low", _CAUSE, self._retry_action())
            self._restart("int_low", rest_ms)

    def _leave_alone(self) -> None:
        self._left_alone = True
        self._supply._acquittals = 0
        self._looks.fail()
        self._next_look.start(self._looks.rare_rest_ms(_RAREST_LOOK_MS))
        action = "left on, and EN is cycled now and then" if self.can_reset else _LEFT_STRAPPED
        self.report("int_low", _CAUSE, action)

    def _forgive(self) -> None:
        super()._forgive()
        self._looks.forgive()

    def clear(self) -> None:
        self._falls_when_lit = False
        self._lift_blind_cap()  # now, since cycling EN forgets that the chip was left alone
        super().clear()

    def try_again(self) -> None:
        self._lift_blind_cap()
        super().try_again()

    def _lift_blind_cap(self) -> None:
        if self._left_alone and not self.can_reset:  # nothing else would ever lift it
            self._may_cap = False
            self.lights[0].cap(STRING, None, duration_ms=RAMP_MS)

    def status(self) -> "Spec":
        status = super().status()
        if not self.int_pin or self._left_alone:
            status.pop("supply_dips", None)  # unproven, as an open string would look the same
            status["supervised"] = False
            status["note"] = "a new fault would not be seen"
        return status
