"""Times the first answer and power-good after EN. The picture goes, with the light held dark."""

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
    yield from rig.take(system.power.backlights, False)
    for wanted, state in ((False, "off"), (True, "starting")):
        rig.ask_for_power(wanted)
        started = ticks_us()
        while part.state != state:
            if since_ms(started) > _PATIENCE_MS:
                raise CommandError(f"the bias stays {part.state}")
            yield 1
    started, byte, data = ticks_us(), bytearray(1), rig.data
    while True:
        is_over = part.state != "starting"
        if "answer_ms" not in data and system.bus and system.bus.try_once(ADDRESS, None, byte):
            data["answer_ms"] = since_ms(started)
        if "rails_ms" not in data and part.power_good and part.power_good.is_high():
            data["rails_ms"] = since_ms(started)
        if is_over:
            break
        yield 1
    data["waited_ms"] = since_ms(started)
