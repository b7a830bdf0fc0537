"""info, selftest and vcom for a TPS65149."""

# build: may be unloaded

from backlight.console.parse import CommandError, quote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from backlight.console.call import Call, Steps
    from backlight.console.inspect import Checks, Facts
    from backlight.supervisors.tps65149.supervisor import Tps65149Supervisor

_LONGEST_STORE_MS = 1500


def info(part: "Tps65149Supervisor") -> "Facts":
    yield "type", "TPS65149"
    yield "state", part.state
    yield "xao", part.xao and ("high" if part.xao.is_high() else "low")
    if part.power_good:
        yield "power_good", "high" if part.power_good.is_high() else "low"
    yield "avdd_design_volts", round(part.spec["avdd_volts"], 2)
    for key in sorted(part.OPTIONS):
        yield key, part.get_option(key)
    if part.state == "running":
        code, stored = part.chip.read()
        yield "vcom_code", code
        yield "vcom_volts", part.vcom_volts(code)
        yield "vcom_stored", stored


def selftest(part: "Tps65149Supervisor") -> "Checks":
    if part.xao:
        high = part.xao.is_high()
        yield "xao", high, "high" if high else "low: the panel's supply is under VDET's threshold"
    if part.power_good and (part.state == "running" or part.blocks() == "rail"):
        good = part.power_good.is_high()
        yield "power_good", good, "high" if good else "low: a rail is down"
    if part.state != "running":
        silent = part.blocks() == "no_response"
        yield "address", False if silent else None, "no answer at 0x4F" if silent else part.state
        return
    code, _ = part.chip.read()
    yield "address", True, "0x4F answers; the rails cannot be seen over I2C"
    low, high_code = part.spec["vcom_codes"]
    yield (
        "vcom",
        low <= code <= high_code,
        f"code {code}; the board file allows {low} to {high_code}",
    )


def vcom(part: "Tps65149Supervisor", call: "Call") -> "Steps":
    from backlight.console.parse import join_unit  # here, or `info` would not fit a Pico W

    word = join_unit(call.words)
    if part.state != "running" or part.code is None:
        raise CommandError(f"VCOM needs the bias to be running, and it is {part.state}")
    if part.is_stressed() and word[-1:].isalpha() and word[:2] != b"0x":  # `store`, or volts
        raise CommandError("HVS raises AVDD, and VCOM with it; end it first")
    note = ""
    if word == b"store":
        written = call.data["written"] = yield from _store(part, part.code)
        note = "; written" if written else "; nothing to write"
    elif word:
        code = _read_code(part, word, part.code)
        part.chip.set_code(code)
        part.code = code
    code, stored = part.chip.read()
    volts = part.vcom_volts(code)
    shown = f"over {part.chip.volts(code):.3f} V" if volts is None else f"{volts:.3f} V"
    shown += " under HVS" if part.is_stressed() else ""
    low, high = part.spec["vcom_codes"]
    call.data.update(code=code, volts=volts, stored=stored, min_code=low, max_code=high)
    call.data["hvs"] = part.is_stressed()
    agreement = "same as the EEPROM" if stored else "differs from the EEPROM"
    call.summary = f"vcom {code} ({shown}), {agreement}{note}"


def _read_code(part: "Tps65149Supervisor", word: bytes, present: int) -> int:
    from backlight.console.numbers import VOLTS, quantity
    from backlight.console.parse import whole_number

    chip, (low, high) = part.chip, part.spec["vcom_codes"]
    code = None
    millivolts = quantity(word, VOLTS, 3, False)
    if millivolts is not None:
        code = chip.code_for(millivolts / 1000)
    elif word[:1] in (b"+", b"-"):
        steps = whole_number(word[1:])
        if steps is not None:
            code = present + (steps if word[:1] == b"+" else -steps)
    else:
        code = whole_number(word)
    if code is None or not low <= code <= high:
        raise CommandError(
            f"vcom takes a code from {low} to {high}, {chip.volts(high):.3f}V to "
            f"{chip.volts(low):.3f}V, a step within these, or `store`; not {quote(word)}"
        )
    return code


def _store(part: "Tps65149Supervisor", code: int) -> "Generator[int, None, bool]":
    if part.spec["wp_strap"] == "low" and part.chip.read() != (code, True):
        raise CommandError("WP is strapped low, so the EEPROM cannot be written")
    part.eeprom_write.start(_LONGEST_STORE_MS)  # left to run out if the store fails
    written = yield from part.chip.store(code)
    part.eeprom_write.start(0)
    return written
