"""Reads pins and quantities as a schematic writes them."""

import math
import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """`scales` maps each lower-case suffix to a factor. "" is what a bare number means."""

    symbol: str
    example: str
    scales: dict[str, float]


def _with(names: tuple[str, ...], prefixes: dict[str, float]) -> dict[str, float]:
    return {prefix + name: factor for prefix, factor in prefixes.items() for name in names}


OHMS = Unit(
    " ohms",
    '"20.8k", "20k8" or 20800',
    _with(("", "ω", "ohm", "ohms"), {"": 1, "r": 1, "k": 1e3, "m": 1e6, "meg": 1e6}),
)
FARADS = Unit(
    " F", '"0.47uF" or "470n"', _with(("", "f"), {"": 1, "u": 1e-6, "μ": 1e-6, "n": 1e-9})
)
HERTZ = Unit(" Hz", '"3kHz" or 3000', _with(("", "hz"), {"": 1, "k": 1e3, "m": 1e6}))
VOLTS = Unit(" V", '"5.2V"', {"": 1, "v": 1, "mv": 1e-3})
MILLIAMPS = Unit(" mA", '"120mA"', {"": 1, "ma": 1, "a": 1e3})
MILLISECONDS = Unit(" ms", '"150ms" or "2s"', {"": 1, "ms": 1, "s": 1e3})
PERCENT = Unit(" %", '"50%" or 50', {"": 1, "%": 1})
CELSIUS = Unit(" C", '60 or "60C"', {"": 1, "c": 1, "°c": 1})
KELVIN = Unit(" K", "3950", {"": 1, "k": 1})
NITS = Unit(" nits", "400", {"": 1, "nits": 1})


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def quantity(value: object, unit: Unit) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) < 1e12 and math.isfinite(value):
            return float(value)
    elif isinstance(value, str):
        text = _tidy(value)
        plain = re.fullmatch(r"([0-9]{0,12})(?:([.,])([0-9]{1,12}))?\s*([^0-9\s.,][^0-9]*|)", text)
        infix = re.fullmatch(r"([0-9]{1,12})([a-zμ])([0-9]{1,12})\s*([^0-9]*)", text)
        if (
            plain
            and (plain[1] or plain[3])
            and (suffix := plain[4].replace(" ", "")) in unit.scales
        ):
            whole, mark, fraction = plain[1], plain[2], plain[3] or ""
            if mark == "," and len(fraction) == 3 and whole != "0" and unit.scales[suffix] == 1:
                raise ValueError(
                    f"{value!r} could be {whole}{fraction} or {whole}.{fraction}; write one"
                )
            return _scaled(whole, fraction, unit.scales[suffix])
        if infix and infix[2] + infix[4] in unit.scales:
            return _scaled(infix[1], infix[3], unit.scales[infix[2] + infix[4]])
    raise ValueError(f"cannot read {describe(value)}; write it like {unit.example}")


def _scaled(whole: str, fraction: str, factor: float) -> float:
    # Rounded, so that every spelling of a value gives the same build.
    return float(f"{float(f'0{whole}.{fraction}0') * factor:.12g}")


def pin(value: object) -> int:
    text = _tidy(str(value)) if type(value) in (int, str) else ""
    found = re.fullmatch(r"(?:gp|gpio)?[ _]?([0-9]{1,2})", text)
    if not found or int(found[1]) > 29:
        raise ValueError(
            f'{describe(value)} is not an RP2040 pin; write "GP0" to "GP29", or 0 to 29'
        )
    return int(found[1])


def describe(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def kilohms(ohms: float) -> str:
    return f"{ohms / 1000:g}k"
