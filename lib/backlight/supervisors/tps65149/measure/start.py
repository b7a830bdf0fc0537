"""Times the first answer after EN. The backlights are held dark, and the picture goes briefly."""

from backlight.chips.tps65149 import ADDRESS
from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_PATIENCE_MS = 10_000


def measure(rig: "Rig") -> "Steps":
    part, system = rig.part, rig.system
    rig.need_en()
    if not system.power.backlights:
        raise CommandError("with no backlight, nothing here switches the bias")
    yield from rig.take(system.power.backlights)
    for wanted, state in ((False, "off"), (True, "starting")):
        rig.ask_for_power(wanted)
        started = ticks_us()
        while part.state != state:
            if since_ms(started) > _PATIENCE_MS:
                raise CommandError(f"the bias stays {part.state}")
            yield 1
    started, byte = ticks_us(), bytearray(1)
    while part.state == "starting":
        if "answer_ms" not in rig.data and system.bus and system.bus.try_once(ADDRESS, None, byte):
            rig.data["answer_ms"] = since_ms(started)
        yield 1
    rig.data["waited_ms"] = since_ms(started)
    if part.state == "running" and "answer_ms" not in rig.data:
        rig.data["answer_ms"] = rig.data["waited_ms"]
