"""Numbers in a dump, in the ordinary ways of writing hex."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from backlightctl.decode.records import Report, Unreadable

_MARKED = (
    (re.compile(r"(?:0x|\$|#|&h|\\x|x|\d{0,2}'h)([0-9a-f]{1,8})"), 16),
    (re.compile(r"([0-9a-f]{1,5})h"), 16),
    (re.compile(r"(?:0b|\d{0,2}'b)([01]{5,16})"), 2),
    (re.compile(r"([01]{16})b?"), 2),
)
_BARE = re.compile(r"[0-9a-f]{1,4}|[0-9]{5}")


@dataclass(frozen=True)
class Number:
    line: int
    digits: str
    radix: int | None  # None until the rest of the file, or the user, settles it

    def value(self, radix: int = 16) -> int:
        try:
            return int(self.digits, self.radix or radix)
        except ValueError:
            raise Unreadable(self.line, f"{self.digits} is not a decimal number") from None

    @property
    def looks_hex(self) -> bool:
        """Nobody writes a letter, or a leading zero, in decimal."""
        return not self.digits.isdigit() or (len(self.digits) > 1 and self.digits[0] == "0")


def parse(line: int, word: str) -> Number | None:
    word = word.replace("_", "") if word[:1].isdigit() else word
    for pattern, radix in _MARKED:
        if found := pattern.fullmatch(word):
            return Number(line, found[1], radix)
    return Number(line, word, None) if _BARE.fullmatch(word) else None


def radix_of(
    column: Sequence[Number], what: str, report: Report, likely: int | None = None
) -> int | None:
    """How a column's bare numbers are written. None if it makes no difference."""
    bare = [number for number in column if not number.radix]
    doubtful = [number for number in bare if number.digits.isdigit() and int(number.digits) > 9]
    is_hex = any(number.looks_hex for number in bare)
    if not doubtful:
        return 16 if is_hex else None
    is_decimal = any(len(number.digits) == 5 for number in bare)
    radix = 16 if is_hex else 10 if is_decimal else likely
    if not radix or (is_hex and is_decimal):
        line, digits = doubtful[0].line, doubtful[0].digits
        raise Unreadable(
            line,
            f"{digits} could be hex or decimal; write 0x{digits}, "
            "or add --numbers hex or --numbers decimal",
        )
    report.note(f"{what} with no 0x are taken as {'hex' if radix == 16 else 'decimal'}")
    return radix
