"""The four straps of a TPS92391 or its kin, each given as its resistor or by its meaning."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from backlight.chips import tps9239x as drivers
from backlight.chips import tps9239x_registers as registers
from backlightctl.board import values
from backlightctl.board.plan import PartPlan
from backlightctl.circuits import tps9239x as circuit

_MODES = {"phaseshift": 0, "hybrid": 1, "current": 2, "direct": 3}


class _Strap(NamedTuple):
    ohms: Sequence[int]  # by code
    meanings: list[str]  # by code, each in a form that `code_of` reads
    code_of: Callable[[str], int | None]


def read_straps(plan: PartPlan) -> list[int]:
    """The codes of MODE, LED_SET, PWM_FSET and BST_FSET."""
    codes = []
    for key, strap in _straps(plan.kind).items():
        decode = partial(_decode, strap=strap, kind=plan.kind)
        code, ohms = plan.section.parsed(key, decode, (0, float(strap.ohms[0])))
        plan.design[key] = ohms
        resistor = f"{values.kilohms(strap.ohms[code])} 1 %: {strap.meanings[code]}"
        plan.facts.append((f"{key.upper()} resistor", resistor))
        codes.append(code)
    return codes


def _straps(kind: str) -> dict[str, _Strap]:
    base, layouts = getattr(drivers, kind).BASE_ADDRESS, circuit.layouts(kind)
    boost_hz = [khz * 1000 for khz in registers.BOOST_FREQUENCIES_KHZ]
    return {
        "mode": _Strap(
            registers.STRAP_OHMS,
            [
                f"{mode} at 0x{base + high:02X}"
                for high in (1, 0)
                for mode in registers.DIMMING_MODES
            ],
            lambda text: _mode(text, base),
        ),
        "led_set": _Strap(
            registers.STRAP_OHMS[: len(layouts)],
            [circuit.layout_name(*layout) for layout in layouts],
            lambda text: _layout(text, layouts),
        ),
        "pwm_fset": _Strap(
            registers.STRAP_OHMS,
            [f"{hertz} Hz" for hertz in registers.PWM_FREQUENCIES_HZ],
            lambda text: _frequency(text, registers.PWM_FREQUENCIES_HZ),
        ),
        "bst_fset": _Strap(
            registers.BST_FSET_OHMS,
            [f"{khz} kHz" for khz in registers.BOOST_FREQUENCIES_KHZ],
            lambda text: _frequency(text, boost_hz),
        ),
    }


def _decode(value: object, strap: _Strap, kind: str) -> tuple[int, float]:
    if (code := strap.code_of(str(value).strip())) is not None:
        return code, strap.ohms[code]
    try:
        ohms = values.quantity(value, values.OHMS)
    except ValueError as error:
        if not str(error).startswith("cannot read"):
            raise
        shown = values.describe(value)
    else:
        for code, nominal in enumerate(strap.ohms):
            if abs(ohms / nominal - 1) <= 0.01:
                return code, ohms
        shown = values.kilohms(ohms)
    pairs = sorted(zip(strap.ohms, strap.meanings, strict=True))
    accepted = ", ".join(f'{values.kilohms(ohms)} or "{meaning}"' for ohms, meaning in pairs)
    raise ValueError(f"the {kind} cannot decode {shown}; it takes {accepted}")


def _mode(text: str, base_address: int) -> int | None:
    bare = re.sub(r"[\s,_()@-]|\b(?:at|address|mode|dimming)\b", "", text.lower())
    found = re.fullmatch(r"([a-z]+?)(?:pwm)?(?:0x([0-9a-f]{2}))?", bare)
    if not found or found[1] not in _MODES:
        return None
    offset = int(found[2], 16) - base_address if found[2] else 1
    return _MODES[found[1]] + 4 * (1 - offset) if offset in (0, 1) else None


def _layout(text: str, layouts: list[tuple[int, int]]) -> int | None:
    """A count alone means one output to a string, where the chip has that."""
    found = re.fullmatch(
        r"([1-9])(?:strings?|channels?)?(?:(?:of|x|,)([1-9])(?:tied)?(?:outputs?|00ma())?)?",
        re.sub(r"\s", "", text.lower()),
    )
    if not found:
        return None
    # The datasheet's table calls two tied outputs "400 mA".
    outputs = found[2] and int(found[2]) / (1 if found[3] is None else 2)
    for code, (strings, tied) in enumerate(layouts):
        if strings == int(found[1]) and outputs in (None, tied):
            return code
    return None


def _frequency(text: str, offered: Sequence[int]) -> int | None:
    if not text.lower().endswith("hz"):  # "400k" is a resistor
        return None
    return circuit.code_near(values.quantity(text, values.HERTZ), offered)
