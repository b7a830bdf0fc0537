"""Watches XAO for two seconds of ordinary running."""

from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_WATCH_MS = 2000


def measure(rig: "Rig") -> "Steps":
    part = rig.part
    if not part.xao:
        raise CommandError("XAO is not wired")
    if part.state != "running":
        raise CommandError(f"the bias is {part.state}")
    # The supervisor's interrupt catches what is too short for these looks.
    started = ticks_us()
    while since_ms(started) < _WATCH_MS and part.state == "running":
        yield 5
    fell = part.blocks() == "panel_power"
    if part.state != "running" and not fell:
        raise CommandError("the bias was stopped meanwhile")
    rig.data.update(watched_ms=since_ms(started), fell=fell)
