"""What is assumed of the TPS65149, and the verdicts on it."""

from backlightctl.verify.assumption import Assumption, Finding, Group, Step, Subject, at_most, holds


def _answer_time(chip: Subject) -> Finding:
    start = chip["start"]
    if "answer_ms" not in start:
        return holds(False, f"no answer in {start['waited_ms']:.0f} ms")
    return at_most(start["answer_ms"], chip.spec["on_delay_ms"], "ms", "answers after")


def _dac(chip: Subject) -> Finding:
    dac = chip["dac"]
    (code, stored), (moved, also_stored) = dac["before"], dac["moved"]
    if moved != dac["wrote"] or dac["after"][0] != code:
        read = f"{moved} and {dac['after'][0]}"
        return holds(False, f"wrote codes {dac['wrote']} and {code}, and read {read}")
    if (stored and also_stored) or dac["after"][1] != stored:
        return holds(False, "the low bit does not tell whether the EEPROM agrees")
    return holds(True, f"codes {moved} and {code} read back")


def _xao(chip: Subject) -> Finding:
    seen = chip["xao"]
    did = "fell after" if seen["fell"] else "stayed high for"
    return holds(not seen["fell"], f"{did} {seen['watched_ms']:.0f} ms")


_STEPS = (
    Step("xao", "watching XAO"),
    Step("dac", "moving VCOM by one code and back"),
    Step("start", "timing the start"),
)

_ASSUMPTIONS = (
    Assumption(
        "dac",
        "SDA, SCL and EN accept 3.3 V as high, so the DAC reads back as written",
        "The full datasheet has the margin",
        "dac",
        _dac,
    ),
    Assumption("answer_time", "It answers within `on_delay` of EN", "", "start", _answer_time),
    Assumption(
        "xao",
        "XAO is high in normal running, with no glitches",
        "After hours, `faults` must show no `panel_power`",
        "xao",
        _xao,
    ),
    Assumption(
        "rails",
        "The rails are up within `on_delay`",
        "Scope AVDD, VGH and VGL against the backlight's EN",
    ),
    Assumption(
        "early_trim",
        "It answers before its rails are up, so a trim is in force before the panel sees VCOM",
        "Scope SDA against AVDD; the report has the first answer's time",
    ),
    Assumption(
        "eeprom",
        "WP accepts 3.3 V as high, and an EEPROM write ends within 500 ms",
        "`vcom store`, cycle the power, `vcom`. `verify` writes no EEPROM",
    ),
    Assumption(
        "vcom_volts", "Equation 27 gives the voltage at the panel", "Measure VCOM at two codes"
    ),
    Assumption(
        "thresholds",
        "It runs from 2.8 V, and shuts down from 150 C until 140 C. Only the "
        "[simulator](simulator.md) rests on this",
        "The full datasheet",
    ),
    Assumption(
        "pump_diodes",
        "The pumps' diodes drop 0.5 V, and a second stage adds AVDD less two of them. Only "
        "`check` and `design` rest on this",
        "Measure VGH and VGL under load",
    ),
)

GROUP = Group(
    "tps65149",
    "TPS65149",
    _ASSUMPTIONS,
    note="Our copy of its datasheet lacks the electrical tables.",
    types=("TPS65149",),
    steps=_STEPS,
)
