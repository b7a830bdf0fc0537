"""What every backlight chip's supervisor shares: EN, and doing what the recovery policy says."""

from backlight.control.ceiling import STEP_MS, SUPPLY, UNKNOWN, Ceiling
from backlight.control.light import CHIP, OVERLOAD, Light
from backlight.control.part import Part
from backlight.control.recovery import RAMP_MS, Retries
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlight.control.part import Facilities
    from backlight.control.power import Load
    from backlight.hal.interface import Pwm, Spec

_RAMP_POLL_MS = 50


class Backlight(Part):
    """A chip that drives LEDs. A subclass says what it sees, through these:

    `_release` when the chip is ready, `_trip` when the light has gone unasked, `_restart` to
    cycle EN, and `_cycle_or_lock` for a fault that only EN clears.
    """

    REST_MS = 450  # outlasts the 400 ms discharge, so that the chip starts from reset
    LAG_MS = 0  # from setting a level to hearing that it was too much
    _suspended = False

    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self.wanted = self.powered = self.running = False
        self.locked_by: "str | None" = None
        self._retries = Retries(self.timer())
        self._recovering = False
        self._rest = self.timer()
        self._deadline = self.timer()
        self._pause = self.timer()  # the light stays away for this long after a trip
        self._ramp = self.timer()
        self._ramp_ms = 0
        self._held_for = ""
        self._is_cut = False
        self.can_reset: bool = spec.get("en", 0) is not None  # not if EN is strapped
        self._supply = system.power._supply  # every chip's ceiling
        self._own = Ceiling(system.hal.ticks_ms)  # for heat, and other trouble of this chip alone
        self.ceiling: Ceiling = self._supply  # released: whichever of the two it last tripped
        self._reports_heard = 0  # of the supply's; if it has more, another chip told of this trip

    def add_light(self, spec: "Spec", write: "Callable[[int], Any]") -> Light:
        light = Light(self.system, spec, self, write)
        self.lights.append(light)
        return light

    def _set_enable(self, high: bool) -> None:
        raise NotImplementedError

    def _supervise(self) -> int:
        """One step while EN is high."""
        raise NotImplementedError

    def cut(self) -> None:
        """Take EN low from an interrupt, so allocate nothing. `want(False)` must follow."""
        raise NotImplementedError

    def _set_duty(self, pwm: "Pwm", raw: int) -> bool:
        """Safe in an interrupt. It never undoes `cut`, which may come between its own lines."""
        if not self._is_cut:
            pwm.set_duty(raw)
        if self._is_cut:
            pwm.set_duty(0)
        return not self._is_cut

    def is_waking(self) -> bool:
        """Whether EN is high and the chip has yet to be told its brightness."""
        return False

    def slope_ms(self, duration_ms: int, timed: bool) -> int:
        """How long the chip's own sloper takes over this move, or 0 if the firmware fades it."""
        return 0

    def current_ratio(self) -> float:
        """The string current now, over the board file's."""
        return 1

    def step(self) -> int:
        if self._own.is_watching:
            self._review(self._own, (self,))
        if not self._supply.is_watching:
            return self._run_chip()
        self._review(self._supply, self.system.power.backlights)
        return min(self._run_chip(), self._supply.next_try_ms() or IDLE_MS)

    def _run_chip(self) -> int:
        if self._suspended:
            return IDLE_MS
        if self.powered:
            delay_ms = self._supervise()
            return _RAMP_POLL_MS if delay_ms > _RAMP_POLL_MS and self._ramp.left_ms() else delay_ms
        rest_ms = self._rest.left_ms() or self._pause.left_ms()
        if self.locked_by or not self.wanted:
            rest_ms = IDLE_MS
        if rest_ms:
            return min(rest_ms, self._stay_dark())
        self.powered = True
        self._set_enable(True)
        return 0

    def _stay_dark(self) -> int:
        """One step while the chip should be off, for one whose EN may be high all the same."""
        return IDLE_MS

    def want(self, wanted: bool, reason: str) -> None:
        """Power's decision. Going down takes effect before this returns.

        Any `reason` but "starting" is trouble elsewhere on the board.
        """
        if reason != "starting":
            self._trip(reason)
            self._recovering = True
        if wanted != self.wanted:
            self.wanted = wanted
            self.wake()
            if not (wanted or self.locked_by):
                self._shut_down(reason, self.REST_MS)
                self.system.faults.resolve_all(self.name)
        if not (self.powered or self.locked_by or (wanted and self._recovering)):
            self._hold(0, "starting" if wanted else reason)

    def _hold(self, level: int, reason: str) -> None:
        self.running = False
        self._held_for = reason
        for light in self.lights:
            light.cap(CHIP, level, reason, 0)

    def _release(self) -> None:
        """Call it at each step until `running`: after a trip, the light may have to wait."""
        if self._pause.left_ms():
            return
        self.running = True
        self._reports_heard = self._supply.reports
        ramp_ms = max(self._supply.returning(), self._own.returning())
        self._apply_ceilings()
        fade_ms = RAMP_MS
        for light in self.lights:
            fade_ms = max(fade_ms, light.fade_ms)
        self._ramp_ms = ramp_ms = ramp_ms + fade_ms - RAMP_MS
        self._ramp.start(ramp_ms + self.LAG_MS if self._recovering else 0)
        for light in self.lights:
            light.cap(CHIP, None, duration_ms=ramp_ms if self._recovering else None)
        self._recovering = False

    def _light_now(self) -> "tuple[int, int]":
        """The brightest light's raw value when the chip last saw it, and where it was going."""
        raw = aim_raw = 0
        to_go_ms = self._ramp.left_ms()
        for light in self.lights:
            seen = light.applied_raw
            if to_go_ms:
                gone_ms = max(0, self._ramp_ms - to_go_ms)
                seen = min(seen, light.to_raw(light.target_level * gone_ms // self._ramp_ms))
            raw, aim_raw = max(raw, seen), max(aim_raw, light.target_raw)
        return raw, aim_raw

    def _trip(self, name: str, kind: str = SUPPLY, level: int = 0) -> None:
        """The light has gone unasked, and may itself be why. It is held at `level` from now."""
        if self.running:
            raw, aim_raw = self._light_now()
            self._recovering = True
            self._hold(level, name)
            self._learn(name, kind, raw, aim_raw)

    def _learn(self, name: str, kind: str, raw: int, aim_raw: int) -> None:
        supply = self._supply
        ceiling = self.ceiling = supply if kind in (SUPPLY, UNKNOWN) else self._own
        self._ramp.start(0)
        if not aim_raw:
            return
        if ceiling is supply:
            if self._reports_heard != supply.reports:  # a dip counts once, however many see it
                self._reports_heard = supply.reports
                self._pause.start(supply.pause_ms)
                return
            self._reports_heard = supply.reports = supply.reports + 1
            for chip in self.system.power.backlights:
                if chip is not self and chip.running:
                    other = chip._light_now()
                    raw, aim_raw = max(raw, other[0]), max(aim_raw, other[1])
        before = ceiling.raw
        supply.pause_ms = ceiling.tripped(raw, aim_raw, kind)
        self._pause.start(supply.pause_ms)
        if ceiling.raw != before or not before:
            ceiling._fault = name
        self._apply_ceilings()

    def _review(self, ceiling: Ceiling, chips: "Sequence[Load]") -> None:
        raw, is_held_back = 0, False
        for chip in chips:
            for light in chip.lights:
                raw = max(raw, light.applied_raw)
                is_held_back = is_held_back or (chip.running and light.is_held_by(OVERLOAD))
        # Nearly there is enough: a light whose host keeps asking may never stop fading.
        if ceiling.review(raw, is_held_back and raw >= (ceiling.raw or 0) * 15 >> 4):
            self._apply_ceilings()
            self.system.power.wake()

    def _lower_ceiling(self) -> Ceiling:
        own_raw = self._own.raw
        return self._own if own_raw and own_raw <= (self._supply.raw or own_raw) else self._supply

    def _apply_ceilings(self) -> None:
        """To every chip, since they share the supply's."""
        fade_ms = min(STEP_MS, self._supply._step_ms >> 1)
        for chip in self.system.power.backlights:
            ceiling = chip._lower_ceiling()
            for light in chip.lights:
                level = ceiling.raw and light.to_level(ceiling.raw)
                light.cap(OVERLOAD, level, ceiling._fault, fade_ms)

    def _shut_down(self, reason: str, rest_ms: int) -> None:
        if self.powered:
            self.powered = False
            self._set_enable(False)
            self._rest.start(rest_ms)
            self.system.power.wake()
        self._hold(0, reason)

    def rest(self, reason: str, rest_ms: int) -> None:
        """Go dark and let go of EN for a while, then ramp back."""
        self._recovering = True
        self._shut_down(reason, rest_ms)

    def _restart(self, reason: str, rest_ms: int) -> None:
        """As `rest`, but EN must really fall, even if other chips are on it."""
        self.rest(reason, rest_ms)
        if self.spec.get("shares_en"):
            self.system.power.rest_all_on(self.spec["en"], "shared_en", rest_ms)

    def _retry_action(self) -> str:
        return "cycling EN" if self.can_reset else "trying again, though only VIN can reset it"

    def _cycle_or_lock(
        self, name: str, cause: str, strings: "tuple[int, ...]" = (), is_harmless: bool = False
    ) -> None:
        retries = self._retries
        rest_ms = retries.fail()
        if is_harmless and retries.are_spent():
            self._retry_rarely(name, cause, retries)
            return
        self.report(name, cause, self._retry_action(), strings)
        if retries.are_spent():
            self._lock(name)
        else:
            self._restart(name, rest_ms)

    def _retry_rarely(self, name: str, cause: str, retries: Retries) -> None:
        self.report(name, cause, "dark, and trying again every few minutes")
        self.rest(name, retries.rare_rest_ms())

    def _lock(self, name: str) -> None:
        self.locked_by = name
        self.system.faults.lock_out(self.name, name)
        self.rest(name, self.REST_MS)

    def try_again(self) -> None:
        """Somebody has switched the panel on. What the supply can bear is not forgotten."""
        self._supply.hurry()
        self._own.hurry()
        if self.locked_by:
            self.resolve(self.locked_by)
        self.locked_by = None
        self._forgive()
        self._rest.start(min(self._rest.left_ms(), self.REST_MS))
        self._pause.start(min(self._pause.left_ms(), 1000))
        self.wake()

    def _forgive(self) -> None:
        self._retries.forgive()

    # build: load on use
    def clear(self) -> None:
        self._supply.forget()
        self._own.forget()
        for light in self.lights:
            light.cap(OVERLOAD, None, duration_ms=RAMP_MS)
        self._apply_ceilings()
        if self.system.faults.active(self.name):
            # Only a power-down makes the chip try a failed string, or read its straps, again.
            self._restart("starting", self.REST_MS)
            self.system.faults.resolve_all(self.name)
        self.try_again()
        self._pause.start(0)

    def suspend(self) -> None:
        """Go dark and leave the chip to somebody else, who may `drive_enable`, until `resume`."""
        self._suspended = True
        self.rest("measuring", self.REST_MS)

    def drive_enable(self, high: bool) -> None:
        self._set_enable(high)

    def resume(self) -> None:
        self._set_enable(False)
        self._rest.start(self.REST_MS)
        self._suspended = False
        self._hold(0, "starting")
        self.wake()

    # build: load on use
    def status(self) -> "Spec":
        state = "running" if self.running else "starting" if self.wanted else "off"
        if self._recovering and state == "starting":
            state = "recovering"
        status: "Spec" = {"state": "locked_out" if self.locked_by else state}
        supply, ceiling = self._supply, self._lower_ceiling()
        if supply.is_blameless and not self.locked_by:
            status["supply_dips"] = True
        if ceiling.raw and any(light.is_held_by(OVERLOAD) for light in self.lights):
            status["ceiling"] = {
                "level": self.lights[0].to_level(ceiling.raw) / 100,
                "fault": ceiling._fault,
                "kind": ceiling.kind,
                "is_trial": ceiling._is_trial,
                "next_try_s": ceiling.next_try_ms() // 1000,
            }
        return status
