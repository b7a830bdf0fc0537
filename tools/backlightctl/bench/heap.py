"""Heap figures, which no pin shows. A wrapper in main.py adds a command that asks `gc`.

It also adds `hang`, for the watchdog's test.
"""

import re
import textwrap

from backlightctl.board import Board
from backlightctl.build import ENTRY_POINTS, Tree, build_tree
from backlightctl.sim.target import Target

_PROBE = """
import gc
from backlight.console import session

def heap(call):
    if call.words:
        gc.collect()
    call.data["bytes"] = gc.mem_alloc()

def free(call):
    gc.collect()
    call.data["bytes"] = gc.mem_free()

def collect(call):
    gc.collect()

def hang(call):
    yield 10**8

class Probed(session.Console):
    def __init__(self, system):
        super().__init__(system)
        self._handlers.update({b"heap": heap, b"free": free, b"collect": collect, b"hang": hang})

session.Console = Probed
app.run()
"""
_BALLAST = b"""
import gc
gc.collect()
ballast = bytes(gc.mem_alloc() + gc.mem_free() - %d)
"""


def probed_tree(board: Board, runtime: str, heap_bytes: int | None = None) -> Tree:
    """With `heap_bytes`, all the heap but that much is taken before the firmware starts."""
    tree, entry = build_tree(board, runtime), ENTRY_POINTS[runtime]
    tree[entry] = re.sub(
        rb"( *)app\.run\(\)",
        lambda call: textwrap.indent(_PROBE, call[1].decode()).encode(),
        tree[entry],
    )
    if heap_bytes:
        tree[entry] = _BALLAST % heap_bytes + tree[entry]
    return tree


def free_bytes(pico: Target) -> int:
    return int(pico.query("free")["bytes"])


def in_use_bytes(pico: Target, collect: bool = True) -> int:
    return int(pico.query("heap collect" if collect else "heap")["bytes"])


def bytes_per_fade_update(pico: Target, updates_per_s: float) -> float:
    """Two seconds of fading against two of rest, so that commands and polls cancel."""

    def allocated(command: str, duration_ms: int) -> int:
        pico.ask("set 20 in 0")
        before = in_use_bytes(pico)
        pico.ask(command)
        pico.run_ms(duration_ms)
        return in_use_bytes(pico, collect=False) - before

    fading, still = allocated("set 90 in 2s", 2000), allocated("set 20 in 2s", 2000)
    return (fading - still) / (2 * updates_per_s)
