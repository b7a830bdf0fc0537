"""Copies a build to a CircuitPython board's drive."""

import codecs
import os
import re
import string
import time
from pathlib import Path

from backlightctl import ports
from backlightctl.build import CIRCUITPY_SETTINGS, Tree
from backlightctl.errors import BacklightError, NoBoard, NoPermission, WrongRuntime
from backlightctl.flash import Progress, backup_name, is_stale

_ENTRY = "code.py"
_STACK_SIZE = re.compile(rb"^[ \t]*CIRCUITPY_PYSTACK_SIZE[ \t]*=[ \t]*(\S*)", re.MULTILINE)
_MOUNT_PATTERNS = ("media/*/CIRCUITPY*", "run/media/*/CIRCUITPY*", "*/CIRCUITPY*")


def find_drive(given: Path | None) -> Path:
    if given:
        candidates = [given]
    elif os.name == "nt":
        candidates = [Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]]
    else:
        candidates = [path for pattern in _MOUNT_PATTERNS for path in Path("/").glob(pattern)]
    drives = [path for path in candidates if os.path.isfile(path / "boot_out.txt")]
    if len(drives) != 1:
        found = ", ".join(map(str, drives))
        problem = f"several CIRCUITPY drives ({found})" if drives else "no CIRCUITPY drive"
        if given:
            raise NoBoard(f"{given} is not a CIRCUITPY drive: it has no boot_out.txt")
        raise NoBoard(f"found {problem}; mount it, or name one with --drive (DRIVE= for make)")
    _check_runtime(drives[0])
    return drives[0]


def _check_runtime(drive: Path) -> None:
    banner = (drive / "boot_out.txt").read_text(errors="replace").partition("\n")[0].strip()
    found = re.search(r"CircuitPython (\d+)\.(\d+)", banner)
    if not found or (int(found[1]), int(found[2])) < (9, 1) or "rp2040" not in banner.lower():
        raise WrongRuntime(f"{drive} has {banner!r}; this needs CircuitPython 9.1+ on an RP2040")


def press(port: str, keys: bytes) -> None:
    with ports.open_port(port) as console:
        for key in keys:
            console.write(bytes([key]))
            time.sleep(0.5)


def copy(tree: Tree, drive: Path, progress: Progress) -> list[str]:
    try:
        return _copy(tree, drive, progress)
    except PermissionError:
        raise NoPermission(f"no permission to write to {drive}") from None
    except OSError as error:
        raise BacklightError(f"cannot write to {drive}: {error.strerror}; flash again") from None


def _copy(tree: Tree, drive: Path, progress: Progress) -> list[str]:
    notes = []
    if (settings := drive / CIRCUITPY_SETTINGS).exists():
        theirs = settings.read_bytes()
        tree = tree | {CIRCUITPY_SETTINGS: _merge_settings(theirs, tree[CIRCUITPY_SETTINGS])}
        if tree[CIRCUITPY_SETTINGS] != theirs:
            notes.append(f"set CIRCUITPY_PYSTACK_SIZE in your {CIRCUITPY_SETTINGS}")
    entry = drive / _ENTRY
    if entry.exists():
        if backup := backup_name(_ENTRY, entry.read_bytes(), lambda name: (drive / name).exists()):
            entry.rename(drive / backup)
            notes.append(f"kept your {_ENTRY} as {backup}")
        entry.unlink(missing_ok=True)
    for path in sorted(drive.glob("lib/backlight/**/*")):
        if is_stale(name := path.relative_to(drive).as_posix(), tree):
            path.unlink()
            notes.append(f"removed stale {name}")
    # code.py goes last, so that a board cut off halfway starts no half-copied firmware.
    for name in sorted(tree, key=lambda name: name == _ENTRY):
        progress(name, 0)
        _put(drive / name, tree[name])
        progress(name, len(tree[name]))
    return notes


def _merge_settings(theirs: bytes, ours: bytes) -> bytes:
    """The user's file, with a call stack at least as large as ours."""
    needed, found = _STACK_SIZE.search(ours), _STACK_SIZE.search(theirs)
    assert needed
    if not found:
        return ours + theirs.removeprefix(codecs.BOM_UTF8)  # first, so that it is in no table
    if found[1].isdigit() and int(found[1]) >= int(needed[1]):
        return theirs
    return theirs[: found.start(1)] + needed[1] + theirs[found.end(1) :]


def _put(path: Path, content: bytes) -> None:
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if path.read_bytes() != content:
        raise BacklightError(f"{path} reads back wrong; flash it again")
