"""What a design comes to: a parts list and the keys of a board file, or a refusal."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from backlightctl.circuits.conditions import Doubt
from backlightctl.circuits.notation import si
from backlightctl.errors import BadInput


@dataclass(frozen=True)
class Part:
    name: str  # the datasheet's designator
    value: str
    gives: str
    source: str  # the equation, table or section
    number: float | None = None  # the value in ohms, henries or farads, if it is one number
    series: str | None = None


@dataclass
class Design:
    parts: list[Part] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)  # each name ends in its unit
    notes: list[str] = field(default_factory=list)
    keys: list[tuple[str, str | int | bool, str]] = field(default_factory=list)  # with a comment

    def add(self, name: str, value: str, gives: str, source: str) -> None:
        self.parts.append(Part(name, value, gives, source))

    def strap(self, pin: str, level: str, gives: str, source: str, key: str = "") -> None:
        """A pin that is tied "high" or "low". The board file has it too, by `key` or its name."""
        self.add(pin, level, gives, source)
        self.keys.append((key or pin.lower(), level, f"{pin}: {gives}"))

    def choose(
        self,
        name: str,
        number: float,
        series: str,
        gives: str,
        source: str,
        key: str = "",
        unit: str = "",
    ) -> None:
        """A part of one standard value. With `key`, the board file has it too."""
        text = si(number, unit or ("ohm" if number < 1000 else ""))
        self.parts.append(Part(name, text, gives, source, number, series))
        if key:
            self.keys.append((key, text, f"{name}: {gives}"))


class Impossible(BadInput):
    def __init__(self, limits: list[str], would_fit: list[str] | None = None) -> None:
        self.limits, self.would_fit = limits, would_fit or []
        lines = ["this cannot be built:", *(f"  - {limit}" for limit in limits)]
        if self.would_fit:
            heading = "Any one of these" if len(self.would_fit) > 1 else "This"
            lines += [f"{heading} would fit:", *(f"  {each}" for each in self.would_fit)]
        super().__init__("\n".join(lines))


def refuse(doubts: Iterable[Doubt], limits: Iterable[str] = ()) -> None:
    """What `check` would doubt, `design` does not offer."""
    # A doubt about the supply or the LEDs is a whole sentence; others go on from their key.
    found = [*limits, *(text if "." in key else f"{key}: {text}" for key, text in doubts)]
    if found:
        raise Impossible(found)
