"""Trouble that the light does not cause costs no light, and what it does cause is still found."""

import random

import pytest

from backlightctl.bench import four_chip_board
from backlightctl.sim.commands import SimCommands
from support import RUNTIMES, SOAK, cie_raw, raws, record_light
from support.eye import FLASHES_A_SECOND, Eye
from support.plain_panels import plain_panel

pytestmark = pytest.mark.slow


MINUTE_MS = 60_000
FULL = pytest.approx(65535, rel=0.011)  # an LM3492 keeps a notch
BOARDS = {
    "i2c": ("pico_tps92391",),
    "no I2C": ("pico_lp8864_pwm",),
    "LM3492": ("pico_lm3492",),
    "bias": ("pico_panel",),
    "four chips": (four_chip_board(),),
}
if SOAK:
    BOARDS["no INT"] = ("pico_lp8864", ('int = "GP7"', ""))
    BOARDS["by pin"] = ("pico_tps92390", ('# current = "120mA"', 'level_by = "pwm"'))
    BOARDS["slow LM3492"] = ("pico_lm3492", ("3kHz", "500Hz"))
both_runtimes = pytest.mark.parametrize("runtime", RUNTIMES)


@pytest.fixture
def runtime():
    return "micropython"


def lit_at(pico, percent):
    pico.ask(f"set {percent}")
    pico.ask("save")
    pico.run_ms(2000)
    return pico


def status(pico):
    return " ".join(pico.ask("status"))


def share_the_supply(pico, words=""):
    SimCommands(pico).run(f"supply pico shared {words}".split())


@pytest.mark.sample(one_in=4)
@pytest.mark.parametrize(
    ("apart_s", "dip_ms", "percent"),
    [(45, 50, 100), (4, 20, 60), (15, 400, 30), *[(8, 5, 100), (150, 1000, 80)] * SOAK],
)
@pytest.mark.parametrize("board", BOARDS)
def test_a_fridge_on_the_same_circuit(boot, board, apart_s, dip_ms, percent):
    pico = lit_at(boot(*BOARDS[board]), percent)
    asked = dict(pico.bench.light)
    for count in range(8):
        pico.bench.supply.dip(dip_ms)
        pico.run_ms(apart_s * 1000)
        assert pico.bench.light == pytest.approx(asked, abs=110)  # a PWM input's hysteresis
        assert count != 3 or "the supply dips by itself" in status(pico)
    assert "stronger" not in status(pico)
    pico.run_ms(11 * MINUTE_MS * (board == "i2c"))
    assert board != "i2c" or "dips" not in status(pico)


@pytest.mark.parametrize("apart_s", [15, 45, 100])
def test_long_dips_do_not_pass_for_heat_with_no_i2c(boot, apart_s):
    pico = lit_at(boot("pico_lp8864_pwm"), 100)
    for _ in range(8):
        pico.run_ms(apart_s * 1000)
        assert pico.light() > 0.4 * 65535
        pico.bench.supply.dip(3000)
    pico.run_ms(2 * MINUTE_MS)
    assert pico.light() == FULL


@pytest.mark.parametrize("bears", [0.9, 0.4, 0.1])
def test_two_blackouts_find_a_supply_that_cannot_bear_a_rise(boot, bears):
    pico = lit_at(boot(), 20)
    pico.bench.supply.set(bears=bears)
    pico.ask("set 100")
    pico.run_ms(50_000)
    assert pico.bench.supply.trips == 2
    assert 0.6 * bears < pico.light() / 65535 <= bears


@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize("seed", range(12 if SOAK else 1))
@pytest.mark.parametrize("board", BOARDS)
def test_dips_at_random_times(boot, board, seed):
    pico, chance = lit_at(boot(*BOARDS[board]), 100), random.Random(f"{board} {seed}")
    for _ in range(8):
        pico.run_ms(chance.uniform(12_000, 70_000))
        assert min(pico.bench.light.values()) > 0.4 * 65535
        pico.bench.supply.dip(chance.choice([20, 50, 300]))
    pico.run_ms(2 * MINUTE_MS)
    assert min(pico.bench.light.values()) == FULL


@pytest.mark.parametrize(
    ("hertz", "seconds"), [(2, 3), (1.3, 5), *[(5, 2), (3, 8), (2, 1), (0.9, 4)] * SOAK]
)
@pytest.mark.parametrize("board", ["pico_lp8864", "pico_lp8864_pwm", "pico_panel"])
def test_a_car_starts(boot, board, hertz, seconds):
    edits = [('"76.8k"', '"143k"')] if board != "pico_lp8864_pwm" else []  # UVLO near 6.3 V
    pico = lit_at(boot(board, *edits), 100)
    supply, eye = pico.bench.supply, Eye(pico)
    low_volts = min(5, pico.chip.lockout_volts - 0.3)
    swings = [(low_volts, 500 / hertz), (7, 500 / hertz)] * round(hertz * seconds)
    for volts, duration_ms in [(3, 20), *swings, (13, 10_000)]:
        supply.set(volts=volts)
        pico.run_ms(duration_ms)
    assert pico.light() == FULL
    assert 0 < eye.most_in_a_second() <= FLASHES_A_SECOND


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize(
    ("delay_ms", "bears"), [(3000, 0.2), *[(700, 0.1), (10_000, 0.3), (30_000, 0.6)] * SOAK]
)
@pytest.mark.parametrize("board", BOARDS)
def test_a_supply_that_gives_way_slowly_is_still_found(boot, board, delay_ms, bears):
    pico = lit_at(boot(*BOARDS[board]), 100)
    pico.bench.supply.set(bears=bears, trip_delay_ms=delay_ms)
    eye = Eye(pico)
    pico.run_ms(10 * MINUTE_MS)
    assert pico.bench.supply.trips <= 10
    assert 0.6 * bears < eye.usual_raw(3 * MINUTE_MS) / 65535 <= bears * 1.01


def test_a_fridge_does_not_undo_what_is_known_of_a_weak_supply(boot):
    pico = lit_at(boot(), 100)
    pico.bench.supply.set(bears=0.4)
    pico.run_ms(6 * MINUTE_MS)
    trips = pico.bench.supply.trips
    for _ in range(8):
        pico.bench.supply.dip(50)
        pico.run_ms(30_000)
        assert 0.24 < pico.light() / 65535 <= 0.4
    assert pico.bench.supply.trips == trips


def test_the_supplys_ceiling_is_every_chips_and_heat_is_one_chips(boot):
    pico = lit_at(boot(four_chip_board()), 100)
    first = next(iter(pico.bench.heat.dies))
    pico.bench.heat.set(first, 40, die_rise=220, die_time=5)
    pico.run_ms(20_000)
    assert sum(raw < 60_000 for raw in pico.bench.light.values()) == 1
    pico.bench.supply.set(bears=0.2)
    pico.run_ms(40_000)
    chips = [chip for chip in pico.query("status")["chips"] if "ceiling" in chip]
    assert len(chips) > 1
    assert len({(x["ceiling"]["level"], x["ceiling"]["next_try_s"]) for x in chips}) == 1


@pytest.mark.sample(one_in=5)
@both_runtimes
@pytest.mark.parametrize("bears", [0.4, 0.1, *[0.9, 0.03] * SOAK])
@pytest.mark.parametrize("board", [*BOARDS, "monitor"] if SOAK else ["i2c", "LM3492"])
def test_a_pico_that_goes_down_with_the_supply(boot, board, bears):
    pico = lit_at(boot(*BOARDS.get(board, ["pico_monitor"])), 100)
    share_the_supply(pico, f"bears {bears * 100}%")
    pico.run_ms(30_000)
    trips, history = pico.bench.supply.trips, record_light(pico)
    assert 1 < pico.boots - 1 == trips <= 6
    pico.run_ms(5 * MINUTE_MS)
    assert history == []
    assert 0.6 * bears < pico.light() / 65535 <= bears
    assert "stronger supply" in status(pico)
    pico.bench.supply.cure()
    pico.reset()
    pico.run_ms(1000)
    assert pico.light() == FULL


@pytest.mark.parametrize("delay_ms", [600, 2000, *[1100, 1500] * SOAK])
def test_a_shared_supply_that_collapses_slowly(boot, delay_ms):
    pico = lit_at(boot(), 100)
    share_the_supply(pico, "bears 40%")
    pico.bench.supply.set(trip_delay_ms=delay_ms)
    pico.run_ms(5 * MINUTE_MS)
    assert pico.bench.supply.trips <= 6
    assert 0.24 < pico.light() / 65535 <= 0.4


def test_a_start_that_ctrl_c_cuts_short_is_no_sign_of_a_weak_supply(boot):
    pico = lit_at(boot(), 100)
    for _ in range(3):
        pico.reset()
        pico.run_ms(800)
        pico.send(b"\x03")
        pico.run_ms(100)
    pico.reset()
    pico.run_ms(1000)
    assert pico.light() == FULL


def test_a_video_board_that_starts_late_does_not_hide_a_shared_supply(boot):
    pico = lit_at(boot("pico_monitor"), 100)
    supply, host = pico.bench.supply, pico.bench.models["host_enable"]
    share_the_supply(pico, "bears 40%")
    while pico.now_ms < 3 * MINUTE_MS:
        trips = supply.trips
        if pico.run_ms(10_000, lambda trips=trips: supply.trips > trips):
            host.set(False)
            pico.run_ms(7000)
            host.set(True)
    assert supply.trips <= 6
    assert 0.24 < pico.light() / 65535 <= 0.4


def test_a_panels_start_delay_does_not_hide_a_shared_supply(boot, tmp_path):
    board = plain_panel(tmp_path, 'en = 6\nstart_delay = "3s"', more="[host_enable]\npin = 18")
    pico = boot(board, settle_ms=4000)
    lit_at(pico, 100)
    share_the_supply(pico, "bears 40%")
    pico.run_ms(2 * MINUTE_MS)
    assert 1 < pico.bench.supply.trips <= 6
    assert 0.24 < pico.light() / 65535 <= 0.4


@pytest.mark.parametrize(("stored", "late_ms"), [(100, 700), (100, 7000), (0, 0)])
def test_light_that_host_pwm_asks_for_does_not_hide_a_shared_supply(boot, stored, late_ms):
    pico = lit_at(boot("pico_monitor"), stored)
    supply, host = pico.bench.supply, pico.bench.models["host_pwm"]
    for duty in (0.5, 0.99):
        host.set(duty)
        pico.run_ms(1000)
    pico.ask("save")
    share_the_supply(pico, "bears 40%")
    while pico.now_ms < 2 * MINUTE_MS:
        trips = supply.trips
        if pico.run_ms(10_000, lambda trips=trips: supply.trips > trips):
            host.set(0)
            pico.run_ms(late_ms)
            host.set(0.99)
    assert supply.trips <= 6
    assert 0.24 < pico.light() / 65535 <= 0.4


def test_tries_that_restart_the_pico_grow_rarer_and_a_cure_is_found(boot):
    pico = lit_at(boot(), 100)
    share_the_supply(pico, "bears 40%")
    pico.run_ms(MINUTE_MS)
    boots = pico.boots
    pico.run_ms(45 * MINUTE_MS)
    assert pico.boots - boots == 2  # after 8 and 24 minutes
    assert len(pico.flash.writes) < 25
    pico.bench.supply.cure()
    pico.run_ms(11 * MINUTE_MS)
    assert pico.light() == FULL


@both_runtimes
@pytest.mark.parametrize("board", ["pico_monitor", "pico_lm3492"])
def test_ordinary_power_cycles_cost_no_light(boot, board):
    pico = lit_at(boot(board), 100)
    share_the_supply(pico)
    for on_ms in (1500, 1500, 20_000, 0, 1500, 1500):
        pico.run_ms(on_ms)
        pico.bench.supply.dip(3000)
        pico.run_ms(4000)
        assert pico.light() == FULL
    for _ in range(7):
        pico.run_ms(2000)
        pico.reset()
        pico.run_ms(1000)
        assert pico.light() == FULL


@pytest.mark.parametrize("resets", [2, 4, 9])
def test_a_burst_of_resets_is_soon_forgotten(boot, resets):
    pico = lit_at(boot(), 100)
    for _ in range(resets):
        pico.reset()
        pico.run_ms(500)
    pico.run_ms(30_000 if resets == 4 else 11_000)  # four take it down to a 64th
    assert pico.light() == FULL


def test_the_note_of_a_start_spoils_no_settings(boot):
    pico = boot(settle_ms=3000)
    pico.reset()
    pico.run_ms(3000)
    assert (pico.query("get")["lights"][0]["source"], pico.events()) == ("default", [])
    name = next(name for name in pico.flash.files if "settings" in name)
    pico.flash.files[name] = later = b"backlight-settings 2 00000000\n{}\n"
    pico.reset()
    pico.run_ms(3000)
    assert pico.flash.files[name] == later


@pytest.mark.parametrize("fade", ["200ms", "0", "2s"])
def test_a_host_that_keeps_asking_neither_hides_a_weak_supply_nor_its_cure(boot, fade):
    pico = boot("pico_monitor")
    pico.ask(f"option fade {fade}")
    supply, host = pico.bench.supply, pico.bench.models["host_pwm"]

    def wander(seconds):
        for duty in (0.9, 0.93) * seconds * 5:
            host.set(duty)
            pico.run_ms(100)

    supply.set(bears=0.4)
    wander(25)
    assert supply.trips <= 5
    assert 0.24 < pico.light() / 65535 <= 0.4
    supply.cure()
    wander(70)
    assert pico.light() > 0.89 * 65535


@both_runtimes
@pytest.mark.parametrize("after_ms", [0, 330, 1510])
def test_with_interrupts_off_the_return_is_still_a_ramp(boot, after_ms):
    pico = lit_at(boot(), 100)
    pico.ask("option interrupts off")
    pico.run_ms(after_ms)
    history = record_light(pico)
    pico.bench.supply.dip(30)
    pico.run_ms(2000)
    assert raws(history) == sorted(raws(history))
    assert history[-1][0] - next(at for at, raw in history if raw > cie_raw(10)) > 400
    assert pico.light() == FULL
