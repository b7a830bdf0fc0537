"""The fault policy, and the failures that people have met on these chips."""

import pytest

from support import (
    HALF,
    I2C_BOARDS,
    active_faults,
    cie_raw,
    main_light,
    raws,
    record_light,
    record_pin,
)
from support.eye import Eye

NOTICES = ("bst_ovp_low", "bst_sync", "crc", "cp_cap", "fset", "mode_sel", "led_set")
SUPPLY = ("vin_uvlo", "vin_ovp", "vdd_uvlo")
OVERLOADS = ("vin_ocp", "bst_ocp", "bst_ovp_high", "cp", "gnd_led")


def assert_ramped_back(history, raw=HALF):
    relit = raws(history)[len(history) - raws(history)[::-1].index(0) :]
    assert relit[0] < 200
    assert len(relit) > 50
    assert relit == sorted(relit)
    assert relit[-1] == max(raws(history)) == raw


@pytest.mark.parametrize("name", [*NOTICES, "invalid_string", "i2c_timeout", "iset"])
def test_a_notice_is_told_once_and_leaves_the_light(boot, name):
    pico = boot()
    history = record_light(pico)
    pico.chip.inject(name)
    pico.run_ms(5000)
    assert [event.split(":")[0] for event in pico.events()] == [f"driver {name}"]
    assert raws(history) == ([pytest.approx(HALF * 70 / 150, rel=0.01)] if name == "iset" else [])


@pytest.mark.parametrize("board", I2C_BOARDS)
@pytest.mark.parametrize("name", ["open_led", "short_led"])
def test_a_partial_fault_names_the_strings(boot, board, name):
    pico = boot(board)
    pico.chip.inject(name, 3)
    assert pico.run_ms(210, pico.events)
    pico.chip.inject(name, 4)
    pico.run_ms(3000)
    assert [event.split(":")[0] for event in pico.events()] == [
        f"driver {name} string 3",
        f"driver {name} string 3,4",
    ]
    assert (pico.light(), pico.chip.int.high) == (HALF, True)


def test_int_wakes_the_service_between_polls(boot):
    pico = boot()
    for _ in range(4):
        pico.run_ms(110)
        pico.chip.inject("bst_sync")
        pico.chip.remove()
        assert pico.run_ms(5, lambda: pico.chip.int.high)


def test_faults_that_follow_each_other_closely_are_each_cleared_at_once(boot):
    pico = boot()
    for _ in range(20):
        pico.run_ms(12)
        pico.chip.inject("bst_sync")
        pico.chip.remove()
        assert pico.run_ms(3, lambda: pico.chip.int.high)


def test_a_fault_that_never_clears_leaves_the_bus_mostly_free(boot):
    pico, symbols = boot(), []
    pico.bench.i2c.watchers.append(symbols.append)
    pico.chip.inject("bst_sync")
    pico.run_ms(1000)
    assert 0 < len(symbols) * pico.bench.i2c.byte_ns < 0.15e9


def test_faults_are_found_with_no_int_wire(boot):
    pico = boot("pico_tps92391", ('int = "GP7"', ""))
    pico.chip.inject("open_led", 2)
    pico.run_ms(400)
    assert active_faults(pico) == {"open_led": [2]}


@pytest.mark.sample(one_in=3)
@pytest.mark.slow
@pytest.mark.parametrize("name", SUPPLY)
def test_supply_faults_wait_and_never_lock_out(boot, name):
    pico = boot()
    history = record_light(pico)
    pico.chip.inject(name)
    pico.chip.inject("cp")  # as a sagging supply would bring
    pico.run_ms(120_000)
    assert main_light(pico)["limited_by"] == name
    pico.chip.remove()
    pico.run_ms(3000)
    assert_ramped_back(history)
    assert active_faults(pico) == {}


@pytest.mark.parametrize("name", OVERLOADS)
def test_one_overload_restarts_dim(boot, name):
    pico = boot()
    history = record_light(pico)
    pico.chip.inject(name)
    pico.run_ms(50)
    pico.chip.remove()
    pico.run_ms(3000)
    assert_ramped_back(history)
    assert [(f["name"], f["active"]) for f in pico.query("faults")["faults"]] == [(name, False)]


@pytest.mark.parametrize("name", sorted(set(OVERLOADS) - {"cp"}))
def test_a_lasting_overload_locks_out_until_cleared(boot, name):
    pico = boot()
    pico.chip.inject(name)
    pico.run_ms(10_000)
    pico.chip.remove()
    for line in ("off", "on"):
        pico.ask(line)
        pico.run_ms(5000)
    assert (pico.light(), pico.chip.en.high) == (0, False)
    assert pico.query("status")["chips"][0]["state"] == "locked_out"
    assert main_light(pico)["limited_by"] == name
    pico.ask("faults clear")
    pico.run_ms(2000)
    assert pico.light() == HALF


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cp", "stuck"])
@pytest.mark.parametrize("lasts_ms", [60_000, 3_600_000])
def test_a_harmless_fault_is_retried_rarely_for_ever(boot, name, lasts_ms):
    pico = boot()
    history = record_light(pico)
    pico.chip.inject(name)
    pico.run_ms(lasts_ms)
    assert pico.chip.en_edges <= 2 * (4 + 3 + lasts_ms / 300_000)
    assert "trying again" in pico.query("status")["faults"][0]["action"]
    pico.chip.remove()
    pico.run_ms(303_000)
    assert_ramped_back(history)
    assert active_faults(pico) == {}


def test_a_weak_supply_settles_under_a_lower_ceiling_then_returns(boot):
    pico = boot()
    pico.chip.overload_above = cie_raw(60)
    pico.ask("set 100")
    pico.run_ms(5000)
    history = record_light(pico)
    pico.run_ms(50_000)
    assert history == []
    assert cie_raw(30) < pico.light() < cie_raw(60)
    assert main_light(pico)["limited_by"] == "vin_ocp"
    pico.chip.remove()
    pico.run_ms(30_000)
    assert pico.light() == 65535


def test_an_overload_while_dark_does_not_pin_the_light(boot):
    pico = boot()
    pico.ask("set 0 in 0")
    pico.chip.inject("vin_ocp")
    pico.run_ms(1500)
    pico.chip.remove()
    pico.ask("set 80")
    pico.run_ms(1000)
    assert pico.light() >= round(cie_raw(10))


def test_a_shorted_iset_gives_no_more_light_than_was_asked(boot):
    pico = boot("pico_tps92391", ('"20.8k"', '"104k"'))
    pico.chip.inject("iset")
    pico.run_ms(10)
    assert HALF * 0.98 < pico.light() <= HALF
    pico.chip.remove()
    pico.run_ms(3000)
    assert pico.light() == HALF


@pytest.mark.parametrize("moment_ms", [0, 17, 400])
def test_a_brown_out_does_not_undo_the_current_limit_under_the_pwm_pin(boot, moment_ms):
    pico = boot("pico_tps92391", ('# current = "120mA"', 'current = 40\nlevel_by = "pwm"'))
    pico.run_ms(moment_ms)
    history = record_light(pico)
    pico.chip.brown_out()
    pico.run_ms(2000)
    assert max(raws(history)) == pytest.approx(HALF * 40 / 150, rel=0.02)


def test_heat_derates_and_returns_slowly(boot):
    pico = boot()
    pico.chip.inject("thermal_shutdown")
    pico.run_ms(3000)
    pico.chip.remove()
    pico.run_ms(20_000)
    assert pico.light() == pytest.approx(0.7 * HALF, abs=5)
    assert main_light(pico)["limited_by"] == "thermal_shutdown"
    pico.run_ms(15_000)
    assert pico.light() == HALF


def test_stuck_is_cycled_three_times_with_back_off(boot):
    pico = boot()
    en = record_pin(pico, 6)
    pico.chip.inject("stuck")
    pico.run_ms(60_000)
    assert [high for _, high in en] == [False, True] * 3 + [False]
    rests = [en[index + 1][0] - en[index][0] for index in (0, 2, 4)]
    assert 400 < rests[0] < rests[1] < rests[2]
    assert "stuck" in active_faults(pico)


def test_a_flapping_fault_does_not_flood(boot):
    pico = boot()
    for _ in range(24):
        pico.chip.inject("bst_sync")
        pico.chip.remove()
        pico.run_ms(2400)
    assert len(pico.events()) <= 11
    assert pico.query("faults")["faults"][0]["count"] == 24


def test_with_no_i2c_an_outage_is_sat_out_in_the_dark(boot):
    pico = boot("pico_lp8864_pwm")
    history = record_light(pico)
    pico.chip.inject("vin_uvlo")
    pico.run_ms(60_000)
    assert active_faults(pico) == {"int_low": []}
    pico.chip.remove()
    pico.run_ms(6000)
    assert_ramped_back(history, pytest.approx(HALF, abs=105))  # the PWM input's hysteresis
    assert active_faults(pico) == {}


@pytest.mark.slow
@pytest.mark.parametrize("detect_ms", [200, 8000])
def test_with_no_i2c_an_open_string_leaves_the_rest_at_their_level(boot, detect_ms):
    pico = boot("pico_lp8864_pwm")
    pico.ask("set 100")
    eye, pico.chip.detect_ms = Eye(pico), detect_ms
    pico.chip.inject("open_led", 2)
    pico.run_ms(3_600_000)
    assert eye.usual_raw(3_400_000) == 65535
    assert eye.flashes(0, 600_000) <= 12
    assert eye.flashes(1_200_000) <= 2
    assert pico.query("status")["chips"][0]["supervised"] is False


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize("level", [1, 10])
def test_with_no_i2c_an_open_string_at_a_low_level_ends_lit(boot, level):
    pico = boot("pico_lp8864_pwm")
    pico.ask(f"set {level}")
    pico.chip.inject("open_led", 1)
    pico.run_ms(30_000)
    assert pico.light() == pytest.approx(cie_raw(level), abs=110)
    assert pico.light()


def test_with_no_i2c_a_notice_from_the_start_still_gives_light(boot):
    pico = boot("pico_lp8864_pwm", settle_ms=0)
    pico.chip.inject("cp_cap")
    pico.run_ms(10_000)
    pico.ask("set 100")
    pico.run_ms(1000)
    assert pico.light() == pytest.approx(HALF, abs=105)
    assert main_light(pico)["limited_by"] == "int_low"
    pico.chip.remove()
    pico.run_ms(60_000)
    assert (pico.light(), active_faults(pico)) == (65535, {})


def test_with_no_i2c_a_reset_makes_the_chip_try_every_string_again(boot):
    pico = boot("pico_lp8864_pwm")
    pico.chip.inject("open_led", 1, 2, 3, 4)
    pico.run_ms(300, lambda: not pico.chip.int.high)
    pico.chip.remove()
    pico.reset()
    pico.run_ms(2000)
    assert pico.chip.lit_strings() == {1, 2, 3, 4}


def test_with_no_i2c_supervision_returns_when_int_does(boot):
    pico = boot("pico_lp8864_pwm")
    pico.chip.inject("open_led", 1)
    pico.run_ms(30_000)
    pico.chip.remove()
    pico.chip.brown_out()
    pico.run_ms(2000)
    assert active_faults(pico) == {}
    pico.chip.inject("vin_uvlo")
    pico.run_ms(100)
    assert active_faults(pico) == {"int_low": []}


# The failures that people have met.


def test_a_chip_that_never_answers_is_picked_up_when_it_appears(boot):
    pico = boot(settle_ms=0)
    pico.chip.inject("no_response")
    pico.run_ms(30_000)
    assert len(pico.events()) == 1
    assert "no_response: no answer at 0x2B or 0x2A" in pico.events()[0]
    assert pico.ask("selftest")[-1].startswith("error: selftest")
    pico.chip.remove()
    pico.run_ms(6000)
    assert (pico.light(), active_faults(pico)) == (HALF, {})


def test_a_chip_at_the_other_address_names_the_mode_resistor(boot):
    pico = boot(settle_ms=0)
    pico.chip.design["mode"] = 11_000
    pico.run_ms(1000)
    assert "MODE resistor should be 3.92k but reads as 11k" in pico.events()[0]
    assert "0x2A, not 0x2B" in pico.events()[0]
    assert pico.light() == HALF


@pytest.mark.slow
@pytest.mark.parametrize("after_bytes", range(0, 60, 1))
def test_a_lost_acknowledge_at_any_byte_is_retried_unseen(boot, after_bytes):
    pico = boot()
    pico.bench.i2c.refuse(1, after_bytes)
    pico.ask("set 80 in 30ms")
    pico.run_ms(1000)
    assert (pico.light(), pico.events()) == (round(cie_raw(80)), [])
    assert pico.query("info")["chips"][0]["i2c_retries"] == 1


@pytest.mark.parametrize("after_bytes", range(0, 90, 7))
def test_a_bus_that_fails_during_start_up_still_ends_well(boot, after_bytes):
    pico = boot(settle_ms=0)
    history = record_light(pico)
    pico.bench.i2c.refuse(12, after_bytes)
    pico.run_ms(4000)
    assert max(raws(history)) == pico.light() == HALF


def test_a_dead_bus_goes_dark_rather_than_stay_too_bright(boot):
    pico = boot()
    pico.bench.i2c.hold_sda(None)
    pico.ask("set 10 in 0")
    pico.run_ms(50)
    assert pico.light() == 0
    assert "held low" in pico.events()[0]
    pico.bench.i2c.release_sda()
    pico.run_ms(2000)
    assert pico.light() == round(cie_raw(10))


def test_a_target_stuck_in_mid_byte_is_clocked_free_at_once(boot):
    pico = boot()
    pico.bench.i2c.hold_sda(9)
    pico.ask("set 10 in 0")
    pico.run_ms(2)
    assert (pico.light(), pico.events()) == (round(cie_raw(10)), [])


def test_a_reset_in_mid_transfer_leaves_sda_low(boot):
    pico = boot()
    wire = pico.bench.i2c
    pico.run_ms(1100, lambda: wire.recent[-1].kind == "write")
    pico.reset()
    assert wire.is_held
    pico.chip.inject("i2c_timeout")
    pico.run_ms(200)
    pico.chip.remove()
    pico.run_ms(3000)
    assert (pico.light(), pico.chip.int.high, active_faults(pico)) == (HALF, True, {})


def test_a_restart_while_lit_shows_no_flash(boot):
    pico = boot()
    for line in ("set 20", "save", "set 100 in 0"):
        pico.ask(line)
    pico.reset()
    history = record_light(pico)
    pico.run_ms(1000)
    assert max(raws(history)) == pico.light() == round(cie_raw(20))


@pytest.mark.parametrize("moment_ms", [0, 130, 260, 600])
def test_a_silent_brown_out_is_mended_within_2_s(boot, moment_ms):
    pico = boot()
    pico.ask("option current 100")
    pico.ask("option dither 2")
    pico.run_ms(moment_ms)
    configured, raw = dict(pico.chip.port.words), pico.light()
    history = record_light(pico)
    pico.chip.brown_out()
    pico.run_ms(2000)
    assert pico.events()[0].startswith("driver config_lost")
    assert pico.chip.port.words == configured
    assert_ramped_back(history, raw)


@pytest.mark.parametrize("register", range(0, 14, 2))
def test_any_register_that_changes_is_restored(boot, register):
    pico = boot()
    configured = dict(pico.chip.port.words)
    pico.chip.scribble(register, configured[register] ^ 0x0008)
    pico.run_ms(2000)
    assert pico.chip.port.words == configured
    assert pico.events()[0].startswith("driver config_lost")


def test_overshoot_on_a_jump_to_full_is_only_a_notice(boot):
    pico = boot()
    pico.ask("set 100 in 0")
    history = record_light(pico)
    pico.chip.inject("bst_ovp_low")
    pico.chip.remove()
    pico.run_ms(3000)
    assert history == []
    assert pico.events()[1:] == ["driver bst_ovp_low cleared"]


def test_an_unplugged_panel_gets_bounded_retries(boot):
    pico = boot("pico_lp8864")
    pico.chip.detect_ms = 8000
    pico.chip.inject("open_led", 1, 2, 3, 4)
    assert pico.run_ms(9000, lambda: pico.chip.state == 0x13)
    assert pico.chip.port.words[0x12] == 0x044F
    pico.run_ms(120_000)
    assert active_faults(pico) == {"open_led": [1, 2, 3, 4], "all_strings_off": [1, 2, 3, 4]}
    assert pico.chip.en_edges == 8


def test_a_mended_string_lights_after_faults_clear(boot):
    pico = boot()
    pico.chip.inject("open_led", 2)
    pico.run_ms(1000)
    pico.chip.remove()
    pico.run_ms(30_000)
    assert (len(pico.events()), len(pico.chip.lit_strings())) == (1, 5)
    pico.ask("faults clear")
    pico.run_ms(1500)
    assert (len(pico.chip.lit_strings()), pico.light(), active_faults(pico)) == (6, HALF, {})


def test_a_direct_pwm_strap_uses_the_pin(boot):
    pico = boot(settle_ms=0)
    pico.chip.design["mode"] = 7870
    pico.run_ms(1000)
    assert pico.light() == pytest.approx(HALF, abs=3)
    assert "MODE" in pico.events()[0]


def test_a_direct_pwm_strap_with_no_pin_names_the_resistor(boot):
    pico = boot("pico_tps92391", ('pwm = "GP8"', ""), settle_ms=0)
    pico.chip.design["mode"] = 7870
    pico.run_ms(1000)
    assert "MODE resistor should be 3.92k but reads as 7.87k" in pico.events()[0]
    assert "needs the PWM pin" in pico.events()[0]


@pytest.mark.parametrize("key", ["led_set", "pwm_fset", "bst_fset"])
def test_a_strap_that_differs_is_named(boot, key):
    pico = boot(settle_ms=0)
    expected = pico.chip.design[key] / 1000
    pico.chip.design[key] = 124_000
    pico.run_ms(3000)
    assert f"{key.upper()} resistor should be {expected:g}k but reads as 124k" in pico.events()[0]
    assert active_faults(pico) == {"strap_mismatch": []}
    pico.ask("set 0.01 in 0")
    assert pico.light() > 0


# Every word that it reports is true.


@pytest.mark.parametrize("board", I2C_BOARDS)
def test_with_every_string_open_nothing_is_said_to_stay_lit(boot, board):
    pico = boot(board)
    pico.chip.inject("open_led", *range(1, pico.chip.strings + 1))
    pico.run_ms(15_000)
    assert "open_led" in active_faults(pico)
    assert b"stays lit" not in pico.received
    assert b"cleared" not in pico.received


@pytest.mark.parametrize(("iset", "full_ma"), [("20.8k", 150.1), ("104k", 30)])
def test_a_shorted_iset_is_told_as_the_leds_have_it(boot, iset, full_ma):
    pico = boot("pico_tps92391", ("20.8k", iset))
    pico.ask("set 100 in 0")
    pico.chip.inject("iset")
    pico.run_ms(2500)
    light = main_light(pico)
    assert pico.query("info")["chips"][0]["current_ma"] == pytest.approx(70, abs=0.1)
    assert light["raw"] == pytest.approx(pico.light(), rel=0.005)
    assert light["raw"] == pytest.approx(65535 * min(1, 70 / full_ma), rel=0.005)
    assert light["limited_by"] == "iset"
    pico.chip.remove()
    pico.run_ms(4000)
    assert (main_light(pico)["raw"], main_light(pico)["limited_by"]) == (65535, None)


@pytest.mark.parametrize(
    ("board", "strap", "output", "string"),
    [
        ("pico_tps92391", "17.8k", 2, 1),
        ("pico_tps92391", "17.8k", 5, 3),
        ("pico_tps92391", "42.2k", 4, 2),
        ("pico_tps92391", "124k", 6, 1),
        ("pico_lp8864", "7.87k", 3, 2),
        ("pico_lp8864", "11k", 4, 1),
    ],
)
def test_tied_outputs_are_one_string(boot, board, strap, output, string):
    pico = boot(board, ('led_set = "3.92k"', f'led_set = "{strap}"'))
    pico.chip.inject("open_output", output)
    pico.run_ms(400)
    assert active_faults(pico) == {"open_led": [string]}
    assert f"FAIL  driver strings: failed: {string}" in pico.ask("selftest")


@pytest.mark.parametrize("mode", ["3.92k", "4.75k", "5.76k"])
@pytest.mark.parametrize("name", ["wrong_duty", "wrong_current"])
def test_diagnostics_that_show_less_light_are_told(boot, name, mode):
    pico = boot("pico_tps92391", ('mode = "3.92k"', f'mode = "{mode}"'))
    for level in (0.01, 3, 42, 43, 100, 50):
        pico.ask(f"set {level} in 0")
        pico.run_ms(3200)
    assert pico.events() == []
    pico.chip.inject(name)
    pico.run_ms(3500)
    assert active_faults(pico) == {"wrong_output": []}
    assert main_light(pico)["raw"] == pytest.approx(pico.light(), rel=0.02)
    assert main_light(pico)["limited_by"] == "wrong_output"
    pico.chip.remove()
    pico.run_ms(2500)
    assert (active_faults(pico), main_light(pico)["limited_by"]) == ({}, None)


def test_a_chip_that_stays_brighter_than_asked_is_switched_off(boot):
    pico = boot()
    pico.chip.inject("frozen_output")
    pico.ask("set 10 in 0")
    assert pico.run_ms(3500, lambda: not pico.light())
    pico.run_ms(20)
    assert "more light than set" in pico.events()[0]


def test_straps_that_change_in_a_hidden_reset_are_read_again(boot):
    pico = boot()
    pico.run_ms(300)
    pico.chip.design["pwm_fset"] = 124_000  # 19.5 kHz, whose shortest pulse is raw 256
    configured = dict(pico.chip.port.words)
    pico.chip.brown_out()
    pico.run_ms(100)
    pico.chip.port.words.update(configured)
    pico.ask("set 0.01 in 0")
    pico.run_ms(5000)
    assert (pico.light(), active_faults(pico)) == (256, {"strap_mismatch": []})
