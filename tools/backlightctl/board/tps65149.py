"""The board-file section of a TPS65149."""

import math

from backlight.chips.tps65149 import ADDRESS
from backlightctl.board import values
from backlightctl.board.plan import PartPlan
from backlightctl.board.section import Section

TYPES = ("TPS65149",)
_KEYS = (
    "type en wp xao hvs freq frequency hvs_time on_delay off_delay rest avdd_top avdd_bottom "
    "vgh_top vgh_bottom vgh_cold vgl_top vgl_bottom vcom_top vcom_bottom vcom_set vcom_min vcom_max"
)
_REFERENCE_VOLTS = 1.24


def read(name: str, kind: str, section: Section) -> PartPlan:
    section.allow(_KEYS)
    plan = PartPlan(section, name, kind, "tps65149.Tps65149Model", address=ADDRESS)
    plan.runs(
        "supervisors.tps65149.supervisor",
        "Tps65149Supervisor",
        "supervisors.tps65149.commands",
        "info selftest vcom",
    )
    strap = str(section.raw("wp")).strip().lower() if "wp" in section else "low"
    wp_strap = plan.design["wp_strap"] = strap if strap in ("low", "high") else None
    plan.design["wp"] = None
    frequency_hz = section.number("frequency", values.HERTZ, 640e3, 1200e3, 1200e3)
    if frequency_hz not in (640e3, 1200e3):
        raise section.error("frequency", 'is "640kHz" or "1.2MHz"')
    if "frequency" in section and "freq" not in section:
        raise section.error("frequency", "needs the freq pin")
    plan.spec.update(
        en=plan.wire("en", "output", "10k to ground"),
        wp=None if wp_strap else plan.wire("wp", "output", "pulled down inside the chip"),
        wp_strap=wp_strap,
        xao=plan.optional_wire("xao", "input", "10k to 3.3 V"),
        hvs=plan.optional_wire("hvs", "output", "pulled down inside the chip"),
        freq=plan.optional_wire("freq", "output", "pulled up inside the chip"),
        frequency=f"{frequency_hz / 1000:.0f}khz",
        hvs_ms=section.milliseconds("hvs_time", 100, 600_000, 10_000),
        # The chip's three attempts to start take 125 ms.
        on_delay_ms=section.milliseconds("on_delay", 125, 10_000, 150),
        off_delay_ms=section.milliseconds("off_delay", 1, 2000, 50),
        rest_ms=section.milliseconds("rest", 10, 10_000, 500),
    )
    plan.safe_group = "bias"
    plan.safe_pins = [plan.spec[key] for key in ("hvs", "wp", "en") if plan.spec[key] is not None]
    _read_vcom(plan, _read_rails(plan))
    return plan


def _read_rails(plan: PartPlan) -> float:
    section = plan.section
    avdd = _REFERENCE_VOLTS * (section.ohms("avdd_top") / section.ohms("avdd_bottom") + 1)  # eq. 5
    if avdd > 18:
        raise section.error("avdd_top", f"gives {avdd:.1f} V; 18 V is the most")
    plan.facts.append(("AVDD", f"{avdd:.2f} V"))
    if vgh := section.divider("vgh"):
        gain = 1 + vgh[0] / vgh[1]  # equations 10 and 11
        plan.facts.append(("VGH hot", f"{_REFERENCE_VOLTS * gain:.2f} V"))
        if "vgh_cold" in section:
            plan.facts.append(("VGH cold", f"{200e-6 * section.ohms('vgh_cold') * gain:.2f} V"))
    elif "vgh_cold" in section:
        raise section.error("vgh_cold", "needs vgh_top and vgh_bottom")
    if vgl := section.divider("vgl"):
        plan.facts.append(("VGL", f"{-_REFERENCE_VOLTS * vgl[0] / vgl[1]:.2f} V"))  # equation 19
    return avdd


def _read_vcom(plan: PartPlan, avdd: float) -> None:
    section = plan.section
    top, bottom, rset = (section.ohms(key) for key in ("vcom_top", "vcom_bottom", "vcom_set"))
    highest = avdd * bottom / (top + bottom)  # equation 27
    step = highest * top / (127 * 20 * rset)
    lowest = highest - 127 * step
    if lowest <= 0:
        raise section.error("vcom_set", f"is too small: code 127 would ask for {lowest:.1f} V")
    low_volts = section.number("vcom_min", values.VOLTS, 0, round(highest, 3), lowest)
    high_volts = section.number("vcom_max", values.VOLTS, round(lowest, 3), 18, highest)
    first = max(0, math.ceil((highest - high_volts) / step - 1e-6))
    last = min(127, math.floor((highest - low_volts) / step + 1e-6))
    if first > last:
        raise section.error("vcom_min", "leaves no code between it and vcom_max")
    plan.spec.update(
        avdd_volts=round(avdd, 4),
        vcom_ohms=[round(top), round(bottom), round(rset)],
        vcom_codes=[first, last],
    )
    plan.facts += [
        ("VCOM range", f"{lowest:.3f} V to {highest:.3f} V, {step * 1000:.1f} mV a code"),
        ("VCOM limits", f"codes {first} to {last}"),
    ]
