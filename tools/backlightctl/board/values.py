"""Reads pins and quantities as a schematic writes them."""

import math
import re
import unicodedata
from dataclasses import dataclass

from backlight.console import numbers


@dataclass(frozen=True)
class Unit:
    """`scales` maps each lower-case suffix to a factor. "" is what a bare number means."""

    symbol: str
    example: str
    scales: dict[str, float]


def _with(names: tuple[str, ...], prefixes: dict[str, float]) -> dict[str, float]:
    return {prefix + name: factor for prefix, factor in prefixes.items() for name in names}


def _as_on_the_console(unit: dict[bytes, int], power: int = 0) -> dict[str, float]:
    scales = {name.decode(): 10.0 ** (own + power) for name, own in unit.items()}
    return {"": 1, **scales}


OHMS = Unit(
    " ohms",
    '"20.8k", "20k8" or 20800',
    _with(("", "ω", "ohm", "ohms"), {"": 1, "r": 1, "k": 1e3, "m": 1e6, "meg": 1e6}),
)
FARADS = Unit(
    " F",
    '"0.47uF" or "470n"',
    _with(("", "f"), {"": 1, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}),
)
HERTZ = Unit(" Hz", '"3kHz" or 3000', {"k": 1e3, "m": 1e6} | _as_on_the_console(numbers.HERTZ))
VOLTS = Unit(" V", '"5.2V"', _as_on_the_console(numbers.VOLTS))
MILLIAMPS = Unit(" mA", '"120mA"', _as_on_the_console(numbers.MILLIAMPS))
MILLISECONDS = Unit(" ms", '"150ms" or "2s"', _as_on_the_console(numbers.MILLISECONDS))
SECONDS = Unit(" s", '5 or "500ms"', _as_on_the_console(numbers.MILLISECONDS, -3))
LONG_TIME_MS = Unit(
    " ms",
    "250ms, 2s, 5min or 1h",
    {name: factor for name, factor in MILLISECONDS.scales.items() if name}
    | dict.fromkeys(("min", "mins", "minute", "minutes"), 6e4)
    | dict.fromkeys(("h", "hr", "hour", "hours"), 36e5),
)
PERCENT = Unit(" %", '"50%" or 50', _as_on_the_console(numbers.PERCENT))
CELSIUS = Unit(" C", '60 or "60C"', dict.fromkeys(("", "c", "°c", "°", "degc"), 1))
KELVIN = Unit(" K", "3950", {"": 1, "k": 1})
NITS = Unit(" nits", "400", _as_on_the_console(numbers.NITS))


def plain_text(text: str) -> str:
    """The one unit that is not ASCII and that the console takes."""
    return re.sub("(?i)/m²", "/m2", text)


def _tidy(text: str) -> str:
    # Normalising would make 102 of 10².
    text = "".join("?" if unicodedata.category(each) == "No" else each for each in plain_text(text))
    return unicodedata.normalize("NFKC", text).strip().lower()


def quantity(value: object, unit: Unit) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) < 1e12 and math.isfinite(value):
            return float(value)
    elif isinstance(value, str):
        text = _tidy(value)
        plain = re.fullmatch(r"(?=[.,]?[0-9])([0-9]{0,12}(?:[.,][0-9]{0,12})?)(.*)", text)
        infix = re.fullmatch(r"([0-9]{1,12})([a-zμ])([0-9]{1,12})\s*([^0-9]*)", text)
        if plain and (suffix := "".join(plain[2].split())) in unit.scales:
            whole, fraction = numbers.split(plain[1].encode())
            return _scaled(whole.decode(), fraction.decode(), unit.scales[suffix])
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
