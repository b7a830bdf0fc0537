import json
import zlib
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlight.control import settings_format
from backlight.hal.nvm_store import NvmStore
from backlightctl.board import load_board
from backlightctl.sim.shim import Simulator
from support import HALF, ROOT, SOAK, cie_raw, main_light, raws, record_light

PATH = "/backlight_settings.txt"
SAMPLE = (ROOT / "tests_host/data/settings_v1.txt").read_bytes()


def plant(pico, record):
    pico.flash.files[PATH] = record
    pico.flash.nvm[: len(record) + 1] = b"\0" + record


def record_of(content, version=1):
    body = json.dumps(content).encode() + b"\n"
    return b"backlight-settings %d %08x\n" % (version, zlib.crc32(body)) + body


def power_cycle(pico):
    pico.reset()
    pico.run_ms(1000)


def test_the_stored_sample_of_version_1_opens_whole(boot):
    pico = boot(settle_ms=0)
    plant(pico, SAMPLE)
    pico.run_ms(2000)
    options = pico.query("option")["options"]
    assert options["main"] == {"fade": 500, "max": 90, "min": 2}
    assert (options["driver"]["current"], options["driver"]["dither"]) == (100, "2")
    assert (main_light(pico)["raw"], pico.events()) == (20000, [])


def test_level_switch_and_options_survive(boot):
    pico = boot()
    for line in ("set raw 777", "option spread 7.2", "option slope 100", "option fade 1s", "off"):
        pico.ask(line)
    before = pico.query("option")
    pico.run_ms(5000)
    power_cycle(pico)
    assert (pico.light(), pico.query("option")) == (0, before)
    pico.ask("on")
    pico.run_ms(1200)
    assert pico.light() == 777


def test_when_it_saves(boot):
    pico = boot(settle_ms=3000)
    writes = pico.flash.writes
    assert len(writes) == 2  # the note of the start, and its removal
    writes.clear()
    for line in ("set 60", "set 50", "status", "on"):
        pico.ask(line)
    pico.run_ms(10_000)
    assert writes == []
    pico.ask("set 90 in 10s")
    pico.run_ms(9900)
    assert writes == []
    for level in range(130):
        pico.run_ms(300 if level < 20 else 4000 if level % 10 == 0 else 1000)
        pico.ask(f"set {level % 100} in 0")
    gaps_s = [(later - earlier) / 1e9 for earlier, later in pairwise(writes)]
    assert gaps_s
    assert min(gaps_s) >= 60


def test_save_and_defaults(boot):
    pico = boot()
    for line in ("set 10", "option min 5", "option max 20"):
        pico.ask(line)
    assert [pico.query("save")["written"] for _ in range(2)] == [True, False]
    pico.ask("defaults")
    pico.run_ms(61_000)
    power_cycle(pico)
    assert pico.light() == HALF
    assert pico.query("option main")["options"]["main"] == {"fade": 200, "max": 100, "min": 0}


@pytest.mark.parametrize("ending", [b"reboot\r", b"repl\r", b"\x03"])
def test_leaving_keeps_the_latest_change(boot, ending):
    pico = boot()
    pico.ask("set 33")
    pico.send(ending)
    pico.run_ms(500)
    power_cycle(pico)
    assert pico.light() == round(cie_raw(33))


@pytest.mark.slow
def test_a_power_cut_at_any_byte_leaves_the_old_or_the_new(boot):
    pico, found = boot(), set()
    for cut_us in range(0, 640, 4):  # a byte takes 4 us
        pico.flash.nvm[:] = b"\xff" * 4096  # so that this save needs no erase
        for line in ("set 10", "save", "set 20", "save", "set 30 in 0"):
            pico.ask(line)
        begun = len(pico.flash.writes)
        pico.send(b"save\r")
        pico.run_ms(50, lambda begun=begun: len(pico.flash.writes) > begun)
        pico.run_ms(cut_us / 1000)
        pico.reset()
        pico.run_ms(3000)  # until the start has held, and its note is gone
        found.add(main_light(pico)["level"])
    assert found == {20, 30}


def test_nvm_is_erased_only_when_full():
    class Sector(bytearray):
        erases = 0

        def __setitem__(self, where, data):
            self.erases += set(self[where]) != {0xFF}
            super().__setitem__(where, data)

    sector = Sector(b"\xff" * 4096)
    store = NvmStore(sector)
    for count in range(100):
        store.write(b"%099d" % count)
        assert store.read()[0] == b"%099d" % count
    assert sector.erases == 100 // (4096 // 100)


@pytest.mark.parametrize(
    ("record", "complaint"),
    [
        (SAMPLE[:-9], "damaged"),
        (SAMPLE.replace(b"20000", b"60000"), "damaged"),
        (record_of({"board": "pico_tps92391 driver:TPS92391"}, version=2), "later firmware"),
        (record_of({"board": "pico_lp8864 driver:LP8864"}), "another board"),
    ],
)
def test_unusable_settings_give_defaults_and_an_event(boot, record, complaint):
    pico = boot(settle_ms=0)
    plant(pico, record)
    pico.run_ms(1000)
    assert pico.light() == HALF
    assert complaint in pico.events()[0]


def test_stored_values_cannot_pass_the_board_files_limits(boot):
    edits = ('max = "100%"', 'max = "40%"'), ('# current = "120mA"', 'current = "80mA"')
    pico = boot("pico_tps92391", *edits, settle_ms=0)
    plant(pico, SAMPLE)
    history = record_light(pico)
    pico.run_ms(2000)
    assert max(raws(history)) == pytest.approx(cie_raw(40) * 80 / 150.09, rel=0.001)
    assert "main max, driver current are out of range" in pico.events()[0]


@pytest.mark.parametrize("runtime", ["micropython"])
def test_a_full_disk_is_told_once_and_loses_nothing(boot):
    pico = boot()
    for line in ("set 20", "save", "set 30"):
        pico.ask(line)
    stored, pico.flash.is_full = pico.flash.files[PATH], True
    pico.run_ms(200_000)
    assert (len(pico.events()), pico.flash.files[PATH]) == (1, stored)
    assert "disk full" in pico.ask("save")[-1]
    pico.flash.is_full = False
    pico.run_ms(61_000)
    power_cycle(pico)
    assert pico.light() == round(cie_raw(30))


@given(st.binary(), st.integers(0, len(SAMPLE) - 1))
def test_fuzzed_bytes_are_never_taken_for_other_settings(noise, at):
    record = SAMPLE[:at] + noise + SAMPLE[at + len(noise) :]
    assert (settings_format.decode(record) is None) == (record != SAMPLE)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
) | st.integers(0, 10000)


def tables(*keys, of):
    return st.dictionaries(st.sampled_from(keys), of) | JUNK


@pytest.mark.slow
@settings(max_examples=150 if SOAK else 50)
@given(
    tables("main", of=tables("on", "level", "raw", of=JUNK)),
    tables(
        "main", "driver", of=tables("max", "min", "fade", "current", "dither", "slope", of=JUNK)
    ),
)
def test_fuzzed_content_with_a_good_checksum_never_crashes(lights, options):
    pico = Simulator(load_board("pico_tps92391"))
    content = {"board": "pico_tps92391 driver:TPS92391", "lights": lights, "options": options}
    plant(pico, record_of(content))
    pico.run_ms(300)
    assert pico.query("version")["reset_cause"] == "power_on"
    assert pico.bench.breaches == []
    pico.close()
