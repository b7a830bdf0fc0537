"""What rp2040py leaves out of a real flash: cache misses, and the time that writes take."""

import functools
import hashlib
import importlib.util
import os
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import rp2040py

from backlightctl.errors import BadInput, Unavailable
from backlightctl.files import paths
from backlightctl.sim.clock import MS, Action

VARIABLE = "BACKLIGHT_SILICON"
# The cycles that a miss costs on MicroPython. A Pico reads four bits at a time at half the core's
# clock, an RP2040-Zero at a quarter of it, and a Feather RP2040 one bit at a time.
MISS_CYCLES = {"pico": 56, "zero": 90, "feather": 266}
_CIRCUITPYTHON_MISS_CYCLES = 90  # on any board
_SOURCE = Path(__file__).with_name("_flash_cache.pyx")
_PROGRAM, _ERASES = 0x02, (0x20, 0xD8)  # the flash chip's commands


def new_chip(runtime: str) -> Any:
    """With the cache, if the environment names a board. That needs a C compiler, once."""
    board = os.environ.get(VARIABLE)
    if not board:
        return None
    if board not in MISS_CYCLES:
        raise BadInput(f"{VARIABLE} is {board!r}; it takes {', '.join(MISS_CYCLES)}")
    cycles = MISS_CYCLES[board] if runtime == "micropython" else _CIRCUITPYTHON_MISS_CYCLES
    return _compiled().Chip(cycles)


@functools.cache
def _compiled() -> Any:
    native = Path(rp2040py.__file__).parent / "native"
    inputs = b"".join(file.read_bytes() for file in (_SOURCE, *sorted(native.glob("*.pxd"))))
    name = _SOURCE.stem + sysconfig.get_config_var("EXT_SUFFIX")
    library = paths.cache() / f"flash-cache-{hashlib.sha256(inputs).hexdigest()[:12]}" / name
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            Path(folder, _SOURCE.name).write_bytes(_SOURCE.read_bytes())
            command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", _SOURCE.name]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                reason = done.stderr.strip().rpartition("\n")[2]
                raise Unavailable(
                    f"the flash cache's model needs Cython and a C compiler: {reason}"
                )
            Path(folder, name).replace(library)
    spec = importlib.util.spec_from_file_location(_SOURCE.stem, library)
    assert spec
    assert spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@dataclass
class FlashWrites:
    """The times are the typical ones of a Pico's W25Q16JV. Its worst are 400 ms and 3 ms."""

    erase_ms: float = 45
    page_ms: float = 0.4
    erases: int = 0
    pages: int = 0
    watchers: list[Action] = field(default_factory=list)  # called at each write or erase

    def attach(self, mcu: Any) -> None:
        """The runtimes wait for the flash with interrupts off, so only time passes."""
        apply = mcu.ssi._apply_command

        def apply_in_its_time() -> None:
            command = mcu.ssi._tx_buffer[0] if mcu.ssi._tx_buffer else None
            apply()
            if command == _PROGRAM or command in _ERASES:
                self.pages += command == _PROGRAM
                self.erases += command != _PROGRAM
                for watcher in self.watchers:
                    watcher()
                mcu.clock.tick((self.page_ms if command == _PROGRAM else self.erase_ms) * MS)
                if hasattr(mcu, "flush_cache"):
                    mcu.flush_cache()

        mcu.ssi._apply_command = apply_in_its_time
