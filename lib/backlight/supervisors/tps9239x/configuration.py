"""Keeps a TPS9239x or LP886x configured over I2C: finding it, its options, its brightness."""

from backlight import BusError
from backlight.chips import tps9239x
from backlight.chips import tps9239x_registers as reg
from backlight.control.backlight import Backlight
from backlight.control.loading import load
from backlight.supervisors.tps9239x import options

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.options import Value
    from backlight.control.part import Facilities
    from backlight.hal.interface import Pwm, Spec

STRAP_PINS = ("MODE", "LED_SET", "PWM_FSET", "BST_FSET")


class ConfiguredChip(Backlight):
    """A write that fails is not an error here: it is marked, and the next step repeats it."""

    USES = ("hal", "faults", "fader", "power", "bus")
    OPTIONS = options.KINDS
    slope_code = 0

    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        assert system.bus
        self.bus = system.bus
        self.chip: tps9239x.TPS92391 = load("chips.tps9239x", spec["type"])(
            system.bus, spec["address"], spec["iset_ohms"], spec["feedback_ohms"]
        )
        self._set_brightness = self.chip.set_brightness
        self.straps: "tps9239x.Straps | None" = None
        self.configured = False
        self._sloper_on = False
        self._unwritten: "set[int]" = set()
        self.pwm: "Pwm | None" = None
        self.by_pin = False
        self._mode, self._pwm_hz = spec["mode"], spec["dimming_hz"]
        # The sloper would smooth the firmware's fades a second time.
        self.chip.stage("slope_select", 0)
        self.chip.stage("adv_slope_enable", 0)
        self.light = self.add_light(spec["lights"][0], self._write)
        self.light.write_at_once = self._write_at_once
        # Not by `set_option`, which would have to be loaded from the flash at every start.
        self.chip.stage("led_current", self.chip.current_code(spec["current"] / 10))
        self.update_floor()

    def _write(self, raw: int) -> None:
        if self.by_pin and self.pwm:
            self._set_duty(self.pwm, raw)
        elif self.configured and not self._unwritten:
            try:
                # On before the write and off after it, or the light would jump in between.
                if self.light.chip_is_sloping and not self._sloper_on:
                    self._switch_sloper(True)
                self._set_brightness(raw)
            except BusError:
                self._unwritten.add(reg.BRT_CONTROL)
                self.wake()
        if self._sloper_on and not self.light.chip_is_sloping:
            self._switch_sloper(False)
        if not self.running:
            self.wake()

    def _write_at_once(self, raw: int) -> bool:
        if not self.configured or self._unwritten or self._sloper_on:
            return False
        if self.by_pin and self.pwm:
            return self._set_duty(self.pwm, raw)
        if self._is_cut or not self.bus.is_free():
            return False
        if self.chip.try_brightness(raw):
            return True
        self.light.stop_coasting()  # only the loop can clear the bus
        return False

    def _switch_sloper(self, on: bool) -> None:
        self._sloper_on = on
        self.push(self.chip.stage("slope_select", self.slope_code if on else 0))

    def slope_ms(self, duration_ms: int, timed: bool) -> int:
        if timed or self.by_pin or not self.running:
            return 0
        return reg.SLOPES_MS[self.slope_code]

    def push(self, register: int) -> None:
        """Bring one register into line with the driver's shadow."""
        if self.configured:
            self._unwritten.add(register)
            try:
                self._write_unwritten()
            except BusError:
                self.wake()

    def _write_unwritten(self) -> None:
        if not self.by_pin:
            self.chip.shadow[0] = self.light.applied_raw
        for register in sorted(self._unwritten):
            self.chip.flush(register)
        if not self.by_pin:
            self.chip.flush(reg.BRT_CONTROL)  # writes are skipped while any is outstanding
        self._unwritten.clear()

    def _find(self) -> bool:
        """Look at the board file's address, then at the other that a MODE resistor can give."""
        chip, expected = self.chip, self.spec["address"]
        for address in (expected, expected ^ 1) if self.spec["try_other"] else (expected,):
            masks = chip.probe(address)
            # There is no ID register. A stranger's address gets no write unless this matches.
            if masks == 0x2AAA or (address == expected and masks not in (None, 0xAA2A)):
                chip.address = address
                return chip.read_state() >= reg.STANDBY
            if masks == 0xAA2A:
                raise BusError(f"0x{address:02X} sends the high byte first")
        return False

    def _configure(self) -> None:
        chip, spec = self.chip, self.spec
        chip.set_brightness(0)
        self.straps = straps = chip.read_straps()
        self._mode, self._pwm_hz = straps.mode, straps.pwm_hz
        # In Direct PWM mode the register reads back, but the LEDs follow the pin.
        by_pin = spec["by_pin"] or (straps.mode == "direct_pwm" and spec["pwm"] is not None)
        if by_pin and not self.pwm:
            self.pwm = self._hal.Pwm(spec["pwm"], spec["pwm_hz"])
        self.by_pin = by_pin
        self._sloper_on = False
        chip.stage("slope_select", 0)
        chip.stage("brt_mode", reg.BY_PWM_PIN if by_pin else reg.BY_REGISTER)
        chip.restore()
        for register in range(0, reg.SUPPLY_STATUS, 2):
            if chip.differs(register) and not self._is_quartered(register):
                raise BusError(f"register 0x{register:02X} does not keep what is written")
        self._unwritten.clear()
        self.configured = True
        self.update_floor()

    def _is_quartered(self, register: int) -> bool:
        """The chip quarters LED_CURRENT by itself while ISET is shorted."""
        chip = self.chip
        return register == reg.LED_CURR_CONFIG and chip.get("led_current") == chip.shadow[1] >> 2

    def update_floor(self) -> None:
        raw = self.chip.lowest_raw(self._mode, self._pwm_hz)
        if self.by_pin:
            pin_raw = self.spec["direct_floor" if self._mode == "direct_pwm" else "pin_floor"]
            raw = pin_raw if self._mode == "direct_pwm" else max(raw, pin_raw)
        self.light.set_floor(raw)

    def strap_mismatch(self) -> "str | None":
        wrong = []
        for index, found in enumerate(self.straps.codes if self.straps else ()):
            expected = self.spec["strap_codes"][index]
            if found != expected:
                ohms = reg.BST_FSET_OHMS if index == 3 else reg.STRAP_OHMS
                wrong.append(
                    f"{STRAP_PINS[index]} resistor should be {ohms[expected] / 1000:g}k "
                    f"but reads as {ohms[found] / 1000:g}k"
                )
        if self.chip.address != self.spec["address"]:
            wrong.append(
                f"so it answers at 0x{self.chip.address:02X}, not 0x{self.chip.address ^ 1:02X}"
            )
        if self._mode == "direct_pwm" and not self.by_pin:
            wrong.append("and Direct PWM needs the PWM pin")
        return ", ".join(wrong) or None

    def current_ratio(self) -> float:
        return int(self.get_option("current")) / int(self.spec["current"])

    def get_option(self, key: str) -> "Value":
        if key == "slope":
            return options.SLOPES[self.slope_code]
        return options.read(self.chip, key)

    def option_range(self, key: str) -> "tuple[int, int]":
        return 10, self.spec["current"]

    # build: load on use
    def set_option(self, key: str, value: "Value") -> None:
        if key == "slope":
            self.slope_code = options.SLOPES.index(str(value))
            if self._sloper_on:
                self._switch_sloper(False)
        else:
            self.reconfigure(options.stage(self.chip, key, value))

    def reconfigure(self, register: int) -> None:
        # The floor first: in current dimming, more current at the old floor would be a flash.
        self.update_floor()
        self.push(register)
        self.wake()  # with interrupts off, it must now be polled

    # build: load on use
    def held_because(self, key: str) -> "str | None":
        if key.startswith("spread") and self.spec.get("never_spreads"):
            return "spread spectrum needs BST_SYNC high"
        return None if self.configured and not self._unwritten else "the chip is not answering now"
