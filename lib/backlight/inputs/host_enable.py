"""The video board's enable line, which gates every light."""

from backlight.control.light import GATE
from backlight.control.part import Part
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec


class HostEnable(Part):
    USES = ("hal", "lights", "power")

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self._bounce = self.timer()
        # Pulled to the inactive level, so that a loose cable means dark.
        self._pin = system.hal.Input(spec["pin"], not spec["active_high"], self._on_edge, True)
        self._apply(False)
        self._on_edge()

    def _on_edge(self) -> None:
        self._bounce.start(self.spec["debounce_ms"] + 1)
        self.wake()

    def _apply(self, enabled: bool) -> None:
        self.enabled = enabled
        for light in self.system.lights:
            light.cap(GATE, None if enabled else 0, "host_enable")

    def step(self) -> int:
        left_ms = self._bounce.left_ms()
        if not left_ms:
            self._apply(self._pin.is_high() == self.spec["active_high"])
        return left_ms or IDLE_MS

    def status(self) -> "Spec":
        return {"state": "enabled" if self.enabled else "disabled"}
