"""Supervises an LM3492 through COMM, and keeps its commands in force."""

from backlight.chips import lm3492
from backlight.control import ceiling
from backlight.control.backlight import Backlight
from backlight.control.light import DIM, HEAT
from backlight.control.recovery import RAMP_MS
from backlight.control.timing import TICKS_MASK
from backlight.hal.comm_link import CommLink
from backlight.supervisors.lm3492.faults import FAULTS, STRING_FAULTS
from backlight.supervisors.lm3492.strings import String

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.options import Value
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_POLL_MS = 36
_QUICK_POLL_MS = 4
_VIGIL_MS = 300  # after the light rises, which is when a weak supply gives way
_WARY_VIGIL_MS = 30_000  # once it has, since COMM says nothing until the supply is back
_LEAST_PAUSE_MS = 1000  # it may have flashed twice by itself before we knew
_ABSENT_RETRY_MS = 1000
_SLOW_RETRY_MS = 30_000
_TRIES_WHILE_HOT = 12
_REPEAT_MS = 2000  # a brown-out undoes commands, and may be too short to see
_FSW_COMMANDS = {
    "normal": lm3492.FSW_NORMAL,
    "-20%": lm3492.FSW_DOWN_20,
    "-40%": lm3492.FSW_DOWN_40,
}


class Lm3492Supervisor(Backlight):
    USES = ("hal", "faults", "fader", "power")
    REST_MS = 50
    LAG_MS = 35
    OPTIONS = {"fsw": ("normal", "-20%", "-40%")}

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        hal, frequency_hz = system.hal, spec["dimming_hz"]
        dim1 = hal.Pwm(spec["dim1"], frequency_hz)
        dim2 = None if spec["dim2"] is None else hal.Pwm(spec["dim2"], frequency_hz)
        # No whole soft start may fit between the frames that one poll finds and the next's.
        self._poll_ms = min(_POLL_MS, 128_000 // frequency_hz + spec["soft_start_ms"] // 2)
        self._lows_are_blips = spec["soft_start_ms"] * frequency_hz < 10_000  # under ten bits
        paired = 64_000 // frequency_hz < _POLL_MS
        link = self._link = CommLink(hal, spec["en"], spec["comm"], spec["dim1"], paired)
        self.chip = lm3492.LM3492(link, dim1, dim2, frequency_hz)
        self.shown = lm3492.LOW
        self.hot = False
        self.is_proven = False  # COMM has been seen to go low and then high since EN rose
        self._went_at: "tuple[int, int] | None" = None  # the light, as an unexplained low began
        self._vigil = self.timer()
        self._hot_since = 0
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
        before = self._raws[index]
        if not (raw and before) or (raw > before and not self._vigil.left_ms()):
            self.wake()
        if raw > before:
            self._vigil.start(_WARY_VIGIL_MS if self.ceiling.is_watching else _VIGIL_MS)
        if raw and not (self._raws[0] or self._raws[1]):
            self._unsettle()  # with no edges, a restart would have gone unseen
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
        self._went_at = None
        self.is_proven = False
        self._deadline.start(self.spec["power_good_ms"])
        self._low.start(self.spec["soft_start_ms"] + 1)
        if not self.wanted:
            self._forget_strings()
        elif high and not self._suspended:
            self._start()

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

    def _report(self, name: str, strings: "tuple[int, ...]" = ()) -> None:
        self.report(name, FAULTS[name][0], FAULTS[name][1], strings)

    def _pulls_comm_low(self) -> bool:
        """The only proof that a chip is there. It blocks, as a soft start is soon over."""
        for _ in range(3):
            if not self._link.comm_is_high():
                return True
            self._hal.block_ms(1)
        return False

    def _start(self) -> None:
        if self._pulls_comm_low():
            self.is_proven = True
            self.resolve("no_response")
        elif self.spec["soft_start_ms"] > 2:  # a shorter one could have been missed
            self.resolve("no_power_good")
            self._report("no_response")
            self._restart("no_response", _ABSENT_RETRY_MS)

    def _await_power_good(self) -> int:
        left_ms = self._low.left_ms()
        if left_ms:
            return left_ms
        if self.chip.listen() == lm3492.HIGH:
            self.resolve("no_power_good")
            self.resolve("restart")
            self._cool()
            self._unsettle()
            self.shown = lm3492.HIGH
            self._release()
            return 0
        if not self._deadline.left_ms():
            self._try_again_later()
        return 2

    def _try_again_later(self) -> None:
        """Never a lock-out: the cause may be a supply that returns, or heat that passes."""
        rest_ms = self._retries.fail()
        # If it was too hot before this start, that explains the low.
        self.hot = self.hot and self._retries.count < _TRIES_WHILE_HOT
        name = "over_temperature" if self.hot else "no_power_good"
        if not self.hot:
            self.resolve("over_temperature")
        self._report(name)
        self._restart(name, _SLOW_RETRY_MS if self._retries.are_spent() else rest_ms)

    def _overheat(self) -> None:
        self.hot = True
        self._hot_since = self._hal.ticks_ms()
        self._report("over_temperature")
        raw, aim_raw = self._went_at or self._light_now()
        self._went_at = None
        self.resolve("restart")
        self._learn("over_temperature", ceiling.HEAT, raw, aim_raw)
        self._pause.start(0)
        self._drive_dim1()

    def _derate_while_hot(self) -> None:
        raw = self.ceiling.while_hot_raw(self._hal.ticks_ms() - self._hot_since & TICKS_MASK)
        for light in self.lights:
            light.cap(HEAT, light.to_level(raw), "over_temperature", RAMP_MS)

    def _cool(self) -> None:
        self.hot = False
        self.resolve("over_temperature")
        self.ceiling.returning()
        for light in self.lights:
            light.cap(HEAT, None, duration_ms=ceiling.STEP_MS)
        self._drive_dim1()

    def _dim_at_once(self) -> None:
        """The chip relights by itself after a soft start, so be ready with the lowest level."""
        if self.running:
            self._went_at = self._light_now()
            self._recovering = True
            self._hold(DIM, "restart")

    def _sit_out_restart(self) -> None:
        is_again = self._pause.left_ms()
        self._dim_at_once()
        assert self._went_at
        self._report("restart")
        self._learn("restart", ceiling.SUPPLY, *self._went_at)
        self._pause.start(max(self._pause.left_ms(), _LEAST_PAUSE_MS))
        self._went_at = (0, DIM)
        self.shown = lm3492.HIGH
        self.chip.forget()
        if is_again:  # it does not even stay up at the lowest level
            self._restart("restart", self.REST_MS)

    def _keep_vigil(self) -> None:
        """Frames come too late to beat a soft start, so dim on suspicion and let them decide."""
        if self._went_at:
            if not (self._is_unsure() or self._low.left_ms() or self._pause.left_ms()):
                self._went_at = None  # it was noise, or a pattern, or the pause is over
                self.resolve("restart")
            return
        is_wary = self.ceiling.is_watching or self._lows_are_blips
        is_quiet = self.shown is lm3492.HIGH and not (self._unsettled or self.chip.sending)
        if is_wary and is_quiet and not (self._stale_short or self._link.comm_is_high()):
            self._dim_at_once()
            self._low.start(_POLL_MS + 64_000 // self.spec["dimming_hz"])

    def _notice_lows(self) -> None:
        """A low is heat if it lasts, and a restart if it ends."""
        chip = self.chip
        is_low = chip.saw_long_low or (chip.saw_blip and self._lows_are_blips)
        chip.saw_long_low = chip.saw_blip = False
        self._unsettle()  # the output may have started high again
        if self.hot or not is_low:
            return
        if self._vigil.left_ms():
            self._dim_at_once()
        if self.shown is not lm3492.LOW:
            self.shown = lm3492.LOW
            self._hear_low(True)

    def _supervise(self) -> int:
        if not (self.running or self._went_at):
            return self._await_power_good()
        chip = self.chip
        shown = chip.listen()
        if chip.saw_long_low or chip.saw_blip:
            self._notice_lows()
        if self._vigil.left_ms() or self._went_at:
            self._keep_vigil()
        if self._is_unsure() and chip.duties[0] and self._link.comm_is_high():
            self._sit_out_restart()
            return 0
        if self._is_unsure() and chip.duties[0]:
            shown = lm3492.LOW  # frames from before the low may have come with it
        if shown and (shown is not lm3492.HIGH or self.shown is not shown or self.hot):
            self._hear(shown)
        if self.hot:
            self._derate_while_hot()
        if not (self.running or self._went_at):
            self._release()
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
        if chip.sending or self._is_unsure() or self._vigil.left_ms():
            return _QUICK_POLL_MS
        return self._poll_ms

    def _is_unsure(self) -> bool:
        return self.shown is lm3492.LOW and not self.hot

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
        if not self.chip.duties[0] and (is_news or not self._repeat.left_ms()):
            self._repeat.start(_REPEAT_MS)
            self._pulse()  # with the clock stopped, this may be one bit of a pattern
            self.shown = lm3492.LOW
        if is_news:
            self._low.start(self.spec["power_good_ms"])
        # The chip may be restarting after a brown-out or a thermal shutdown.
        self._fsw_taken = None
        self.channel_1_disabled = False
        self._unsettle()
        if not (self.hot or self._low.left_ms()):
            self._overheat()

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
        for each in STRING_FAULTS:
            self._tell(each)
        if string.is_locked():
            self.system.faults.lock_out(self.name, name)

    def _tell(self, name: str) -> None:
        failed = tuple(index + 1 for index, each in enumerate(self._strings) if each.fault == name)
        if failed:
            self._report(name, failed)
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

    def try_again(self) -> None:
        super().try_again()
        self._forget_strings()
        for name in STRING_FAULTS:
            self.resolve(name)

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

    def has_sent_a_command(self) -> bool:
        return self.fsw != "normal" or self.channel_1_disabled

    def fsw_is_in_force(self) -> bool:
        return self._fsw_taken == _FSW_COMMANDS[self.fsw]
