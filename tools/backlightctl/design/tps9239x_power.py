"""The power stage of a TPS92391 design: boost (datasheet 8.2.1.2) or SEPIC (8.2.3.2)."""

from backlightctl.circuits import tps9239x as chip
from backlightctl.design import standard
from backlightctl.design.request import BacklightRequest
from backlightctl.design.result import Design

_MARGIN = 1.25  # on the ratings of inductors, diode and FETs
_CAPACITOR_MARGIN = 1.5
_USUAL_INPUT_SENSE_OHMS = 0.020


def sense_resistors(peak_amps: float) -> tuple[float, float]:
    """R_SENSE limits the switch where the inductor's rating is, and R_ISENSE trips above that."""
    least, most = chip.SENSE_OHMS
    ideal = chip.SENSE_VOLTS / (_MARGIN * peak_amps)
    sense_ohms = max(least, standard.at_most("E24", ideal))
    if sense_ohms > most:
        sense_ohms = standard.at_most("E96", most)
    return sense_ohms, min(_USUAL_INPUT_SENSE_OHMS, sense_ohms)


def add_power_stage(result: Design, request: BacklightRequest, circuit: chip.Circuit) -> None:
    peak = circuit.peak_switch_amps(request.vin[0], result.figures["output_volts"])
    result.figures["peak_switch_amps"] = peak
    result.keys.append(("topology", circuit.topology or "boost", ""))
    (_add_sepic if request.sepic else _add_boost)(result, request, circuit, peak)
    _add_sensing(result, circuit, peak)
    line = _rated(request.vin[1], peak) + f"; fully on at {request.vin[0]:g} V; under 20 mohm"
    result.add("Q2", "P-FET", line, "8.2.1.2.9")
    result.choose("R_SD", 20e3, "E24", "from Q2's gate to its source", "8.2.1.2.9")
    result.choose("R_G", 15, "E24", "in Q1's gate; more is quieter and less efficient", "table 8-3")
    for name, volts, source in (
        ("C_OUT", result.figures["highest_output_volts"], "8.2.1.2.2"),
        ("C_IN", request.vin[1], "8.2.1.2.3"),
    ):
        rating = f"polymer and ceramic, rated {_CAPACITOR_MARGIN * volts:.1f} V or more"
        result.add(name, "33uF + 10uF", rating, source)
    result.choose("C_PUMP", 10e-6, "E6", "ceramic, 10 V", "8.2.1.2.4", unit="F")
    result.choose("C_2X", 2.2e-6, "E6", "ceramic, 10 V; for VDD under 4.5 V", "8.2.1.2.5", unit="F")
    result.add("C_VDD", "10uF + 100nF", "ceramic, 10 V", "pin table, table 8-3")
    result.notes.append(
        "The datasheet aims at 50 uF of output capacitance after DC bias. Its table of that for "
        "each application is on TI's site, and not in our copy."
    )


def _rated(volts: float, amps: float) -> str:
    return f"rated {_MARGIN * volts:.1f} V and {_MARGIN * amps:.2f} A or more"


def _saturation(peak: float) -> str:
    return f"peak {peak:.2f} A; saturation {_MARGIN * peak:.2f} A or more"


def _add_boost(
    result: Design, request: BacklightRequest, circuit: chip.Circuit, peak: float
) -> None:
    henries, highest = circuit.table_inductor, result.figures["highest_output_volts"]
    result.choose("L1", henries, "E6", _saturation(peak), "table 8-2, eq. 21", "inductor", "H")
    result.add("Q1", "N-FET", _rated(highest, peak) + "; 5 V gate; under 20 mohm", "8.2.1.2.7")
    diode = _rated(highest, circuit.load_amps) + f"; peak {peak:.2f} A; under 0.5 V forward"
    result.add("D1", "Schottky", diode, "8.2.1.2.6")


def _add_sepic(
    result: Design, request: BacklightRequest, circuit: chip.Circuit, peak: float
) -> None:
    point = circuit.load_amps, request.vin[0], result.figures["output_volts"]
    first, second = chip.sepic_peak_amps(*point)
    rms = chip.coupling_rms_amps(*point)
    result.figures.update(ripple_amps=chip.sepic_ripple_amps(*point), coupling_rms_amps=rms)
    henries = circuit.table_inductor
    result.choose("L1", henries, "E6", _saturation(first), "table 8-6, eq. 24", "inductor", "H")
    result.choose("L2", henries, "E6", _saturation(second), "table 8-6, eq. 25", unit="H")
    coupling = f"ceramic, rated {_MARGIN * rms:.2f} A RMS or more; it holds VIN"
    result.choose("C_S1", 10e-6, "E6", coupling, "eq. 27", unit="F")
    damping = "across C_S1, in series with R_S; not with coupled inductors"
    result.choose("C_S2", 33e-6, "E6", damping, "8.2.3.2.2", unit="F")
    result.choose("R_S", 2, "E24", "damps C_S2", "8.2.3.2.2")
    rating = _rated(request.vin[1] + result.figures["highest_output_volts"], peak)
    result.add("Q1", "N-FET", rating + "; 5 V gate; under 20 mohm", "8.2.3.2.7, eq. 28")
    result.add("D1", "Schottky", rating + "; under 0.5 V forward", "8.2.3.2.8")


def _add_sensing(result: Design, circuit: chip.Circuit, peak: float) -> None:
    sense, input_sense = circuit.sense_ohms, circuit.input_sense_ohms
    assert sense
    assert input_sense
    limit = chip.SENSE_VOLTS / sense
    gives = f"limits the switch at {limit:.2f} A; burns under {peak**2 * sense:.2g} W"
    series = "E24" if sense == standard.nearest("E24", sense) else "E96"
    gives += "; or a 50mohm shunt" * (series == "E96")
    result.choose("R_SENSE", sense, series, gives, "eq. 22", "r_sense")
    watts = result.figures["input_amps"] ** 2 * input_sense
    gives = f"vin_ocp at {chip.INPUT_SENSE_VOLTS / input_sense:.1f} A; burns {watts:.2g} W"
    result.choose("R_ISENSE", input_sense, "E24", gives, "eq. 19", "r_isense")
    if limit > 1.1 * _MARGIN * peak:
        result.notes.append(
            f"In an overload the switch reaches {limit:.2f} A. R_SENSE protects only parts that "
            "are rated for that."
        )
