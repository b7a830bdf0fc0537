import math
from itertools import pairwise

import pytest

from backlight.control import settings_format
from backlightctl.errors import BadInput
from support import HALF, active_faults, cie_raw, main_light, raws, record_light, saves
from support.inputs import desktop, one_runtime, press

SENSORS = ["BH1750", "VEML7700", "OPT3001"]


@pytest.fixture
def start(boot, tmp_path):
    def make(sensor="VEML7700", more="", own_lux=0, settle_ms=3500):
        pico = boot(desktop(tmp_path, sensor, more), settle_ms=0)
        pico.room = pico.bench.models["ambient"]
        pico.room.set(100, own_lux)
        pico.run_ms(settle_ms)
        return pico

    return make


def on_curve(lux):
    points = [(0, 25), (10, 30), (100, 50), (400, 68), (2000, 100)]
    (low, start), (high, end) = next(pair for pair in pairwise(points) if lux < pair[1][0])
    return start + (end - start) * math.log((lux + 1) / (low + 1), (high + 1) / (low + 1))


def after(pico, lux, wait_ms=20_000):
    pico.room.set(lux)
    pico.run_ms(wait_ms)
    return pytest.approx(main_light(pico)["applied"], abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("sensor", SENSORS)
def test_the_level_follows_the_curve_and_is_not_stored(start, sensor):
    pico = start(sensor)
    assert pico.light() == HALF
    for lux, level in ((400, 68), (20_000, 100), (0, 25)):
        assert after(pico, lux) == level
        shown = pico.query("info ambient")["inputs"][0]["lux"]
        assert shown == pytest.approx(lux, rel=0.002, abs=0.5)
    assert (main_light(pico)["source"], saves(pico)) == ("ambient", 0)


@one_runtime
def test_it_brightens_after_seconds_and_dims_later_by_fades(start):
    pico = start()
    for lux, wait_s, fade_s in ((2000, 4, 2), (10, 10, 4)):
        began_ms, history = pico.now_ms, record_light(pico)
        after(pico, lux)
        assert wait_s <= (history[0][0] - began_ms) / 1000 <= wait_s + 1.5
        assert (history[-1][0] - history[0][0]) / 1000 == pytest.approx(fade_s, abs=0.1)


@one_runtime
@pytest.mark.parametrize("sensor", SENSORS)
def test_a_hand_a_blinking_lamp_and_noise_do_nothing(start, sensor):
    pico = start(sensor)
    history = record_light(pico)
    pattern = [(2, 6000), (100, 2000), (5000, 2000), (100, 2000)]
    for half_ms in (5, 125, 250, 500, 1500):
        pattern += [(20, half_ms), (180, half_ms)] * (12_000 // half_ms // 2)
    for lux, wait_ms in pattern:
        pico.room.set(lux)
        pico.run_ms(wait_ms)
    pico.room.noise = 0.15
    after(pico, 100, 120_000)
    assert history == []


@one_runtime
@pytest.mark.parametrize("own_lux", [20, 300, 1500])
def test_the_panels_own_light_settles(start, own_lux):
    pico = start(own_lux=own_lux)
    after(pico, 3, 240_000)
    history = record_light(pico)
    after(pico, 3, 120_000)
    assert history == []
    # It rests where the curve is for what the sensor sees, within the hysteresis.
    lux = pico.room.lux
    assert (
        on_curve((lux - 1) / 1.1) - 1
        <= main_light(pico)["applied"]
        <= on_curve((lux + 1) / 0.8) + 1
        < 99
    )


@one_runtime
@pytest.mark.parametrize("own_lux", [0, 250])
@pytest.mark.parametrize("level", [8, 95])
def test_a_choice_is_not_undone_by_the_light_that_it_sheds(start, own_lux, level):
    pico = start(own_lux=own_lux, settle_ms=30_000)
    pico.ask(f"set {level}")
    pico.run_ms(60_000)
    assert pico.light() == round(cie_raw(level))


def test_a_choice_shifts_the_curve_through_a_restart_until_defaults(start):
    pico = start()
    press(pico, "up", 2)
    pico.run_ms(4000)
    assert after(pico, 400) == 78
    assert saves(pico) == 1
    pico.room.set(10)
    pico.reset()
    history = record_light(pico)
    assert after(pico, 10, 1500) == 40
    assert max(raws(history)) == pico.light()
    pico.ask("defaults")
    assert after(pico, 10, 5000) == 30


@one_runtime
def test_a_press_that_answers_the_room_or_shades_the_sensor_is_not_counted_twice(start):
    pico = start()
    for lux_at_press, lux_later, level in ((5, 100, 45), (10, 10, 40)):
        after(pico, lux_at_press, 1500)
        press(pico, "down")
        assert after(pico, lux_later, 30_000) == level


@one_runtime
def test_a_shifted_curve_is_never_dark_but_a_level_of_0_stays_so(start):
    pico = start()
    after(pico, 2000)
    pico.ask("set 30")
    pico.run_ms(5000)
    assert after(pico, 0) == 10
    pico.ask("set 0")
    assert after(pico, 2000) == 0


@one_runtime
@pytest.mark.parametrize("how", ["button", "set -5"])
@pytest.mark.parametrize(("limit", "seen"), [("max", 60), ("derated", 30), ("the top", 100)])
def test_one_step_from_a_limit_moves_the_curve_by_one_step(start, limit, seen, how):
    pico = start()
    press(pico, "up", 4 * (limit == "the top"))
    usual = 70 if limit == "the top" else 50
    assert after(pico, 100, 5000) == usual
    pico.ask("option max 60" if limit == "max" else "get")
    pico.bench.models["ntc"].set(80 if limit == "derated" else 25)
    assert after(pico, 2000) == seen
    press(pico, "down") if how == "button" else pico.ask(how)
    assert after(pico, 2000, 65_000) == seen - 5
    pico.bench.models["ntc"].set(25)
    assert after(pico, 100, 40_000) == usual - 5
    pico.reset()
    assert after(pico, 100, 5000) == usual - 5


@one_runtime
@pytest.mark.parametrize(
    ("celsius", "lines", "named"),
    [
        (80, ["set 55", "set 25"], 25),
        (25, ["set 90", "option max 30", "set 25", "option max 100"], 25),
        (25, ["set 0.1", "set 2"], 2),
        (80, ["set -5", "set 20"], 20),
    ],
)
def test_a_level_that_is_named_near_a_limit_is_no_step(start, celsius, lines, named):
    pico = start()
    pico.bench.models["ntc"].set(celsius)
    pico.run_ms(5000)
    for line in lines:
        pico.ask(line)
    pico.run_ms(5000)
    after(pico, 400)
    assert main_light(pico)["level"] == pytest.approx(named + 18, abs=0.5)


@one_runtime
def test_a_pc_that_names_a_level_near_a_limit_takes_no_step(start):
    pico = start(more="[host_pwm]\npin = 19\n")
    pico.ask("option max 30")
    for level in (80, 25):
        pico.bench.models["host_pwm"].set(cie_raw(level) / 65535)
        pico.run_ms(5000)
    assert after(pico, 10) == 10


@one_runtime
def test_a_step_down_from_a_ceiling_under_min_leaves_the_curve(start):
    pico = start()
    pico.ask("option min 35")
    pico.bench.models["ntc"].set(80)
    assert after(pico, 100) == 30
    press(pico, "down")
    pico.run_ms(5000)
    after(pico, 400)
    assert main_light(pico)["level"] == pytest.approx(68, abs=0.5)


@pytest.mark.sample(one_in=2)
@one_runtime
def test_a_press_that_changes_nothing_teaches_nothing(start):
    pico = start()
    pico.ask("option max 60")
    after(pico, 2000)
    press(pico, "up", 2)
    assert (after(pico, 2000, 5000), after(pico, 100)) == (60, 50)


@one_runtime
def test_a_host_pwm_that_dims_when_idle_teaches_nothing(start):
    pico = start(more="[host_pwm]\npin = 19\n")
    for level, lux, seen in ((60, 100, 60), (20, 100, 20), (20, 400, 38), (60, 400, 78)):
        pico.bench.models["host_pwm"].set(cie_raw(level) / 65535)
        assert after(pico, lux) == seen


@one_runtime
def test_a_stuck_button_shifts_nothing(start):
    pico = start()
    after(pico, 400)
    pico.bench.models["buttons"].set("up", True)
    assert after(pico, 400) == 68
    assert after(pico, 10) == 30


def test_auto_off_holds_the_level_and_is_stored(start):
    pico = start()
    after(pico, 400)
    assert pico.ask("option auto off") == ["ok ambient auto off"]
    assert after(pico, 10) == 68
    pico.reset()
    assert after(pico, 10) == 68
    pico.ask("option auto on")
    assert after(pico, 10, 5000) == 30


@one_runtime
def test_it_switches_on_at_the_level_that_suits_the_room_now(start):
    pico = start()
    press(pico, "power")
    after(pico, 0, 2000)
    history = record_light(pico)
    press(pico, "power", pause_ms=2000)
    assert max(raws(history)) == pico.light() == round(cie_raw(25))


@one_runtime
def test_it_neither_lights_a_sleeping_hosts_panel_nor_flashes_at_its_waking(start):
    pico = start(more="[host_pwm]\npin = 19\n")
    host = pico.bench.models["host_pwm"]
    host.set(cie_raw(60) / 65535)
    assert after(pico, 100) == 60
    assert after(pico, 400) == 78
    host.set(0)
    assert after(pico, 10) == 0
    history = record_light(pico)
    host.set(cie_raw(60) / 65535)
    assert after(pico, 10) == 40
    assert max(raws(history)) == pico.light()


@one_runtime
def test_a_restart_does_not_light_a_sleeping_hosts_panel(start):
    pico = start(more="[host_pwm]\npin = 19\n")
    host = pico.bench.models["host_pwm"]
    for duty in (cie_raw(60) / 65535, 0):
        host.set(duty)
        pico.run_ms(5000)
    history = record_light(pico)
    pico.ask("reboot")
    pico.run_ms(3000)
    assert history == []
    host.set(cie_raw(60) / 65535)
    assert after(pico, 100, 5000) == 60


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_failed_sensor_is_reported_and_the_level_holds(start, sensor):
    pico = start(sensor)
    history = record_light(pico)
    pico.room.inject("no_response")
    pico.room.remove()  # too briefly to be missed, but it has forgotten its settings
    after(pico, 100, 13_000)
    pico.room.inject("no_response")
    after(pico, 400, 6000)
    assert (history, active_faults(pico)) == ([], {"no_response": []})
    assert pico.query("info ambient")["inputs"][0]["lux"] is None
    pico.room.remove()
    assert (after(pico, 400, 10_000), active_faults(pico)) == (68, {})


def test_a_missing_sensor_leaves_the_stored_level_and_takes_little_of_the_bus(start):
    pico = start(settle_ms=0)
    pico.room.inject("no_response")
    pico.run_ms(1000)
    assert (pico.light(), active_faults(pico)) == (HALF, {"no_response": []})
    pico.bench.i2c.recent.clear()
    pico.run_ms(10_000)
    assert sum(each.kind == "address" and each.byte == 0x20 for each in pico.bench.i2c.recent) <= 6


@one_runtime
def test_a_level_chosen_while_the_sensor_is_missing_is_kept_when_it_is_fitted(start):
    pico = start(settle_ms=0)
    pico.room.inject("no_response")
    pico.run_ms(1000)
    pico.ask("set 80")
    pico.run_ms(4000)
    pico.room.remove()
    pico.reset()
    assert after(pico, 100, 5000) == 80
    assert after(pico, 10) == 60


@one_runtime
@pytest.mark.parametrize("junk", [7, {"ambient": [], "ntc": 1}, {"ambient": {"main": "x"}}])
def test_stored_memories_of_the_wrong_shape_are_passed_over(start, junk):
    pico = start()
    pico.ask("option fade 100ms")
    pico.ask("save")
    name = next(name for name in pico.flash.files if "settings" in name)
    stored = settings_format.decode(bytes(pico.flash.files[name]))
    pico.flash.files[name] = settings_format.encode({**stored, "parts": junk})
    pico.reset()
    assert after(pico, 100, 1500) == 50
    assert pico.query("option fade")["options"]["main"]["fade"] == 100


@one_runtime
def test_a_curve_and_an_address_of_ones_own(start):
    pico = start("opt3001dnpr", 'address = 0x47\ncurve = [["1klx", 90], ["9 lux", "10%"]]\n')
    assert after(pico, 100, 5000) == 10 + 80 * math.log(101 / 10) / math.log(1001 / 10)
    assert after(pico, 0) == 10


@pytest.mark.parametrize(
    ("sensor", "more", "words"),
    [
        ("TSL2591", "", "Accepted: BH1750, OPT3001, VEML7700"),
        ("BH1750", "address = 0x10", "0x23 or 0x5C, not 0x10"),
        ("BH1750", "curve = [0, 10]", "pairs of lux and level"),
        ("BH1750", "curve = [[0, 10]]", "2 to 16"),
        ("BH1750", "curve = [[0, 0], [9, 50]]", "never goes dark"),
        ("BH1750", "curve = [[0, 60], [9, 50]]", "falls from 0 to 9 lx"),
        ("BH1750", "curve = [[9, 40], [9, 50]]", "twice"),
        ("BH1750", "curve = [[-1, 40], [9, 50]]", "outside 0 to"),
        ("BH1750", 'curve = [["dark", 40], [9, 50]]', "cannot read 'dark'"),
    ],
)
def test_a_bad_section_is_explained(tmp_path, sensor, more, words):
    with pytest.raises(BadInput, match=words):
        desktop(tmp_path, sensor, more)
