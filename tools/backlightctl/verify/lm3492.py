"""What is assumed of the LM3492, and the verdicts on it."""

from typing import Any

from backlightctl.verify.assumption import (
    Assumption,
    Finding,
    Group,
    NotTried,
    Step,
    Subject,
    at_most,
    holds,
    needs_own_en,
)

_HIGH = ["high", 0]


def _words(shown: list[object] | None) -> str:
    if not shown:
        return "frames that are no pattern"
    return f"{shown[0]} on channel {shown[1]}" if shown[1] else f"a steady {shown[0]}"


def _false_short(chip: Subject) -> list[object]:
    first: list[object] | None = chip["comm"]["first"]
    if not (first and first[1]):
        raise NotTried(f"a dim start gave no pattern to work with: COMM showed {_words(first)}")
    return first


def _starts_low(chip: Subject) -> Finding:
    seen = chip["power_good"]
    if not seen["was_low"]:
        if chip.spec["soft_start_ms"] <= 2:
            raise NotTried("this CDHC makes the low too short to be sure of seeing")
        return holds(False, f"COMM never fell in {seen['patience_ms']} ms; check VIN and EN too")
    return at_most(seen["low_ms"], 2, "ms", "COMM is low after")


def _power_good(chip: Subject) -> Finding:
    seen = chip["power_good"]
    if not seen["was_low"]:
        raise NotTried("COMM never fell")
    if "power_good_ms" not in seen:
        return holds(False, f"COMM is still low after {seen['patience_ms']} ms")
    return at_most(seen["power_good_ms"], chip.spec["power_good_ms"], "ms", "COMM rises after")


def _pio(chip: Subject) -> Finding:
    comm = chip["comm"]
    if not comm["framed"]:
        return holds(False, "no frame from COMM made sense")
    return holds(
        comm["echoed"], f"a command {'was' if comm['echoed'] else 'was not'} read back intact"
    )


def _patterns(chip: Subject) -> Finding:
    if chip["comm"]["first"] is None and chip["comm"]["framed"]:
        return holds(False, "COMM left its steady high for frames that are no pattern")
    return holds(True, f"frames running show {_words(_false_short(chip))}")


def _short_pulse(chip: Subject) -> Finding:
    comm = chip["comm"]
    if not comm["shortest_pulse"]:
        raise NotTried("`min` keeps the light above the shortest pulse")
    if comm["first"] == _HIGH and chip["settle"].get("last_short_ms"):
        return holds(False, f"no pattern at raw {comm['raw']}, but one at {chip['settle']['raw']}")
    return holds(True, f"{_words(_false_short(chip))} at raw {comm['raw']}")


def _erase(chip: Subject) -> Finding:
    _false_short(chip)
    after = chip["comm"]["after_pulse"]
    return holds(after == _HIGH, f"COMM then shows {_words(after)}")


def _no_restart(chip: Subject) -> Finding:
    comm = chip["comm"]
    if comm["after_pulse"] != _HIGH:
        raise NotTried("COMM was not free after the pulse")
    did = "fell, as in a soft start" if comm["restarted"] else "stayed high"
    return holds(not comm["restarted"], f"COMM {did}")


def _commands(chip: Subject) -> Finding:
    comm, first = chip["comm"], _false_short(chip)
    if not comm["echoed"]:
        raise NotTried("the command was garbled on the wire")
    if first[1] != 1 or comm["enabled_again"] != first:
        raise NotTried("channel 1 gave no lasting pattern for the command to stop")
    shown = comm["while_disabled"]
    if shown and shown[1] == 2:
        raise NotTried("channel 2's pattern hides channel 1's")
    return holds(shown == _HIGH, f"after the disable command COMM shows {_words(shown)}")


def _settle(chip: Subject) -> Finding:
    seen, allowed_ms = chip["settle"], chip.spec["settle_ms"]
    if not seen["settled"]:
        figure = f"still a short after {seen['last_short_ms']:.1f} ms of high time; is it real?"
        return holds(False, figure)
    if not seen["last_short_ms"]:
        if seen["look_ms"] > allowed_ms:
            raise NotTried("`min` keeps the light too bright for a false short to show in time")
        return at_most(seen["look_ms"], allowed_ms, "ms", "no false short, so a high time under")
    return at_most(seen["last_short_ms"], allowed_ms, "ms", "last false short at a high time of")


def _open_string(chip: Subject) -> Finding:
    shown = chip["open_string"]["shown"]
    if shown == _HIGH:
        raise NotTried("the chip saw no open string")
    return holds(shown == ["open_led", 1], f"COMM shows {_words(shown)}")


def _unpowered(chip: Subject) -> Finding:
    seen = chip["unpowered"]
    if "power_good_ms" in seen:
        raise NotTried("the chip started, so VIN was still there")
    return holds(not seen["was_low"], f"COMM is {'low' if seen['was_low'] else 'high'}")


def _cannot_measure(spec: dict[str, Any]) -> str | None:
    if spec["class"][0].endswith("no_comm"):
        return "COMM is not wired, or DIM1 gives it no clock"
    return needs_own_en(spec)


_STEPS = (
    Step("power_good", "timing power-good"),
    Step("comm", "reading a pattern, erasing it, and sending a command"),
    Step("settle", "timing the output's fall"),
    Step(
        "open_string",
        "reading COMM",
        prepare="Open string 1, by a switch or an insulated jumper: it is at tens of volts.",
        put_back="Close the string again.",
    ),
    Step(
        "unpowered",
        "reading COMM",
        prepare="Switch the LM3492's VIN off, and leave the Pico on USB.",
        put_back="Switch VIN on again.",
        on_board="power_good",
    ),
)

_ASSUMPTIONS = (
    Assumption(
        "starts_low",
        "It pulls COMM low within 2 ms of EN. The firmware stays dark without that low",
        "",
        "power_good",
        _starts_low,
    ),
    Assumption(
        "power_good",
        "COMM rises within 20 ms plus three times the soft-start time",
        "",
        "power_good",
        _power_good,
    ),
    Assumption(
        "pio",
        "The RP2040's PIO stalls on a `wait` that `mov exec` gave it, as in the emulator, and so "
        "moves a bit for each edge of DIM1",
        "",
        "comm",
        _pio,
    ),
    Assumption(
        "patterns",
        "A bit is valid from 38 us after DIM1 falls until the next fall, and a pattern repeats "
        "back to back",
        "For the margin, open a string and scope COMM against DIM1",
        "comm",
        _patterns,
    ),
    Assumption("short_pulse", "A 312 ns pulse on DIM1 clocks COMM", "", "comm", _short_pulse),
    Assumption("erase", "A 200 ns low pulse on EN clears a fault pattern", "", "comm", _erase),
    Assumption(
        "no_restart",
        "That pulse begins no new soft start, which would blink the other string",
        "Scope EN and that string's current",
        "comm",
        _no_restart,
    ),
    Assumption(
        "commands",
        "A command's bits are sent left to right, with 1s between commands. Once disabled, "
        "channel 1 reports no fault",
        "",
        "comm",
        _commands,
    ),
    Assumption(
        "settle",
        "The output settles within the [time allowed](chips.md#false-shorts)",
        "",
        "settle",
        _settle,
    ),
    Assumption(
        "open_string",
        "An open string is reported as open in the end, even if it first looks shorted",
        "",
        "open_string",
        _open_string,
    ),
    Assumption(
        "unpowered",
        "With no VIN, or in thermal shutdown, it lets COMM go high",
        "Only the loss of VIN is tried",
        "unpowered",
        _unpowered,
    ),
    Assumption(
        "dip_low",
        "After a dip of VIN it holds COMM low for a new soft start",
        "Dip VIN: `faults` must show `restart`",
    ),
    Assumption(
        "unused_channel",
        "With DIM2 low, an open IOUT2 is not reported as a fault",
        'With `dim2 = "low"`, `faults` must stay empty',
    ),
    Assumption(
        "two_faults",
        "Of two faults found at once, COMM shows channel 2's",
        "Open each string in turn: `faults` must name only that string",
    ),
    Assumption("notch", "A 1 us gap in DIM1 clocks COMM", "Open a string at `set 100`"),
    Assumption(
        "repeats",
        "A command may be repeated",
        "`option fsw -40%`, and measure SW for more than 2 s",
    ),
    Assumption(
        "disabled_output",
        "A disabled channel 1 does not raise the output",
        "`set ch1 0`, and measure VOUT",
    ),
    Assumption(
        "current",
        "A string's current is 1250 V divided by the IREF resistor, over the whole range",
        "Measure it",
    ),
    Assumption(
        "hc_variant",
        "The LM3492HC is an LM3492 that takes 50 to 250 mA (reported), at 1250 V over IREF. "
        "Only the front of its datasheet was available. The headroom override and overvoltage "
        "protection that it lists are not modelled",
        "Measure a string against `info`; open a string, and see `open_led`",
    ),
)

GROUP = Group(
    "lm3492",
    "LM3492",
    _ASSUMPTIONS,
    note=(
        "The chip reports a fault as a *pattern* of bits on COMM. The datasheet's timing figures "
        "were not available."
    ),
    types=("LM3492",),
    steps=_STEPS,
    measured_despite=("no_power_good", "no_response"),
    cannot_measure=_cannot_measure,
)
