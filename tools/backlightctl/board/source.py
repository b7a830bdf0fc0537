"""Reads the files that users give us, however an editor saved them, and within limits."""

import codecs
import re
import sys
import tomllib
from pathlib import Path
from typing import Any, BinaryIO

from backlightctl.errors import BadInput

LARGEST_BYTES = 64 * 1024
MOST_KEYS = 1000
MOST_KEY_PARTS = 16
DEEPEST_NESTING = 16
LONGEST_WORD = 256
# A comment, TOML's four kinds of string, a bare word, or a sign. An open string ends with its
# line or the file, so that nothing is scanned twice.
_TOKEN = re.compile(
    r"#[^\n]*"
    r'|"""(?:\\.|[^\\"]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:\\[^\n]|[^\\"\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|[\w+:-]+"
    r"|[][{}=,.\n]",
    re.DOTALL,
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: Path, largest_bytes: int = LARGEST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            return _read_within(file, path, largest_bytes)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None


def read_text(path: Path, largest_bytes: int = LARGEST_BYTES) -> str:
    return _as_text(read_bytes(path, largest_bytes), path)


def read_text_or_stdin(path: Path, largest_bytes: int = LARGEST_BYTES) -> str:
    """`-` is standard input."""
    if str(path) != "-":
        return read_text(path, largest_bytes)
    name = "standard input"
    return _as_text(_read_within(sys.stdin.buffer, name, largest_bytes), name)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    check_limits(path, text)
    return parse_toml(path, text)


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    """For a text that has passed `check_limits`."""
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{path}: {error}{_show_line(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise BadInput(f"{path}: a value is nested too deeply, or is far too long") from None


def encoding_of(data: bytes) -> str:
    """One that keeps a byte order mark as a character, so the text encodes to the same bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        # Some legacy code page. Comments do not matter, and a value it garbles is refused.
        return "latin-1"
    return "utf-8"


def _read_within(file: BinaryIO, name: Path | str, largest_bytes: int) -> bytes:
    data = file.read(largest_bytes + 1)
    if len(data) > largest_bytes:
        kib = largest_bytes // 1024
        size = f"{kib} KiB" if kib % 1024 else f"{kib // 1024} MiB"
        raise BadInput(f"{name}: over {size}, which is far too large")
    return data


def _as_text(data: bytes, name: Path | str) -> str:
    try:
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding_of(data))
    except UnicodeError:
        raise BadInput(f"{name}: not readable as text; save it as UTF-8") from None
    return with_plain_line_ends(text.replace("\ufeff", "").rstrip("\x1a"))


def with_plain_line_ends(text: str) -> str:
    """CR CR LF is one line end that was converted twice. A CR alone is one too."""
    return re.sub(r"\r+(\n)?", lambda found: found[1] or "\n" * len(found[0]), text)


def check_limits(path: Path, text: str) -> None:
    """Before parsing, whose time and memory grow with the square of a key's parts."""
    dots = depth = keys = 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token in ("[", "{", "]", "}", "=", ",", "\n"):
            dots = 0
            depth = max(0, depth + (token in "[{") - (token in "]}"))
        dots += token == "."
        keys += token == "=" or (token == "[" and depth == 1)
        if keys > MOST_KEYS:
            problem = f"over {MOST_KEYS} keys, tables and lists"
        elif dots >= MOST_KEY_PARTS:
            problem = f"a key has over {MOST_KEY_PARTS} dotted parts"
        elif depth > DEEPEST_NESTING:
            problem = f"a value is nested too deeply: over {DEEPEST_NESTING} levels"
        elif len(token) > LONGEST_WORD and token[0] != "#":
            problem = f"a key or value is far too long: over {LONGEST_WORD} characters"
        else:
            continue
        line = text.count("\n", 0, found.start()) + 1
        raise BadInput(f"{path}: line {line}: {problem}")


def _show_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    line = lines[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    shown = "".join(letter if letter.isprintable() else "?" for letter in line.strip()[:80])
    needs_quotes = re.match(r"""[^=#]+=\s*[^"'\s]""", line)
    hint = '\n  Put a value with letters in straight quotes, as in "GP4" or "20k8".'
    return f"\n  {shown}{hint if needs_quotes else ''}"
