"""The settings file on a host, whose folders hold other files too, behind a write cache."""

import contextlib
import os
import re
import secrets

from backlight.hal.file_store import FileStore

_HEADER = re.compile(rb"backlight-settings \d+ [0-9a-f]{8}\n")
_LARGEST_SETTINGS_BYTES = 4096


def may_hold_settings(path: str) -> bool:
    """Whether a save there would lose nothing but earlier settings."""
    if not os.path.isfile(path):
        return not os.path.exists(path)
    with open(path, "rb") as file:
        start = file.read(_LARGEST_SETTINGS_BYTES + 1)
    # A power cut can leave a file empty, or filled with zeros.
    is_ours = bool(_HEADER.match(start)) or not start.strip(b"\0")
    return is_ours and len(start) <= _LARGEST_SETTINGS_BYTES


class HostFileStore(FileStore):
    def write(self, record: bytes) -> None:
        path = os.path.realpath(self._path)  # a link stays a link
        if not may_hold_settings(path):
            raise OSError(f"{path} is now some other file")
        draft = f"{path}.{secrets.token_hex(4)}.new"
        with open(draft, "xb") as file:
            try:
                file.write(record)
                file.flush()
                os.fsync(file.fileno())
                file.close()  # Windows renames no open file
                os.replace(draft, path)
            except BaseException:
                with contextlib.suppress(OSError):
                    os.remove(draft)
                raise
