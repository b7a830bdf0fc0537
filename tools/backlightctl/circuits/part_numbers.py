"""Reads a chip's name as a reel, a distributor or a schematic writes it."""

import re
import unicodedata
from typing import NamedTuple


class PartNumber(NamedTuple):
    kind: str  # the chip that the firmware knows it as, and the one in a board's identity
    variant: str  # the same, or with the letters that mark a different chip


# After the name: automotive grade, package, reel, and finish.
_TI_SUFFIX = r"Q?(?:RHB|DCP|RSH)?[RT]?(?:Q1)?(?:G4)?(?:\.[AB])?"
_PATTERNS = (
    rf"(TPS9239[01]|TPS65149)(){_TI_SUFFIX}",
    rf"(LP886[46])(S?){_TI_SUFFIX}",
    r"(LM3492)((?:HC)?)Q?(?:MHX?)?(?:Q1)?(?:NOPB)?",
)
VARIANTS = (
    *("TPS92391", "TPS92390", "LP8864", "LP8864S", "LP8866", "LP8866S"),
    *("LM3492", "LM3492HC", "TPS65149"),
)


def part_number(text: str) -> PartNumber | None:
    bare = re.sub(r"[\s/_\u2010-\u2015-]", "", unicodedata.normalize("NFKC", text)).upper()
    for pattern in _PATTERNS:
        if found := re.fullmatch(pattern, bare):
            return PartNumber(found[1], found[1] + found[2])
    return None
