"""One table of a board file, read key by key. Every complaint names the file and the key."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from backlightctl.board import values
from backlightctl.errors import BadInput


def suggest(word: str, choices: Iterable[str]) -> str:
    names = sorted(choices)
    by_lower = {name.lower(): name for name in names}
    near = difflib.get_close_matches(word.lower(), by_lower, 1)
    return (f"did you mean {by_lower[near[0]]}? " if near else "") + "Accepted: " + ", ".join(names)


class Section:
    def __init__(self, path: Path, title: str, table: object) -> None:
        self.path = path
        self.title = title
        if not isinstance(table, dict):
            raise BadInput(f"{path}: {title} must be a table, written [{title}]")
        self._table: dict[str, Any] = {}
        for key, value in table.items():
            if key.strip().lower() in self._table:
                raise self.error(key, "is given twice")
            self._table[key.strip().lower()] = value

    def error(self, key: str, problem: str) -> BadInput:
        return BadInput(f"{self.path}: {self.name_of(key)}: {problem}")

    def name_of(self, key: str) -> str:
        return f"{self.title}.{key}" if self.title else key

    def allow(self, keys: str) -> None:
        """Call it first, so that a misspelt key is named rather than the one it leaves missing."""
        for key in self._table:
            if key not in keys.split():
                raise self.error(key, f"unknown key; {suggest(key, keys.split())}")

    def __contains__(self, key: str) -> bool:
        return key in self._table

    def raw(self, key: str) -> Any:
        if key not in self._table:
            raise self.error(key, "is missing")
        return self._table[key]

    def child(self, key: str) -> "Section":
        return Section(self.path, self.name_of(key), self._table.get(key, {}))

    def children(self) -> dict[str, "Section"]:
        return {key: self.child(key) for key in self._table}

    def number(
        self, key: str, unit: values.Unit, low: float, high: float, default: float | None = None
    ) -> float:
        if key not in self and default is not None:
            return default
        try:
            number = values.quantity(self.raw(key), unit)
        except ValueError as error:
            raise self.error(key, str(error)) from None
        if not low <= number <= high:
            raise self.error(key, f"{number:g}{unit.symbol} is outside {low:g} to {high:g}")
        return number

    def ohms(self, key: str, low: float = 100, high: float = 10e6) -> float:
        return self.number(key, values.OHMS, low, high)

    def divider(self, prefix: str) -> tuple[float, float] | None:
        """`prefix`_top and `prefix`_bottom: both or neither."""
        keys = (f"{prefix}_top", f"{prefix}_bottom")
        if not any(key in self for key in keys):
            return None
        return self.ohms(keys[0]), self.ohms(keys[1])

    def level(self, key: str, default_percent: float, low_percent: float = 0) -> int:
        """In the firmware's hundredths of a percent."""
        percent = self.number(key, values.PERCENT, low_percent, 100, default_percent)
        return round(percent * 100) or int(percent > 0)

    def milliseconds(self, key: str, low: int, high: int, default: int) -> int:
        return round(self.number(key, values.MILLISECONDS, low, high, default))

    def pin(self, key: str) -> int:
        try:
            return values.pin(self.raw(key))
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def choice(self, key: str, choices: Iterable[str], default: str | None = None) -> str:
        if key not in self and default is not None:
            return default
        word = str(self.raw(key)).strip()
        for choice in choices:
            if choice.lower() == word.lower():
                return choice
        raise self.error(key, f"{values.describe(word)} is unknown; {suggest(word, choices)}")

    def flag(self, key: str, default: bool) -> bool:
        return self.choice(key, ("true", "false"), str(default).lower()) == "true"
