"""The fault service of a TPS9239x or LP886x on I2C: woken by INT, with a slow poll behind it.

Some faults raise no INT, and a brown-out can reset the chip and set no bit. So the status and the
configuration are also read once a second, and the straps and the output every 2 s. With no INT
wire, or with the PWM pin in use or strapped high, a quicker poll catches a restart before it
lights. A freshly reset chip at its other address is used there, with `strap_mismatch`.
"""

from backlight import BusError
from backlight.chips import tps9239x_registers as reg
from backlight.control.ceiling import HEAT, OTHER, SUPPLY
from backlight.control.light import DIM, STRING
from backlight.control.recovery import RAMP_MS, Retries
from backlight.supervisors.tps9239x import faults as kinds
from backlight.supervisors.tps9239x import output
from backlight.supervisors.tps9239x.configuration import ConfiguredChip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_POLL_MS = 1000
_BUSY_POLL_MS = 25  # while INT stays low, and so can give no new edge
_STARTING_POLL_MS = 5
_QUICK_POLL_MS = 50  # inside the 75 ms that a restart takes
# The chip may have kept an old brightness through the MCU's reset, and lights 75 ms after EN.
_FIRST_ANSWER_MS = 50
_ANSWER_MS = 250
_STUCK_MS = 2000
_MISSES = 3
_CAPTURES = 4
_STRIKES = 5


class Tps9239xSupervisor(ConfiguredChip):
    """Blocks for at most about ten transfers."""

    LAG_MS = 10
    _SILENCE_ACTION = "dark, and trying again"

    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        if spec.get("sync_hz"):  # from before EN rises, and for good: stopping it is a fault
            system.hal.Pwm(spec["sync"], spec["sync_hz"]).set_duty(32768)
        self._en = system.power.open_enable(spec)
        self._armed = self._interrupted = False
        self._captures_left = 0
        # Bound now: an interrupt cannot allocate, and finding a method takes it 10 us.
        self._capture_later, self.read_and_clear = self._capture, self.chip.collect_faults
        self._bus_is_free = self.bus.is_free
        self.int_pin = system.power.open_int(spec, self._on_int, self._capture)
        self._from_reset = False
        self._misses = 0
        self._silences = Retries(self.timer(), self.REST_MS)
        self._seen: "set[str]" = set()
        self._lasting: "set[str]" = set()
        self._ration = self.timer()
        self._audit = self.timer()
        self._strikes = Retries(self.timer(), tries=_STRIKES)  # overloads with no light
        self._strike_pause = self.timer()
        self._was_stopped = self._output_is_due = self._disagreed = False

    def cut(self) -> None:
        self._is_cut = True
        self._en.set(False)
        if self.pwm:  # all that darkens it at once, if EN is strapped or shared
            self.pwm.set_duty(0)

    def is_waking(self) -> bool:
        return self.powered and not self.configured

    def _set_enable(self, high: bool) -> None:
        self._en.set(high)
        self.configured = self._is_cut = False
        self.chip.forget_faults()
        self._misses = 0
        self._lasting.clear()
        self._was_stopped = self._disagreed = False
        self.light.miss = None
        self._deadline.start(_ANSWER_MS if self._from_reset else _FIRST_ANSWER_MS)
        if not high:
            self._from_reset = True

    def _capture(self) -> None:
        """Fast path, in INT's interrupt: the loop could be 15 ms away, in a garbage collection.

        It only reads and clears. What was read waits in the driver for the task to judge.
        """
        if not (self._armed and self.configured):
            return
        self._interrupted = True
        if not self._bus_is_free(self._capture_later):
            return
        self._armed = False
        self.read_and_clear()
        # Rationed by time, or a fault that sets again as it is cleared would hog the CPU.
        if not self._ration.left_ms():
            self._ration.start(_BUSY_POLL_MS)
            self._captures_left = _CAPTURES
        self._captures_left -= 1
        self._armed = self._captures_left > 0

    def _on_int(self) -> None:
        if self._interrupted:
            self.wake()

    def _take_faults(self) -> "dict[str, tuple[int, ...]]":
        self._armed = False
        self.chip.fetch_faults(True)
        self._interrupted = False
        self._armed = self._captures_left > 0 or not self._ration.left_ms()
        if self.int_pin and not self.int_pin.is_high():
            self._capture()
        # Only now that the interrupt is armed again, since this can start a garbage collection.
        return self.chip.decode_faults()

    def _supervise(self) -> int:
        try:
            delay_ms = self._watch() if self.configured else self._start()
        except BusError as error:
            self._misses += 1
            if self._misses < _MISSES:
                return 10
            self._give_up(str(error))
            return 0
        self._misses = 0
        return delay_ms

    def _start(self) -> int:
        if self._find():
            self._set_up()
            return 0
        if self._deadline.left_ms():
            return 2
        address = self.spec["address"]
        other = f" or 0x{address ^ 1:02X}" if self.spec["try_other"] else ""
        cause = f"no answer at 0x{address:02X}{other}: check VDD, EN, SDA and SCL"
        if not self._from_reset:
            self._shut_down("starting", self.REST_MS)
        else:
            self._give_up(cause if self.bus.free() else "SDA or SCL is held low")
        return 0

    def _set_up(self) -> None:
        self._configure()
        self._audit.start(0)
        self._wait_dim("starting")
        mismatch = self.strap_mismatch()
        if mismatch:
            self._lasting.add("strap_mismatch")
            self.report("strap_mismatch", mismatch, "using what the chip found")

    def _give_up(self, cause: str) -> None:
        """A chip that cannot be reached cannot be dimmed either, so it goes dark."""
        self._trip("no_response", OTHER)
        self.report("no_response", cause, self._SILENCE_ACTION)
        self.rest("no_response", self._silences.fail(True))

    def _watch(self) -> int:
        if self._unwritten:
            self._write_unwritten()
        self._judge(self._take_faults())
        if self.configured and not self._audit.left_ms():
            self._audit_registers()
        if not self.configured:
            return 0
        if not self.running and (self.light.target_raw or self._pause.left_ms()):
            return _BUSY_POLL_MS if self._recovering else _STARTING_POLL_MS
        # After a silent brown-out the PWM pin would light the chip again, at full current.
        may_relight = self.by_pin or self.spec.get("pwm_is_high")
        if may_relight or not self.int_pin or self.get_option("interrupts") == "off":
            return _QUICK_POLL_MS
        return self._ration.left_ms() or self._audit.left_ms()

    def _audit_registers(self) -> None:
        """Compare the configuration with the shadow: a brown-out can reset it and set no bit."""
        for register in range(0, reg.SUPPLY_STATUS, 2):
            if self.chip.differs(register):
                if self._is_quartered(register):
                    self._judge(self._take_faults())
                    if "iset" in self._seen:
                        continue
                if self.configured:
                    self._lose_config(register)
                return
        # Our own next write can hide a reset, in which the chip has read its straps again.
        if self._output_is_due and self.straps and self.chip.straps_differ(self.straps):
            self._lose_config(0x1E)
            return
        self._audit.start(_POLL_MS)
        self._silences.forgive()
        if "iset" not in self._seen:
            self.light.cap(STRING, None, duration_ms=RAMP_MS)
            self._audit_output()
        # A fault has passed once a whole poll interval goes by without it.
        self.system.faults.resolve_all(self.name, self._seen | self._lasting)
        self._seen.clear()

    def _audit_output(self) -> None:
        """Believed only if it shows twice running: the chip's own filters may still be moving."""
        light, disagreed = self.light, self._disagreed
        self._output_is_due = not self._output_is_due  # every second audit is enough
        if not disagreed:
            light.miss = None
        if light.fading or not (self.running and (disagreed or self._output_is_due)):
            return
        if self._mode == "direct_pwm":  # the pin bypasses what those registers show
            return
        slack_raw = light.floor_raw * (2 if self.by_pin else 1)
        gain = output.disagreement(self.chip, light.applied_raw, slack_raw)
        self._disagreed = gain is not None
        if gain is None:
            light.miss = None
            self._lasting.discard("wrong_output")
        elif disagreed:
            self._lasting.add("wrong_output")
            light.miss = (gain, "wrong_output")
            cause = f"its diagnostic registers show {'more' if gain > 1 else 'less'} light than set"
            if gain > 1:
                self._seen.add("wrong_output")
                self._cycle_or_lock("wrong_output", cause, is_harmless=True)
            else:
                self.report("wrong_output", cause, kinds.WRONG_CURRENT)

    def _lose_config(self, register: int) -> None:
        self._seen.add("config_lost")
        cause = f"register 0x{register:02X} changed by itself: a brown-out?"
        self.report("config_lost", cause, "restoring it")
        self._trip("config_lost")
        self._recovering = True
        self._hold(0, "config_lost")
        self.configured = False
        self._lasting.discard("strap_mismatch")
        self._deadline.start(_ANSWER_MS)

    def _judge(self, found: "dict[str, tuple[int, ...]]") -> None:
        stopped_by: "dict[str, str]" = {}
        for name in found:
            kind = kinds.FAULTS[name][0]
            if kind in (kinds.SUPPLY, kinds.OVERLOAD, kinds.HEAT):
                stopped_by[kind] = name
        state = None if stopped_by else self.chip.read_state()
        failed = found.get("open_led", ()) + found.get("short_led", ())
        strings, straps = failed and tuple(sorted(set(failed))), self.straps
        are_all = straps and straps.outputs_per_string == 1 and len(strings) == straps.strings
        for name in found:
            kind, cause = kinds.FAULTS[name]
            if kind == kinds.PARTIAL and (are_all or state == reg.ALL_LED_FAULT):
                kind = kinds.NONE_LEFT
            (self._lasting if name in kinds.FOUND_AT_START else self._seen).add(name)
            self.report(name, cause, kind, found[name])
        if "iset" in found:
            self._offset_shorted_iset()
        if state is None:
            self._handle_stop(stopped_by)
        else:
            self._follow(state, strings)
        self._was_stopped = self.powered and state is None

    def _follow(self, state: int, strings: "tuple[int, ...]") -> None:
        if state == reg.ALL_LED_FAULT:
            self._seen.add("all_strings_off")  # it has not passed until the strings were tried
            self._cycle_or_lock("all_strings_off", "every string failed: panel unplugged?", strings)
        elif self.running:
            if state != reg.NORMAL:
                self._trip("restarting")
                self._wait_dim("restarting")
                self._audit.start(0)
        elif self._pause.left_ms():
            self._deadline.start(_STUCK_MS)
        elif state == reg.NORMAL:
            self._strikes.forgive()
            self._release()
        elif not self.light.target_raw:
            self._wait_dim(self._held_for)
        elif not self._deadline.left_ms():
            cause = f"the chip stays in {reg.state_name(state)}"
            self._cycle_or_lock("stuck", cause, is_harmless=True)

    def _offset_shorted_iset(self) -> None:
        """On some boards the chip now gives more than before, and on others less."""
        light, gain = self.light, output.iset_gain(self.chip)
        light.miss = (gain, "iset")
        if gain > 1:
            raw = min(light.raw, light.to_raw(light.ceiling_without(STRING)))
            light.cap(STRING, max(DIM, light.to_level(int(raw / gain)) - 1), "iset", 0)

    def _wait_dim(self, reason: str) -> None:
        """The chip starts by itself and skips its sloper, so give it the lowest level.

        It will not restart at 0, which is how it is made to sit out a pause.
        """
        self._hold(0 if self._pause.left_ms() else DIM, reason)
        self._deadline.start(_STUCK_MS)

    def _handle_stop(self, stopped_by: "dict[str, str]") -> None:
        excuse = stopped_by.get(kinds.SUPPLY) or stopped_by.get(kinds.HEAT)
        name = excuse or stopped_by[kinds.OVERLOAD]
        kind = HEAT if kinds.HEAT in stopped_by else SUPPLY if name in kinds.WEAK_SUPPLY else OTHER
        if self.running:
            self._strike_pause.start(1000)
            self._trip(stopped_by.get(kinds.HEAT, name), kind)
        elif excuse and self._recovering and not (self._was_stopped or self._pause.left_ms()):
            # It restarted and stopped between two polls. Even the lowest level is a glimmer.
            self._learn(name, kind, 0, self.light.target_raw)
        self._recovering = True
        self._wait_dim(name)
        if excuse:  # neither these nor the overloads that they cause lead to a lock-out
            self._retries.forgive()
        elif not (self._strike_pause.left_ms() or self._pause.left_ms()):
            self._strike_pause.start(1000)
            self._strikes.fail()
            if self._strikes.are_spent():
                if name in kinds.HARMLESS:
                    self._retry_rarely(name, kinds.FAULTS[name][1], self._strikes)
                else:
                    self._lock(name)

    def _forgive(self) -> None:
        super()._forgive()
        self._silences.forgive()
        self._strikes.forgive()
