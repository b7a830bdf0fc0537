"""`nvm` on a heap in pieces. The emulator's tests repeat this on the real image."""

import random

import pytest

from backlight.hal import nvm_store
from backlight.hal.nvm_store import NvmStore
from support import cie_raw, main_light


class Sector(bytearray):
    """Keeps what it held after each write."""

    def __init__(self):
        super().__init__(b"\xff" * 4096)
        self.states = []

    def __getitem__(self, where):
        assert len(range(4096)[where]) <= 64
        return super().__getitem__(where)

    def __setitem__(self, where, data):
        super().__setitem__(where, data)
        self.states.append(bytes(self))


def limit_heap(monkeypatch, largest_bytes):
    def allocate(size):
        if size > largest_bytes:
            raise MemoryError
        return bytearray(size)

    monkeypatch.setattr(nvm_store, "bytearray", allocate, raising=False)


@pytest.mark.parametrize("largest_bytes", [4096, 3000, 600, 256])
def test_every_step_of_every_save_leaves_the_old_or_the_new(monkeypatch, largest_bytes):
    limit_heap(monkeypatch, largest_bytes)
    sector, lengths, old = Sector(), random.Random(1), None
    for count in range(150):
        new = b"<%0*d>" % (lengths.randint(60, 250), count)
        NvmStore(sector).write(new)
        for state in sector.states:
            whole = [each for each in NvmStore(state).read() if each[:1] + each[-1:] == b"<>"]
            assert whole[0] in (old, new)
        assert NvmStore(sector).read()[0] == new
        sector.states, old = [], new


def test_no_room_at_all_is_a_failed_save_that_keeps_the_old(monkeypatch):
    sector = Sector()
    NvmStore(sector).write(b"a" * 4000)
    limit_heap(monkeypatch, 100)
    with pytest.raises(OSError, match="12"):
        NvmStore(sector).write(b"b" * 200)
    assert NvmStore(sector).read() == [b"a" * 4000]


@pytest.mark.soak
def test_saving_after_hours_of_mixed_use(boot):
    pico, choices = boot(), random.Random(2)
    for _ in range(60):
        level = choices.randint(20, 90)
        for line in (f"set {level}", choices.choice(["status", "log", "info", "help"]), "save"):
            assert pico.ask(line)[-1].startswith("ok")
        pico.chip.port.latch("bst_sync")
        pico.chip.react()
        pico.run_ms(120_000)
    assert pico.flash.erases >= 1 or pico.runtime == "micropython"
    pico.reset()
    pico.run_ms(1000)
    assert (main_light(pico)["level"], pico.light()) == (level, round(cie_raw(level)))
