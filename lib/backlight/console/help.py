"""help."""

from backlight.console.parse import unknown
from backlight.console.table import COMMANDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Call, Steps

_DETAILS = {
    b"set": (
        "LEVEL  50 or 12.5% (lightness); +10%, -10% or 10%- (a step); raw 32768; 350nits",
        "TIME   0, 250ms or 2s; without it, the `fade` option",
    ),
    b"option": ("`option` alone lists every key with what it accepts",),
    b"reg": ("REGISTER is a name or an address such as 0x04",),
    b"vcom": ("a higher code gives a lower voltage; only `store` writes the EEPROM",),
}


def do_help(call: "Call") -> "Steps":
    names = sorted(COMMANDS)
    if call.words:
        name = call.words.pop(0)
        if name not in COMMANDS:
            raise unknown("command", name, [each.decode() for each in names])
        call.no_more()
        names = [name]
    listed = call.data["commands"] = []
    for name in names:
        yield 0
        _, arguments, summary = COMMANDS[name]
        usage = f"{name.decode()} {arguments}".strip()
        listed.append({"name": name.decode(), "usage": usage, "summary": summary})
        call.rows.append(f"  {usage:<38}{summary}")
    if len(names) == 1:
        call.rows.extend("  " + line for line in _DETAILS.get(names[0], ()))
    else:
        call.summary = "NAME is a light or a chip; `json` before a command gives one JSON line"
