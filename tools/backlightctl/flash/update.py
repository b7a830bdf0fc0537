"""Brings a board's drive in line with a build, and loses no file that `flash` did not write."""

import json
from collections.abc import Collection
from pathlib import PurePosixPath
from typing import Protocol

from backlightctl.build import DESCRIPTION_FILE, Tree
from backlightctl.flash import Progress, free_backup_name, is_stale, record
from backlightctl.flash.record import Record

FOLDER = "folder"


class Drive(Protocol):
    def look(self, names: Collection[str]) -> dict[str, str]:
        """The digest of each one that exists, or FOLDER."""

    def read(self, name: str) -> bytes: ...

    def write(self, name: str, content: bytes) -> None:
        """Makes the folders that it needs."""

    def rename(self, old: str, new: str) -> None: ...

    def remove(self, name: str) -> None: ...

    def verify(self, tree: Tree) -> None:
        """Returns when the board holds these files, and every change so far has reached it."""


def update(drive: Drive, tree: Tree, entry: str, progress: Progress) -> list[str]:
    """Returns notes for the user."""
    survey, wanted = _Survey(drive, tree, entry), Record.of(tree)
    changed = {name for name, digest in wanted.entries if survey.found.get(name) != digest}
    in_the_way, stale = survey.in_the_way(), survey.stale()
    notes = [f"left {name}: it has changed, and is no longer used" for name in survey.abandoned()]
    if not (changed or in_the_way or stale) and survey.record == wanted:
        drive.verify(tree)
        return notes

    # The entry point goes first and comes back last, so that a board which is cut off halfway
    # starts no half-copied firmware.
    if entry in survey.found and entry not in in_the_way:
        drive.remove(entry)
    for name in sorted(in_the_way, key=lambda name: (name != entry, name)):
        backup = free_backup_name(name, lambda each: drive.look([each]))
        drive.rename(name, backup)
        notes.append(f"kept your {name} as {backup}")
    for name in sorted(stale):
        drive.remove(name)
        notes.append(f"removed stale {name}")
    replaced = {(name, survey.found[name]) for name in (changed & survey.found.keys()) - in_the_way}
    drive.write(record.NAME, Record(wanted.entries | replaced, unfinished=True).encode())
    rest = {name: content for name, content in tree.items() if name != entry}
    for files in (rest, {entry: tree[entry]}):
        for name, content in files.items():
            progress(name, 0)
            if name in changed or name == entry:
                drive.write(name, content)
            progress(name, len(content))
        drive.verify(files)
    drive.write(record.NAME, wanted.encode())
    drive.verify({record.NAME: wanted.encode()})
    return notes


class _Survey:
    """What is on the drive before anything changes, and whose it is."""

    def __init__(self, drive: Drive, tree: Tree, entry: str) -> None:
        self._drive, self._tree = drive, tree
        listed = drive.look([record.NAME])
        is_file = listed.get(record.NAME, FOLDER) != FOLDER
        self.record = Record.decode(drive.read(record.NAME)) if is_file else None
        self._written = Record((self.record or Record()).entries | record.released().entries)
        self._folders = {str(each) for name in tree for each in PurePosixPath(name).parents} - {"."}
        self._shadows = _shadows(tree, entry) - self._folders
        names = tree.keys() | self._written.names | self._folders | self._shadows
        self.found = listed | drive.look(names)

    def _is_ours(self, name: str) -> bool:
        found, wanted = self.found[name], self._tree.get(name)
        if found == FOLDER:
            return False
        if (name, found) in self._written.entries:
            return True
        if wanted is not None and found == record.digest(wanted):
            return True
        if self.record:  # a copy that was cut off leaves the start of a file
            was_cut_off = self.record.unfinished and wanted is not None
            return was_cut_off and self._tree[name].startswith(self._drive.read(name))
        # Version 0.1.0 kept no record, and its description differs from board to board.
        return name == DESCRIPTION_FILE and _is_compiled_description(self._drive.read(name))

    def in_the_way(self) -> set[str]:
        """The user's files that hold a name which the build needs, or would be run instead."""
        needed = (self._tree.keys() | self._shadows) & self.found.keys()
        names = {name for name in needed if not self._is_ours(name)}
        names |= {name for name in self._folders if self.found.get(name, FOLDER) != FOLDER}
        if record.NAME in self.found and not self.record:
            names.add(record.NAME)
        return names

    def _leftovers(self) -> set[str]:
        return (self._written.names & self.found.keys()) - self._tree.keys()

    def stale(self) -> set[str]:
        listed = (self.record.names if self.record else set()) | self._shadows
        candidates = (name for name in self._leftovers() if name in listed or is_stale(name, {}))
        return {name for name in candidates if self._is_ours(name)}

    def abandoned(self) -> list[str]:
        suffixes = tuple({PurePosixPath(name).suffix for name in self._tree if "/" in name})
        suffixes += (".py",) * ("code.py" in self._tree)  # version 0.1.0 gave CircuitPython source
        released = {name for name in self._leftovers() if is_stale(name, {})}
        once_ours = self.record.names if self.record else released
        edited = (self._leftovers() & once_ours) - self.stale() - self._shadows
        return sorted(name for name in edited if name.endswith(suffixes))


def _shadows(tree: Tree, entry: str) -> set[str]:
    """An import takes the drive's root before lib/, a folder before a .py, and that before .mpy."""
    names = {"backlight", "backlight.py", "backlight.mpy"}
    for name in tree:
        stem, _, suffix = name.rpartition(".")
        if name.startswith("lib/") and suffix in ("py", "mpy"):
            names |= {stem, f"{stem}.py"} - {name}
    if entry == "code.py":
        names.add("code.txt")  # which CircuitPython looks for first
    return names


def _is_compiled_description(content: bytes) -> bool:
    try:
        found = json.loads(content)
    except (ValueError, RecursionError):
        return False
    is_untouched = json.dumps(found, separators=(",", ":"), sort_keys=True).encode() == content
    return is_untouched and isinstance(found, dict) and {"format", "safe_pins"} <= found.keys()
