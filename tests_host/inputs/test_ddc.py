"""What the DDC/CI codes do to the lights, with the whole firmware on the shim."""

import random

import pytest

from backlightctl.sim import ddc_frames as frames
from support import (
    HALF,
    active_faults,
    backlightctl,
    cie_raw,
    main_light,
    raws,
    record_light,
    saves,
)
from support.ddc import Pc

BRIGHTNESS, POWER, SENSOR, NEW_VALUES, MOVED = 0x10, 0xD6, 0x66, 0x02, 0x52
SAVE = "51 81 0C B2"
BUTTONS = ("[ddc]", '[buttons]\nup = "GP20"\ndown = "GP21"\n[ddc]')
WITH_DDC = ("format = 1", 'format = 1\nddc = { sda = "GP2", scl = "GP3" }')


@pytest.fixture
def runtime():
    return "micropython"


def press(pico, pin):
    for drive in (False, None):
        pico.bench.nets[pin].drive_from_board(drive)
        pico.run_ms(100)


def test_a_set_fades_the_light_and_names_its_source(pc):
    history = record_light(pc.pico)
    pc.set(BRIGHTNESS, 70, then_ms=300)
    assert pc.pico.light() == pytest.approx(cie_raw(70), abs=2)
    assert len(history) > 20
    assert raws(history) == sorted(raws(history))
    assert (main_light(pc.pico)["level"], main_light(pc.pico)["source"]) == (70, "ddc")


def test_every_value_reads_back_in_a_fade_and_under_the_limits(pc):
    for line in ("option fade 1s", "option max 60", "option min 20"):
        assert pc.pico.ask(line)[-1].startswith("ok")
    history = record_light(pc.pico)
    pc.set(BRIGHTNESS, 99, then_ms=1100)
    for value in range(100, 0, -1):
        pc.set(BRIGHTNESS, value)
        assert [pc.get(BRIGHTNESS, delay_ms) for delay_ms in (0, 50)] == [value, value]
    pc.pico.run_ms(1100)
    assert pc.pico.light() == pytest.approx(cie_raw(20), abs=2)
    assert max(raws(history)) == pytest.approx(cie_raw(60), abs=1)


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize(("line", "value"), [("33.5", 34), ("33.4", 33), ("0.1", 1), ("0", 0)])
def test_a_get_follows_the_console(pc, line, value):
    pc.set(BRIGHTNESS, 70, then_ms=20)
    pc.pico.ask(f"set {line} in 10s")
    assert pc.get(BRIGHTNESS, delay_ms=0) == value


def test_only_the_listed_codes_are_answered_and_no_other_set_does_anything(pc):
    answers = {code: pc.get(code, 0) for code in range(256)}
    supported = {code: value for code, value in answers.items() if value is not None}
    version = "{}.{}.".format(*divmod(supported.pop(0xC9), 256))
    assert pc.pico.query("version")["version"].startswith(version)
    assert supported == {0x02: 1, 0x10: 50, 0x52: 0, 0xC8: 0xFF, 0xD6: 1, 0xDF: 0x0202}
    assert "vcp(02(01 02) 10 52 C8 C9 D6(01 02 03 04 05) DF)" in pc.capabilities()
    before = pc.pico.ask("option"), pc.pico.ask("get")
    for code in set(range(256)) - {BRIGHTNESS, POWER}:
        pc.set(code, 1)
    pc.pico.run_ms(5000)
    assert (pc.pico.ask("option"), pc.pico.ask("get")) == before
    assert saves(pc.pico) == 0


@pytest.mark.parametrize("mode", [2, 3, 4, 5])
def test_power(pc, mode):
    pc.set(POWER, mode, then_ms=1000)
    assert (pc.pico.light(), pc.get(POWER), pc.get(BRIGHTNESS)) == (0, mode, 50)
    history = record_light(pc.pico)
    pc.set(POWER, 1)
    pc.set(BRIGHTNESS, 20, then_ms=1000)
    assert max(raws(history)) == pc.pico.light() == pytest.approx(cie_raw(20), abs=2)
    pc.pico.ask("off")
    assert pc.get(POWER) == 4


@pytest.mark.parametrize("board", ["pico_ddc", "pico_desktop"])
def test_0_is_the_dimmest_light_and_reads_back(boot, board):
    pc = Pc(boot(board))
    pc.pico.ask("set raw 1")
    pc.pico.run_ms(500)
    dimmest = pc.pico.light()
    for value in (40, 0):
        pc.set(BRIGHTNESS, value, then_ms=2000 if value else 4000)
    assert (pc.pico.light(), pc.get(BRIGHTNESS)) == (dimmest, 0)
    pc.pico.reset()
    pc.pico.run_ms(2000)
    assert (pc.pico.light(), pc.get(BRIGHTNESS)) == (dimmest, 0)
    assert dimmest > 0


@pytest.mark.parametrize(("key", "notes"), [("", 1), ('zero = "dark"', 0)])
def test_0_is_dark_unless_the_file_says_otherwise(boot, tmp_path, key, notes):
    pc = Pc(boot("pico_ddc", ('zero = "dimmest"', key), settle_ms=2000))
    pc.set(BRIGHTNESS, 0, then_ms=500)
    assert (pc.pico.light(), pc.get(BRIGHTNESS)) == (0, 0)
    done = backlightctl("check", "--strict", tmp_path / "pico_ddc.toml")
    assert (done.returncode, (done.stdout + done.stderr).count("ddc.zero")) == (0, notes)


def sleep_and_wake(pico, line):
    for duty in (0, 0.3):
        pico.bench.models[line].set(duty if line == "host_pwm" else bool(duty))
        pico.run_ms(1500)


@pytest.mark.sample(one_in=3)
@pytest.mark.slow
@pytest.mark.parametrize("mode", [2, 3, 4, 5])
@pytest.mark.parametrize(
    "event", ["host_enable", "host_pwm", "up", "down", "power", "power-up", "reboot"]
)
@pytest.mark.parametrize("has_power_button", [False, True])
def test_what_ends_standby_and_off(boot, has_power_button, event, mode):
    if event == "power" and not has_power_button:
        pytest.skip("there is none to press")
    button = ('step = "5%"', 'power = "GP9"') if has_power_button else ("step", "step")
    pc = Pc(pico := boot("pico_monitor", WITH_DDC, button))
    pico.bench.models["host_pwm"].set(0.3)
    pico.run_ms(1000)
    before = pico.light()
    pc.set(POWER, mode, then_ms=4000)
    assert pico.light() == 0
    ends = mode < 5 or not has_power_button or event == "power"
    if event.startswith("host"):
        sleep_and_wake(pico, event)
        ends = mode < 5
    elif event == "reboot":
        pico.ask("reboot")
        ends = False
    elif event == "power-up":
        pico.reset()
    else:
        pico.bench.models["buttons"].press(event)
    pico.run_ms(2000)
    assert pico.light() == pytest.approx(before * ends, abs=16)
    assert (pc.get(POWER) == 1) == ends


@pytest.mark.sample(one_in=2)
def test_standby_wakes_only_what_it_put_to_sleep(boot):
    pc = Pc(pico := boot("pico_monitor", WITH_DDC))
    pico.ask("off")
    pc.set(POWER, 4, then_ms=4000)
    sleep_and_wake(pico, "host_enable")
    pico.reset()
    pico.run_ms(2000)
    assert pico.light() == 0


def in_the_room(pc, lux):
    pc.pico.bench.models["ambient"].set(lux, 0)
    pc.pico.run_ms(20_000)
    return pytest.approx(main_light(pc.pico)["applied"], abs=0.6)


@pytest.mark.sample(one_in=3)
@pytest.mark.slow
@pytest.mark.parametrize("dimming", [[15], [25, 10], [0], [*range(49, 14, -5)]])
@pytest.mark.parametrize("read_at_lux", [100, 10])
def test_a_desktops_idle_dimming_teaches_the_sensor_nothing(boot, read_at_lux, dimming):
    pc = Pc(boot("pico_desktop"))
    in_the_room(pc, read_at_lux)
    had_read = pc.get(BRIGHTNESS)
    assert in_the_room(pc, 100) == 50
    for value in dimming:
        pc.set(BRIGHTNESS, value, then_ms=100 if len(dimming) > 2 else 10_000)
    in_the_room(pc, 400)
    for _ in range(2):
        pc.set(BRIGHTNESS, had_read, then_ms=30)
    assert (in_the_room(pc, 400), in_the_room(pc, 100)) == (68, 50)
    pc.pico.run_ms(30_000)
    pc.pico.reset()
    assert in_the_room(pc, 100) == 50


def test_idle_dimming_to_black_teaches_the_sensor_nothing(boot):
    pc = Pc(boot("pico_desktop", ('zero = "dimmest"', 'zero = "dark"')))
    pc.set(BRIGHTNESS, 0, then_ms=500)
    assert in_the_room(pc, 400) == 0
    pc.set(BRIGHTNESS, 50)
    assert in_the_room(pc, 400) == 68


def test_idle_dimming_is_taken_back_after_a_loss_of_power_too(boot):
    pc = Pc(boot("pico_desktop"))
    assert in_the_room(pc, 100) == 50
    pc.set(BRIGHTNESS, 15, then_ms=70_000)
    pc.pico.reset()
    in_the_room(pc, 400)
    pc.set(BRIGHTNESS, 50)
    assert (in_the_room(pc, 400), in_the_room(pc, 100)) == (68, 50)


@pytest.mark.parametrize("reads_first", [False, True])
def test_a_value_that_is_sent_again_teaches_the_sensor_nothing(boot, reads_first):
    pc = Pc(boot("pico_desktop"))
    assert in_the_room(pc, 100) == 50
    pc.set(BRIGHTNESS, 60, then_ms=5000)
    assert in_the_room(pc, 400) == 78
    assert not reads_first or pc.get(BRIGHTNESS) == 78
    pc.set(BRIGHTNESS, 60)
    assert in_the_room(pc, 400) == (60 if reads_first else 78)
    assert in_the_room(pc, 10) == 40


def test_a_value_that_is_sent_again_counts_once_the_sensor_is_off(boot):
    pc = Pc(boot("pico_desktop"))
    assert in_the_room(pc, 100) == 50
    pc.set(BRIGHTNESS, 60, then_ms=5000)
    assert in_the_room(pc, 400) == 78
    pc.set(SENSOR, 1)
    pc.set(BRIGHTNESS, 60, then_ms=500)
    assert main_light(pc.pico)["applied"] == 60


def test_power_on_lifts_a_lock_out_only_from_off(pc):
    pico = pc.pico

    def state():
        return pico.query("status")["chips"][0]["state"]

    pico.chip.inject("bst_ocp")
    pico.run_ms(30_000)
    assert state() == "locked_out"
    pico.chip.remove()
    pc.set(POWER, 1, then_ms=3000)
    assert state() == "locked_out"
    pc.set(POWER, 4, then_ms=500)
    pc.set(POWER, 1, then_ms=3000)
    assert (state(), active_faults(pico)) == ("running", {})
    assert pico.light() == pytest.approx(HALF, abs=2)


def test_02_and_52_tell_of_changes_at_the_monitor_only(boot):
    pc = Pc(boot("pico_ddc", BUTTONS))
    pc.set(BRIGHTNESS, 30)
    pc.set(POWER, 4, then_ms=500)
    pc.set(POWER, 1, then_ms=1000)
    assert (pc.get(NEW_VALUES), pc.get(MOVED)) == (1, 0)
    press(pc.pico, 20)
    press(pc.pico, 20)
    pc.pico.ask("off")
    assert (pc.get(BRIGHTNESS), pc.get(NEW_VALUES)) == (40, 2)
    pc.write(frames.get(MOVED))  # Apple's clients send each request twice
    assert [pc.get(MOVED) for _ in range(3)] == [BRIGHTNESS, POWER, 0]
    pc.set(NEW_VALUES, 1)
    assert pc.get(NEW_VALUES) == 1
    pc.pico.ask("save")
    pc.pico.reset()
    pc.pico.run_ms(1000)
    assert [pc.get(code) for code in (BRIGHTNESS, POWER, NEW_VALUES)] == [40, 4, 1]
    pc.pico.ask("defaults")
    assert [pc.get(MOVED) for _ in range(3)] == [BRIGHTNESS, POWER, 0]


def test_it_shares_pio_with_an_lm3492_and_the_host_pwm(boot):
    pico = boot("pico_lm3492", WITH_DDC, ("format = 1", 'format = 1\nhost_pwm = { pin = "GP19" }'))
    pc = Pc(pico)
    pc.set(BRIGHTNESS, 80, then_ms=400)
    assert list(pico.bench.light.values()) == [pytest.approx(cie_raw(80), rel=0.01)] * 2
    pico.bench.models["host_pwm"].set(cie_raw(30) / 65535)
    pico.run_ms(200)
    assert (pc.get(BRIGHTNESS), pc.get(NEW_VALUES)) == (30, 1)


def test_66_is_the_ambient_control(boot):
    pc = Pc(boot("pico_desktop"))
    assert " 66(01 02) " in pc.capabilities()
    for word, value in (("off", 1), ("on", 2)):
        pc.pico.ask(f"option auto {word}")
        assert pc.get(SENSOR, delay_ms=0) == value
    pc.set(NEW_VALUES, 1)
    for word, value in (("off", 1), ("on", 2)):
        pc.set(SENSOR, value, then_ms=20)
        assert pc.get(SENSOR) == value
        assert word in " ".join(pc.pico.ask("option auto")).split()
    before = 37
    pc.set(BRIGHTNESS, before, then_ms=10_000)
    assert pc.get(BRIGHTNESS) == before
    pc.pico.bench.models["ambient"].commands()["lux"][1](["5000"])
    pc.pico.run_ms(20_000)
    assert main_light(pc.pico)["source"] == "ambient"
    assert pc.get(BRIGHTNESS) == round(main_light(pc.pico)["level"]) > before
    assert pc.get(NEW_VALUES) == 1


def test_a_slider_is_stored_once_at_rest(pc):
    for value in [*range(50, 100), *range(100, 24, -1)]:
        pc.set(BRIGHTNESS, value, then_ms=50)
    assert saves(pc.pico) == 0
    for _ in range(10):  # a client that keeps repeating itself is at rest too
        pc.set(BRIGHTNESS, 25, then_ms=700)
    assert saves(pc.pico) == 1
    pc.pico.reset()
    pc.pico.run_ms(1000, lambda: pc.host.target.is_listening)
    assert pc.get(BRIGHTNESS, delay_ms=0) == 25


def test_save_stores_at_once_but_cannot_wear_the_flash(pc):
    pc.set(BRIGHTNESS, 70)
    pc.write(SAVE)
    pc.pico.run_ms(200)
    pc.pico.reset()
    pc.pico.run_ms(1000)
    assert pc.get(BRIGHTNESS) == 70
    for value in range(100):
        pc.set(BRIGHTNESS, value)
        pc.write(SAVE)
        pc.pico.run_ms(200)
    assert saves(pc.pico) <= 1 + 3
    pc.pico.run_ms(61_000)
    pc.pico.reset()
    pc.pico.run_ms(1000)
    assert pc.get(BRIGHTNESS) == 99


def test_sets_back_to_back_end_on_the_last_and_the_fade_moves_meanwhile(pc):
    for index in range(400):
        last = pc.host.submit((0x37, frames.set_(BRIGHTNESS, 90 + index % 10)))
    pc.finish(last)
    assert pc.pico.light() > cie_raw(70)
    pc.pico.run_ms(300)
    assert pc.pico.light() == pytest.approx(cie_raw(99), abs=2)


def test_a_flood_of_noise_changes_nothing_and_starves_nothing(pc):
    noise, history = random.Random(1), record_light(pc.pico)
    for _ in range(300):
        junk = noise.choice([b"", b"\x51", b"\x51\x84\x03\x10"]) + noise.randbytes(
            noise.randrange(3)
        )
        last = pc.host.submit(*((0x37, data) for data in (junk, noise.randbytes(40), 3)))
    assert pc.pico.ask("get", timeout_ms=20) == ["ok main 50%"]
    pc.finish(last)
    assert (history, pc.pico.events(), pc.get(BRIGHTNESS)) == ([], [], 50)


# Each step is bytes to write, a pause in milliseconds, or what a read of that length must give.
HALF_WAY = bytes.fromhex("6E 88 02 00 10 00 00 64 00 32 F2")
AT_70 = bytes.fromhex("6E 88 02 00 10 00 00 64 00 46 86")
SET_70, GET, APPLE_GET = "51 84 03 10 00 46 EE", "51 82 01 10 AC", "51 82 01 10 FD"
HABITS = {
    "ddcutil 2": [GET, 4, HALF_WAY, "51 82 01 DD 61", 4, bytes.fromhex("6E880201DD000000000068")],
    "ddcci driver": [
        *("51 81 F1 4F", 60, b"\x6e\x80\xbe" + bytes(127)),
        *("F0 81 F1 EE", 60, b"\x6e\x80\xbe"),  # to a sub-device
        *(GET, 60, HALF_WAY + bytes(119)),
    ],
    "MonitorControl, Intel": [SET_70, 10, SET_70, 10, GET, 10, AT_70],
    "MonitorControl, Apple Silicon": [APPLE_GET, 10, APPLE_GET, 50, "00", HALF_WAY],
    "m1ddc": [
        *(SET_70, SET_70, "51 84 03 10 00 A8"),  # it drops a checksum of 00
        *(APPLE_GET, APPLE_GET, 10, "51", AT_70 + b"\0"),
    ],
    "Twinkle Tray": [GET, 40, HALF_WAY, SET_70, 50, GET, 40, AT_70],
}


@pytest.mark.parametrize("client", HABITS)
def test_the_habits_of_clients_that_cannot_run_here(pc, client):
    for step in HABITS[client]:
        if isinstance(step, str):
            pc.write(step)
        elif isinstance(step, int):
            pc.pico.run_ms(step)
        else:
            assert pc.read(len(step)) == step
