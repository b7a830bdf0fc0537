"""The board-file section of a TPS92391, TPS92390, LP8864 or LP8866."""

import math
from functools import partial

from backlight.chips import tps9239x
from backlight.chips import tps9239x_registers as registers
from backlightctl.board import values
from backlightctl.board.plan import PartPlan, Use
from backlightctl.board.section import Section
from backlightctl.board.straps import read_straps
from backlightctl.board.surroundings import SMALL_OHMS
from backlightctl.circuits import tps9239x as equations
from backlightctl.circuits.notation import si
from backlightctl.circuits.tps9239x_review import doubts

TYPES = ("TPS92391", "TPS92390", "LP8864", "LP8866")
_FAMILY = "supervisors.tps9239x"
_KEYS = (
    "type en int pwm i2c level_by pwm_frequency mode led_set pwm_fset bst_fset iset current "
    "fb_top fb_bottom fb_series uvlo_top uvlo_bottom topology inductor r_sense r_isense"
)
_INPUT_HYSTERESIS_S = 6.6e-6  # the datasheet's 6.4 us, and a margin for PWM rounding
_SHORTEST_PULSE_S = 220e-9


def read(name: str, kind: str, section: Section) -> PartPlan:
    section.allow(_KEYS)
    plan = PartPlan(section, name, kind, "tps9239x.Tps9239xModel", channels=1)
    chip = getattr(tps9239x, kind)
    codes = read_straps(plan)
    mode = registers.DIMMING_MODES[codes[0] & 3]
    dimming_hz = registers.PWM_FREQUENCIES_HZ[codes[2]]
    has_i2c = plan.design["i2c"] = section.flag("i2c", True)
    plan.spec.update(mode=mode, dimming_hz=dimming_hz)
    if has_i2c:
        plan.address = chip.BASE_ADDRESS + (codes[0] < 4)
        plan.runs(
            f"{_FAMILY}.supervisor",
            "Tps9239xSupervisor",
            f"{_FAMILY}.commands",
            "info selftest reg",
        )
        plan.spec.update(address=plan.address, strap_codes=codes)
    else:
        plan.runs(
            f"{_FAMILY}.no_i2c", "NoI2cSupervisor", f"{_FAMILY}.no_i2c_commands", "info selftest"
        )
    plan.facts += [
        ("address", f"0x{plan.address:02X}" if has_i2c else "no I2C"),
        ("mode", f"{mode}, {dimming_hz} Hz"),
        ("strings", str(chip.STRING_COUNTS[codes[1]])),
        ("boost frequency", f"{registers.BOOST_FREQUENCIES_KHZ[codes[3]]} kHz"),
    ]
    _read_pins(plan, has_i2c, mode, codes[2])
    _read_circuit(plan, has_i2c, codes)
    return plan


def _read_pins(plan: PartPlan, has_i2c: bool, mode: str, dimming_code: int) -> None:
    section = plan.section
    pin_only = not has_i2c or mode == "direct_pwm"
    by_pin = section.choice("level_by", ("register", "pwm"), "pwm" if pin_only else "register")
    why = "in Direct PWM mode" if has_i2c else "with no I2C"
    if pin_only and by_pin == "register":
        section.refuse("level_by", f'{why} the level can only go by "pwm"')
    if by_pin == "pwm" and "pwm" not in section:
        section.refuse("pwm", "is missing, and the level has to go by the PWM pin")
    # Only in Direct PWM mode do the LEDs blink at the pin's own frequency.
    slow_is_better = by_pin == "pwm" and mode != "direct_pwm"
    default_hz = 250 if slow_is_better else plan.spec["dimming_hz"]
    pwm_hz = round(section.number("pwm_frequency", values.HERTZ, 100, 20000, default_hz))
    pwm_use: Use = "pwm" if by_pin == "pwm" else "output"
    # With no I2C the firmware cannot ask the chip, so the 200 ns floor is worked out here.
    chip_floor = {"current": 17, "hybrid": max(1, 2 << dimming_code >> 3)}.get(
        mode, 2 << dimming_code
    )
    plan.spec.update(
        en=plan.wire("en", "output", "10k to ground"),
        int=plan.optional_wire("int", "input", "10k to 3.3 V"),
        pwm=plan.optional_wire("pwm", pwm_use, "10k to ground", pwm_hz),
        by_pin=by_pin == "pwm",
        pwm_hz=pwm_hz,
        pin_floor=max(
            math.ceil(_INPUT_HYSTERESIS_S * pwm_hz * 65535), 0 if has_i2c else chip_floor
        ),
        direct_floor=math.ceil(_SHORTEST_PULSE_S * pwm_hz * 65535),
    )
    plan.safe_pins = [pin for pin in (plan.spec["en"], plan.spec["pwm"]) if pin is not None]
    plan.facts.append(("level by", f"PWM pin, {pwm_hz} Hz" if by_pin == "pwm" else "register"))


def _read_circuit(plan: PartPlan, has_i2c: bool, codes: list[int]) -> None:
    section = plan.section
    strings, outputs = equations.layouts(plan.kind)[codes[1]]
    iset_ohms, output_ma = _read_current(plan, has_i2c)
    circuit = equations.Circuit(
        boost_khz=registers.BOOST_FREQUENCIES_KHZ[codes[3]],
        strings=strings,
        outputs_per_string=outputs,
        iset_ohms=iset_ohms,
        output_ma=output_ma,
        level_by_pin=plan.spec["by_pin"],
        topology=section.choice("topology", equations.FB_RATIOS, "") or None,
        feedback=_read_feedback(plan),
        uvlo=section.divider("uvlo"),
        inductor=section.inductor(),
        sense_ohms=section.optional("r_sense", SMALL_OHMS, 1e-4, 100),
        input_sense_ohms=section.optional("r_isense", SMALL_OHMS, 1e-4, 100),
    )
    plan.review = partial(doubts, circuit)
    if circuit.uvlo:
        plan.design["uvlo"] = circuit.uvlo
        rising, falling = equations.uvlo_volts(*circuit.uvlo)
        plan.facts.append(("UVLO", f"on at {rising:.2f} V, off at {falling:.2f} V"))
    if circuit.inductor:
        stage = f"{circuit.topology or 'boost'}, {si(circuit.inductor, 'H')}"
        plan.facts.append(("power stage", stage))
    if circuit.sense_ohms:
        plan.facts.append(("switch limit", f"{equations.SENSE_VOLTS / circuit.sense_ohms:.2f} A"))
    if ohms := circuit.input_sense_ohms:
        plan.design["r_isense"] = ohms
        plan.facts.append(("input limit", f"{equations.INPUT_SENSE_VOLTS / ohms:.2f} A"))


def _read_current(plan: PartPlan, has_i2c: bool) -> tuple[float, float]:
    section = plan.section
    iset_ohms = plan.design["iset"] = section.ohms("iset")
    full_ma = round(equations.output_ma(iset_ohms), 1)
    if not equations.ISET_OHMS[0] <= iset_ohms <= equations.ISET_OHMS[1]:
        section.refuse(
            "iset", f"gives {full_ma:.0f} mA; the chip's range is 30 to 200 mA (104k to 15.6k)"
        )
        full_ma = equations.OUTPUT_MA[1]  # so that `current` is not blamed as well
    if "current" in section and not has_i2c:
        section.refuse("current", "needs I2C; with none, ISET alone sets the current")
    current_ma = section.number("current", values.MILLIAMPS, 1, full_ma, full_ma)
    plan.spec.update(iset_ohms=round(iset_ohms), current=round(current_ma * 10))
    lowered = f" (ISET allows {full_ma:.1f})" if current_ma < full_ma else ""
    plan.facts.append(("string current", f"{current_ma:.1f} mA an output{lowered}"))
    return iset_ohms, current_ma


def _read_feedback(plan: PartPlan) -> tuple[float, float, float] | None:
    section = plan.section
    plan.spec["feedback_ohms"] = None
    divider = section.divider("fb")
    series = section.number("fb_series", values.OHMS, 0, 10e6, 0)
    if not divider:
        if "fb_series" in section and section.sound("fb_top", "fb_bottom"):
            section.refuse("fb_series", "needs fb_top and fb_bottom")
        return None
    lowest, highest = equations.boost_range(*divider, series)
    if highest > equations.MOST_OUTPUT_VOLTS:
        section.refuse("fb_top", f"lets the boost reach {highest:.1f} V; 48 V is the most")
    plan.spec["feedback_ohms"] = [round(ohms) for ohms in (*divider, series)]
    plan.facts.append(("boost range", f"{lowest:.1f} V to {highest:.1f} V"))
    return (*divider, series)
