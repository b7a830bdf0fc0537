"""status."""

# build: may be unloaded

from backlight.console.levels import given, light_data
from backlight.control.ceiling import HEAT, OTHER, SUPPLY, UNKNOWN
from backlight.control.options import decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Call, Steps

_CEILING = "{level:g}%, as {fault} came back with more light; {cure}. Next try in {next_try_s} s"
_TRIAL = "the next try will show whether the light is the cause"
_DIPS = "less light did not make the blackouts rarer, so it seems that the supply dips by itself"
_CURES = {
    SUPPLY: "use a stronger supply, or shorter and thicker leads",
    HEAT: "give the chip more cooling, or lower its current",
    UNKNOWN: "check the supply, its leads and the chip's cooling",
    OTHER: "`faults` gives its cause",
}


def do_status(call: "Call") -> "Steps":
    system = call.system
    lights, parts = call.only_scope()
    rows = call.rows
    data = call.data = {"lights": [], "chips": [], "inputs": [], "faults": []}
    for light in lights:
        yield 0
        if call.json:
            data["lights"].append(light_data(light))
            continue
        level, raw, limited_by = given(light)
        notes = f", limited by {limited_by}" if limited_by else ""
        rows.append(
            f"light {light.name}: {'on' if light.on else 'off'}, "
            f"asked {decimal(light.level, 2)}% by {light.source}, "
            f"applied {decimal(level, 2)}% (raw {raw})"
            f"{notes}{', fading' if light.fading else ''}"
        )
    for part in parts:
        yield 0
        status, role = part.status(), part.spec["role"]
        status["name"] = part.name
        data[role + "s"].append(status)
        if not call.json:
            note = "; not supervised: " + status["note"] if "note" in status else ""
            rows.append(f"{role} {part.name}: {status['state']}{note}")
        if "ceiling" in status:
            ceiling = status["ceiling"]
            ceiling["cure"] = _TRIAL if ceiling.get("is_trial") else _CURES[ceiling["kind"]]
            rows.append(f"ceiling {part.name}: " + _CEILING.format(**ceiling))
        if "supply_dips" in status:
            rows.append(f"note {part.name}: {_DIPS}")
        for fault in system.faults.active(part.name):
            yield 0
            data["faults"].append(fault.data())
            rows.append(f"fault {fault.label()}: {fault.action}")
    call.data["halted"] = system.halted
    call.data["dropped_events"] = system.log.dropped
    if system.halted:
        rows.append("halted with the lights off: " + system.halted)
    if system.log.dropped:
        rows.append(f"events dropped: {system.log.dropped}")
