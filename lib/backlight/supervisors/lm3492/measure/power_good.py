"""The time from EN to power-good on COMM. The light stays dark."""

from backlight.supervisors.lm3492.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    yield from Borrowed(rig).take()
