"""A plain panel's two lines, as its model and the pins show them."""

import pytest

from backlightctl.board import load_board
from backlightctl.errors import BadInput
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, VirtualClock
from backlightctl.sim.net import pwm_drive
from support import HALF, active_faults, cie_raw, main_light, raws, record_light, write_board
from support.eye import Eye
from support.plain_panels import EN, KINDS, PWM, panel_text, plain_panel

HOST = '[host_enable]\npin = "GP18"\n'
BIAS = (
    '[chips.bias]\ntype = "TPS65149"\nen = 14\nxao = 16\navdd_top = "100k"\navdd_bottom = "10k"\n'
    'vcom_top = "100k"\nvcom_bottom = "100k"\nvcom_set = "20k"\n[i2c]\nsda = 4\nscl = 5'
)
OTHER = '[chips.other]\ntype = "PWM"\npwm = {}\nfrequency = {}\n[lights.side]\nchip = "other"'


@pytest.fixture
def panel(boot, tmp_path):
    def start(*words, settle_ms=1000, **more):
        return boot(plain_panel(tmp_path, *words, **more), settle_ms=settle_ms)

    return start


def record_lines(pico):
    """A list that fills with (milliseconds, pin, whether it is anything but a steady low)."""
    edges, was = [], {pin: pico.bench.nets[pin].duty > 0 for pin in (EN, PWM)}

    def note():
        for pin in was:
            if (pico.bench.nets[pin].duty > 0) != was[pin]:
                was[pin] = not was[pin]
                edges.append((pico.now_ms, pin, was[pin]))

    for pin in was:
        pico.bench.nets[pin].watchers.append(note)
    return edges


@pytest.mark.parametrize(
    ("order", "first", "second"), [("pwm_first", PWM, EN), ("en_first", EN, PWM)]
)
@pytest.mark.parametrize(("down", "up"), [("off", "on"), ("set 0 in 0", "set 50 in 0")])
def test_the_lines_keep_their_order_and_delays(panel, order, first, second, down, up):
    pico = panel(f'en = 6\norder = "{order}"\non_delay = 40\noff_delay = 70\nrest = 500')
    edges = record_lines(pico)
    pico.ask(down)
    pico.run_ms(300)
    pico.ask(up)
    assert (main_light(pico)["raw"], main_light(pico)["limited_by"]) == (0, "starting")
    pico.run_ms(1000)
    times, *lines = zip(*edges, strict=True)
    assert lines == [(second, first, first, second), (False, False, True, True)]
    for index, least_ms in enumerate((70, 500, 40)):
        assert least_ms <= times[index + 1] - times[index] <= least_ms + 10
    assert pico.light() == pytest.approx(HALF, abs=2)


def test_a_fade_from_dark_keeps_its_time(panel):
    pico = panel("pwm_first")
    pico.ask("set 0 in 0")
    pico.run_ms(100)
    assert pico.ask("set 100 in 2s") == ["ok main 100%"]
    pico.run_ms(1000)
    assert pico.light() == pytest.approx(HALF, rel=0.03)


def test_start_delay_counts_from_the_hosts_enable_and_not_from_on(panel):
    pico = panel('en = 6\nstart_delay = "200ms"', more=HOST)
    host, edges = pico.bench.models["host_enable"], record_lines(pico)
    host.set(False)
    pico.run_ms(1500)
    host.set(True)
    rose_ms = pico.now_ms
    pico.run_ms(1000)
    assert 200 <= edges[2][0] - rose_ms <= 220
    pico.ask("off")
    pico.run_ms(500)
    pico.ask("on")
    assert pico.run_ms(30, pico.light)


@pytest.mark.parametrize("order", ["pwm_first", "en_first"])
def test_an_enable_that_drops_between_the_two_lines_starts_the_delays_again(panel, order):
    pico = panel(f'en = 6\norder = "{order}"\non_delay = 500\nstart_delay = 200', more=HOST)
    host = pico.bench.models["host_enable"]
    for enabled, for_ms in ((False, 1500), (True, 300), (False, 50)):
        host.set(enabled)
        pico.run_ms(for_ms)
    assert [pico.bench.nets[pin].duty for pin in (EN, PWM)] == [0, 0]
    host.set(True)
    assert not pico.run_ms(200 + 500, pico.light)
    assert pico.run_ms(50, pico.light)


@pytest.mark.parametrize("active", ["high", "low"])
@pytest.mark.parametrize("frequency", ["100Hz", "350Hz", "13kHz", "50kHz"])
def test_lit_levels_are_spread_over_the_duty_range(panel, active, frequency):
    pico = panel(f'en = 6\nmin_duty = 10\nmax_duty = 90\npwm_active = "{active}"', frequency)
    for raw in (1, 16384, 65535):
        pico.ask(f"set raw {raw} in 0")
        assert pico.light() / 65535 == pytest.approx(0.1 + 0.8 * raw / 65535, abs=0.001)
    pico.ask("set 0 in 0")
    assert pico.light() == 0


@pytest.mark.parametrize("keys", ["", "max_duty = 30", "inverted_alone"])
def test_the_lowest_level_is_lit_at_the_highest_frequency(panel, keys):
    pico = panel(keys, "50kHz")
    pico.ask("set raw 1 in 0")
    assert 0 < pico.light() < 60


def crash(pico):
    def fail(*_):
        raise ZeroDivisionError

    pico.may_crash = True
    pico.patches["backlight.console.status"] = lambda module: setattr(module, "do_status", fail)
    pico.send(b"status\r")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("way", ["ctrl_c", "reboot", "reset", "crash"])
def test_no_way_of_stopping_or_starting_flashes_it(panel, kind, way):
    pico = panel(kind, settle_ms=0)
    history = record_light(pico)
    pico.run_ms(1000)
    if way == "crash":
        crash(pico)
    elif way == "reset":
        pico.reset()
    else:
        pico.send(b"\x03" if way == "ctrl_c" else b"reboot\r")
    assert pico.run_ms(100, lambda: not pico.light())
    if way == "ctrl_c":
        pico.run_ms(500)
        assert (pico.at_repl, pico.light()) == (True, 0)
        pico.send(b"\x04")
    pico.run_ms(2000)
    assert max(raws(history)) == pico.light() == pytest.approx(HALF, abs=3)
    assert raws(history).count(0) == 1


def test_two_panels_on_a_board(boot, tmp_path):
    pico = boot(plain_panel(tmp_path, "en_first", more=OTHER.format(10, 200)))
    pico.ask("set side 80 in 0")
    assert pico.bench.light == pytest.approx({"main": HALF, "side": cie_raw(80)}, abs=2)


def test_a_hosts_slow_pwm_passes_through_at_another_frequency(panel):
    pico = panel("pwm_first", "20kHz", HOST + '[host_pwm]\npin = "GP19"')
    pico.bench.models["host_pwm"].set(0.3, 180)
    pico.run_ms(1500)
    wave = pico.bench.nets[PWM].wave
    assert (wave.period_ns, wave.high_ns) == pytest.approx((50_000, 15_000), rel=0.002)


def test_a_supply_that_takes_the_pico_down_is_learnt_with_a_level_from_the_host(panel):
    pico = panel("pwm_first", more='[host_pwm]\npin = "GP19"', settle_ms=0)
    supply = pico.bench.supply
    pico.bench.models["host_pwm"].set(1)
    supply.set(bears=0.4, floor_volts=0)
    while pico.run_ms(20_000 - pico.now_ms, lambda: supply.volts == 0):
        pico.reset()
        pico.run_ms(25)
    assert supply.trips <= 6
    assert 0.2 < pico.light() / 65535 <= 0.4


def test_it_is_dark_before_a_bias_chip_falls(boot, tmp_path):
    pico = boot(plain_panel(tmp_path, "en_first", more=BIAS))
    pico.bench.models["bias"].inject("panel_power")
    assert pico.run_ms(3, lambda: not pico.light())
    pico.run_ms(100)
    pico.bench.models["bias"].remove()
    pico.run_ms(5000)
    assert pico.light() == pytest.approx(HALF, abs=2)


def test_with_no_fault_pin_nothing_is_claimed(panel):
    pico = panel("pwm_first")
    assert pico.query("status")["chips"][0]["supervised"] is False
    assert {check["verdict"] for check in pico.query("selftest")["checks"]} == {"skip"}


@pytest.mark.parametrize("active", ["high", "low"])
def test_a_latched_fault_is_reported_and_cleared_by_a_restart(panel, active):
    pico = panel(f'en = 6\nfault = 7\nfault_active = "{active}"')
    assert pico.ask("selftest")[-1] == "ok 2 passed, 0 failed, 1 skipped"
    pico.chip.inject("driver_fault")
    pico.chip.remove()
    pico.run_ms(20)
    assert (pico.light(), active_faults(pico)) == (0, {"driver_fault": []})
    pico.run_ms(1500)
    assert (pico.light(), active_faults(pico)) == (pytest.approx(HALF, abs=2), {})


def test_a_driver_that_overheats_gets_less_light(panel):
    pico = panel("fault_pin")
    pico.bench.heat.set("driver", 40, die_rise=220, die_time=60)
    pico.ask("set 100")
    pico.run_ms(1_800_000)
    assert pico.bench.heat.dies["driver"].trips <= 5
    assert 0.3 < pico.light() / 65535 <= (150 - 40) / 220


@pytest.mark.sample(one_in=3)
def test_a_fault_that_stays_leaves_the_light_on(panel):
    pico = panel("fault_pin")
    eye, history = Eye(pico, "main"), record_light(pico)
    pico.chip.inject("open_led")
    pico.run_ms(50_000)
    assert pico.light() == pytest.approx(HALF, abs=2)
    assert eye.most_in_a_second() <= 3
    assert max(raw for at_ms, raw in history if at_ms < 30_000) < 10
    assert pico.query("status")["chips"][0]["supervised"] is False
    assert pico.ask("selftest")[-1].startswith("error")
    pico.chip.remove()
    pico.run_ms(10)
    assert active_faults(pico) == {}


@pytest.mark.slow
@pytest.mark.parametrize("cure", ["mended", "faults clear"])
def test_a_panel_that_is_left_on_keeps_under_the_ceiling_that_it_had(panel, cure):
    pico = panel("fault_pin")
    pico.bench.supply.set(bears=0.3)
    pico.ask("set 80")
    pico.run_ms(30_000)
    pico.chip.inject("open_led")
    eye = Eye(pico, "main")
    pico.run_ms(3_000_000)  # past the 40 minutes after which an unused ceiling is forgotten
    assert eye.most_in_a_second() <= 3
    assert 0.7 * 0.29 < pico.light() / 65535 <= 0.3
    assert main_light(pico)["limited_by"] == "driver_fault"
    pico.bench.supply.set(bears=1)
    if cure == "mended":
        pico.chip.remove()
    else:
        pico.ask(cure)
    pico.run_ms(60_000)
    assert pico.light() == pytest.approx(cie_raw(80), rel=0.001)


def test_a_fault_that_stays_is_still_listed_after_the_bias_has_dipped(panel):
    pico = panel("fault_pin", more=BIAS)
    pico.chip.inject("open_led")
    pico.run_ms(40_000)
    pico.bench.models["bias"].inject("panel_power")
    pico.run_ms(100)
    pico.bench.models["bias"].remove()
    pico.run_ms(5000)
    assert (pico.light(), active_faults(pico)) == (pytest.approx(HALF, abs=2), {"driver_fault": []})


@pytest.mark.parametrize(
    ("moves", "breach"),
    [
        ([(0, EN, 1)], "EN came before PWM"),
        ([(0, PWM, 0.5), (9, EN, 1)], "on_delay was 9.00 ms"),
        ([(0, PWM, 0.5), (10, EN, 1), (10, PWM, 0)], "PWM went before EN"),
        ([(0, PWM, 0.5), (10, EN, 1), (10, EN, 0), (9, PWM, 0)], "off_delay was 9.00 ms"),
        ([(0, PWM, 0.5), (10, PWM, 0), (99, PWM, 0.5)], "rest was 99.00 ms"),
        ([(-1, PWM, 0.5)], "start_delay was 49.00 ms"),
        ([(0, PWM, 0.09)], "9.00% is out of range"),
        ([(0, PWM, 1)], "100.00% is out of range"),
    ],
)
def test_the_model_records_a_breach(tmp_path, moves, breach):
    keys = "en = 6\nmin_duty = 10\nmax_duty = 90\nrest = 100\nstart_delay = 50"
    clock = VirtualClock()
    bench = Bench(plain_panel(tmp_path, keys), clock)
    clock.now_ns = 50 * MS
    for wait_ms, pin, duty in moves:
        assert bench.breaches == []
        clock.now_ns += wait_ms * MS
        bench.nets[pin].drive_from_mcu(pwm_drive(MS, round(duty * MS)))
    (recorded,) = bench.breaches
    assert breach in recorded


@pytest.mark.parametrize(
    ("keys", "is_lit_in_reset"),
    [
        ('pwm_active = "low"', True),
        ('pwm_active = "low"\nen = "high"', True),
        ('pwm_active = "low"\nen = 6\nen_active = "low"', True),
        ('pwm_active = "low"\nen = 6', False),
        ('en = 6\nen_active = "low"', False),
        ("inverted_alone", False),
    ],
)
def test_check_warns_of_a_circuit_that_is_lit_in_reset(tmp_path, keys, is_lit_in_reset):
    board = plain_panel(tmp_path, keys)
    assert ["in reset" in warning for warning in board.warnings] == [True] * is_lit_in_reset
    for wire in board.wires:
        is_low = f'{wire.key.split(".")[-1]}_active = "low"' in KINDS.get(keys, keys)
        assert ("3.3 V" if is_low else "ground") in wire.note


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (panel_text("", "99Hz"), "outside 100 to 50000"),
        (panel_text("", "51kHz"), "outside 100 to 50000"),
        (panel_text("").replace('frequency = "1500Hz"', ""), "frequency: is missing"),
        (panel_text("min_duty = 60\nmax_duty = 40"), "leaves nothing to dim"),
        (panel_text('en = "low"'), "can never light"),
        (panel_text("inverted_alone", more=OTHER.format(9, 1500)), "could flash"),
        (panel_text("en = 8"), "GP8 is already"),
        (panel_text('en = 6\norder = "en-first"'), "did you mean en_first"),
    ],
)
def test_a_wrong_section_is_refused(tmp_path, text, says):
    with pytest.raises(BadInput, match=says):
        load_board(write_board(tmp_path, text))
