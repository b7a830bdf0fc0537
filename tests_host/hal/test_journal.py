"""The settings' stores under torn writes, and the journal on a real littlefs."""

import importlib.util
import io
import sys
from types import SimpleNamespace

import pytest
from littlefs import LittleFS, LittleFSError, UserContext

from backlight.control.settings_format import decode, encode
from backlight.hal import file_store
from backlight.hal.nvm_store import NvmStore
from backlightctl.board import load_board
from backlightctl.sim.shim import Simulator

SECTOR_BYTES, SECTORS = 4096, 16


def record(level):
    return encode({"board": "a board with a long name", "lights": {"on": True, "level": level}})


def newest(store):
    return next(filter(None, map(decode, store.read())))["lights"]["level"]


class Disk:
    """Stands for `rp2.Flash` too. Programming can only clear bits, and `tear` changes which."""

    def __init__(self):
        context = UserContext(SECTOR_BYTES * SECTORS)
        self.files = LittleFS(
            context, block_size=SECTOR_BYTES, block_count=SECTORS, read_size=32, prog_size=256
        )
        self.flash, self.tear, self.is_full = context.buffer, None, False

    def ioctl(self, *_):
        return SECTORS

    def readblocks(self, sector, room, start):
        start += sector * SECTOR_BYTES
        room[:] = self.flash[start : start + len(room)]

    def writeblocks(self, sector, pages, start):
        is_torn = self.tear and b"@" not in pages
        for at, byte in enumerate(self.tear(pages) if is_torn else pages):
            self.flash[sector * SECTOR_BYTES + start + at] &= byte
        if is_torn:
            raise PowerCut

    def open(self, path, mode):
        if "w" in mode and self.is_full:
            raise OSError(28, "ENOSPC")
        try:
            return self.files.open(path, mode) if "w" in mode else io.BytesIO(self.content(path))
        except (LittleFSError, FileNotFoundError):
            raise OSError(2, "ENOENT") from None

    def content(self, path):
        with self.files.open(path, "rb") as file:
            return file.read()


class PowerCut(Exception):
    pass


@pytest.fixture
def disk(monkeypatch):
    disk = Disk()
    monkeypatch.setitem(sys.modules, "rp2", SimpleNamespace(Flash=lambda: disk))
    spec = importlib.util.find_spec("backlight.hal._journal")
    spec.loader.exec_module(journal := importlib.util.module_from_spec(spec))
    for module in (journal, file_store):
        monkeypatch.setattr(module, "open", disk.open, raising=False)
    monkeypatch.setattr(file_store, "os", SimpleNamespace(rename=disk.files.rename))

    def start():
        (store := journal.JournalStore("settings")).read()
        return store

    disk.start = start
    store = start()
    for level in (1, 2):
        store.write(record(level))
    assert disk.content("settings").startswith(b"backlight-journal")
    return disk


def with_a_bit_unprogrammed(pages):
    return bytes(byte | 0x20 for byte in pages)


def without_its_end(pages):
    return pages.rstrip(b"\xff")[:-4]


@pytest.mark.parametrize("tear", [with_a_bit_unprogrammed, without_its_end])
def test_any_number_of_torn_saves_leave_the_last_whole_one(disk, tear):
    store = disk.start()
    store.write(record(3))
    disk.tear = tear
    for level in range(4, 9):
        with pytest.raises(PowerCut):
            store.write(record(level))
        store = disk.start()
        assert newest(store) == 3
    disk.tear = None
    store.write(record(9))
    assert newest(disk.start()) == 9


def test_a_torn_zero_in_nvm_leaves_the_record_before_it():
    nvm = bytearray(b"\0" + record(1) + with_a_bit_unprogrammed(b"\0" + record(2)))
    assert newest(NvmStore(nvm.ljust(SECTOR_BYTES, b"\xff"))) == 1


def test_a_file_that_was_put_aside_and_copied_back_keeps_its_settings(disk):
    disk.files.rename("settings", "aside")
    with disk.open("settings", "wb") as copy:
        copy.write(disk.content("aside"))
    disk.start().write(record(3))
    assert newest(disk.start()) == 3
    disk.files.rename("aside", "settings")
    assert newest(disk.start()) == 2


def test_a_draft_left_by_a_power_cut_is_not_taken_for_the_journal(disk):
    store = disk.start()
    draft = (b"backlight-journal 1\n\0" + record(3)).ljust(SECTOR_BYTES, b"\xff")
    for sector in range(2, SECTORS):
        if sector != store._sector:  # free, so it may hold anything
            disk.flash[sector * SECTOR_BYTES : (sector + 1) * SECTOR_BYTES] = draft
    store._start_again(record(3))
    disk.is_full = True  # so only a save that programs a page can succeed
    store.write(record(4))
    assert newest(disk.start()) == 4


def test_a_full_disk_leaves_the_rest_of_the_journal_in_use(disk):
    store, disk.is_full = disk.start(), True
    with pytest.raises(OSError, match="ENOSPC"):
        store._start_again(record(2))
    store.write(record(3))
    assert newest(disk.start()) == 3


def test_room_that_cannot_be_made_is_not_tried_for_without_end(monkeypatch):
    pico, tries = Simulator(load_board("pico_led"), "circuitpython"), []
    pico.run_ms(500)
    kind = pico.mcu.modules["backlight.hal.nvm_store"].NvmStore
    monkeypatch.setattr(kind, "_is_crowded", lambda _: True)
    monkeypatch.setattr(kind, "_start_again", lambda *_: tries.append(1))
    pico.ask("off")
    pico.ask("save")
    pico.run_ms(4000)
    at_first = len(tries)
    pico.run_ms(9000)
    pico.close()
    assert len(tries) == at_first > 0
