import pytest

from support import HALF, active_faults, cie_raw, combined_board, main_light, raws, record_light

ACTIVE_LOW = (('active = "high"', 'active = "low"'),) * 2


@pytest.fixture
def pico(boot):
    return boot("pico_monitor")


def model(pico, name):
    return pico.bench.models[name]


@pytest.mark.parametrize("edits", [(), ACTIVE_LOW])
def test_host_enable_gates_everything(boot, edits):
    pico = boot("pico_monitor", *edits)
    assert pico.light() == HALF
    model(pico, "host_enable").set(False)
    pico.run_ms(400)
    for line in ("on", "set 80"):
        pico.ask(line)
    model(pico, "host_pwm").set(0.25)
    pico.run_ms(1000)
    assert (pico.light(), model(pico, "bias").rails_up) == (0, False)
    assert main_light(pico)["limited_by"] == "host_enable"
    model(pico, "host_enable").set(True)
    pico.run_ms(1000)
    assert pico.light() == pytest.approx(65535 / 4, abs=16)


@pytest.mark.parametrize("edits", [(), ACTIVE_LOW])
def test_a_loose_host_pwm_wire_is_no_signal(boot, edits):
    pico = boot("pico_monitor", *edits, settle_ms=0)
    pico.bench.nets[19].drive_from_board(None)
    history = record_light(pico)
    pico.run_ms(1500)
    assert pico.light() == max(raws(history)) == HALF


def test_a_glitch_on_host_enable_is_ignored(pico):
    history = record_light(pico)
    model(pico, "host_enable").set(False)
    pico.run_ms(5)
    model(pico, "host_enable").set(True)
    pico.run_ms(500)
    assert history == []


def test_fast_toggling_keeps_the_power_order(pico):
    pico.ask("option fade 0")
    for pause_ms in (15, 30, 45, 70, 160, 250, 540, 700, 760) * 2:
        for enabled in (False, True):
            model(pico, "host_enable").set(enabled)
            pico.run_ms(pause_ms)
            assert model(pico, "bias").rails_up or not pico.chip.en.high
    pico.run_ms(1000)
    assert pico.light() == HALF


@pytest.mark.parametrize("hertz", [100, 170, 1000, 20000])
def test_host_pwm_is_linear_light_within_50_ms(pico, hertz):
    pico.ask("option fade 0")
    for duty in (0.4, 1, 0.75, 0, 0.05, 0.0505):
        model(pico, "host_pwm").set(duty, hertz)
        pico.run_ms(50)
        assert pico.light() == pytest.approx(duty * 65535, abs=16 if hertz < 20000 else 40)
        pico.run_ms(53)
    assert main_light(pico)["source"] == "host_pwm"


def test_host_pwm_is_seen_within_50_ms_while_keys_keep_coming(pico):
    pico.ask("option fade 0")
    model(pico, "host_pwm").set(0.4)
    for _ in range(250):
        pico.send(b" \b")
        pico.run_ms(0.2)
    assert pico.light() == pytest.approx(0.4 * 65535, abs=16)


def test_jitter_causes_no_flicker(pico):
    model(pico, "host_pwm").set(0.1, 1000, jitter_ns=2000)
    pico.run_ms(2000)
    history = record_light(pico)
    pico.run_ms(30_000)
    assert history == []


def test_the_last_source_wins_and_host_levels_are_not_stored(pico):
    model(pico, "host_pwm").set(0.7)
    pico.run_ms(10_000)
    pico.flash.writes.clear()  # of the power-up, and of there being a host
    model(pico, "host_pwm").set(0.9)
    pico.run_ms(65_000)
    assert pico.flash.writes == []
    pico.ask("set 30")
    pico.run_ms(1000)
    assert pico.light() == round(cie_raw(30))
    model(pico, "host_pwm").set(0)
    pico.run_ms(5000)
    assert pico.light() == 0
    pico.reset()
    pico.run_ms(1500)
    assert pico.light() == 0
    model(pico, "host_pwm").set(0.9)
    pico.run_ms(1000)
    assert pico.light() == round(cie_raw(30))


def test_a_press_is_one_step_despite_bounce(pico):
    for button, level in (("up", 55), ("up", 60), ("down", 55)):
        model(pico, "buttons").press(button)
        pico.run_ms(400)
        assert pico.light() == round(cie_raw(level))
    assert main_light(pico)["source"] == "buttons"


@pytest.mark.parametrize(("button", "level"), [("up", 80), ("down", 5)])
def test_a_held_button_repeats_to_the_limit(pico, button, level):
    pico.ask("option max 80")
    model(pico, "buttons").press(button, 3000)
    pico.run_ms(3500)
    assert (main_light(pico)["level"], pico.light()) == (level, round(cie_raw(level)))


def test_a_stuck_button_is_reported_undone_and_ignored(pico):
    model(pico, "buttons").set("up", True)
    pico.run_ms(16_000)
    assert (active_faults(pico), pico.light()) == ({"stuck": []}, HALF)
    model(pico, "buttons").press("down")
    pico.run_ms(20_000)
    assert pico.light() == round(cie_raw(45))
    model(pico, "buttons").set("up", False)
    pico.run_ms(100)
    assert active_faults(pico) == {}


def test_the_ceiling_falls_smoothly_with_temperature(pico):
    pico.ask("set 100 in 0")
    for celsius, ceiling in ((59, 100), (65, 82.5), (70, 65), (80, 30), (89, 30)):
        model(pico, "ntc").set(celsius)
        pico.run_ms(2100)
        assert main_light(pico)["applied"] == pytest.approx(ceiling, abs=0.3)
        shown = pico.query("info ntc")["inputs"][0]["temperature_c"]
        assert shown == pytest.approx(celsius, abs=0.11)
    assert main_light(pico)["limited_by"] == "temperature"


def test_too_hot_goes_dark_and_returns_with_hysteresis(pico):
    for celsius, is_lit in ((91, False), (85, False), (79, True), (89, True)):
        model(pico, "ntc").set(celsius)
        pico.run_ms(2100)
        assert (pico.light() > 0) == is_lit
        assert active_faults(pico) == ({} if is_lit else {"over_temperature": []})


def test_a_wavering_temperature_does_not_hunt(pico):
    pico.ask("set 100 in 0")
    history = record_light(pico)
    for celsius in (70, 69, 70.2, 68.8) * 5:
        model(pico, "ntc").set(celsius)
        pico.run_ms(1500)
    assert raws(history) == sorted(raws(history), reverse=True)


@pytest.mark.parametrize("fault", ["sensor", "sensor_short"])
def test_a_failed_sensor_holds_a_safe_ceiling_from_the_start(boot, fault):
    pico = boot("pico_monitor", settle_ms=0)
    history = record_light(pico)
    model(pico, "ntc").inject(fault)
    pico.run_ms(3000)
    assert max(raws(history)) == round(cie_raw(30))
    assert active_faults(pico) == {"sensor": []}
    model(pico, "ntc").remove()
    pico.run_ms(2100)
    assert pico.light() == HALF


def test_a_board_without_inputs_loads_none_of_their_code(boot):
    pico = boot()
    loaded = " ".join(pico.mcu.modules)
    if hasattr(pico, "library"):  # the built code, which lists the modules that it has joined
        loaded = " ".join(pico.imports) + pico.library.lines.decode().replace("/", ".")
    assert "tps9239x.supervisor" in loaded
    assert not any(word in loaded for word in ("host_", "buttons", "ntc", "pio", "lm3492", "bias"))


def test_everything_on_one_board(boot, tmp_path):
    pico = boot(combined_board(tmp_path))
    model(pico, "host_pwm").set(0.5)
    pico.run_ms(400)
    assert list(pico.bench.light.values()) == pytest.approx([32768] * 2, abs=16)
    model(pico, "bias").inject("panel_power")
    pico.run_ms(5)
    assert list(pico.bench.light.values()) == [0, 0]
