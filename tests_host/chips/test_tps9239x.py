"""The driver alone, on the wire to the model. Expected bytes are from the datasheet's tables."""

import pytest

from backlight import BusError
from backlight.chips import tps9239x
from backlight.hal.i2c import Bus
from backlightctl.board import load_board
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, VirtualClock
from support import I2C_BOARDS


class Rig(Bus):
    def __init__(self, board="pico_tps92391"):
        self.clock = VirtualClock()
        self.bench = Bench(load_board(board), self.clock)
        self.model, self.sent = self.bench.models["driver"], []
        kind = getattr(tps9239x, board.removeprefix("pico_").upper())
        self.chip = kind(self, iset_ohms=20800, feedback_ohms=(910e3, 100e3, 0))
        self.bench.nets[6].drive_from_mcu(True)
        self.wait(100)

    def wait(self, duration_ms):
        end_ns = self.clock.now_ns + duration_ms * MS
        while self.clock.run_one(end_ns):
            pass

    def light(self):
        self.chip.set_slope(0)
        self.chip.use_register()
        self.chip.set_brightness(30000)

    def free(self):
        return True

    def _attempt(self, address, send, receive):
        wire = self.bench.i2c
        done = wire.start(address, False) and all(wire.write(byte) for byte in send)
        if done and receive and (done := wire.start(address, True)):
            receive[:] = [wire.read(True), wire.read(False)]
        wire.stop()
        if done and not receive:
            self.sent.append(bytes([address, *send]))
        return done


@pytest.fixture
def rig():
    made = Rig()
    yield made
    assert made.bench.breaches == []


@pytest.mark.parametrize(
    ("board", "address"), list(zip(I2C_BOARDS, (0x2B, 0x3B, 0x3B), strict=True))
)
def test_values_go_low_byte_first_to_the_default_address(board, address):
    rig = Rig(board)
    rig.chip.set_brightness(0x1234)
    assert rig.sent == [bytes([address, 0x00, 0x34, 0x12])]


def test_reset_values(rig):
    found = [rig.chip.read_register(register) for register in range(0, 0x14, 2)]
    assert found == [0, 0x0FFF, 0x08A3, 0x0100, 0x2AAA, 0xA028, 0x00AA, 0, 0, 0]
    assert rig.chip.shadow == found[:7]


@pytest.mark.parametrize(
    ("field", "code", "register", "word"),
    [
        ("led_current", 0x123, 0x02, 0x0123),
        ("spread_pseudo_en", 1, 0x04, 0x48A3),
        ("spread_mod_freq", 3, 0x04, 0x38A3),
        ("spread_range", 1, 0x04, 0x04A3),
        ("brt_mode", 2, 0x04, 0x0AA3),
        ("slope_select", 7, 0x04, 0x08E3),
        ("dither_select", 4, 0x04, 0x08B3),
        ("adv_slope_enable", 0, 0x04, 0x08A1),
        ("en_led_gnd_detect", 0, 0x06, 0x0000),
        ("short_disable", 0b100001, 0x06, 0x0121),
    ],
)
def test_each_field_lands_on_its_bits(rig, field, code, register, word):
    rig.chip.set(field, code)
    assert rig.model.port.words[register] == word
    assert rig.chip.get(field) == code


@pytest.mark.parametrize(
    "attempt",
    [
        lambda chip: chip.set_brightness(65536),
        lambda chip: chip.set_brightness(-1),
        lambda chip: chip.set("led_current", 4096),
        lambda chip: chip.set("brt_mode", 1),
        lambda chip: chip.set("dither_select", 5),
        lambda chip: chip.set("vboost_status", 0),
        lambda chip: chip.set("nonsense", 0),
        lambda chip: chip.set_current_ma(151),
        lambda chip: chip.set_slope(150),
        lambda chip: chip.set_interrupt("crc", False),
        lambda chip: chip.write_register(0x02, 0x1000),
        lambda chip: chip.write_register(0x04, 0x08A2),
        lambda chip: chip.write_register(0x04, 0x09A3),
        lambda chip: chip.write_register(0x06, 0x0140),
        lambda chip: chip.write_register(0x0A, 0x0003),
        lambda chip: chip.write_register(0x14, 0),
        lambda chip: chip.write_register(0x00, 0x10000),
        lambda chip: chip.read_register(0x03),
        lambda chip: chip.read_register(0x20),
    ],
)
def test_refuses_rather_than_truncates(rig, attempt):
    with pytest.raises(ValueError, match=r"\w"):
        attempt(rig.chip)
    assert rig.sent == []


def test_four_channel_chips_have_no_strings_5_and_6():
    with pytest.raises(ValueError, match="0 to 15"):
        Rig("pico_lp8864").chip.set("short_disable", 0x10)


def test_current_follows_equation_15(rig):
    rig.light()
    rig.chip.set_current_ma(75)
    assert rig.model.port.words[0x02] == round(75 / (1.21 / 20.8 * 2580) * 4095)
    assert rig.chip.read_current_ma() == pytest.approx(75, abs=0.04)


def test_boost_voltage_follows_table_7_28(rig):
    assert rig.chip.read_boost_volts() == pytest.approx(10.1 * 1.21 + 910e3 * 18.9e-9 * 600)


def test_straps(rig):
    straps = rig.chip.read_straps()
    found = (straps.mode, straps.address, straps.strings, straps.pwm_hz, straps.boost_khz)
    assert found == ("phase_shift", 0x2B, 6, 4883, 400)


def test_masks_are_written_01_and_11(rig):
    rig.chip.set_interrupt("vin_ovp", False)
    assert rig.sent == [bytes([0x2B, 0x08, 0xF7, 0x3F])]
    assert rig.chip.read_register(0x08) == 0x2AA2
    rig.model.inject("vin_ovp")
    assert rig.model.int.high


def test_all_21_faults_are_named(rig):
    names = [name for name in rig.model.FAULTS if name not in ("no_response", "stuck")]
    assert len(names) == 21
    for name in names:
        rig = Rig()
        rig.light()
        strings = (2, 5) if name in rig.model.STRING_FAULTS else ()
        rig.model.inject(name, *strings)
        rig.wait(250)
        assert rig.chip.read_faults() == {name: strings}


def test_clears_only_what_it_read(rig):
    rig.model.inject("bst_sync")
    rig.model.remove()
    assert rig.chip.read_faults(clear=True) == {"bst_sync": ()}
    assert rig.sent == [bytes([0x2B, 0x0E, 0x00, 0x30])]
    assert rig.model.int.high


@pytest.mark.parametrize("kinds_clear", [False, True])
def test_open_and_shorted_strings_are_told_apart(rig, kinds_clear):
    rig.model.kinds_clear_with_latch = kinds_clear
    rig.light()
    for fault, string in (("open_led", 3), ("short_led", 6)):
        rig.model.inject(fault, string)
        rig.wait(250)
        rig.chip.read_faults(clear=True)
    assert rig.chip.read_faults() == {"open_led": (3,), "short_led": (6,)}


def test_a_fault_collected_after_the_fetch_is_reported_once(rig):
    rig.light()
    rig.model.inject("open_led", 3)
    rig.wait(250)
    rig.chip.read_faults(clear=True)
    rig.model.inject("open_led", 4)
    rig.wait(250)
    rig.chip.fetch_faults(True)
    rig.model.inject("bst_sync")
    rig.model.remove("bst_sync")
    rig.chip.collect_faults()
    assert rig.chip.decode_faults() == {"open_led": (3, 4), "bst_sync": ()}
    assert rig.chip.read_faults() == {"open_led": (3, 4)}


def test_a_cleared_fault_survives_a_failed_transfer(rig):
    rig.model.inject("i2c_timeout")
    rig.model.remove()
    rig.bench.i2c.refuse(3, after_bytes=7)  # after LED_STATUS is read and cleared
    with pytest.raises(BusError, match="0x2B"):
        rig.chip.read_faults(clear=True)
    assert rig.chip.read_faults() == {"i2c_timeout": ()}


@pytest.mark.parametrize(
    ("mode", "hertz", "dither", "lowest"),
    [
        ("phase_shift", 4883, 0, 64),  # 200 ns of 204.8 us
        ("phase_shift", 152, 0, 2),  # the datasheet's 32000:1
        ("phase_shift", 4883, 3, 8),
        ("phase_shift", 305, 4, 2),  # skipping stops at 152 Hz
        ("hybrid", 4883, 0, 8),
        ("current", 4883, 0, 17),
    ],
)
def test_lowest_lit_level(rig, mode, hertz, dither, lowest):
    rig.chip.stage("dither_select", dither)
    assert rig.chip.lowest_raw(mode, hertz) == lowest


def test_restore_darkens_before_it_writes_anything_else():
    rig = Rig()
    rig.light()
    rig.sent.clear()
    rig.chip.restore()
    assert rig.sent[0] == bytes([0x2B, 0x00, 0x00, 0x00])
    assert rig.model.port.words[0x00] == 0
