"""info and selftest. Each kind of part brings a module of its own for these."""

# build: may be unloaded

from backlight import old_names, stowed
from backlight.console.parse import CommandError
from backlight.console.table import path_of
from backlight.control.system import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from backlight.console.call import Call, Steps
    from backlight.control.part import Part

    Facts = Generator[tuple[str, object], None, None]
    # A check's name, whether it passed (None if it could not be made), and what was seen.
    Checks = Generator[tuple[str, bool | None, str], None, None]

__getattr__ = old_names(__name__)

_ROOM_FOR_A_TOOL_BYTES = 16_000


def _tool(call: "Call", part: "Part", name: str) -> "Any":
    if call._has_less_than(_ROOM_FOR_A_TOOL_BYTES):
        stowed.drop()  # the last part's module
    return load(path_of(part.spec["tools"]), name) if name in part.spec["offers"] else None


def do_info(call: "Call") -> "Steps":
    call.not_halted()
    data = call.data = {"chips": [], "inputs": []}
    for part in call.only_scope()[1]:
        facts: "dict[str, object]" = {"name": part.name}
        data[part.spec["role"] + "s"].append(facts)
        call.rows.append(part.name)
        try:
            for key, value in _facts(call, part):
                facts[key] = value
                if not call.json:
                    shown = "-" if value is None else str(value)
                    call.rows.append(f"  {key:<20}{shown}")
                yield 0
        except OSError as error:
            facts["problem"] = str(error)
            call.rows.append(f"  {'problem':<20}{error}")


def _facts(call: "Call", part: "Part") -> "Facts":
    """Apart from `do_info`, where a variable would hold one part's module while the next loads."""
    info = _tool(call, part, "info")
    yield from info(part) if info else sorted(part.status().items())


def do_selftest(call: "Call") -> "Steps":
    call.not_halted()
    results = call.data["checks"] = []
    for part in call.only_scope()[1]:
        for check, passed, detail in _checks(call, part):
            verdict = "skip" if passed is None else "pass" if passed else "fail"
            results.append(
                {"chip": part.name, "check": check, "verdict": verdict, "detail": detail}
            )
            call.rows.append(f"{verdict.upper()}  {part.name} {check}: {detail}")
            yield 0
    verdicts = [result["verdict"] for result in results]
    counts = [verdicts.count(verdict) for verdict in ("pass", "fail", "skip")]
    call.summary = "{} passed, {} failed, {} skipped".format(*counts)
    if counts[1]:
        raise CommandError("selftest: " + call.summary)


def _checks(call: "Call", part: "Part") -> "Checks":
    selftest = _tool(call, part, "selftest")
    try:
        if selftest:
            yield from selftest(part)
    except OSError as error:
        yield "bus", False, str(error)
    active = [fault.name for fault in call.system.faults.active(part.name)]
    status = part.status()
    if not active and status.get("supervised") is False:
        yield "faults", None, "not supervised: " + status.get("note", "no fault can be seen")
    else:
        yield "faults", not active, " ".join(active) or "none active"


def for_one_chip(call: "Call", name: str) -> "Steps":
    call.not_halted()
    parts = [part for part in call.scope()[1] if name in part.spec["offers"]]
    if len(parts) != 1:
        names = " ".join(part.name for part in parts)
        raise CommandError(f"name one of: {names}" if parts else f"no such chip here has `{name}`")
    yield from _tool(call, parts[0], name)(parts[0], call)
