"""Makes the files under lib on a CircuitPython drive."""

from backlightctl.circuitpython import adafruit

# CircuitPython holds all of a file's syntax tree in RAM while it compiles.
LARGEST_UNIT_BYTES: int | None = 9000


def library_files(sources: dict[str, str]) -> dict[str, bytes]:
    """`sources` has each module under its file's path in lib, with no suffix."""
    tree = {f"lib/{stem}.py": source.encode() for stem, source in sources.items()}
    return tree | adafruit.libraries()
