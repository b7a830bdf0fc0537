"""Adafruit's asyncio, which CircuitPython does not have built in."""

import functools
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from backlightctl import paths, slim
from backlightctl.errors import Unavailable
from backlightctl.squeeze import layout

_ADAFRUIT_PACKAGES = (
    "adafruit-circuitpython-asyncio==3.1.1",
    "adafruit-circuitpython-ticks==1.1.7",
)


def libraries() -> dict[str, bytes]:
    """Kept out of this environment, where they would bring Blinka with them."""
    folder = paths.cache() / "+".join(_ADAFRUIT_PACKAGES).replace("==", "-")
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            target = Path(scratch, "packages")
            command = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", str(target)]
            pip = subprocess.run([*command, *_ADAFRUIT_PACKAGES], capture_output=True, text=True)
            if pip.returncode:
                reason = pip.stderr.strip().rpartition("\n")[2]
                raise Unavailable(f"cannot fetch {' and '.join(_ADAFRUIT_PACKAGES)}: {reason}")
            if not folder.is_dir():  # another build may have got there first
                target.rename(folder)
    sources = [*folder.glob("asyncio/*.py"), folder / "adafruit_ticks.py"]
    return {f"lib/{path.relative_to(folder).as_posix()}": _bare(path) for path in sources}


@functools.cache
def _bare(path: Path) -> bytes:
    """Half of these files is prose, which the board would read at each start. The licence stays."""
    source = path.read_text(encoding="utf-8")
    notices = [line for line in source.split("\n") if re.match("#.*(SPDX-|Copyright)", line)]
    return (
        "\n".join([*notices, ""]) + layout.source_of(slim.stripped(source).body).lstrip()
    ).encode()
