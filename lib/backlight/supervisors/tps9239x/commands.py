"""info, selftest and reg for a TPS9239x or LP886x on I2C."""

# build: may be unloaded

from backlight.chips import tps9239x_registers as registers
from backlight.console.parse import CommandError, quote, unknown
from backlight.control.curve import to_level
from backlight.supervisors.tps9239x.configuration import STRAP_PINS
from backlight.supervisors.tps9239x.output import SHORTED_ISET_MA

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.chips.tps9239x import TPS92391
    from backlight.console.call import Call, Steps
    from backlight.console.inspect import Checks, Facts
    from backlight.supervisors.tps9239x.supervisor import Tps9239xSupervisor


def info(part: "Tps9239xSupervisor") -> "Facts":
    chip = part.chip
    yield "type", part.spec["type"]
    yield "i2c_retries", part.bus.retries
    if not part.configured:
        yield "state", part.status()["state"]
        return
    yield "state", registers.state_name(chip.read_state())
    straps = chip.read_straps()
    yield "address", f"0x{chip.address:02X}"
    yield "mode", straps.mode
    yield "strings", straps.strings
    yield "dimming_hz", straps.pwm_hz
    yield "boost_khz", straps.boost_khz
    yield "level_from", "register" if chip.get("brt_mode") == registers.BY_REGISTER else "pwm_pin"
    yield "pwm_input_percent", round(chip.get("pwm_input_status") / 655.35, 2)
    yield "duty_percent", round(chip.get("pwm_output_status") / 655.35, 2)
    full_ma = SHORTED_ISET_MA if part.light.miss and part.light.miss[1] == "iset" else None
    code = chip.get("led_current_status")
    output_ma = code * (full_ma or chip.full_scale_ma()) / 4095
    yield "string_ma", round(output_ma * straps.outputs_per_string, 1)
    yield "outputs_per_string", straps.outputs_per_string
    yield "current_ma", round(output_ma, 1)  # of one output
    if part.spec["feedback_ohms"]:
        yield "boost_volts", round(chip.read_boost_volts(), 1)


def selftest(part: "Tps9239xSupervisor") -> "Checks":
    chip, bus, expected = part.chip, part.bus, part.spec["address"]
    idle = bus.free()
    yield "bus", idle, f"idle high, {bus.retries} retries" if idle else "SDA or SCL is held low"
    if not part.configured:
        faults = [f for f in part.system.faults.active(part.name) if f.name == "no_response"]
        if faults:
            yield "address", False, faults[-1].cause
        else:
            yield "address", None, "the chip is off, resting or starting; see `status`"
        return
    masks = chip.read_register(registers.SUPPLY_INT_EN)
    yield "address", chip.address == expected, f"0x{chip.address:02X}, expected 0x{expected:02X}"
    # Reading back proves nothing about byte order, but a lopsided reset value does.
    yield "byte_order", masks == chip.shadow[4], f"SUPPLY_INT_EN reads 0x{masks:04X}"
    mismatch = part.strap_mismatch()
    yield "straps", not mismatch, mismatch or ", ".join(STRAP_PINS) + " match the board file"
    yield _check_int(part)
    word = chip.read_register(registers.LED_STATUS)
    failed = [str(string) for string in chip.strings_of(word)]
    if failed:
        yield "strings", False, "failed: " + ",".join(failed)
    elif part.running and part.light.applied_raw:
        yield "strings", True, "none flagged; the chip can take 10 s to find one"
    else:
        yield "strings", None, "they are tested only while lit"


def _check_int(part: "Tps9239xSupervisor") -> "tuple[str, bool | None, str]":
    if not part.int_pin:
        return "int", None, "not wired; faults are found by polling"
    if part.int_pin.is_high():
        return "int", True, "high; only a real fault can prove the wire"
    explained = part.system.faults.active(None if part.spec.get("shares_int") else part.name)
    return "int", False, "low, for a fault" if explained else "low with no fault: shorted?"


def _fields(chip: "TPS92391", register: int, word: int) -> "dict[str, int]":
    fields = {}
    for name, field in registers.FIELDS.items():
        if field[0] == register:
            _, shift, mask = chip.locate(name)
            fields[name] = word >> shift & mask
    first, names = registers.PAIRS.get(register, (0, ()))
    for index, name in enumerate(names):
        fields[name] = word >> first + 2 * index + 1 & 1
    return fields


def _number(word: bytes) -> "int | None":
    from backlight.console.parse import whole_number  # here, or `info` would not fit a Pico W

    return whole_number(word)


def reg(part: "Tps9239xSupervisor", call: "Call") -> "Steps":
    names, words = registers.NAMES.split(), call.words
    chosen = list(range(0, 32, 2))
    if words:
        word = words.pop(0)
        register = 2 * names.index(word.decode()) if word.decode() in names else _number(word)
        if register is None or register not in chosen:
            raise unknown("register", word, names + ["0x00..0x1E (even)"])
        chosen = [register]
    if not part.configured:
        raise CommandError(f"{part.name} is off or not answering; see `status`")
    if words:
        _write(part, call, chosen[0])
    listed = call.data["registers"] = []
    for register in chosen:
        yield 0
        value = part.chip.read_register(register)
        name, fields = names[register >> 1], _fields(part.chip, register, value)
        listed.append({"address": register, "name": name, "value": value, "fields": fields})
        if not call.json:
            decoded = " ".join(f"{key}={fields[key]}" for key in sorted(fields))
            call.rows.append(f"0x{register:02X} {name.upper():<24} 0x{value:04X}  {decoded}")


def _write(part: "Tps9239xSupervisor", call: "Call", register: int) -> None:
    """Even a forced write keeps the board file's limits, and the light its one writer."""
    chip, value = part.chip, _number(call.words[0])
    if value is None or value > 0xFFFF:
        raise CommandError(f"a register takes 0 to 0xFFFF, not {quote(call.words[0])}")
    if call.words[1:] != [b"force"]:
        raise CommandError("a raw write ends with `force`: reg [NAME] REGISTER VALUE force")
    chip.check_write(register, value)
    call.system.settings.touch()
    if register == registers.BRT_CONTROL:
        part.light.request(to_level(value), value, 0)
        return
    if register == registers.LED_CURR_CONFIG:
        low, high = (chip.current_code(limit / 10) for limit in part.option_range("current"))
        if not low <= value <= high:
            raise CommandError(f"the board file allows LED_CURRENT from {low} to {high}")
        part.reconfigure(chip.stage("led_current", value))
        return
    if register == registers.USER_CONFIG1 and (value ^ chip.shadow[2]) & 0x03E0:
        raise CommandError(
            f"bits 9 to 5 must stay as in 0x{chip.shadow[2]:04X}: "
            "the board file sets BRT_MODE, and `option slope` the sloper"
        )
    chip.write_register(register, value)
    part.update_floor()
