"""Keeps records in CircuitPython's `nvm`, a flash sector that most writes erase whole.

Writing over 0xFF bytes needs no erase, so records are appended, each after a zero byte.
A torn record then costs nothing, for the one before it is still there. Only a full sector
is erased, and a power cut during that erase loses every record.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class NvmStore:
    def __init__(self, nvm: "Any") -> None:
        self._nvm = nvm

    def _used(self) -> bytes:
        return bytes(self._nvm[:]).rstrip(b"\xff")

    def read(self) -> "list[bytes]":
        records = [record for record in self._used().split(b"\0") if record]
        records.reverse()
        return records

    def write(self, record: bytes) -> None:
        entry = b"\0" + record
        size, start = len(self._nvm), len(self._used())
        if len(entry) > size:
            raise OSError(28)  # ENOSPC
        if start + len(entry) > size:
            start, entry = 0, entry + b"\xff" * (size - len(entry))
        self._nvm[start : start + len(entry)] = entry
