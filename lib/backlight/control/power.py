"""Power order: bias before backlight going up, and after it going down."""

from backlight.control.timing import IDLE_MS, Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from backlight.control.light import Light
    from backlight.control.timing import Timer
    from backlight.hal.interface import Hal

    class Load(Protocol):
        """A backlight chip, as power order sees it."""

        lights: list[Light]

        def want(self, wanted: bool, reason: str) -> None: ...
        def cut(self) -> None: ...
        def is_waking(self) -> bool: ...
        def try_again(self) -> None: ...

    class Bias(Protocol):
        """What must be up before any light."""

        eeprom_write: Timer  # while it runs, the chip must keep its power

        def blocks(self) -> str | None: ...
        def want(self, wanted: bool) -> None: ...
        def clear(self) -> None: ...


class Power(Service):
    """Decides which chips should be powered. Each chip keeps its own delays."""

    def __init__(self, hal: "Hal") -> None:
        super().__init__(hal)
        self.backlights: "list[Load]" = []
        self.bias: "Bias | None" = None

    def lift_lock_outs(self) -> None:
        """Somebody has switched the panel on, and may have mended it first."""
        for chip in self.backlights:
            chip.try_again()
        if self.bias:
            self.bias.clear()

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
