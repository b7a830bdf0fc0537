"""Ties a board file's keys to their lines, which no TOML reader does, and reads past bad ones."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from backlightctl.board import source
from backlightctl.board.findings import Finding, Findings
from backlightctl.errors import BadInput

_WORD = r"""\s*(?:[\w-]+|"[^"]*"|'[^']*')\s*"""
_NAME = rf"{_WORD}(?:\.{_WORD})*"
_HEADER = re.compile(rf"\s*\[\[?({_NAME})\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"({_NAME})=(.*)")
_MOST_BAD_LINES = 100
_MOST_PARSED_CHARACTERS = 400_000


def read_tables(path: Path, findings: Findings) -> dict[str, Any]:
    text = source.read_text(path).replace("\u00a0", " ")
    source.check_limits(path, text)
    keys = dict(_keys(text))
    for number, key in keys.items():
        while key:
            findings.lines.setdefault(key, number)
            key = key.rpartition(".")[0]
    # A table's own header beats the first mention of it, and a repeated key is found at its last.
    findings.lines.update({key: number for number, key in keys.items()})
    try:
        return source.parse_toml(path, text)
    except BadInput:
        tables = _without_bad_lines(text.split("\n"), keys, findings)
        if tables is None:
            raise
        return tables


def _keys(text: str) -> Iterator[tuple[int, str]]:
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table = _dotted(header[1])
            yield number, table
        elif assignment := _ASSIGNMENT.match(line):
            yield number, f"{table}.{_dotted(assignment[1])}".removeprefix(".")


def _dotted(name: str) -> str:
    return re.sub(r"""[\s"']""", "", name).lower()


def _without_bad_lines(
    lines: list[str], keys: dict[int, str], findings: Findings
) -> dict[str, Any] | None:
    """None if the trouble is more than single `key = value` lines."""
    errors: list[Finding] = []
    # Each bad line costs a parse of the whole file.
    most = min(_MOST_BAD_LINES, _MOST_PARSED_CHARACTERS // max(1, sum(map(len, lines))))
    while len(errors) < most:
        try:
            tables = tomllib.loads("\n".join(lines))
        except (RecursionError, ValueError) as error:
            at = re.search(r"at line (\d+)", str(error))
            number = int(at[1]) if at else len(lines)
            found = _ASSIGNMENT.match(lines[number - 1])
            if not found or number in (each.line for each in errors):
                return None
            twice = "overwrite" in str(error)
            errors.append(
                Finding(number, keys[number], "is given twice" if twice else _hint(found[2]))
            )
            lines[number - 1] = "" if twice else f'{found[1]} = ""'
        else:
            for each in errors:
                findings.refuse(each)
                findings.excuse(each.key)
            return tables if errors else None
    return None


def _hint(value: str) -> str:
    shown = "".join(c if c.isprintable() else "?" for c in value.partition("#")[0].strip()[:40])
    if shown.lower() in ("true", "false"):
        return f"TOML writes {shown} as {shown.lower()}"
    problem = f"TOML cannot read {shown}" if shown else "has no value"
    return f'{problem}; put a value with letters in straight quotes, as in "GP4" or "20k8"'
