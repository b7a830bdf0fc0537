"""Reads a board file's TOML, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from backlightctl.errors import BadInput

LARGEST_BYTES = 64 * 1024
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    if len(data) > LARGEST_BYTES:
        raise BadInput(f"{path}: over 64 KiB, which is far too large")
    try:
        text = _decode(data)
    except UnicodeError:
        raise BadInput(f"{path}: not readable as text; save it as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{path}: {error}{_show_line(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise BadInput(f"{path}: a value is nested too deeply, or is far too long") from None


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Some legacy code page. Comments do not matter, and a value it garbles is refused.
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _show_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    line = lines[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    shown = "".join(letter if letter.isprintable() else "?" for letter in line.strip()[:80])
    needs_quotes = re.match(r"""[^=#]+=\s*[^"'\s]""", line)
    hint = '\n  Put a value with letters in straight quotes, as in "GP4" or "20k8".'
    return f"\n  {shown}{hint if needs_quotes else ''}"
