"""The TPS65149's design procedure: its boost, both charge pumps and VCOM."""

import math
from dataclasses import replace

from backlightctl.circuits import tps65149 as chip
from backlightctl.circuits.notation import si
from backlightctl.design import standard
from backlightctl.design.request import BiasRequest
from backlightctl.design.result import Design, Impossible, refuse

KINDS = ("TPS65149",)
_INDUCTORS = {1.2e6: 4.7e-6, 640e3: 10e-6}  # the middles of the datasheet's two ranges
_MOST_STAGES = 2
_NTC_OHMS = 10e3  # at 25 C


def design(request: BiasRequest) -> Design:
    refuse((), _limits(request))
    result = Design()
    pair = standard.divider(
        request.avdd / chip.REFERENCE_VOLTS - 1,
        standard.around("E96", 10e3, 1.3),
        lambda *pair: chip.divided_volts(*pair) <= chip.MOST_AVDD_VOLTS,
    )
    assert pair
    avdd = result.figures["avdd_volts"] = chip.divided_volts(*pair)
    _add_divider(result, "avdd", ("R1", "R2"), pair, f"AVDD {avdd:.2f} V", "eq. 5")
    _add_boost(result, request, avdd)
    circuit = chip.Circuit(pair, *_add_vcom(result, request.vcom, avdd))
    if request.vgh:
        circuit = _add_vgh(result, request, request.vgh, circuit)
    if request.vgl:
        circuit = _add_vgl(result, request.vgl, circuit)
    refuse(chip.doubts(circuit))
    result.notes.append(
        "Our copy lacks the tables of limits. Check VIN, VGH, VGL and the current in R19 against "
        "a whole datasheet, and every rail against the panel's."
    )
    return result


def _limits(request: BiasRequest) -> list[str]:
    limits = []
    avdd, floor = request.avdd, max(request.vin[1], chip.USUAL_VIN_VOLTS)
    if not floor < avdd <= chip.MOST_AVDD_VOLTS:
        return [f"the boost makes an AVDD of over {floor:g} V and up to 18 V, not {avdd:g} V"]
    if request.boost_hz not in _INDUCTORS:
        limits.append("the boost runs at 640kHz or 1.2MHz")
    reach = chip.pump_volts(avdd, _MOST_STAGES)
    pump = f"from an AVDD of {avdd:g} V, with two pump stages,"
    if request.vgh and not avdd < request.vgh[0] <= request.vgh[1] <= avdd + reach:
        limits.append(f"{pump} VGH is over {avdd:g} V and up to {avdd + reach:.1f} V (eq. 7)")
    if request.vgl is not None and not -reach <= request.vgl <= -2:
        limits.append(f"{pump} VGL is -2 V to {-reach:.1f} V (eq. 21)")
    low, high = request.vcom
    if not 0 < low < high < avdd:
        limits.append(
            f"VCOM is a range above 0 V and below AVDD, such as "
            f"{0.4 * avdd:.1f}-{0.5 * avdd:.1f}V (eq. 24)"
        )
    elif not 0.15 * avdd <= (low + high) / 2 <= 0.75 * avdd:
        limits.append(
            f"VCOM lies near half of AVDD: centre it between {0.15 * avdd:.1f} V and "
            f"{0.75 * avdd:.1f} V"
        )
    return limits


def _add_divider(
    result: Design,
    key: str,
    names: tuple[str, str],
    pair: tuple[float, float],
    gives: str,
    source: str,
) -> None:
    result.choose(names[0], pair[0], "E96", gives, source, f"{key}_top")
    result.choose(names[1], pair[1], "E96", f"with {names[0]}", source, f"{key}_bottom")


def _add_boost(result: Design, request: BiasRequest, avdd: float) -> None:
    vin, hertz = request.vin[0], request.boost_hz
    henries = _INDUCTORS[hertz]
    spare = chip.SWITCH_AMPS - chip.peak_amps(vin, avdd, 0, hertz, henries)
    most_ma = math.floor(1000 * spare * (1 - chip.boost_duty(vin, avdd)))
    if request.load_ma is None:
        result.notes.append(f"With no --current, L1 and D1 are rated for all of {most_ma} mA.")
    load_amps = (request.load_ma or most_ma) / 1000
    peak = chip.peak_amps(vin, avdd, load_amps, hertz, henries)
    if peak > chip.SWITCH_AMPS:
        raise Impossible(
            [f"the switch peaks at {peak:.2f} A from {vin:g} V, and its limit is 4 A (eq. 3)"],
            [f"--current {most_ma}mA"],
        )
    result.figures.update(peak_switch_amps=peak, most_load_ma=most_ma)
    gives = f"peak {peak:.2f} A; saturation {1.3 * peak:.2f} A or more"
    result.choose("L1", henries, "E6", gives, "eq. 1 to 3", unit="H")
    gives = f"rated above 20 V and {load_amps:.2f} A; burns {chip.DIODE_VOLTS * load_amps:.2g} W"
    result.add("D1", "Schottky", gives, "eq. 4")
    result.strap(
        "FREQ", "high" if hertz > 1e6 else "low", f"switching at {si(hertz, 'Hz')}", "text"
    )
    result.add("C_IN", "2 x 10uF", "ceramic; and 100nF to 1uF at the VIN pin", "text")
    result.add("C_OUT", "not known", "rated above 20 V; our copy gives no value", "figure")
    result.choose("C_SS", 22e-9, "E6", "soft start", "text", unit="F")
    result.choose("R_COMP", 47e3, "E6", "a starting value, for a 5 V supply", "text")
    result.choose("C_COMP", 3.3e-9, "E6", "in series with R_COMP", "text", unit="F")


def _add_vcom(
    result: Design, limits: tuple[float, float], avdd: float
) -> tuple[tuple[float, float, float], tuple[int, int]]:
    """The DAC covers the limits, with the factory's code in their middle."""
    middle = sum(limits) / 2
    wanted = middle + max((limits[1] - limits[0]) / 2, 0.6 * chip.LEAST_VCOM_SPAN * middle)
    pair = wanted < avdd and standard.divider(
        avdd / wanted - 1,
        standard.around("E96", 100e3, 1.3),
        lambda top, bottom: top >= 100 and avdd * bottom / (top + bottom) >= wanted,
    )
    if not pair:
        raise Impossible([f"VCOM's top, {wanted:.2f} V, must be 0.1 V below AVDD's {avdd:.2f} V"])
    highest = avdd * pair[1] / sum(pair)
    span = min(2 * (highest - middle), 0.97 * highest)  # equation 27 must stay above 0 V
    ohms = (*pair, standard.at_most("E96", pair[0] * highest / (20 * span)))
    lowest = chip.vcom_volts(avdd, ohms, 127)
    first, last = chip.vcom_codes(highest, lowest, limits)
    if ohms[2] < 100 or not first <= chip.FACTORY_CODE <= last:
        raise Impossible(
            ["standard values do not centre VCOM in that range"],
            [f"--vcom {0.9 * middle:.2f}-{1.1 * middle:.2f}V"],
        )
    _add_divider(result, "vcom", ("R17", "R18"), pair, f"VCOM up to {highest:.3f} V", "eq. 24")
    gives = f"VCOM down to {lowest:.3f} V, {(highest - lowest) / 0.127:.1f} mV a code"
    result.choose("R19", ohms[2], "E96", gives, "eq. 25 to 27", "vcom_set")
    result.keys.append(("vcom_min", f"{limits[0]:g}V", "the firmware trims within these"))
    result.keys.append(("vcom_max", f"{limits[1]:g}V", ""))
    result.figures.update(lowest_vcom_volts=lowest, highest_vcom_volts=highest)
    return ohms, (first, last)


def _add_vgh(
    result: Design, request: BiasRequest, volts: tuple[float, float], circuit: chip.Circuit
) -> chip.Circuit:
    avdd = result.figures["avdd_volts"]
    pair = standard.divider(volts[0] / chip.REFERENCE_VOLTS - 1, standard.around("E96", 1300, 1.3))
    assert pair
    hot = cold = result.figures["vgh_hot_volts"] = chip.divided_volts(*pair)
    cold_ohms = None
    if volts[0] == volts[1]:
        _add_divider(result, "vgh", ("R15", "R16"), pair, f"VGH {hot:.2f} V", "eq. 11")
        result.choose("R10", 10e3, "E96", "with RNTC grounded: no compensation", "text")
    else:
        _add_divider(result, "vgh", ("R15", "R16"), pair, f"hot VGH {hot:.2f} V", "eq. 11 to 13")
        cold_ohms = _add_cold_resistor(result, pair, volts[1])
        cold = result.figures["vgh_cold_volts"] = chip.vgh_cold_volts(*pair, cold_ohms)
        _add_ntc_network(result, request, chip.BIAS_AMPS * cold_ohms)
    stages = _add_pump(result, "vgh", cold - avdd, hot - avdd, cold)
    result.choose("R_FLY", 2, "E24", "in series with each flying capacitor of VGH", "text")
    result.choose("R_BE", 100e3, "E24", "from Q_VGH's base to its emitter", "text")
    return replace(circuit, vgh=pair, vgh_cold_ohms=cold_ohms, vgh_stages=stages)


def _add_cold_resistor(result: Design, pair: tuple[float, float], volts: float) -> float:
    """One resistor if it comes close, or else two in parallel, as in the datasheet's example."""
    ideal = volts / chip.vgh_cold_volts(*pair, 1)
    single, halved = standard.nearest("E96", ideal), standard.nearest("E96", 2 * ideal) / 2
    one = abs(single - ideal) <= max(abs(halved - ideal), 0.004 * ideal)
    ohms = single if one else halved
    gives = f"cold VGH {chip.vgh_cold_volts(*pair, ohms):.2f} V"
    gives += "" if one else f"; two of {si(2 * ohms)} in parallel"
    result.choose("R10", ohms, "E96" if one else "E96 / 2", gives, "eq. 14 to 16", "vgh_cold")
    return ohms


def _add_ntc_network(result: Design, request: BiasRequest, fbph_volts: float) -> None:
    beta = request.ntc_beta
    cool, warm = (
        _NTC_OHMS * math.exp(beta * (1 / (celsius + 273.15) - 1 / 298.15))
        for celsius in request.vgh_celsius
    )
    if fbph_volts <= chip.REFERENCE_VOLTS * 1.01:
        raise Impossible(["the cold VGH is too near the hot one; give --vgh one voltage"])
    shunt = chip.ntc_shunt_ohms(fbph_volts, cool, warm)
    if shunt is None:
        needed = (fbph_volts - chip.REFERENCE_VOLTS) / chip.BIAS_AMPS
        raise Impossible(
            [
                f"that fall in VGH needs the NTC to change by over {needed:.0f} ohms, and it "
                f"changes by {cool - warm:.0f} (eq. 17); widen --vgh-temps, or narrow --vgh"
            ]
        )
    shunt = standard.nearest("E96", shunt)
    series = chip.ntc_series_ohms(warm, shunt)
    if series <= 0:
        raise Impossible(
            ["at the upper temperature the NTC and R12 must be under 6.2k (eq. 18); raise it"]
        )
    series = standard.nearest("E96", series)

    def corner(pin_volts: float) -> str:
        siemens = 1 / max(pin_volts / chip.BIAS_AMPS - series, 1e-3) - 1 / shunt
        if siemens <= 0:
            raise Impossible(["standard values miss the lower of --vgh-temps; raise it"])
        return f"{1 / (1 / 298.15 - math.log(siemens * _NTC_OHMS) / beta) - 273.15:.1f} C"

    result.add(
        "NTC", "10k", f"beta {beta:g}: {cool:.0f} and {warm:.0f} ohms at the corners", "text"
    )
    gives = f"across the NTC: VGH falls from {corner(fbph_volts)}"
    result.choose("R12", shunt, "E96", gives, "eq. 17")
    gives = f"in series with them: VGH falls until {corner(chip.REFERENCE_VOLTS)}"
    result.choose("R11", series, "E96", gives, "eq. 18")


def _add_vgl(result: Design, volts: float, circuit: chip.Circuit) -> chip.Circuit:
    pair = standard.divider(-volts / chip.REFERENCE_VOLTS, standard.between("E96", 5100, 8000))
    assert pair
    given = result.figures["vgl_volts"] = chip.vgl_volts(*pair)
    _add_divider(result, "vgl", ("R13", "R14"), pair, f"VGL {given:.2f} V", "eq. 19, 20")
    stages = _add_pump(result, "vgl", -given, -given, result.figures["avdd_volts"])
    result.add("C_COL", "100nF to 1uF", "at Q_VGL's collector; more can make it unstable", "text")
    return replace(circuit, vgl=pair, vgl_stages=stages)


def _add_pump(result: Design, rail: str, most: float, least: float, across: float) -> int:
    """The pump adds from `least` to `most` volts, and its transistor has to stand `across`."""
    avdd, name = result.figures["avdd_volts"], rail.upper()
    kind, reach, heat, diodes = ("PNP", 7, 8, 9) if rail == "vgh" else ("NPN", 21, 22, 23)
    stages = 1 if most <= chip.pump_volts(avdd) else _MOST_STAGES
    dropped = chip.pump_volts(avdd, stages) + chip.TRANSISTOR_VOLTS - least
    across = max(across, dropped + least)
    gives = f"gain 100 to 300; rated {across:.1f} V or more; burns {dropped:.1f} mW for each mA"
    result.add(f"Q_{name}", kind, gives, f"eq. {heat}")
    gives = f"rated {2 * avdd:.1f} V or more; each burns {chip.DIODE_VOLTS} mW for each mA"
    result.add(f"D_{name}", f"{2 * stages} diodes", gives, f"eq. {diodes}")
    result.add(f"C_{name}", "1uF to 10uF", "ceramic; a flying 100nF to 1uF for each stage", "text")
    result.keys.append((f"{rail}_stages", stages, "of its charge pump"))
    if stages > 1:
        result.notes.append(
            f"{name} is beyond one pump stage (eq. {reach}). The datasheet has no second one: "
            "these figures take it to add AVDD less two diodes again."
        )
    return stages
