"""Up, down and power buttons, wired to ground."""

from backlight.control.part import Part
from backlight.control.timing import IDLE_MS
from backlight.inputs.chatter import Chatter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.control.light import Light
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_DEBOUNCE_MS = 20
_FIRST_REPEAT_MS = 400
_REPEAT_MS = 120
_STUCK_MS = 15_000


class Buttons(Part):
    USES = ("hal", "faults", "lights", "power", "settings")

    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self._at_rest = False
        self._bounce = self.timer()
        self._repeat = self.timer()
        self._pins = {
            name: system.hal.Input(spec[name], True, self._on_edge, True)
            for name in ("up", "down", "power")
            if spec.get(name) is not None
        }
        self._holding = {name: self.timer() for name in self._pins}
        self._pressed = self._read()
        # A button that is down at start-up was not pressed for us.
        self._ignored = set(self._pressed)
        self._stuck: "set[str]" = set()
        self._before: "list[tuple[int, int, str, int, int]]" = []
        self._switched_off: "list[Light]" = []
        # An even number, so that a burst of chatter leaves the panel as it found it.
        self._switches = Chatter(system.hal.ticks_ms, 4)
        self._turns = Chatter(system.hal.ticks_ms, 3)
        self._last_direction = ""
        # DDC/CI replaces this with a call that ends its standby, and says whether there was one.
        self._wakes_panel: "Callable[[], bool]" = bool
        for name in self._pressed:
            self._holding[name].start(_STUCK_MS)

    def _read(self) -> "set[str]":
        pressed = set()
        for name, pin in self._pins.items():
            if not pin.is_high():
                pressed.add(name)
        return pressed

    def _on_edge(self) -> None:
        self._at_rest = False
        self._bounce.start(_DEBOUNCE_MS)
        self.wake()

    def step(self) -> int:
        if self._at_rest:
            return IDLE_MS
        left_ms = self._bounce.left_ms()
        if left_ms:
            return left_ms
        pressed = self._read()
        new = pressed - self._pressed
        # It acts as it is let go, so that one that sticks does nothing.
        if "power" in self._pressed - pressed - self._ignored:
            self._switch()
        self._pressed = pressed
        self._ignored &= pressed
        for name in new:
            self._holding[name].start(_STUCK_MS)
        if new and self._wakes_panel():
            self._ignored |= new  # that is all that this press does
        self._find_stuck()
        held = pressed - self._ignored
        self._step_if_due(held - {"power"}, bool(new - {"power"}))
        chatter_ms = max(self._switches.left_ms(), self._turns.left_ms())
        if chatter_ms:
            self.report("chatter", "a button keeps changing", "ignored until it is still")
        else:
            self.resolve("chatter")
        self._at_rest = not (pressed or chatter_ms)
        return self._repeat.left_ms() or (_REPEAT_MS if held else chatter_ms or IDLE_MS)

    # build: load on use
    def _switch(self) -> None:
        """The power button's work, which a board without one never loads."""
        self._switches.count()
        if self._switches.left_ms():
            return
        lights = self.system.lights
        lit = [light for light in lights if light.on]
        if lit:
            for light in lit:
                light.switch(False)
        else:
            self.system.power.lift_lock_outs()
            lights = self._switched_off or lights
            # With no PC there may be no other way out of a level of 0.
            all_at_zero = not any(light.own_level or light.level for light in lights)
            for light in lights:
                if all_at_zero and light.source != "host_pwm":
                    light.request(light.spec["level"], source="buttons")
                light.switch(True)
        self._switched_off = lit
        self.system.settings.touch()

    def _step_if_due(self, held: "set[str]", is_new: bool) -> None:
        lights = self.system.lights
        if is_new:
            self._before = []
            for x in lights:
                self._before.append((x.level, x.raw, x.source, x.own_level, x.own_raw))
        if len(held) != 1 or (self._repeat.left_ms() and not is_new):
            return
        self._repeat.start(_FIRST_REPEAT_MS if is_new else _REPEAT_MS)
        direction = held.pop()
        if (self._last_direction, direction) == ("up", "down"):
            self._turns.count()
        self._last_direction = direction
        if self._turns.left_ms():
            return
        change = self.spec["step"] if direction == "up" else -self.spec["step"]
        for light in lights:
            if light.is_enabled():
                light._step(change, None, "buttons")
        self.system.settings.touch()

    def _find_stuck(self) -> None:
        stuck = set()
        for name in self._pressed:
            if not self._holding[name].left_ms():
                stuck.add(name)
        if stuck - self._ignored - {"power"}:
            self._undo_steps()
        self._ignored |= stuck
        if stuck != self._stuck:
            self._stuck = stuck
            if stuck:
                action = " and ".join(sorted(stuck)) + " ignored until released"
                self.report("stuck", "a button has been down for 15 s", action)
            else:
                self.resolve("stuck")

    def _undo_steps(self) -> None:
        """Nobody asked for the level that a stuck button ran to."""
        for light, (level, raw, source, own_level, own_raw) in zip(
            self.system.lights, self._before
        ):
            if light.source == "buttons":
                light.request(level, raw, source=source, remember=False)
                light.own_level, light.own_raw = own_level, own_raw
                self.system.settings.touch()
        self._before = []

    def status(self) -> "Spec":
        return {"state": " and ".join(sorted(self._pressed)) or "released"}
