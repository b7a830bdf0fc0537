"""What the readers find in a file, and what is made of it."""

from dataclasses import dataclass, field
from typing import Any

from backlightctl.decode.cures import CURES

_MOST_WARNINGS = 50


class Unreadable(ValueError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


@dataclass(slots=True)
class Transfer:
    """An address byte, and the data up to the next START or STOP."""

    line: int
    address: int
    reading: bool
    data: list[int] = field(default_factory=list)
    answered: bool = True


@dataclass(slots=True)
class Access:
    """One 16-bit register, read or written."""

    line: int
    register: int
    value: int
    written: bool = False


@dataclass
class Report:
    chip: str
    source: str = "dump"
    registers: list[dict[str, Any]] = field(default_factory=list)
    straps: dict[str, Any] | None = None
    state: str | None = None
    faults: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how the file was taken, and what it lacks
    warnings: list[dict[str, Any]] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, kind: str, line: int, text: str) -> None:
        """A repeat is only counted, as is whatever follows the first fifty of its kind."""
        alike = [each for each in self.warnings if each["kind"] == kind]
        same = next((each for each in alike if each["text"] == text), None)
        if not same and len(alike) >= _MOST_WARNINGS:
            self.note(f"only the first {_MOST_WARNINGS} warnings of the kind {kind} are shown")
        elif same:
            same["count"] += 1
        else:
            self.warnings.append({"kind": kind, "line": line, "count": 1, "text": text})

    def fault(
        self,
        name: str,
        cause: str,
        line: int,
        strings: list[int] | None = None,
        active: bool = True,
    ) -> None:
        found = {"name": name, "strings": strings or [], "active": active, "line": line}
        self.faults.append(found | {"cause": cause, "cure": CURES[name]})
