"""Makes a short table of the readings, and puts it into a board file's text."""

import bisect
import codecs
import re
from collections.abc import MutableMapping
from itertools import pairwise
from typing import Any

import tomlkit

from backlightctl.board import luminance, source
from backlightctl.board.luminance import Point

MOST_PAIRS = 24
_CLOSE_ENOUGH = 0.003
_PAIRS_ON_A_LINE = 4


def shorten(readings: list[Point]) -> tuple[list[Point], float]:
    """The few readings that give the same curve, and how far from any reading that curve is.

    The error is a share of the reading, or of 1 % of full light if that is more.
    """
    lit = [(raw, float(f"{nits:.5g}")) for raw, nits in readings if nits]
    dark = [(raw, 0.0) for raw, nits in readings if raw and not nits][-1:]
    whole, least = luminance.response(readings), luminance.full_nits(readings) / 100
    checks = [(raw, nits, at) for at, (raw, nits) in enumerate(lit)]
    for at, ((low, _), (high, _)) in enumerate(pairwise(lit)):
        middle = (low + high) // 2
        checks += [(middle, whole(middle), each) for each in (at, at + 1)]
    kept = [0, len(lit) - 1]
    while True:
        points = dark + [lit[at] for at in kept]
        short = luminance.response(points)
        errors = [(abs(short(raw) - nits) / max(nits, least), at) for raw, nits, at in checks]
        taken = {lit[at][1] for at in kept}
        error, at = max((each for each in errors if lit[each[1]][1] not in taken), default=(0, 0))
        if error <= _CLOSE_ENOUGH or len(points) == MOST_PAIRS:
            return points, max(errors[: len(lit)])[0]
        bisect.insort(kept, at)


def as_toml(points: list[Point]) -> str:
    pairs = [f"[{raw}, {nits:g}]," for raw, nits in points]
    starts = range(0, len(pairs), _PAIRS_ON_A_LINE)
    lines = ["    " + " ".join(pairs[at : at + _PAIRS_ON_A_LINE]) for at in starts]
    return "\n".join(["[  # raw level and nits, from `backlightctl calibrate`", *lines, "]"])


def with_table(file: bytes, light: str, points: list[Point]) -> bytes:
    """All else stays as it is: comments, layout, encoding and line ends."""
    mark = codecs.BOM_UTF8 if file.startswith(codecs.BOM_UTF8) else b""
    encoding = source.encoding_of(file)
    text = file.removeprefix(mark).decode(encoding)
    start, body, end = re.fullmatch(r"(?s)(\ufeff*)(.*?)(\x1a*)", text).groups()  # type: ignore[union-attr]
    plain = source.with_plain_line_ends(body)
    document = tomlkit.parse(plain.replace("\u00a0", " ").replace("\ufeff", ""))
    section = _child(_child(document, "lights"), light)
    table = as_toml(points)
    if isinstance(section, tomlkit.items.InlineTable):
        table = "[" + ", ".join(f"[{raw}, {nits:g}]" for raw, nits in points) + "]"
    if key := _key(section, "nits"):
        section[key] = tomlkit.value(f"{luminance.full_nits(points):g}")
    _put(section, _key(section, luminance.KEY) or luminance.KEY, tomlkit.value(table))
    return mark + (start + _as_saved(tomlkit.dumps(document), body) + end).encode(encoding)


def _put(section: Any, key: str, value: Any) -> None:
    """Straight after the last key, ahead of any comment that introduces the next section."""
    trailing: list[Any] = []
    if key not in section and isinstance(section, tomlkit.items.Table):
        body = section.value.body
        while body and body[-1][0] is None:
            trailing.insert(0, body.pop()[1])
    section[key] = value
    for item in trailing:
        section.value.body.append((None, item))


def _as_saved(edited: str, original: str) -> str:
    """Gives back the line ends and odd spaces that were taken out for parsing."""
    saved: dict[str, list[str]] = {}
    for line in re.findall(r"[^\r\n]*(?:\r*\n|\r)", original):
        plain = line.rstrip("\r\n").replace("\u00a0", " ").replace("\ufeff", "")
        saved.setdefault(plain, []).append(line)
    usual = re.search(r"\r*\n|\r", original)
    *lines, last = edited.split("\n")
    ending = usual[0] if usual else "\n"
    return "".join(saved[it].pop(0) if saved.get(it) else it + ending for it in lines) + last


def _key(table: MutableMapping[str, Any], name: str) -> str | None:
    return next((key for key in table if key.strip().lower() == name), None)


def _child(table: Any, name: str) -> Any:
    return table[_key(table, name)]
