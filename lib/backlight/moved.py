"""Where released names are now. It is loaded only when an old name is asked for."""

from backlight.control.curve import FULL
from backlight.control.loading import load
from backlight.control.recovery import RAMP_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlight.control.light import Light
    from backlight.control.timing import Timer

# Paths under `backlight`. A module takes its names along, but for those with a row of their own.
TABLE = {
    "console.lm3492_tools": "supervisors.lm3492.commands",
    "console.pin_tools": "supervisors.tps9239x.no_i2c_commands",
    "console.tps65149_tools": "supervisors.tps65149.commands",
    "console.tps9239x_tools": "supervisors.tps9239x.commands",
    "control.buttons": "inputs.buttons",
    "control.host_enable": "inputs.host_enable",
    "control.host_pwm": "inputs.host_pwm",
    "control.i2c_backlight": "supervisors.tps9239x.supervisor",
    "control.lm3492_backlight": "supervisors.lm3492.supervisor",
    "control.lm3492_strings": "supervisors.lm3492.strings",
    "control.ntc": "inputs.ntc",
    "control.panel_bias": "supervisors.tps65149.supervisor",
    "control.pin_backlight": "supervisors.tps9239x.no_i2c",
    "control.tps9239x_faults": "supervisors.tps9239x.faults",
    "control.tps9239x_link": "supervisors.tps9239x.configuration",
    "control.tps9239x_options": "supervisors.tps9239x.options",
    "console.inspect:do_reg": "supervisors.command_table:do_reg",
    "console.inspect:do_vcom": "supervisors.command_table:do_vcom",
    "console.levels:do_status": "console.status:do_status",
    "control.i2c_backlight:I2cBacklight": "supervisors.tps9239x.supervisor:Tps9239xSupervisor",
    "control.light:HOST": "control.light:GATE",
    "control.light:NTC": "control.light:SENSOR",
    "control.lm3492_backlight:Lm3492Backlight": "supervisors.lm3492.supervisor:Lm3492Supervisor",
    "control.panel_bias:PanelBias": "supervisors.tps65149.supervisor:Tps65149Supervisor",
    "control.part:Backlight": "control.backlight:Backlight",
    "control.part:Derating": "moved:Derating",
    "control.part:RAMP_MS": "control.recovery:RAMP_MS",
    "control.part:TRUSTED_MS": "control.recovery:TRUSTED_MS",
    "control.pin_backlight:PinBacklight": "supervisors.tps9239x.no_i2c:NoI2cSupervisor",
}


def find(module: str, name: str) -> "Any":
    old = module.partition(".")[2]
    if old + ":" + name in TABLE:
        new, name = TABLE[old + ":" + name].split(":")
    elif old in TABLE:
        new = TABLE[old]
    else:
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    return load(new, name)


def spec_for(module: str) -> "Any":
    """For CPython's import system."""
    from importlib.machinery import ModuleSpec

    loader: "Any" = _Loader()
    return ModuleSpec(module, loader)


class _Loader:
    def create_module(self, _spec: object) -> None:
        """The default will do."""

    def exec_module(self, module: "Any") -> None:
        old = module.__name__.partition(".")[2]
        names = [name for name in load(TABLE[old], "__dict__") if not name.startswith("__")]
        for name in names + [row.split(":")[1] for row in TABLE if row.startswith(old + ":")]:
            setattr(module, name, find(module.__name__, name))


class Derating:
    """Released, and kept for users' own supervisors. Ours use `control.ceiling`."""

    def __init__(self, lights: "list[Light]", slot: int, quiet: "Timer") -> None:
        self.level: "int | None" = None
        self.quiet = quiet
        self._lights = lights
        self._slot = slot

    def lower(self, reason: str, tripped_at: int = FULL) -> None:
        wanted = max(min(light.level, light.max_level) for light in self._lights)
        wanted = min(wanted, self.level or FULL)
        # A quarter below where it tripped, but a trip early in a ramp at most halves it.
        self.level = max(min(tripped_at, wanted) * 3 // 4, wanted // 2, 1000)
        for light in self._lights:
            light.cap(self._slot, self.level, reason, RAMP_MS)

    def lift(self, duration_ms: int = RAMP_MS) -> None:
        self.level = None
        for light in self._lights:
            light.cap(self._slot, None, duration_ms=duration_ms)

    def lift_if_quiet(self) -> bool:
        if self.level is None or self.quiet.left_ms():
            return False
        self.lift(20_000)
        return True
