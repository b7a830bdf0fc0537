"""A task of your own beside the firmware's. Copy this to a flashed board as main.py."""

import asyncio
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.events import Fault
    from backlight.control.system import System


async def night_light(system: "System") -> None:
    def on_fault(fault: "Fault") -> None:
        system.log.add(f"night light: {fault.name} {'began' if fault.active else 'ended'}")

    system.faults.listeners.append(on_fault)
    await asyncio.sleep(2)
    # Levels are in hundredths of a percent, and every limit still applies.
    system.lights[0].request(1500, duration_ms=500, source="night_light", remember=False)


def main() -> None:
    from backlight import app

    app.run(tasks=[night_light])


if sys.implementation.name == "micropython":
    from backlight import quick_import

    with quick_import.Shortcuts():  # before `app` is imported; it takes far less RAM
        main()
else:
    main()
