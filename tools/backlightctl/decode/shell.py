"""Reads a terminal session with Linux's i2cget, i2cset, i2ctransfer and i2cdump."""

import re

from backlight.chips import tps65149
from backlightctl.decode.captures import Lines
from backlightctl.decode.records import Transfer, Unreadable

_LONGEST_COMMAND = 400
_COMMAND = re.compile(
    r"\b(i2c(?:get|set|transfer|dump))((?: +-r *\S+| +-\w+)*+) +(?:i2c-)?\d+ +([^#|;]*)"
)
_REPLY = re.compile(r"0x(?:[0-9a-f]{2}){1,2}(?: +0x[0-9a-f]{2})*")
_TABLE_ROW = re.compile(r"([0-9a-f][08]):((?: +[0-9a-fx]{4}){1,8})")
_TABLE_HEAD = re.compile(r"0,8 +1,9 ")
_BYTE_TABLE_HEAD = re.compile(r"0 +1 +2 +3 +4 +5 +6 +7 +8 +9 +a +b .*0123456789abcdef")
_SCAN_ROW = re.compile(r"[0-7]0:( +(--|uu|[0-7][0-9a-f]))+")


def read(lines: Lines, usual_address: int) -> tuple[list[Transfer], Lines]:
    """The transfers that the commands made, and the lines that belong to none."""
    transfers: list[Transfer] = []
    rest: Lines = []
    awaited: list[Transfer] = []  # the last command's, until its reply is seen
    table_address, lowest = usual_address, 0
    in_table = False
    for number, text in lines:
        if found := _COMMAND.search(text[:_LONGEST_COMMAND]):
            try:
                awaited = _transfers(number, found[1], found[3].split())
            except (ValueError, IndexError):
                awaited = []
                rest.append((number, text))
            transfers += awaited
            if awaited and found[1] == "i2cdump":
                table_address = awaited[0].address
                start = re.search(r"-r *(0x[0-9a-f]{1,2}|[1-9][0-9]?)-", text)
                lowest = int(start[1], 0) if start else 0
        elif awaited and text.startswith("error:") and "failed" in text:
            for transfer in awaited:
                transfer.answered = False
            awaited = []
        elif _REPLY.fullmatch(text) and (empty := [t for t in awaited if t.reading and not t.data]):
            for word in text.split():
                empty[0].data += bytes.fromhex(word[2:])[::-1]
        elif _BYTE_TABLE_HEAD.match(text):
            if table_address != tps65149.ADDRESS:
                raise Unreadable(number, "i2cdump read single bytes; run it with `w` at the end")
            break
        elif (row := _TABLE_ROW.match(text)) and (in_table or len(row[2].split()) == 8):
            transfers += _table_row(number, table_address, int(row[1], 16), row[2], lowest)
        elif _TABLE_HEAD.match(text):
            in_table = True
        elif not ("--" in text and _SCAN_ROW.fullmatch(text)):
            rest.append((number, text))
    return transfers, rest


def _number(word: str, largest: int = 255) -> int:
    """As those programs read it, where a leading 0 means octal."""
    value = int(word, 8) if re.fullmatch(r"0\d+", word) else int(word, 0)
    if not 0 <= value <= largest:
        raise ValueError(word)
    return value


def _transfers(line: int, program: str, words: list[str]) -> list[Transfer]:
    if program == "i2ctransfer":
        transfers: list[Transfer] = []
        for word in words:
            if message := re.fullmatch(r"([rw])\d+(?:@(\w+))?", word):
                address = _number(message[2]) if message[2] else transfers[-1].address
                transfers.append(Transfer(line, address, message[1] == "r"))
            else:
                transfers[-1].data.append(_number(word))
        return transfers
    address = _number(words[0])
    if program == "i2cdump":
        return [Transfer(line, address, False, [0])]
    numbers = [word for word in words[1:] if word[0].isdigit()]
    if program == "i2cget":
        pointer = [Transfer(line, address, False, [_number(numbers[0])])] if numbers else []
        return [*pointer, Transfer(line, address, True)]
    if words[-1] in ("w", "wp"):
        data = [_number(numbers[0]), *_number(numbers[1], 0xFFFF).to_bytes(2, "little")]
    else:
        data = list(map(_number, numbers))
    return [Transfer(line, address, False, data)]


def _table_row(line: int, address: int, first: int, cells: str, lowest: int) -> list[Transfer]:
    """i2cdump tries every address, and only the even ones under 0x20 are registers."""
    transfers = []
    blank_cells = (len(cells) - len(cells.lstrip())) // 5 if len(cells.split()) < 8 else 0
    for register, word in enumerate(cells.split(), max(first + blank_cells, lowest)):
        if register < 0x20 and not register % 2:
            data = [] if "x" in word else list(bytes.fromhex(word)[::-1])
            transfers.append(Transfer(line, address, False, [register], bool(data)))
            transfers.append(Transfer(line, address, True, data, bool(data)))
    return transfers
