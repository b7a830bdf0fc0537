import itertools
import math
import random

import pytest

from backlight.inputs.ntc_ceiling import NtcCeiling
from backlightctl.board import load_board
from support import (
    HALF,
    active_faults,
    board_text,
    cie_raw,
    main_light,
    raws,
    record_light,
    write_board,
)
from support.inputs import one_runtime, turns, without

SAFE = round(cie_raw(30))


@pytest.fixture
def start(boot, tmp_path):
    def make(more=""):
        text = without(board_text("pico_monitor"), "host_pwm") + more
        pico = boot(load_board(write_board(tmp_path, text)))
        pico.ntc = pico.bench.models["ntc"]
        return pico

    return make


def lose(pico, how):
    pico.ntc.set(165) if how == "165" else pico.ntc.inject(how)


@pytest.mark.parametrize("how", ["165", "sensor", "sensor_short"])
def test_a_sensor_lost_while_too_hot_stays_dark_until_it_reads_cool(start, how):
    pico = start()
    pico.ntc.set(95)
    pico.run_ms(3100)
    history = record_light(pico)
    lose(pico, how)
    pico.run_ms(1100)
    pico.reset()
    pico.run_ms(5000)
    for line in ("defaults", "off", "on"):
        pico.ask(line)
    assert set(active_faults(pico)) == {"sensor", "over_temperature"}
    pico.ntc.remove()
    pico.ntc.set(85)
    pico.run_ms(3000)
    assert not any(raws(history))
    pico.ntc.set(40)
    pico.run_ms(2500)
    assert (pico.light(), active_faults(pico)) == (HALF, {})


@one_runtime
def test_one_cool_reading_from_a_broken_lead_lights_nothing(start):
    pico = start()
    pico.ntc.set(95)
    pico.run_ms(3100)
    history = record_light(pico)
    for _ in range(40):
        pico.ntc.inject("sensor")
        pico.run_ms(1030)
        pico.ntc.set(10)
        pico.ntc.remove()
        pico.run_ms(200)
    assert history == []


@one_runtime
def test_faults_clear_gives_a_lost_sensor_its_safe_ceiling_for_good(start):
    pico = start()
    pico.ntc.set(95)
    pico.run_ms(3100)
    pico.ask("faults clear")
    pico.run_ms(2000)
    assert pico.light() == 0  # it is known to be hot
    pico.ntc.inject("sensor")
    pico.run_ms(2000)
    pico.ask("faults clear")
    pico.run_ms(61_000)
    pico.reset()
    pico.run_ms(2000)
    assert (pico.light(), active_faults(pico)) == (SAFE, {"sensor": []})


@one_runtime
def test_warm_leds_that_run_off_the_scale_are_too_hot(start):
    pico = start()
    for celsius in (75, 170):
        pico.ntc.set(celsius)
        pico.run_ms(2100)
    assert pico.light() == 0


def test_an_ntc_on_the_high_side(start):
    pico = start('side = "high"\n')
    pico.ask("set 100")
    for celsius, ceiling in ((-20, 100), (70, 65), (95, 0)):
        pico.ntc.set(celsius)
        pico.run_ms(3100)
        assert pico.query("info ntc")["inputs"][0]["temperature_c"] == pytest.approx(
            celsius, abs=0.2
        )
        assert main_light(pico)["applied"] == pytest.approx(ceiling, abs=0.4)
    # 10k of B 3950 is 805 ohms at 95 C, here above 10k.
    assert pico.bench.nets[26].volts_ratio == pytest.approx(10 / 10.805, abs=0.001)


@pytest.mark.sample(one_in=3)
@pytest.mark.slow
@one_runtime
@pytest.mark.parametrize(("rise", "time_s"), [(65, 5), (300, 2), (2000, 30)])
def test_leds_that_heat_the_ntc_settle_and_come_back_when_cured(start, rise, time_s):
    pico = start()
    history = record_light(pico)
    pico.bench.heat.set(led_rise=rise, led_time=time_s)
    pico.ask("set 100")
    pico.run_ms(600_000)
    assert raws(history).count(0) <= 3
    assert [time_ms for time_ms in turns(history) if time_ms > 300_000] == []
    assert pico.light() / 65535 > 0.6 * (90 - 25) / rise
    assert main_light(pico)["limited_by"] == "temperature"
    pico.bench.heat.cure()
    assert pico.run_ms(600_000, lambda: pico.light() == 65535)


def closed_loop(spec, room, rise, time_s, seconds):
    """The share of full light at each second, and the times of the dark trips."""
    policy, noise = NtcCeiling(spec), random.Random(0)
    celsius, level, dark, shares, trips = room, 100, False, [], []
    for second in range(seconds):
        reading = celsius + noise.uniform(-0.15, 0.15)
        if not dark and reading >= spec["off_c"]:
            policy.trip()
            trips.append(second)
        dark = reading > spec["resume_c"] if dark else reading >= spec["off_c"]
        wanted = 0 if dark else (policy.follow(reading) or 10000) / 100
        for quarter in range(4):  # each move is a fade of one second
            share = cie_raw(level + (wanted - level) * (quarter + 1) / 4) / 65535
            celsius += (room + rise * share - celsius) * (1 - math.exp(-0.25 / time_s))
        level = wanted
        shares.append(share)
    return shares, trips


@pytest.mark.parametrize(
    ("from_c", "to_c", "off_c", "derated"),
    [(60, 80, 90, 3000), (60, 80, 80, 8000), (65, 75, 85, 1000), (60, 80, 90, 10000)],
)
def test_the_ceiling_settles_whatever_the_rise_and_the_time_constant(from_c, to_c, off_c, derated):
    spec = {"from_c": from_c, "to_c": to_c, "off_c": off_c, "resume_c": off_c - 10}
    spec["derated_level"] = derated
    # Under a curve that cannot settle, the light may still be creeping up.
    failures, drift = [], 1.03 if derated == 3000 else 1.15
    for rise, time_s in itertools.product(
        (50, 65, 100, 300, 1200, 5000), (0.01, 1, 4, 15, 60, 300)
    ):
        shares, trips = closed_loop(spec, 25, rise, time_s, 1800)
        low, high = min(shares[-300:]), max(shares[-300:])
        if len(trips) > 5 or high > drift * low or low < 0.6 * min(1, (off_c - 25) / rise):
            failures.append((rise, time_s, trips, low * rise / (off_c - 25), high / (low or 1)))
    assert failures == []
