"""A plain panel whose driver has a fault output. Only a board with one loads this.

Many drivers latch off until they are enabled again, so a fault is answered with a restart at the
lowest level. If the fault has gone, the light may have caused it, and returns as the recovery
policy says. If it outlasts the restarts, the level is given anyway, since a driver with one open
string still lights the others. Restarts then become rare, and the light keeps under the ceiling
that it had, because a blackout can no longer be seen.
"""

from backlight.control.ceiling import UNKNOWN
from backlight.control.light import DIM, STRING
from backlight.control.recovery import RAMP_MS, Retries
from backlight.control.timing import IDLE_MS
from backlight.supervisors.pwm.supervisor import PwmSupervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_FAULT = "driver_fault"
_CAUSE = "the driver's fault output is active"
_SOFT_START_MS = 100  # assumed: a driver may show a fault until its output is up
_RESET_MS = 100  # assumed: both lines off for this long clear a latched fault
_TRIES_ONCE_PROVEN = 10  # half a minute: time to cool, or for the supply to come back
_RAREST_RESTART_MS = 1_800_000


class FaultPinSupervisor(PwmSupervisor):
    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        # Pulled to the inactive level, as an open drain needs.
        self._pin = system.hal.Input(
            spec["fault"], not spec["fault_active_high"], self._on_edge, True
        )
        self._has_moved = self._started_well = self._is_left_on = False
        self._soft_start = self.timer()
        self._rare_restarts = Retries(self.timer(), tries=0)
        self._next_restart = self.timer()

    def shows_fault(self) -> bool:
        active: bool = self._pin.is_high() == self.spec["fault_active_high"]
        return active

    def is_watched(self) -> bool:
        """A driver that is off or starting may show anything."""
        return self._is_lit() and not self._soft_start.left_ms()

    def _on_edge(self) -> None:
        self._has_moved = True  # so that a pulse counts, though it is over before the next step
        self.wake()

    def _enter(self, stage: int, least_ms: int) -> None:
        super()._enter(stage, least_ms)
        self._soft_start.start(_SOFT_START_MS)
        self._started_well = False

    def _rest_ms(self) -> int:
        return max(super()._rest_ms(), _RESET_MS if self._recovering else 0)

    def _light_up(self) -> None:
        if not self._recovering:
            self._release()
        elif not self._pause.left_ms():
            self._hold(DIM, self._held_for)

    def _supervise(self) -> int:
        has_moved, self._has_moved = self._has_moved, False
        if self.is_watched():
            if self._started_well:
                if has_moved or self.shows_fault():
                    self._restart_with_less_light()
            elif self.shows_fault():
                self._see_fault_from_the_start()
            else:
                self._started_well, self._is_left_on = True, False
                self._retries.forgive()
                self._retries.tries = _TRIES_ONCE_PROVEN
                self.resolve(_FAULT)
                self._light.cap(STRING, None, duration_ms=RAMP_MS)
            if self.powered and not self.running:
                self._release()
        if not self.powered:
            return 0
        return min(super()._supervise(), self._soft_start.left_ms() or IDLE_MS)

    def _restart_with_less_light(self) -> None:
        self._trip(_FAULT, UNKNOWN)
        self.report(_FAULT, _CAUSE, "restarting it")
        self.rest(_FAULT, _RESET_MS)

    def _see_fault_from_the_start(self) -> None:
        if not self._is_left_on:
            rest_ms = self._retries.fail(True)
            if not self._retries.are_spent():
                self.report(_FAULT, _CAUSE, "restarting it")
                self.rest(_FAULT, rest_ms)
                return
            self._is_left_on = True
            self._put_off_next_restart()
            if raw := self._lower_ceiling().raw:
                self._light.cap(STRING, self._light.to_level(raw), _FAULT, RAMP_MS)
        elif not self._next_restart.left_ms():
            self._put_off_next_restart()
            self.rest(_FAULT, _RESET_MS)
        # Each time, since a chip's faults are all resolved whenever it is powered down.
        self.report(_FAULT, _CAUSE, "left on, and restarted now and then")

    def _put_off_next_restart(self) -> None:
        self._rare_restarts.fail()
        self._next_restart.start(self._rare_restarts.rare_rest_ms(_RAREST_RESTART_MS))

    def _forgive(self) -> None:
        super()._forgive()
        self._rare_restarts.forgive()
        self._is_left_on = False

    def clear(self) -> None:
        self._light.cap(STRING, None, duration_ms=RAMP_MS)
        super().clear()

    def status(self) -> "Spec":
        status = super().status()
        if self._is_left_on:
            status["supervised"] = False
            status["note"] = "the panel may be dark, and a new fault would not be seen"
        return status
