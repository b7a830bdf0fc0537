"""Moves VCOM's DAC by one code and back, within its limits. The EEPROM is not written."""

from backlight.console.parse import CommandError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    part, chip = rig.part, rig.part.chip
    if part.state != "running":
        yield from rig.take(rig.system.power.backlights)
    if part.state != "running":
        raise CommandError(f"the bias is {part.state}")
    code, stored = chip.read()
    low, high = part.spec["vcom_codes"]
    other = code + 1 if code < high else code - 1
    if not (low <= code <= high and low <= other <= high):
        raise CommandError(f"VCOM's limits leave no room beside code {code}")
    try:
        chip.set_code(other)
        moved = chip.read()
    finally:
        chip.set_code(code)
    rig.data.update(before=(code, stored), wrote=other, moved=moved, after=chip.read())
