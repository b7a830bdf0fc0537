"""The `measure` command: one step of `backlightctl verify`. It gives figures, and the PC judges.

A step borrows a chip and gives it back within the one command, so a PC that vanishes leaves
nothing undone. It leaves every level, option and trim as it found them.
Each family keeps its steps in `measure/`, one to a module, and a module is dropped after use.
"""

import sys

from backlight import stowed
from backlight.console.measuring_rig import Rig
from backlight.console.parse import CommandError, unknown
from backlight.control.system import load
from backlight.hal.instruments import collect_garbage, since_ms, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlight.console.call import Call, Steps


def run(call: "Call") -> "Steps":
    call.not_halted()
    chips = [part for part in call.system.parts if part.spec["role"] == "chip"]
    try:
        if not call.words:
            call.data["chips"] = [chip.spec for chip in chips]
            call.rows = [f"{chip.name}: {' '.join(_steps_of(chip))}" for chip in chips]
        elif call.words == [b"loop"]:
            yield from _time_the_loop(call)
        else:
            yield from _run_step(call, chips)
    except (MemoryError, ImportError, RuntimeError) as error:
        raise CommandError(f"this board cannot run the step: {error!r}") from None
    finally:
        _unload()
    if not call.rows:
        call.rows = [f"{key:<20}{call.data[key]}" for key in sorted(call.data)]


def _package_of(part: "Any") -> str:
    return str(part.spec["class"][0].rpartition(".")[0]) + ".measure"


def _steps_of(part: "Any") -> "list[str]":
    try:
        return list(load(_package_of(part), "steps_of")(part))
    except ImportError:
        return []


def _run_step(call: "Call", chips: "list[Any]") -> "Steps":
    if len(call.words) != 3 or call.words[2] != b"force":
        raise CommandError("a step can flash the light; usage: measure NAME STEP force")
    names = [chip.name for chip in chips]
    name, step = call.words[0].decode(), call.words[1].decode()
    if name not in names:
        raise unknown("chip", call.words[0], names)
    part = chips[names.index(name)]
    if step not in _steps_of(part):
        raise unknown("step", call.words[1], _steps_of(part))
    measure = load(f"{_package_of(part)}.{step}", "measure")
    rig, problem = Rig(call, part), None
    try:
        yield from measure(rig)
    except (ValueError, OSError, MemoryError, RuntimeError) as error:
        problem = error  # not `finally`, since the way out has a wait in it
    yield rig.darken()
    rig.give_back()
    if problem:
        raise problem


def _time_the_loop(call: "Call") -> "Steps":
    longest_ms = 0.0
    for turn in range(250):
        started = ticks_us()
        if not turn:
            collect_garbage()  # the usual reason for a long wait, which must not be left to chance
        yield 4
        longest_ms = max(longest_ms, since_ms(started))
    call.data["longest_ms"] = longest_ms


def _unload() -> None:
    for name in sorted(sys.modules, reverse=True):  # a package after its modules
        if name.startswith("backlight.") and (".measur" in name or name.endswith("instruments")):
            stowed.unload(name)
