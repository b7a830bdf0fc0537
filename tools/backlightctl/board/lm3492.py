"""The board-file section of an LM3492."""

import math

from backlightctl.board import values
from backlightctl.board.plan import PartPlan
from backlightctl.board.section import Section

TYPES = ("LM3492",)


def read(name: str, kind: str, section: Section) -> PartPlan:
    section.allow("type en comm dim1 dim2 tied frequency iref cdhc fb_top fb_bottom")
    tied = section.flag("tied", False)
    if tied and "dim2" in section:
        raise section.error("dim2", "with tied = true, both DIM pins go to dim1")
    plan = PartPlan(section, name, kind, "lm3492.Lm3492Model", channels=1 if tied else 2)
    plan.runs(
        "supervisors.lm3492.supervisor",
        "Lm3492Supervisor",
        "supervisors.lm3492.commands",
        "info selftest",
    )
    # COMM is sampled 38 us after an edge, which must be well inside one period.
    frequency_hz = round(section.number("frequency", values.HERTZ, 200, 10000, 3000))
    iref_ohms = section.ohms("iref")
    channel_ma = 1250e3 / iref_ohms  # the three points of the electrical characteristics
    if not 6190 <= iref_ohms <= 25000:
        raise section.error(
            "iref", f"gives {channel_ma:.0f} mA; the chip's range is 50 to 200 mA (25k to 6.19k)"
        )
    current_ma = channel_ma * (2 if tied else 1)
    cdhc_farads = plan.design["cdhc"] = section.number("cdhc", values.FARADS, 10e-9, 22e-6)
    soft_start_ms = cdhc_farads * 2.25 / 120e-6 * 1000  # equation 11
    # DIM-high time for 56 uA to take CDHC across FB's range, 2.5 V to 1.05 V; and half again.
    settle_ms = cdhc_farads * 1.45 / 56e-6 * 1000 * 1.5
    plan.design["dim2"] = None
    plan.spec.update(
        en=plan.wire("en", "pio", "10k to ground: the chip pulls EN up"),
        comm=plan.wire("comm", "pio", "10k to 3.3 V, never to the chip's VCC"),
        dim1=plan.wire("dim1", "pwm", "10k to ground", frequency_hz),
        dim2=None if tied else plan.wire("dim2", "pwm", "10k to ground", frequency_hz),
        dimming_hz=frequency_hz,
        current=round(current_ma * 10),
        soft_start_ms=math.ceil(soft_start_ms),
        power_good_ms=math.ceil(3 * soft_start_ms) + 20,
        settle_ms=math.ceil(settle_ms),
    )
    plan.safe_pins = [
        plan.spec[key] for key in ("dim1", "dim2", "en") if plan.spec[key] is not None
    ]
    plan.facts += [
        ("string current", f"{current_ma:.1f} mA" + (", channels tied" if tied else "")),
        ("dimming", f"{frequency_hz} Hz, {int(1e9 / frequency_hz / 316)}:1"),
        ("soft start", f"{soft_start_ms:.1f} ms"),
    ]
    if feedback := section.divider("fb"):
        highest = 2.5 * (1 + feedback[0] / feedback[1])  # equation 3
        if highest > 65.05:
            raise section.error(
                "fb_top", f"lets the output reach {highest:.1f} V; 65 V is the most"
            )
        plan.facts.append(("maximum output", f"{highest:.1f} V"))
    return plan
