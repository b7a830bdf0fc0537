"""Supervises an LM3492 through COMM, and keeps its commands in force."""

from backlight.chips import lm3492
from backlight.control.backlight import Backlight
from backlight.control.timing import TICKS_MASK
from backlight.hal.comm_link import CommLink
from backlight.supervisors.lm3492.strings import String

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.options import Value
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_POLL_MS = 36
_SENDING_POLL_MS = 4
_SLOW_RETRY_MS = 30_000
_TRIES_WHILE_HOT = 12
_REPEAT_MS = 2000  # a brown-out undoes commands, and may be too short to see
_FSW_COMMANDS = {
    "normal": lm3492.FSW_NORMAL,
    "-20%": lm3492.FSW_DOWN_20,
    "-40%": lm3492.FSW_DOWN_40,
}
_CAUSES = {"open_led": "broken LED or loose connector", "short_led": "shorted LEDs"}


class Lm3492Supervisor(Backlight):
    USES = ("hal", "faults", "fader", "power")
    REST_MS = 50
    OPTIONS = {"fsw": ("normal", "-20%", "-40%")}

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        hal, frequency_hz = system.hal, spec["dimming_hz"]
        dim1 = hal.Pwm(spec["dim1"], frequency_hz)
        dim2 = None if spec["dim2"] is None else hal.Pwm(spec["dim2"], frequency_hz)
        link = self._link = CommLink(hal, spec["en"], spec["comm"], spec["dim1"])
        self.chip = lm3492.LM3492(link, dim1, dim2, frequency_hz)
        self.shown = lm3492.LOW
        self.hot = False
        self.fsw = "normal"
        self._raws = [0, 0]
        self._strings: "list[String]" = []
        self._low = self.timer()
        self._repeat = self.timer()
        self._unsettled = self._counted_to = 0
        self._stale_short = False
        self._undo_commands()
        for light_spec, write in zip(spec["lights"], (self._write_1, self._write_2)):
            light = self.add_light(light_spec, write)
            light.set_floor(self.chip.lowest_raw)
            self._strings.append(String(light, self.timer(), self.timer()))

    def _write_1(self, raw: int) -> None:
        self._remember(0, raw)
        self._drive_dim1()

    def _write_2(self, raw: int) -> None:
        self._remember(1, raw)
        self.chip.set_duty(2, raw)
        self._drive_dim1()

    def _remember(self, index: int, raw: int) -> None:
        if not (raw and self._raws[index]):
            self.wake()
        self._raws[index] = raw

    def _is_clock_only(self) -> bool:
        """With ch1 dark and ch2 lit, DIM1 goes on clocking and channel 1 is disabled instead."""
        return not self._raws[0] and self._raws[1] > 0 and not self.hot

    def _drive_dim1(self) -> None:
        # The shortest pulse, since channel 1 shows it until the command has arrived.
        self.chip.set_duty(1, self._raws[0] or int(self._is_clock_only()))

    def _undo_commands(self) -> None:
        self._fsw_taken: "int | None" = lm3492.FSW_NORMAL
        self._disable_sent = self.channel_1_disabled = False
        self._repeats: "list[int]" = []

    def _pulse(self) -> None:
        self.chip.clear()
        self._undo_commands()
        self._stale_short = False
        self.shown = lm3492.HIGH

    def cut(self) -> None:
        self._link.set_en(False)

    def _set_enable(self, high: bool) -> None:
        self.chip.enable(high)
        self._undo_commands()
        self.shown = lm3492.LOW
        self._deadline.start(self.spec["power_good_ms"])
        self._low.start(self.spec["soft_start_ms"] + 1)
        if not self.wanted:
            self._forget_strings()

    def _unsettle(self) -> None:
        """The output is at its highest. Until it falls, a healthy string looks shorted."""
        self._unsettled = self.spec["settle_ms"] << 16
        self._counted_to = self._hal.ticks_ms()

    def _count_on_time(self) -> None:
        # Headroom control works only while a DIM pin is high.
        now = self._hal.ticks_ms()
        elapsed_ms = min(now - self._counted_to & TICKS_MASK, 100)
        self._counted_to = now
        self._unsettled = max(0, self._unsettled - elapsed_ms * max(self._raws))

    def _await_power_good(self) -> int:
        left_ms = self._low.left_ms()
        if left_ms:
            return left_ms
        if self.chip.listen() == lm3492.HIGH:
            self.resolve("no_power_good")
            self._cool()
            self._unsettle()
            self._release()
            return 0
        if not self._deadline.left_ms():
            self._try_again_later()
        return 2

    def _try_again_later(self) -> None:
        """Never a lock-out: the cause may be a supply that returns, or heat that passes."""
        rest_ms = self._retries.fail()
        self.hot = self.hot and self._retries.count < _TRIES_WHILE_HOT
        if self.hot:  # it was too hot before this start, which explains the low
            name = "over_temperature"
            self._report_heat()
        else:
            name = "no_power_good"
            self.resolve("over_temperature")
            self.report(
                name, "COMM stays low: no VIN, no output, no pull-up, or heat", "cycling EN"
            )
        self._restart(name, _SLOW_RETRY_MS if self._retries.are_spent() else rest_ms)

    def _report_heat(self) -> None:
        self.report("over_temperature", "the die reached 135 C", "derating until cool")
        self._too_hot("over_temperature")

    def _cool(self) -> None:
        self.hot = False
        self.resolve("over_temperature")
        self._drive_dim1()

    def _supervise(self) -> int:
        if not self.running:
            return self._await_power_good()
        chip = self.chip
        shown = chip.listen()
        if shown and (shown is not lm3492.HIGH or self.shown is not shown or self.hot):
            self._hear(shown)
        if self._unsettled:
            self._count_on_time()
        elif self._stale_short:
            self._pulse()
        if self._disable_sent and self._raws[0]:
            self._pulse()  # nothing else enables channel 1 again
        for string in self._strings:
            if string.fault:
                self._tend(string)
        if not chip.sending:
            self._send_next()
        return _SENDING_POLL_MS if chip.sending else _POLL_MS

    def _hear(self, shown: "tuple[str, int]") -> None:
        before, self.shown = self.shown, shown
        if self.hot and shown is not lm3492.LOW:  # an earlier pattern shows again once it is cool
            self._cool()
        if shown is lm3492.HIGH:
            return
        if shown is lm3492.LOW:
            self._hear_low(before is not shown)
        elif shown[0] == "short_led" and (self._unsettled or self._stale_short):
            self._stale_short = True
            if self._command_due():
                self._pulse()
        else:
            self._fail(shown[0], self._strings[min(shown[1], len(self._strings)) - 1])
            self._pulse()

    def _hear_low(self, is_news: bool) -> None:
        if is_news:
            if not self.chip.duties[0]:
                self._pulse()  # with the clock stopped, this may be one bit of a pattern
                self.shown = lm3492.LOW
            self._low.start(self.spec["power_good_ms"])
        # The chip may be restarting after a brown-out or a thermal shutdown.
        self._fsw_taken = None
        self.channel_1_disabled = False
        self._unsettle()
        if not self._low.left_ms():
            self.hot = True
            self._drive_dim1()
            self._report_heat()

    def _fail(self, name: str, string: String) -> None:
        if string.dark or not string.light.applied_raw:
            return  # a pattern left over from before it went dark
        string.fail(name)
        if name == "open_led":
            # An open string drives the output up, which makes its neighbour look shorted.
            self._unsettle()
            for other in self._strings:
                if other.fault == "short_led" and other.tries == 1:
                    other.forget()
        for each in _CAUSES:
            self._tell(each)
        if string.is_locked():
            self.system.faults.lock_out(self.name, name)

    def _tell(self, name: str) -> None:
        failed = tuple(index + 1 for index, each in enumerate(self._strings) if each.fault == name)
        if failed:
            self.report(name, _CAUSES[name], "the string is off", failed)
        else:
            self.resolve(name)

    def _tend(self, string: String) -> None:
        name = string.fault
        if string.is_due():
            self._unsettle()
            string.relight()
        elif name and string.is_mended(self._blind_because(name) is None):
            self._tell(name)

    def _command_due(self) -> "int | None":
        if self._is_clock_only() and not self.channel_1_disabled:
            return lm3492.DISABLE_CHANNEL_1
        command = _FSW_COMMANDS[self.fsw]
        return None if command == self._fsw_taken else command

    def _send_next(self) -> None:
        chip = self.chip
        if chip.delivered == lm3492.DISABLE_CHANNEL_1:
            self.channel_1_disabled = True
        elif chip.delivered:
            self._fsw_taken = chip.delivered
        chip.delivered = None
        if self.shown is not lm3492.HIGH or not chip.duties[0]:
            return
        command = self._command_due()
        if not (command or self._repeat.left_ms()):
            self._repeat.start(_REPEAT_MS)
            self._repeats = [lm3492.DISABLE_CHANNEL_1] if self.channel_1_disabled else []
            if self.fsw != "normal":
                self._repeats.append(_FSW_COMMANDS[self.fsw])
        if command or self._repeats:
            command = command or self._repeats.pop()
            self._disable_sent = self._disable_sent or command == lm3492.DISABLE_CHANNEL_1
            chip.send(command)

    def _blind_because(self, fault: str = "short_led") -> "str | None":
        if not self.running:
            return "the chip is not running"
        if self.shown is lm3492.LOW:
            return "COMM is held low"
        if not self.chip.duties[0]:
            return "DIM1 has no edges while both lights are dark"
        if self._unsettled and fault == "short_led":
            return "shorts cannot be told until the output settles"
        return None

    def _forget_strings(self) -> None:
        for string in self._strings:
            string.forget()

    def clear(self) -> None:
        super().clear()
        self._forget_strings()

    def status(self) -> "Spec":
        status = super().status()
        note = self._blind_because()
        status["supervised"] = note is None
        if note:
            status["note"] = note
        return status

    def get_option(self, key: str) -> "Value":
        return self.fsw

    def set_option(self, key: str, value: "Value") -> None:
        self.fsw = str(value)
        self._repeats = []
        self.wake()

    def held_because(self, key: str) -> "str | None":
        return None if self.fsw_is_in_force() else self._blind_because("")

    def fsw_is_in_force(self) -> bool:
        return self._fsw_taken == _FSW_COMMANDS[self.fsw]
