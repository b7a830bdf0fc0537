"""Power order: bias before backlight going up, and after it going down."""

from backlight.control.timing import IDLE_MS, Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.panel_bias import PanelBias
    from backlight.control.part import Backlight
    from backlight.hal.interface import Hal


class Power(Service):
    """Decides which chips should be powered. Each chip keeps its own delays."""

    def __init__(self, hal: "Hal") -> None:
        super().__init__(hal)
        self.backlights: "list[Backlight]" = []
        self.bias: "PanelBias | None" = None

    def step(self) -> int:
        bias = self.bias
        blocked_by = bias.blocks() if bias else None
        demand = False
        for chip in self.backlights:
            needed = False
            for light in chip.lights:
                needed = needed or light.needs_power()
            chip.want(needed and not blocked_by, blocked_by or "starting")
            demand = demand or needed
        if bias:
            bias.want(demand)
        return IDLE_MS
