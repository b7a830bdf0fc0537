"""What every backlight chip's supervisor shares: EN, rests, retries and lock-out."""

from backlight.control.light import CHIP, HEAT, Light
from backlight.control.part import Part
from backlight.control.recovery import RAMP_MS, Heat, Retries
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec


class Backlight(Part):
    """A chip that drives LEDs: its EN pin, rests, retries and lock-out."""

    REST_MS = 450  # outlasts the 400 ms discharge, so that the chip starts from reset

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self.wanted = self.powered = self.running = False
        self.locked_by: "str | None" = None
        self._retries = Retries(self.timer())
        self._recovering = False
        self._rest = self.timer()
        self._deadline = self.timer()
        self._heat = Heat(self.lights, HEAT, system.hal.ticks_ms)

    def add_light(self, spec: "Spec", write: "Callable[[int], None]") -> Light:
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
        if self._heat.level:
            self._heat.lift_if_quiet()
        if self.powered:
            return self._supervise()
        if self.locked_by or not self.wanted:
            return IDLE_MS
        rest_ms = self._rest.left_ms()
        if not rest_ms:
            self.powered = True
            self._set_enable(True)
        return rest_ms

    def want(self, wanted: bool, reason: str) -> None:
        """Power's decision. Going down takes effect before this returns."""
        if wanted != self.wanted:
            self.wanted = wanted
            self.wake()
            if not (wanted or self.locked_by):
                self._shut_down(reason, self.REST_MS)
                self.system.faults.resolve_all(self.name)
        if not (self.powered or self.locked_by or (wanted and self._recovering)):
            self._hold(0, "starting" if wanted else reason)
        if reason == "panel_power":
            self._recovering = True

    def _hold(self, level: int, reason: str) -> None:
        self.running = False
        for light in self.lights:
            light.cap(CHIP, level, reason, 0)

    def _release(self) -> None:
        self.running = True
        for light in self.lights:
            ramp_ms = max(RAMP_MS, light.fade_ms) if self._recovering else None
            light.cap(CHIP, None, duration_ms=ramp_ms)
        self._recovering = False

    def _shut_down(self, reason: str, rest_ms: int) -> None:
        if self.powered:
            self.powered = False
            self._set_enable(False)
            self._rest.start(rest_ms)
            self.system.power.wake()
        self._hold(0, reason)

    def _restart(self, reason: str, rest_ms: int) -> None:
        self._recovering = True
        self._shut_down(reason, rest_ms)

    def _cycle_or_lock(self, name: str, cause: str, strings: "tuple[int, ...]" = ()) -> None:
        rest_ms = self._retries.fail()
        self.report(name, cause, "cycling EN", strings)
        if self._retries.are_spent():
            self._lock(name)
        else:
            self._restart(name, rest_ms)

    def _lock(self, name: str) -> None:
        self.locked_by = name
        self.system.faults.lock_out(self.name, name)
        self._restart(name, self.REST_MS)

    def _too_hot(self, name: str) -> None:
        """Call it for as long as the chip is hot: the ceiling falls every ten seconds."""
        self._heat.is_hot(name)

    def try_again(self) -> None:
        if self.locked_by:
            self.clear()

    def clear(self) -> None:
        self._heat.lift()
        self._retries.forgive()
        self.locked_by = None
        if self.system.faults.active(self.name):
            # Only a power-down makes the chip try a failed string, or read its straps, again.
            self._restart("starting", self.REST_MS)
            self._rest.start(min(self._rest.left_ms(), self.REST_MS))
            self.system.faults.resolve_all(self.name)
        self.wake()

    def status(self) -> "Spec":
        state = "running" if self.running else "starting" if self.wanted else "off"
        if self._recovering and state == "starting":
            state = "recovering"
        return {"state": "locked_out" if self.locked_by else state}
