"""Readings from a CSV file, as a spreadsheet or a person saves it."""

import csv
import re
from pathlib import Path

from backlight.control.curve import to_raw
from backlightctl.board import luminance, values
from backlightctl.board.luminance import Point
from backlightctl.board.source import read_text_or_stdin
from backlightctl.errors import BadInput

LARGEST_BYTES = 256 * 1024
Row = tuple[int, list[str]]  # the line's number, and its cells

_NUMBER = re.compile(r"(?i)(raw\s*)?[-+]?[.,]?\d")
# Two different marks leave no doubt about which is which, as in 1,384.5 or 1 384,5.
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,'\s])\d{3})(?!\2)[.,](\d+)")
_HEADINGS = {
    "raw": re.compile(r"\braw\b"),
    "nits": re.compile(r"\b(nits?|luminance|lum|lv|y)\b|\bcd ?/ ?m"),
    "level": re.compile(r"\b(level|percent|lightness|brightness)\b|%"),
}
_OTHER_UNITS = re.compile(r"\b(lux|lx|fl|ftl|ft-l|lamberts?|[mk]cd)\b")
_FORM = "give a heading line `level,nits` (level in percent) or `raw,nits`, then a reading a line"


def read(path: Path) -> tuple[list[Point], list[str]]:
    """The readings by rising level, and notes on how the file was taken."""
    text = read_text_or_stdin(path, LARGEST_BYTES)
    try:
        return _read(_rows(text))
    except (ValueError, csv.Error) as error:
        raise BadInput(f"{path}: {error}") from None


def nits(text: str) -> float:
    """A meter may print an exponent, or a little under zero in the dark."""
    found = re.fullmatch(r"([-+]?)(.*?)(?:[eE]([-+]?\d{1,2}))?", text.strip(), re.DOTALL)
    assert found
    digits = found[2]
    if grouped := _GROUPED.fullmatch(digits):
        digits = f"{re.sub(r'[^0-9]', '', grouped[1])}.{grouped[3]}"
    number = float(f"{values.quantity(digits, values.NITS):.12f}e{found[3] or 0}")
    if found[1] == "-" and number > 0.05:
        raise ValueError(f"{values.describe(text)} is under zero")
    return 0 if found[1] == "-" else number


def _rows(text: str) -> list[Row]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip(' \t"').startswith(("#", "```"))
    ]
    for separator in "\t;|, ":
        rows = [(number, _cells(line, separator)) for number, line in lines]
        if sum(_is_reading(cells) for _, cells in rows) >= 2:
            return [(number, cells) for number, cells in rows if any(cells)]
    raise ValueError(f"found under two readings; {_FORM}")


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    tidy = [cell.strip().lstrip("='").strip('"').lower() for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def _is_reading(cells: list[str]) -> bool:
    return sum(bool(_NUMBER.match(cell)) for cell in cells) >= 2


def _read(rows: list[Row]) -> tuple[list[Point], list[str]]:
    headings = next((at for at, (_, cells) in enumerate(rows) if _columns(cells)), None)
    notes = []
    if headings is None:
        first = next(at for at, (_, cells) in enumerate(rows) if _is_reading(cells))
        if first and len(rows[first - 1][1]) > 1:
            raise ValueError(f"line {rows[first - 1][0]}: these headings are unknown; {_FORM}")
        heading, rows, columns = ["level", "nits"], rows[first:], {"level": 0, "nits": 1}
        if any(re.fullmatch(r"[1-9]\d{3,}", cells[0]) for _, cells in rows):
            columns = {"raw": 0, "nits": 1}
        taken = "raw level" if "raw" in columns else "level in percent"
        notes.append(f"the file has no headings, so its columns are taken as {taken} and nits")
    else:
        (_, heading), rows = rows[headings], rows[headings + 1 :]
        columns = _columns(heading)
        if _OTHER_UNITS.search(heading[columns["nits"]]):
            raise ValueError(f"the column {heading[columns['nits']]!r} must be in nits (cd/m2)")
    rows = [row for row in rows if row[1] != heading]
    if rows and not re.search(r"(?<!m)\d", units := " ".join(rows[0][1])):
        if _OTHER_UNITS.search(units):
            raise ValueError(f"line {rows[0][0]}: the luminance must be in nits (cd/m2)")
        rows.pop(0)
    level_at, nits_at = columns.get("raw", columns.get("level", 0)), columns["nits"]
    commas = _has_decimal_commas([cells[nits_at] for _, cells in rows if cells[nits_at:]])
    points = set()
    for number, cells in rows:
        try:
            if not max(level_at, nits_at) < len(cells) <= len(heading):
                raise ValueError(f"has {len(cells)} cells, where there are {len(heading)} columns")
            reading = cells[nits_at].replace(",", ".") if commas else cells[nits_at]
            points.add((_raw(cells[level_at], "raw" in columns), nits(reading)))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if points and max(points)[0] <= (100 if "raw" in columns else to_raw(100)):
        raise ValueError("the highest level is nearly dark; levels run to 100, and raw to 65535")
    return sorted(points), notes


def _columns(cells: list[str]) -> dict[str, int]:
    """Empty unless the cells are headings for both a level and a luminance."""
    found: dict[str, int] = {}
    for at, cell in enumerate(cells):
        words = cell.replace("_", " ")
        kind = next((kind for kind, names in _HEADINGS.items() if names.search(words)), None)
        if kind == "nits" and kind in found and ("raw" in found or "level" in found):
            raise ValueError(f"both {cells[found[kind]]!r} and {cell!r} may be the luminance")
        if kind and not _NUMBER.match(cell):
            found.setdefault(kind, at)
    return found if "nits" in found and len(found) > 1 else {}


def _has_decimal_commas(cells: list[str]) -> bool:
    """One plain decimal comma settles what 12,345 means in the same column."""
    plain = any(re.fullmatch(r"0,\d+|\d+,(\d{1,2}|\d{4,})", cell) for cell in cells)
    return plain and not any("." in cell for cell in cells)


def _raw(cell: str, is_raw: bool) -> int:
    if is_raw or cell.startswith("raw"):
        return luminance.whole_raw(cell.removeprefix("raw"))
    percent = values.quantity(cell, values.PERCENT)
    if percent > 100:
        raise ValueError(f"a level is 0 to 100, not {percent:g}; head a column of raw levels `raw`")
    return to_raw(round(percent * 100))
