"""What the `measure` steps of a TPS9239x or LP886x share."""

from backlight.chips import tps9239x_registers as reg
from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us
from backlight.supervisors.tps9239x.output import disagreement

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.chips.tps9239x import TPS92391
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig
    from backlight.control.part import Part

_STEPS = "start reset registers lowest sloper pwm_pin latency glow open_string dip"
_SHUTDOWN = 0x11
_START_MS = 2000


def steps_of(part: "Part") -> "list[str]":
    return _STEPS.split() if "address" in part.spec else []


class Borrowed:
    """The chip under a driver of its own, so that the supervisor's shadow stays as it is."""

    def __init__(self, rig: "Rig") -> None:
        part = rig.part
        self.rig = rig
        self.light = part.light
        self.chip: TPS92391 = type(part.chip)(part.bus, part.chip.address)
        self.found_config = self.found_state = 0
        self.answer_ms = 0.0
        self.en_rose_us = 0

    def take(self) -> "Steps":
        """Leaves the chip answering, dark, and at the present current."""
        rig = self.rig
        yield from rig.take([rig.part])
        yield from self.wake()
        self.straps = self.chip.read_straps()
        self.is_direct = self.straps.mode == "direct_pwm"

    def wake(self) -> "Steps":
        rig, chip = self.rig, self.chip
        # With PWM strapped high, a chip that is slow to answer is fully lit meanwhile.
        patience_ms = 250 if rig.part.spec.get("pwm_is_high") else 1000
        self.en_rose_us = ticks_us()
        rig.part.drive_enable(True)
        while not self._is_ready():
            if since_ms(self.en_rose_us) > patience_ms:
                rig.data["silent_ms"] = patience_ms
                raise CommandError(f"no answer at 0x{chip.address:02X}")
            yield from rig.wait(1)
        self.answer_ms = since_ms(self.en_rose_us)
        self.found_config = chip.read_register(reg.USER_CONFIG1)
        rig.undo.append(self.configure)
        self.configure()
        self.check_registers()

    def _is_ready(self) -> bool:
        chip = self.chip
        masks = chip.probe(chip.address)
        if masks is None:
            return False
        self.rig.data["masks"] = masks
        if masks == 0xAA2A:  # so a dim level would arrive as a bright one
            raise CommandError("the chip sends the high byte first, so nothing is written")
        self.found_state = state = chip.read_state()
        return state >= reg.STANDBY and state != _SHUTDOWN

    def configure(self) -> None:
        chip = self.chip
        chip.shadow[:] = self.rig.part.chip.shadow
        chip.stage("brt_mode", reg.BY_REGISTER)
        chip.stage("slope_select", 0)
        chip.stage("adv_slope_enable", 0)
        chip.restore()

    def check_registers(self) -> None:
        chip = self.chip
        for register in range(0, reg.SUPPLY_STATUS, 2):
            if chip.differs(register):
                wrote, read = chip.shadow[register >> 1], chip.read_register(register)
                self.rig.data["not_kept"] = (register, wrote, read)
                raise CommandError(f"register 0x{register:02X} does not keep what is written")

    def floor_raw(self) -> int:
        if self.is_direct:
            return int(self.rig.part.spec["direct_floor"])
        return self.chip.lowest_raw(self.straps.mode, self.straps.pwm_hz)

    def levels(self) -> "tuple[int, int]":
        return self.rig.levels(self.light, self.floor_raw())

    def need_register(self) -> None:
        if self.is_direct:
            raise CommandError("in Direct PWM mode the level does not go by register")

    def need_no_min(self) -> None:
        if self.levels()[0] > self.floor_raw():
            raise CommandError("`min` keeps the light above the chip's lowest level")

    def show(self, raw: int) -> "Steps":
        """Light up, and wait for the chip to have started."""
        rig, pwm = self.rig, self.rig.part.pwm
        yield from rig.before_light(self.light, raw)
        if self.is_direct and pwm:
            rig.undo.append(lambda: pwm.set_duty(0))
            pwm.set_duty(raw)
        else:
            self.chip.set_brightness(raw)
        yield from self.await_start()
        gain = None if self.is_direct else disagreement(self.chip, raw, self.floor_raw())
        if gain and gain > 1:
            rig.data["too_bright"] = (raw, gain)
            raise CommandError("the diagnostic registers show more light than was set")

    def await_start(self) -> "Steps":
        started = ticks_us()
        while (state := self.chip.read_state()) != reg.NORMAL:
            if since_ms(started) > _START_MS:
                raise CommandError(f"the chip stays in {reg.state_name(state)}: is VIN on?")
            yield from self.rig.wait(1)

    def output(self) -> int:
        """What the diagnostic registers say of the light: duty times DAC code."""
        return self.chip.get("pwm_output_status") * self.chip.get("led_current_status")
