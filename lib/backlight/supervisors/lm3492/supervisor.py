"""Supervises an LM3492 through COMM, and looks after its strings."""

from backlight.chips import lm3492
from backlight.supervisors.lm3492.dimming import POLL_MS
from backlight.supervisors.lm3492.faults import STRING_FAULTS
from backlight.supervisors.lm3492.power_good import WatchedChip
from backlight.supervisors.lm3492.strings import String

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_QUICK_POLL_MS = 4
_DETECTOR_PULSES = 508
_BETWEEN_GAPS_MS = 1000  # a gap in channel 1's pulses is a flash


class Lm3492Supervisor(WatchedChip):
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        # No whole soft start may fit between the frames that one poll finds and the next's.
        self._poll_ms: int = min(
            POLL_MS, 128_000 // spec["dimming_hz"] + spec["soft_start_ms"] // 2
        )
        self._strings = [String(light, self.timer(), self.timer()) for light in self.lights]
        self._is_calm = False
        self._since_gap = self.timer()
        self._recheck = self.timer()  # in its first half a short is ignored, and then believed
        self._recheck_ms: int = (_DETECTOR_PULSES + 64) * 1000 // spec["dimming_hz"] + 2 * POLL_MS

    def wake(self) -> None:
        self._is_calm = False
        super().wake()

    def _set_enable(self, high: bool) -> None:
        super()._set_enable(high)
        if not self.wanted:
            self._forget_strings()

    def _supervise(self) -> int:
        # Fast path: this poll is nearly all of an idle board's work.
        if self._is_calm and self.running and self._repeat.left_ms() and self._link.skip_idle():
            return self._poll_ms
        self._is_calm = False
        if not (self.running or self._went_at):
            return self._await_power_good()
        chip = self.chip
        if self._lows_are_blips and chip.duties[0]:
            self._vigil.start(POLL_MS)  # frames this slow would let it flash many times
        shown = chip.listen()
        if self.shown[1] and not (chip.duties[0] or self.can_reset):
            shown = None  # one bit of a pattern that cannot be erased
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
        elif self._stale_short and self._can_erase_for_good():
            self._pulse()
        if self._disable_sent and self._raws[0]:
            self._pulse()  # nothing else enables channel 1 again
        is_busy = self.hot or self._went_at or self._unsettled or self._stale_short
        for string in self._strings:
            if string.fault:
                is_busy = True
                self._tend(string)
        if not chip.sending:
            self._send_next()
        if chip.sending or self._is_unsure() or self._vigil.left_ms():
            return _QUICK_POLL_MS
        self._is_calm = not is_busy and self.shown is lm3492.HIGH and chip.is_idle()
        return self._poll_ms

    def _can_erase_for_good(self) -> bool:
        """While string 1 is open, a pulse on EN drives the output up again.

        That makes a new false short, unless channel 2 is bright enough to settle the output before
        its detector has counted out. During a try of string 1, the pulse would also be a flash.
        """
        if self._strings[0].fault != "open_led":
            return True
        pulses_in_hand = _DETECTOR_PULSES - self._poll_ms * self.spec["dimming_hz"] // 1000
        settling_pulses: int = self.spec["settle_ms"] * self.spec["dimming_hz"] // 1000
        return not self._raws[0] and settling_pulses << 16 < pulses_in_hand * self._raws[1]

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
            # While string 1 is lit for a try, channel 2's short could hide that it is still open.
            may_hide = shown[1] == 2 and self._raws[0] and self._strings[0].fault == "open_led"
            if self._command_due() or (may_hide and not self._since_gap.left_ms()):
                self._pulse()
        elif shown[0] == "open_led" or self._is_truly_shorted(shown[1]):
            if shown[1] <= len(self._strings) or self.spec.get("tied", True):
                self._fail(shown[0], self._strings[min(shown[1], len(self._strings)) - 1])
            self._pulse()

    def _is_truly_shorted(self, channel: int) -> bool:
        """An open string drives the output up, which makes its neighbour look shorted.

        The chip shows only the last fault that it found. Of two at once, that is assumed to be
        channel 2's. So a doubtful short is erased, and believed only if no open string shows in
        the time that the detectors take.
        """
        if len(self._strings) < 2:
            return True
        string, other = self._strings[channel - 1], self._strings[2 - channel]
        if string.fault or not other.light.applied_raw or not (channel == 2 or other.tries):
            return True
        left_ms = self._recheck.left_ms()
        if not left_ms:
            self._recheck.start(2 * self._recheck_ms)
            if not other.tries:
                self.system.log.add(f"{self.name} shows a string fault; finding out which")
            self._pulse()
        return 0 < left_ms < self._recheck_ms

    def _expects_pattern(self) -> bool:
        is_tried = any(x.fault and (self._unsettled or not x.dark) for x in self._strings)
        return is_tried or self._recheck.left_ms() > 0

    def _pulse(self) -> None:
        if not self.can_reset:
            return
        super()._pulse()
        first = self._strings[0]
        if first.fault == "open_led":
            self._unsettle()  # channel 1 is enabled again for a moment, and drives the output up
        if self._raws[0] and (self._recheck.left_ms() or first.fault == "open_led"):
            # Channel 1 misses a few pulses, so that its detector has the last word. Nothing may
            # allocate meanwhile: the output would settle during a garbage collection, and both
            # detectors would start again together.
            self._since_gap.start(_BETWEEN_GAPS_MS)
            self._dims[0].set_duty(0)
            self._hal.block_ms(3 + 1000 // self.spec["dimming_hz"])
            self._drive(0, first.light.applied_raw)

    def _fail(self, name: str, string: String) -> None:
        if string.dark or not string.light.applied_raw:
            return  # a pattern left over from before it went dark
        changed = [name, string.fault]
        string.fail(name)
        self._recheck.start(0)
        if name == "open_led":
            self._unsettle()
            for other in self._strings:
                if other.fault == "short_led" and other.tries == 1:
                    other.forget()
                    changed.append("short_led")
        for each in STRING_FAULTS:
            if each in changed:  # or the other string's lock-out would be told as a new fault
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
        elif name and string.is_mended(not (self._blind_because(name) or self._recheck.left_ms())):
            self._tell(name)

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
