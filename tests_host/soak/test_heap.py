import pytest

from backlightctl.bench import heap
from backlightctl.board import load_board
from backlightctl.sim.emulator.machine import Emulator
from support import SOAK, skip_without_image

FAULTS = ("bst_sync", "bst_ovp_low", "i2c_timeout", "iset", "vin_uvlo", "vin_ovp", "vdd_uvlo", "cp")
WARM_UP = 2  # fills the log
ROUNDS = 125 if SOAK else 2  # 80 commands and 8 faults each


def play_round(pico, number):
    chip = pico.bench.models["driver"]
    lines = [f"set {(number + step) % 99 + 1} in 0" for step in range(75)]
    for line in [*lines, "get", "json get", "set x", f"option fade {number}", f"w{number}"]:
        pico.ask(line)
    for name in FAULTS:
        chip.port.latch(name)
    chip.react()
    pico.run_ms(20)
    pico.ask("set 50 in 0")  # spares the emulator a ramp
    pico.run_ms(2100)
    pico.received.clear()


@pytest.mark.emulator
def test_the_heap_stays_flat():
    skip_without_image("micropython")
    board = load_board("pico_tps92391")
    pico = Emulator(board, tree=heap.probed_tree(board, "micropython"))
    pico.boot()
    sizes = []
    for number in range(WARM_UP + ROUNDS):
        play_round(pico, number)
        sizes.append(heap.in_use_bytes(pico))
        print(number, sizes[-1], flush=True)
    counted = sum(fault["count"] for fault in pico.query("faults")["faults"])
    assert (counted, pico.boots, pico.bench.breaches) == (8 * (WARM_UP + ROUNDS), 1, [])
    # A round that leaked one 16-byte block for each command would add 1280 bytes.
    assert max(sizes[WARM_UP:]) - sizes[WARM_UP - 1] < 1280
