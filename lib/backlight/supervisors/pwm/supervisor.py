"""Switches a plain panel's enable and PWM lines in their order, and with their delays.

The panel is lit only while both lines are active. Going up, the first line leads by `on_delay`.
Going down, the second line goes at once and the first follows after `off_delay`. The lines go down
whenever the light is dark, at level 0 too, so that no panel is left enabled with no signal.
"""

from backlight.chips.pwm_panel import PwmPanel
from backlight.control.backlight import Backlight
from backlight.control.light import CHIP
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

# The stages, in the one order in which they follow each other. The first line is active in the
# last three, and the second only in _LIT.
_OFF, _GOING_UP, _LIT, _GOING_DOWN = 0, 1, 2, 3
_UNNOTICED_MS = 50


class PwmSupervisor(Backlight):
    USES = ("hal", "faults", "fader", "power", "parts")
    REST_MS = 0  # the board file's `rest` is kept by the stages

    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        hal, pwm_high, en_high = system.hal, spec["pwm_active_high"], spec["en_active_high"]
        en = None if spec["en"] is None else hal.Output(spec["en"], not en_high)
        pwm = hal.Pwm(spec["pwm"], spec["pwm_hz"], 0 if pwm_high else 65535)
        self.panel = PwmPanel(pwm, en, pwm_high, en_high, spec["min_duty"], spec["max_duty"])
        self._pwm_first: bool = spec["pwm_first"]
        self._stage = _OFF
        self._stage_timer = self.timer()
        self._stage_timer.start(spec["rest_ms"])  # it may have been lit just before a reset
        self._start_delay = self.timer()
        self._start_delay.start(spec["start_delay_ms"])
        self._hears_host = False
        self._light = light = self.add_light(spec["lights"][0], self._write)
        light.write_at_once = self._write_while_lit
        light.set_floor(spec["floor"])

    def step(self) -> int:
        if not self._hears_host:
            self._listen_to_host()
        self._move_lines()
        return min(super().step(), self._move_lines())

    def _listen_to_host(self) -> None:
        """Not in the constructor, since the inputs are made after the chips."""
        self._hears_host = True
        parts: "Any" = self.system.parts
        for part in parts:
            if part.name == "host_enable":
                part.listeners.append(self._on_host_enable)

    def _on_host_enable(self, enabled: bool) -> None:
        if enabled:
            self._start_delay.start(self.spec["start_delay_ms"])

    def _set_enable(self, high: bool) -> None:
        """The lines follow the light, which the base class holds dark while it is not powered."""
        if high:
            self._is_cut = False
        self.wake()

    def _supervise(self) -> int:
        if self.running:
            return IDLE_MS
        # A fade that began sooner would be partly over before it could be seen.
        if not self._needs_lines():
            self._release()
        elif self._stage == _GOING_UP and not self._stage_timer.left_ms():
            self._light_up()
        return self._pause.left_ms() or IDLE_MS

    def _light_up(self) -> None:
        self._release()

    def _needs_lines(self) -> bool:
        light = self._light
        is_asked_for = light.applied_raw or (light.raw and light.ceiling_without(CHIP))
        return bool(is_asked_for and self.powered and not self._is_cut)

    def _move_lines(self) -> int:
        """Goes to the next stage if that is due. Returns the time until it may be."""
        light, stage = self._light, self._stage
        if stage == _LIT:
            if not light.applied_raw:
                self._switch_second_off()
                self._enter(_GOING_DOWN, self.spec["off_delay_ms"])
        elif not self._stage_timer.left_ms() or (stage == _GOING_UP and not self._needs_lines()):
            self._leave_stage(stage)
        wait_ms = self._stage_timer.left_ms() or self._start_delay.left_ms()
        # A level that rises from 0 does not wait for the lines, and `status` must not claim it.
        light.miss = (0, "starting") if wait_ms > _UNNOTICED_MS and not self._is_lit() else None
        return wait_ms or IDLE_MS

    def _leave_stage(self, stage: int) -> None:
        if stage == _OFF:
            if self._needs_lines() and not self._start_delay.left_ms():
                self._switch_first(True)
                self._enter(_GOING_UP, self.spec["on_delay_ms"])
        elif stage == _GOING_DOWN or not self._needs_lines():
            self._switch_first(False)
            self._enter(_OFF, self._rest_ms())
        elif self._light.applied_raw:
            self._enter(_LIT, 0)
            self.panel.set_brightness(self._light.applied_raw)
            self.panel.enable(True)
            self._keep_cut()

    def _enter(self, stage: int, least_ms: int) -> None:
        self._stage = stage
        self._stage_timer.start(least_ms)
        self.wake()

    def _rest_ms(self) -> int:
        return int(self.spec["rest_ms"])

    def _is_lit(self) -> bool:
        return self._stage == _LIT

    def _switch_first(self, active: bool) -> None:
        if self._pwm_first:
            self.panel.set_brightness(self._light.floor_raw if active else 0)
        else:
            self.panel.enable(active)

    def _switch_second_off(self) -> None:
        if self._pwm_first:
            self.panel.enable(False)
        else:
            self.panel.set_brightness(0)

    def _write(self, raw: int) -> None:
        if raw and self._stage == _LIT:
            self._write_while_lit(raw)
        else:
            self._move_lines()

    def _write_while_lit(self, raw: int) -> bool:
        if self._stage == _LIT and not self._is_cut:
            self.panel.set_brightness(raw)
            self._keep_cut()
        return True

    def _keep_cut(self) -> None:
        """`cut` may have come just before the last write, which must not undo it."""
        if self._is_cut:
            self._switch_second_off()

    def cut(self) -> None:
        self._is_cut = True
        self._switch_second_off()

    def status(self) -> "Spec":
        status = super().status()
        if self.spec["fault"] is None:
            status["supervised"] = False
            status["note"] = "with no fault pin, neither the light nor a fault can be seen"
        return status
