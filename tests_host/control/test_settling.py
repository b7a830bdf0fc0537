"""The loop closed: the light loads the supply and warms the die, and the firmware must settle."""

import pytest

from backlightctl.bench import four_chip_board
from support import HALF, SOAK, active_faults, main_light, raws, record_light
from support.eye import FLASHES_A_SECOND, Eye

pytestmark = pytest.mark.slow


MINUTE_MS = 60_000
BOARDS = {
    "i2c": ("pico_tps92391",),
    "no INT": ("pico_lp8864", ('int = "GP7"', "")),
    "by pin": ("pico_tps92390", ('# current = "120mA"', 'level_by = "pwm"')),
    "no I2C": ("pico_lp8864_pwm",),
    "LM3492": ("pico_lm3492",),
    "slow LM3492": ("pico_lm3492", ("3kHz", "500Hz")),
    "bias": ("pico_panel",),
}
SUPPLIES = {
    "dips": {},
    "collapses": {"floor_volts": 0},
    "hiccups slowly": {"hiccup_ms": 500},
    "holds on": {"trip_delay_ms": 110},
}


@pytest.fixture
def runtime():
    """The policy is the same on both, and the random walk settles on each."""
    return "micropython"


def at_full(pico, spoil):
    pico.ask("set 20 in 0")
    pico.run_ms(500)
    spoil()
    eye = Eye(pico)
    pico.ask("set 100")
    return eye


def assert_steady(pico, eye, bears):
    assert eye.most_in_a_second() <= FLASHES_A_SECOND
    assert 0.6 * bears < eye.usual_raw(4 * MINUTE_MS) / 65535 <= bears * 1.01


@pytest.mark.sample(one_in=11)
@pytest.mark.parametrize("bears", [0.9, 0.1])
@pytest.mark.parametrize("supply", SUPPLIES)
@pytest.mark.parametrize("board", BOARDS)
def test_a_weak_supply(boot, board, supply, bears):
    if (board, supply) == ("no I2C", "collapses"):
        pytest.skip("a chip that resets before INT falls shows nothing without I2C")
    pico = boot(*BOARDS[board])
    eye = at_full(pico, lambda: pico.bench.supply.set(bears=bears, **SUPPLIES[supply]))
    pico.run_ms(10 * MINUTE_MS)
    assert 0 < eye.flashes() <= 10
    assert_steady(pico, eye, bears)


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize("bears", [0.9, 125 / 220, 0.1] if SOAK else [125 / 220, 0.1])
@pytest.mark.parametrize("board", BOARDS if SOAK else ["i2c", "no I2C", "LM3492"])
def test_too_little_cooling(boot, board, bears):
    pico = boot(*BOARDS[board])
    rise = ((135 if "LM3492" in board else 165) - 40) / bears
    eye = at_full(pico, lambda: pico.bench.heat.set("driver", 40, die_rise=rise, die_time=20))
    pico.run_ms(30 * MINUTE_MS)
    assert 0 < pico.bench.heat.dies["driver"].trips <= 5
    assert_steady(pico, eye, bears)
    assert "cooling" in " ".join(pico.ask("status"))
    pico.bench.heat.cure()
    pico.run_ms(35 * MINUTE_MS)
    assert main_light(pico)["applied"] == 100


def test_four_chips_on_one_supply(boot):
    pico = boot(four_chip_board())
    eye = at_full(pico, lambda: pico.bench.supply.set(bears=0.4))
    pico.run_ms(10 * MINUTE_MS)
    assert eye.flashes() <= 10
    assert_steady(pico, eye, 0.4)


def test_a_long_thin_lead(boot):
    pico = boot()
    eye = at_full(pico, lambda: pico.bench.supply.set(volts=5, resistance_ohms=0.5))
    pico.run_ms(10 * MINUTE_MS)
    assert 0 < eye.flashes() <= 10
    assert_steady(pico, eye, pico.bench.bearable_share())


def test_tries_grow_rarer_and_a_cure_brings_back_the_level(boot):
    pico = boot()
    eye = at_full(pico, lambda: pico.bench.supply.set(bears=0.4))
    pico.run_ms(65 * MINUTE_MS)
    gaps_ms = [b - a for a, b in zip(eye.flashes_ms, eye.flashes_ms[1:], strict=False)]
    assert gaps_ms == sorted(gaps_ms)
    assert gaps_ms[-1] > 29 * MINUTE_MS
    ceiling = pico.query("status")["chips"][0]["ceiling"]
    assert (ceiling["fault"], ceiling["level"]) == ("vin_uvlo", main_light(pico)["applied"])
    assert "stronger supply" in pico.ask("status")[2]
    pico.bench.supply.cure()
    pico.run_ms(ceiling["next_try_s"] * 1000 + 15_000)
    assert pico.light() == 65535
    assert "ceiling" not in pico.query("status")["chips"][0]


@pytest.mark.parametrize("options", [("fade 0",), ("fade 0", "slope 1")])
@pytest.mark.parametrize("board", BOARDS)
def test_one_dip_costs_nothing_and_the_return_is_a_ramp(boot, board, options):
    pico = boot(*BOARDS[board])
    for option in options:
        pico.ask(f"option {option}")
    pico.run_ms(1000)
    history = record_light(pico)
    pico.bench.supply.dip()
    pico.run_ms(4000)
    last_low = max(index for index, raw in enumerate(raws(history)) if raw < 200)
    ramp = history[last_low:]
    assert raws(ramp) == sorted(raws(ramp))
    assert ramp[-1][0] - ramp[1][0] > 350
    assert (pico.light(), active_faults(pico)) == (pytest.approx(HALF, abs=105), {})


@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize("board", BOARDS)
def test_a_supply_that_flaps_by_itself_is_not_followed(boot, board):
    pico = boot(*BOARDS[board])
    eye = Eye(pico)
    for _ in range(200):
        pico.bench.supply.dip()
        pico.run_ms(170)
    assert eye.most_in_a_second() <= FLASHES_A_SECOND
    pico.run_ms(3 * MINUTE_MS)
    assert pico.light() == pytest.approx(HALF, abs=105)


@pytest.mark.sample(one_in=2)
def test_a_video_board_on_the_same_supply_does_not_hurry_the_tries(boot):
    pico = boot("pico_monitor")
    supply, host = pico.bench.supply, pico.bench.models["host_enable"]
    eye = at_full(pico, lambda: supply.set(bears=0.4))
    while pico.now_ms < 10 * MINUTE_MS:
        trips = supply.trips
        if pico.run_ms(10_000, lambda trips=trips: supply.trips > trips):
            host.set(False)
            pico.run_ms(1500)
            host.set(True)
    assert eye.flashes() <= 10
    assert_steady(pico, eye, 0.4)


@pytest.mark.parametrize("frequency", ["200Hz", "1kHz", "3kHz"])
def test_a_supply_that_weakens_under_a_steady_lm3492(boot, frequency):
    pico = boot("pico_lm3492", ("3kHz", frequency))
    pico.ask("set 100")
    pico.run_ms(2000)
    eye = Eye(pico)
    pico.bench.supply.set(bears=0.4)
    pico.run_ms(20_000)
    assert eye.most_in_a_second() <= FLASHES_A_SECOND
    assert 0.24 < pico.light() / 65535 <= 0.4
