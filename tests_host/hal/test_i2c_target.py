"""The bus comes first. The model of the PC records a breach if SCL is held for over 2 ms."""

import inspect
import re
import sys

import adafruit_pioasm
import pytest

from backlightctl.files import paths
from backlightctl.sim import ddc_frames as frames
from backlightctl.sim import i2c_target
from backlightctl.sim.shim.i2c_target import WATCH_SCL
from support.ddc import Pc

SECOND_CHIP = """
[chips.second]
type = "LP8864"
en = 10
int = 11
mode = "3.92k"
led_set = "3.92k"
bst_fset = "3.92k"
pwm_fset = "17.8k"
iset = "20.8k"
[lights.other]
chip = "second"
"""


@pytest.fixture
def runtime():
    return "micropython"


def keep_reading(pc, count=200):
    return [pc.host.submit((0x37, 20)) for _ in range(count)]


def patch(pc, module, owner, name, replacement):
    setattr(getattr(pc.pico.mcu.modules[f"backlight.{module}"], owner), name, replacement)


def test_the_machine_code_is_what_its_comments_say():
    source = (paths.LIBRARY / "hal/micropython_target.py").read_text()
    words, lines = zip(*re.findall(r"0x(\w{4}),  # (.*)", source), strict=True)
    assembled = tuple(adafruit_pioasm.assemble("\n".join(lines)))
    assert assembled == tuple(int(word, 16) for word in words) == WATCH_SCL


def test_the_model_notices_a_target_that_nothing_serves(pc):
    pc.host.target = block = i2c_target.TargetBlock(lambda: True)
    for offset, value in ((i2c_target.CON, 4), (i2c_target.SAR, 0x37), (i2c_target.ENABLE, 1)):
        block.store(offset, value)
    with pytest.raises(TimeoutError):
        pc.read(1)
    block.store(i2c_target.ENABLE, 0)
    with pytest.raises(TimeoutError):
        pc.edid()
    assert len(pc.pico.bench.breaches) == 2
    pc.pico.bench.breaches.clear()


def test_it_answers_at_no_other_address(pc):
    for address in set(range(128)) - {0x37, 0x50}:
        for data in (b"\0", 1):
            with pytest.raises(OSError, match="no acknowledge"):
                pc.finish(pc.host.submit((address, data)))
    assert pc.edid() == frames.EDID
    assert not pc.host.stretches_ns


@pytest.mark.parametrize("frequency_hz", [10_000, 50_000, 400_000])
def test_other_clock_rates_and_a_repeated_start(pc, frequency_hz):
    pc.host.frequency_hz = frequency_hz
    sets = [(0x37, frames.set_(0x10, value)) for value in range(60, 71)]
    reply = pc.finish(pc.host.submit(*sets, (0x37, frames.get(0x10)), (0x37, 11)))
    assert frames.read_get_reply(0x10, reply).value == 70


@pytest.mark.parametrize("keys", [b"\x03", b"\x03\x03", b"repl\r"])
@pytest.mark.parametrize("delay_ms", [1, 1.1, 1.2])
def test_leaving_in_the_middle_of_a_read_frees_the_bus(pc, keys, delay_ms):
    reads = keep_reading(pc)
    pc.pico.run_ms(delay_ms)
    pc.pico.send(keys)
    assert pc.edid() == frames.EDID
    assert pc.pico.at_repl
    assert "no acknowledge" in str(reads[-1].error)


def test_ctrl_c_at_any_moment_of_the_start_leaves_it_off(boot):
    for delay_ms in range(60, 110):
        pc = Pc(boot("pico_ddc", settle_ms=delay_ms))
        pc.pico.send(b"\x03")
        pc.pico.run_ms(100)
        assert (pc.pico.at_repl, pc.is_answered()) == (True, False)


def test_ctrl_c_that_lands_in_the_interrupt_is_not_lost(pc):
    def interrupted(*_):
        raise KeyboardInterrupt

    patch(pc, "inputs.ddc_protocol", "Display", "next_byte", interrupted)
    assert pc.read(2) == b"\xff\xff"
    pc.pico.run_ms(100)
    assert (pc.pico.at_repl, pc.pico.light(), pc.is_answered()) == (True, 0, False)


@pytest.mark.parametrize("how", ["reboot", "reset", "crash", "watchdog"])
def test_it_comes_back_after_a_restart_and_never_holds_the_bus(pc, how):
    pico = pc.pico
    pico.may_crash = how == "crash"
    pico.ask("set 70 in 1s")
    if how == "watchdog":
        patch(pc, "control.light", "Light", "advance", lambda _: pico.mcu.wait(10**11))
        pico.run_ms(3000)
        assert pc.get(0x10) == 70
        pico.run_ms(1500)
    reads = keep_reading(pc, 400 if how == "watchdog" else 60)
    pico.run_ms(10)
    if how == "reboot":
        pico.send(b"reboot\r")
    elif how == "reset":
        pico.reset()
    elif how == "crash":
        light = pico.mcu.modules["backlight.control.light"].Light
        advance = light.advance
        light.advance = lambda _: (setattr(light, "advance", advance), 1 / 0)
    pc.finish(pc.host.submit((0x50, 1)))
    pico.run_ms(2000)
    assert pico.query("version")["reset_cause"] == how.replace("reset", "power_on")
    assert how == "crash" or any(read.error for read in reads)
    pc.set(0x10, 33, then_ms=20)
    assert pico.ask("get") == ["ok main 33%"]


def test_a_halted_firmware_stays_off_the_bus(pc):
    pc.pico.may_crash = True
    patch(pc, "control.light", "Light", "advance", lambda _: 1 / 0)
    pc.pico.send(b"set 70\r")
    pc.pico.run_ms(5000)
    assert pc.pico.query("status")["halted"]
    assert not pc.is_answered()


@pytest.mark.parametrize("disk_full", [False, True])
def test_it_is_off_during_a_flash_write(pc, disk_full):
    listening, flash = [], pc.pico.flash

    class Files(dict):
        def __setitem__(self, path, data):
            listening.append(pc.host.target.is_listening or pc.host.target.is_in_transfer)
            super().__setitem__(path, data)

    flash.files, flash.is_full = Files(flash.files), disk_full
    pc.pico.ask("set 70 in 0")
    keep_reading(pc, 10)
    pc.pico.ask("save")
    assert set(listening) == {False}
    assert pc.get(0x10) == 70


def test_a_set_just_before_a_flash_write_is_not_lost(pc):
    pc.pico.ask("set 70 in 0")
    write = pc.host.submit((0x37, frames.set_(0x10, 20)))
    pc.pico.run_ms(5, lambda: write.done)
    assert pc.host.target.load(i2c_target.RXFLR)
    (target,) = pc.pico.mcu.modules["backlight.hal.micropython"]._targets
    target.pause()
    target.resume()
    assert pc.get(0x10) == 20


@pytest.mark.parametrize(
    ("frequency", "second_chip", "stack_bytes", "read_at_once"),
    [
        ("400kHz", "", 3000, True),
        ("400kHz", SECOND_CHIP, 3000, True),  # both could have a fault at once
        ("50kHz", "", 3000, True),  # reading a fault then takes over 3 ms
        ("400kHz", SECOND_CHIP, 5900, False),
        ("50kHz", "", 5900, False),
    ],
)
def test_it_outranks_a_fault_interrupt_and_is_left_room_on_the_stack(
    boot, frequency, second_chip, stack_bytes, read_at_once
):
    pico = boot("pico_ddc", ("400kHz", frequency), ("[ddc]", second_chip + "[ddc]"))
    pc, modules = Pc(pico), pico.mcu.modules
    modules["backlight.hal.micropython"]._stack_use = lambda: stack_bytes
    pico.ask("set 70 in 1s")
    patch(pc, "control.light", "Light", "advance", lambda _: pico.mcu.wait(30_000_000))
    reads = keep_reading(pc, 20)
    pico.run_ms(10)
    pico.chip.port.flag_strings(0x40, {1})
    pico.chip.react()
    assert pico.run_ms(10, lambda: pico.chip.int.high) == read_at_once
    pc.finish(reads[-1])
    assert max(pc.host.stretches_ns) < 300_000


def test_no_interrupt_waits_on_a_held_chip_bus(pc):
    pico = pc.pico
    pico.ask("set 70 in 1s")
    pico.run_ms(10)
    patch(pc, "control.light", "Light", "advance", lambda light: hold_up(light, pico))
    reads = keep_reading(pc, 20)
    pico.run_ms(10)
    pico.bench.i2c.hold_sda(5)
    pico.chip.inject("bst_sync")
    pc.finish(reads[-1])
    assert max(pc.host.stretches_ns) < 2_000_000
    pico.run_ms(2000)
    assert "bst_sync" in str(pico.events())


def hold_up(light, pico):
    light._may_coast = True
    pico.mcu.wait(30_000_000)


@pytest.mark.parametrize(("deep_ms", "reply"), [(0.6, b"\x6e\x80\xbe"), (20, b"\xff" * 3)])
def test_with_no_room_on_the_stack_it_waits_a_little_then_leaves_the_bus(pc, deep_ms, reply):
    until_ms = pc.pico.now_ms + deep_ms
    module = pc.pico.mcu.modules["backlight.hal.micropython_target"]
    module._stack_use = lambda: 7800 if pc.pico.now_ms < until_ms else 3000
    assert pc.read(3) == reply
    assert 500_000 < pc.host.stretches_ns[0] < 1_000_000
    pc.pico.run_ms(2010)
    assert pc.get(0x10) == 50


def test_the_interrupt_nests_two_calls_deep(pc):
    depths = []

    def on_call(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith(str(paths.LIBRARY)):
            names = [each.function for each in inspect.getouterframes(frame, 0)[:6]]
            depths.extend([names.index("_interrupt") + 1] if "_interrupt" in names else [])

    sys.setprofile(on_call)
    try:
        pc.set(0x10, 20)
        pc.get(0x52)
    finally:
        sys.setprofile(None)
    assert max(depths) == 2


def test_an_abort_does_not_leave_it_deaf(pc):
    pc.host.target.abort()
    pc.set(0x10, 70)
    pc.set(0x10, 71)
    assert pc.get(0x10) == 71


def test_it_lets_go_of_a_transfer_that_the_pc_abandoned(pc):
    assert pc.host.target.start(0x37, read=False)
    pc.pico.run_ms(4100)
    assert not pc.host.target.is_in_transfer
    assert pc.pico.events() == ["ddc let go of the bus after a stalled transfer"]
    assert pc.get(0x10) == 50


def test_a_pc_that_is_off_costs_nothing(pc):
    loads, load = [], pc.host.target.load
    pc.host.target.load = lambda offset: loads.append(offset) or load(offset)
    pc.host.scl.drive_from_board(False)
    pc.pico.run_ms(5000)
    assert len(loads) < 10
    pc.host.scl.drive_from_board(None)
    assert pc.get(0x10) == 50
