"""Writes values as a schematic does, in a form that a board file takes back."""

_PREFIXES = ((1e6, "M"), (1e3, "k"), (1, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"), (1e-12, "p"))


def si(value: float, unit: str = "", figures: int = 4) -> str:
    """20800 is "20.8k", and 47e-6 henries is "47uH"."""
    value = float(f"{value:.{figures}g}")
    scale, prefix = next((each for each in _PREFIXES if abs(value) >= each[0]), (1, ""))
    return f"{value / scale:g}{prefix}{unit}"


def span(ends: tuple[float, float], unit: str = "V") -> str:
    """As an option or a key takes it: "9-24V", or "12V"."""
    low, high = (f"{end:g}" for end in ends)
    return f"{low}{unit}" if low == high else f"{low}-{high}{unit}"
