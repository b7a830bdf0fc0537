"""The design procedure of the TPS92391 and its kin (datasheet 7.3 and 8.2)."""

from dataclasses import replace

from backlight.chips import tps9239x as drivers
from backlight.chips import tps9239x_registers as registers
from backlightctl.circuits import conditions
from backlightctl.circuits import tps9239x as chip
from backlightctl.circuits.notation import si
from backlightctl.circuits.tps9239x_review import doubts
from backlightctl.design import standard
from backlightctl.design.request import BacklightRequest
from backlightctl.design.result import Design, Impossible, refuse
from backlightctl.design.tps9239x_power import add_power_stage, sense_resistors

KINDS = ("TPS92391", "TPS92390", "LP8864", "LP8866")
BOOST_CHOICES_HZ = tuple(khz * 1e3 for khz in registers.BOOST_FREQUENCIES_KHZ)
EXAMPLE = "--vin 5-20V --strings 4 --leds 7 --vf 3V --current 150mA"
_DIMMING_CODE = 5  # 4883 Hz, as in the datasheet's example
_UVLO_TOP_OHMS = 76800  # the example's, for 0.38 V of hysteresis
_SECOND_HAND = {
    **dict.fromkeys(("TPS92390", "LP8864S"), "LP8864"),
    **dict.fromkeys(("LP8866", "LP8866S"), "TPS92391"),
}


def design(request: BacklightRequest) -> Design:
    circuit = _circuit(request)
    result = Design()
    _add_straps(result, request, circuit)
    _add_current(result, request, circuit)
    _add_dividers(result, request, circuit)
    add_power_stage(result, request, circuit)
    if like := _SECOND_HAND.get(request.chip.variant):
        result.notes.append(
            f"We have no design procedure for the {request.chip.variant}: this is the {like}'s. "
            "Check an output's rated current in its own datasheet."
        )
    return result


def _circuit(request: BacklightRequest) -> chip.Circuit:
    code = chip.code_near(request.boost_hz or 400e3, BOOST_CHOICES_HZ)
    limits = []
    if code is None:
        offered = ", ".join(map(str, registers.BOOST_FREQUENCIES_KHZ))
        limits.append(f"BST_FSET offers only {offered} kHz (table 7-1)")
    try:
        outputs = _outputs_per_string(request)
    except Impossible as error:
        limits, outputs = limits + error.limits, 1
    wanted_ma = request.string_ma / outputs
    bare = chip.Circuit(
        boost_khz=registers.BOOST_FREQUENCIES_KHZ[3 if code is None else code],
        strings=request.strings,
        outputs_per_string=outputs,
        iset_ohms=chip.iset_for(wanted_ma),
        output_ma=wanted_ma,
        topology="sepic" if request.sepic else "boost",
    )
    refuse(doubts(bare, request.conditions), limits)
    iset_ohms = standard.nearest("E192", bare.iset_ohms)
    output_ma = min(round(wanted_ma, 1), round(chip.output_ma(iset_ohms), 1))
    bare = replace(bare, iset_ohms=iset_ohms, output_ma=output_ma)
    vout = request.string_volts[1] + chip.HEADROOM_VOLTS
    sense_ohms, input_sense_ohms = sense_resistors(bare.peak_switch_amps(request.vin[0], vout))
    circuit = replace(
        bare,
        feedback=(*_feedback(request), 0),
        uvlo=_uvlo(request.vin[0]),
        inductor=bare.table_inductor,
        sense_ohms=sense_ohms,
        input_sense_ohms=input_sense_ohms,
    )
    refuse(doubts(circuit, request.conditions))
    return circuit


def _outputs_per_string(request: BacklightRequest) -> int:
    layouts = chip.layouts(request.chip.kind)
    groups = [outputs for strings, outputs in layouts if strings == request.strings]
    if not groups:
        raise Impossible([f"the {request.chip.variant} drives 1 to {layouts[0][0]} strings"])
    least, most = chip.OUTPUT_MA
    for outputs in groups:
        if least * outputs <= request.string_ma <= most * outputs:
            return outputs
    tied = f", with {groups[-1]} outputs tied to a string" if groups[-1] > 1 else ""
    less = " (for less, lower `current` in the board file)"
    raise Impossible(
        [
            f"an output takes {least} to {most} mA, so with --strings {request.strings} a string "
            f"takes {least * groups[0]} to {most * groups[-1]} mA{tied}"
            + (less if request.string_ma < least * groups[0] else "")
        ]
    )


def _feedback(request: BacklightRequest) -> tuple[float, float]:
    """Leaves the loop a quarter below the strings and a fifth above, where the limits allow."""
    low, high = request.string_volts
    least, most = chip.FB_RATIOS["sepic" if request.sepic else "boost"]
    ratio = min(max(least, 0.75 * low / chip.FB_VOLTS - 1), most)
    highest = min(1.2 * high + chip.HEADROOM_VOLTS, chip.MOST_OUTPUT_VOLTS)
    ideal_top = (highest - chip.boost_range(ratio, 1)[0]) / chip.IDAC_AMPS

    def fits(top: float, bottom: float) -> bool:
        floor, ceiling = chip.boost_range(top, bottom)
        reaches = high + chip.HEADROOM_VOLTS <= ceiling <= chip.MOST_OUTPUT_VOLTS
        return least <= top / bottom <= most and floor < low and reaches

    # The top resistor's size sets the ceiling, which matters more than an exact ratio.
    bottoms = (standard.around("E96", ideal_top / ratio, factor) for factor in (1.04, 1.3))
    pair = next(filter(None, (standard.divider(ratio, each, fits) for each in bottoms)), None)
    if not pair:
        raise Impossible([f"no FB divider spans strings of {low:.1f} to {high:.1f} V within 48 V"])
    return pair


def _uvlo(lowest_vin: float) -> tuple[float, float]:
    """Three quarters of the lowest VIN, as in the example, but not under the chip's own 3 V."""
    rising = max(0.75 * lowest_vin, min(3.1, 0.95 * lowest_vin))
    return _UVLO_TOP_OHMS, standard.nearest("E96", _UVLO_TOP_OHMS / (rising / chip.UVLO_VOLTS - 1))


def _add_straps(result: Design, request: BacklightRequest, circuit: chip.Circuit) -> None:
    address = getattr(drivers, request.chip.kind).BASE_ADDRESS + 1
    layout = chip.layouts(request.chip.kind).index((circuit.strings, circuit.outputs_per_string))
    strings = chip.layout_name(circuit.strings, circuit.outputs_per_string)
    if layout:
        strings += ", tied" if circuit.outputs_per_string > 1 else "; ground the other outputs"
    boost = registers.BOOST_FREQUENCIES_KHZ.index(circuit.boost_khz)
    dimming_hz = registers.PWM_FREQUENCIES_HZ[_DIMMING_CODE]
    for key, ohms, gives, table in (
        ("mode", registers.STRAP_OHMS[0], f"phase-shift PWM, address 0x{address:02X}", 7),
        ("led_set", registers.STRAP_OHMS[layout], strings, 6),
        ("bst_fset", registers.BST_FSET_OHMS[boost], f"switching at {circuit.boost_khz} kHz", 1),
        ("pwm_fset", registers.STRAP_OHMS[_DIMMING_CODE], f"dimming at {dimming_hz} Hz", 8),
    ):
        result.choose(f"R_{key.upper()}", ohms, "E96", gives, f"table 7-{table}", key)
    result.strap(
        "BST_SYNC", "high", "to VDD for spread spectrum; low for none", "table 7-3", "sync"
    )


def _add_current(result: Design, request: BacklightRequest, circuit: chip.Circuit) -> None:
    full_ma = chip.output_ma(circuit.iset_ohms)
    gives = f"{full_ma * circuit.outputs_per_string:.1f} mA a string"
    result.choose("R_ISET", circuit.iset_ohms, "E192", gives, "eq. 14", "iset")
    if circuit.output_ma < round(full_ma, 1):
        comment = "an output: the firmware trims ISET's current to what was asked"
        result.keys.append(("current", f"{circuit.output_ma:g}mA", comment))
    vout = request.string_volts[1] + chip.HEADROOM_VOLTS
    result.figures.update(
        string_ma=circuit.string_ma,
        output_volts=vout,
        input_amps=conditions.input_amps(vout * circuit.load_amps, request.vin[0]),
        duty_percent=100 * circuit.duty(request.vin[0], vout),
    )


def _add_dividers(result: Design, request: BacklightRequest, circuit: chip.Circuit) -> None:
    assert circuit.feedback
    assert circuit.uvlo
    top, bottom, _ = circuit.feedback
    lowest, highest = chip.boost_range(top, bottom)
    source = "eq. 2, 29" if request.sepic else "eq. 2, 23"
    result.choose("R_FB1", top, "E96", f"output up to {highest:.1f} V", source, "fb_top")
    result.choose("R_FB2", bottom, "E96", f"output down to {lowest:.1f} V", "eq. 3", "fb_bottom")
    rising, falling = chip.uvlo_volts(*circuit.uvlo)
    top, bottom = circuit.uvlo
    result.choose("R_UVLO1", top, "E96", f"off below {falling:.2f} V", "eq. 17, 18", "uvlo_top")
    result.choose("R_UVLO2", bottom, "E96", f"on above {rising:.2f} V", "eq. 16", "uvlo_bottom")
    result.figures.update(
        lowest_output_volts=lowest,
        highest_output_volts=highest,
        uvlo_rising_volts=rising,
        uvlo_falling_volts=falling,
    )
    spare = highest - result.figures["output_volts"]
    if spare < 0.1 * request.string_volts[1]:
        result.notes.append(
            f"The 48 V limit leaves only {si(spare, 'V', 2)} above the strings. Cold LEDs need "
            "more: give the highest forward voltage, as in --vf 2.9-3.3V."
        )
