"""Keeps records in a file on MicroPython, so that a save programs a page and erases nothing.

An erase stops every interrupt for up to 400 ms, and littlefs makes one for each few writes. So the
file is one sector long and mostly blank, and each record is programmed into the blank part, behind
littlefs's back. That is safe since littlefs keeps no checksum of a file's data, and the result is
read back as a file. If anything is amiss, the file is written anew in the usual way.

After the heading, each entry starts with a zero byte, and is one of these:

- A whole record.
- A short one, which starts with a space. It has all of a record's spaces, but only its last word
  and those that differ from the latest whole record with as many spaces.
- `@` and the sector's number. One is added before a run's first record, to prove that number.

A torn entry fails the record's checksum, and the one before it is used.
"""

from rp2 import Flash

from backlight.hal.file_store import FileStore

_HEADING = b"backlight-journal 1\n"
_SECTOR_BYTES = 4096
_PAGE_BYTES = 256
_LONGEST_RECORD_BYTES = 1500  # a longer one would leave a new journal crowded
_ASKS_SECTOR_COUNT = 4


class JournalStore(FileStore):
    _used_bytes = _SECTOR_BYTES  # until it is known to be a journal, there is no room
    _sector = _sector_count = 0
    _can_program = False  # if not, each save replaces the file
    _is_found = False  # the sector is known to be this file's
    _wholes: "dict[int, bytes]" = {}  # by their count of spaces

    # build: start-up only
    def read(self) -> "list[bytes]":
        self._sector_count = Flash().ioctl(_ASKS_SECTOR_COUNT, 0) or 0
        self._wholes, self._can_program = {}, _read_flash(0, 8, 8) == b"littlefs"
        records, self._is_found = super().read(), False
        if records and records[0].startswith(_HEADING):
            content, entries = records[0].rstrip(b"\xff"), []
            self._used_bytes = len(content)
            for entry in content.split(b"\0")[1:]:
                # If the next entry's zero was torn, what is left of that entry follows this one.
                entry = entry[: entry.find(b"}\n") + 2] if b"}\n" in entry else entry
                spaces = entry.count(b" ")
                if entry[:1] == b"@" and entry[1:].isdigit():
                    self._sector = int(entry[1:])
                    continue
                if entry[:1] != b" ":
                    self._wholes[spaces] = entry
                entries.append((entry, self._wholes.get(spaces, entry)))
            # An entry with no end is torn. Few others are, so the last three are enough.
            entries = [each for each in entries if each[0].endswith(b"}\n")] or entries
            records = [_filled_in(*each) for each in reversed(entries[-3:])]
        return records

    def write(self, record: bytes) -> None:
        if len(record) > _LONGEST_RECORD_BYTES or not self._can_program:
            self._can_program = False
            super().write(record)
            return
        spaces = record.count(b" ")
        whole = self._wholes.get(spaces, b"")
        words = zip(record.split(b" "), whole.split(b" ")[:-1] + [b""])
        entry = b" ".join([b"" if new == old else new for new, old in words])
        if entry[:1] != b" " or len(entry) > len(record) // 2 or _filled_in(entry, whole) != record:
            entry = self._wholes[spaces] = record
        # A copy names the sector of the file that it was copied from, which must get no record.
        self._is_found = self._is_found or self._append(b"@%d" % self._sector)
        if not (self._is_found and self._append(entry)):
            self._used_bytes = _SECTOR_BYTES  # `_wholes` may now hold what the file does not
            self._start_again(record)

    def _append(self, entry: bytes) -> bool:
        """True if the file now ends with the entry."""
        start, entry = self._used_bytes, b"\0" + entry
        self._used_bytes = end = start + len(entry)
        if end > _SECTOR_BYTES or not 0 < self._sector < self._sector_count:
            return False
        is_at_the_end = _read_flash(self._sector, start - 1, 2).find(b"\xff") == 1
        if not (is_at_the_end and _read_flash(self._sector, 0, len(_HEADING)) == _HEADING):
            return False  # the file has been replaced
        # Programming 0xFF changes nothing. With an offset, `writeblocks` does not erase.
        pages = b"\xff" * (start % _PAGE_BYTES) + entry + b"\xff" * (-end % _PAGE_BYTES)
        self._off_the_bus(Flash().writeblocks, self._sector, pages, start & -_PAGE_BYTES)
        try:
            with open(self._path, "rb") as file:
                file.seek(start)
                return bool(file.read(len(entry)) == entry)
        except OSError:
            return False

    def _is_crowded(self) -> bool:
        return self._used_bytes > _SECTOR_BYTES // 2 and self._can_program

    # build: load on use
    def _start_again(self, record: bytes) -> None:
        """This erases. If the disk is full, the old journal stays in use."""
        content = _HEADING + b"\0" + record
        pages, rest = divmod(_SECTOR_BYTES - len(content), _PAGE_BYTES)
        blank = [b"\xff" * rest] + [b"\xff" * _PAGE_BYTES] * pages  # the heap may be in pieces
        self._off_the_bus(self._replace, content, *blank)
        self._wholes = {record.count(b" "): record}
        self._used_bytes, wanted = len(content), content + b"\xff"
        self._can_program = False  # until the sector is found, and takes an entry
        for sector in range(self._sector_count if len(record) <= _LONGEST_RECORD_BYTES else 0):
            if _read_flash(sector, 0, len(wanted)) == wanted:
                self._sector = sector
                if self._append(b"@%d" % sector):
                    self._can_program = self._is_found = True
                    break
                self._used_bytes = len(content)  # that was a draft, left by a power cut


def _filled_in(entry: bytes, whole: bytes) -> bytes:
    return b" ".join([new or old for new, old in zip(entry.split(b" "), whole.split(b" "))])


def _read_flash(sector: int, start: int, count: int) -> bytes:
    found = bytearray(count)
    Flash().readblocks(sector, found, start)
    return bytes(found)
