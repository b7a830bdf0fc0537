"""Up and down buttons, wired to ground."""

from backlight.control.part import Part
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_DEBOUNCE_MS = 20
_FIRST_REPEAT_MS = 400
_REPEAT_MS = 120
_STUCK_MS = 15_000


class Buttons(Part):
    USES = ("hal", "faults", "lights", "power", "settings")

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self._bounce = self.timer()
        self._repeat = self.timer()
        self._holding = self.timer()
        self._pins = {
            name: system.hal.Input(spec[name], True, self._on_edge, True) for name in ("up", "down")
        }
        self._pressed = self._read()
        # A button that is down at start-up was not pressed for us.
        self._ignored = set(self._pressed)
        self._stuck: "set[str]" = set()
        self._before: "list[tuple[int, int, str]]" = []
        self._holding.start(_STUCK_MS)

    def _read(self) -> "set[str]":
        return {name for name in self._pins if not self._pins[name].is_high()}

    def _on_edge(self) -> None:
        self._bounce.start(_DEBOUNCE_MS)
        self.wake()

    def step(self) -> int:
        left_ms = self._bounce.left_ms()
        if left_ms:
            return left_ms
        pressed = self._read()
        is_new = bool(pressed - self._pressed)
        self._pressed = pressed
        self._ignored &= pressed
        self._stuck &= pressed
        if not self._stuck:
            self.resolve("stuck")
        if is_new:
            self._holding.start(_STUCK_MS)
            self._before = [(each.level, each.raw, each.source) for each in self.system.lights]
        if pressed - self._stuck and not self._holding.left_ms():
            self._give_up_on(pressed)
        held = pressed - self._ignored
        if len(held) == 1 and (is_new or not self._repeat.left_ms()):
            self._repeat.start(_FIRST_REPEAT_MS if is_new else _REPEAT_MS)
            self._step_lights(self.spec["step"] if "up" in held else -self.spec["step"])
        return self._repeat.left_ms() or (_REPEAT_MS if held else IDLE_MS)

    def _step_lights(self, change: int) -> None:
        for light in self.system.lights:
            if light.is_enabled():
                light.request(light.stepped(change), source="buttons")
        self.system.settings.touch()

    def _give_up_on(self, pressed: "set[str]") -> None:
        self._ignored = set(pressed)
        self._stuck = set(pressed)
        names = " and ".join(sorted(pressed))
        self.report("stuck", "a button has been down for 15 s", f"{names} ignored until released")
        # Nobody asked for the level that the button ran to.
        for light, (level, raw, source) in zip(self.system.lights, self._before):
            if light.source == "buttons":
                light.request(level, raw, source=source)
                self.system.settings.touch()
        self._before = []

    def status(self) -> "Spec":
        return {"state": " and ".join(sorted(self._pressed)) or "released"}
