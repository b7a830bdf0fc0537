import pytest

from support import HALF, active_faults, main_light, record_light, record_pin, transfers

HVS = (('# hvs = "GP17"', 'hvs = "GP17"\nhvs_time = "3s"'), ('# freq = "GP22"', 'freq = "GP22"'))


def start(boot, *edits, **options):
    pico = boot("pico_panel", *edits, **options)
    pico.bias = pico.bench.models["bias"]
    return pico


def bias_writes(pico):
    return [transfer.hex() for transfer in transfers(pico) if transfer[:1] == b"\x9e"]


def test_order_up_and_down(boot):
    pico = start(boot, ('"150ms"', '"300ms"'), ('"50ms"', '"80ms"'), settle_ms=0)
    bias, backlight = record_pin(pico, 14), record_pin(pico, 6)
    pico.run_ms(1500)
    pico.ask("off")
    pico.run_ms(1000)
    assert [high for _, high in bias] == [high for _, high in backlight] == [True, False]
    assert 300 <= backlight[0][0] - bias[0][0] < 310
    assert 80 <= bias[1][0] - backlight[1][0] < 90


@pytest.mark.parametrize("low_ms", [3, 30, 5000])
def test_xao_low_darkens_at_once_and_it_comes_back_in_order(boot, low_ms):
    pico = start(boot)
    pico.ask("vcom 100")
    history, fell_ms = record_light(pico), pico.now_ms
    pico.bias.inject("panel_power")
    pico.run_ms(low_ms)
    assert history[0][1] == 0
    assert history[0][0] - fell_ms < 5
    pico.bias.remove()
    assert main_light(pico)["limited_by"] == "panel_power"
    pico.run_ms(2000)
    assert (pico.light(), pico.bias.dac) == (HALF, 100)
    assert [event.split(":")[0] for event in pico.events()] == [
        "bias panel_power",
        "bias panel_power cleared",
    ]


def test_no_answer_means_no_backlight_and_bounded_cycles(boot):
    pico = start(boot, settle_ms=0)
    pico.bias.inject("no_response")
    pico.run_ms(60_000)
    assert (pico.chip.en_edges, pico.bias.enable_count) == (0, 4)
    assert active_faults(pico) == {"no_response": []}
    pico.bias.remove()
    pico.run_ms(2000)
    assert pico.light() == HALF


def test_the_datasheets_examples_byte_for_byte(boot):
    pico = start(boot)
    wp = record_pin(pico, 15)
    assert pico.query("vcom 0x77")["stored"] is False
    assert bytes.fromhex("9fef") in transfers(pico)
    assert pico.query("vcom store")["stored"] is True
    assert bias_writes(pico) == ["9eef", "9eef", "9eee"]
    assert transfers(pico)[-1] == bytes.fromhex("9fee")
    assert [high for _, high in wp] == [True, False]


def test_volts_follow_equation_27(boot):
    reply = start(boot).query("vcom 5.5V")
    assert reply["code"] == 98
    assert reply["volts"] == pytest.approx(13.64 / 2 * (1 - 98 * 100 / (127 * 20 * 20)), abs=0.001)


@pytest.mark.parametrize("word", ["8", "125", "128", "7V", "5.12V", "+61", "-56", "1.5", "stor"])
def test_a_trim_outside_the_limits_changes_nothing(boot, word):
    pico = start(boot)
    assert pico.ask(f"vcom {word}")[-1].startswith("error:")
    assert bias_writes(pico) == []


def test_a_trim_outlasts_off_and_on_and_the_eeprom_is_spared(boot):
    pico = start(boot)
    assert pico.query("vcom store")["written"] is False
    for line in ("vcom +1", "vcom +1", "vcom -1", "save", "off", "on"):
        pico.ask(line)
        pico.run_ms(1500)
    assert (pico.bias.dac, pico.bias.eeprom_writes) == (65, 0)
    pico.reset()
    pico.run_ms(1500)
    assert pico.bias.eeprom_writes == 0


def test_a_fade_goes_on_during_a_store(boot):
    pico = start(boot)
    pico.bias.write_time_ms = 400
    pico.ask("vcom 70")
    pico.ask("set 100 in 1s")
    history = record_light(pico)
    assert pico.query("vcom store")["written"]
    assert len(history) > 100
    assert pico.events() == []


@pytest.mark.parametrize("trouble", ["wp_low", "slow", "ctrl_c", "bus"])
def test_wp_comes_down_whatever_happens(boot, trouble):
    pico = start(boot)
    pico.ask("vcom 70")
    pico.bias.write_time_ms = 800 if trouble == "slow" else 100
    if trouble == "wp_low":
        pico.bias.inject("wp_low")
    pico.send(b"vcom store\r")
    assert pico.run_ms(100, lambda: pico.bias.wp.high)
    if trouble == "bus":
        pico.bench.i2c.refuse(1, 1)
    pico.send(b"\x03" * (trouble == "ctrl_c"))
    pico.run_ms(700)
    assert not pico.bias.wp.high
    assert trouble == "ctrl_c" or b"error: " in pico.received


def test_wp_strapped_low_is_said(boot):
    pico = start(boot, ('wp = "GP15"', 'wp = "low"'))
    pico.ask("vcom 70")
    assert "WP is strapped low" in pico.ask("vcom store")[-1]


def test_hvs_needs_force_ends_by_itself_and_is_not_stored(boot):
    pico = start(boot, *HVS)
    assert "force" in pico.ask("option hvs on")[-1]
    hvs = record_pin(pico, 17)
    for line in ("option hvs on force", "option freq 640kHz", "save"):
        pico.ask(line)
    pico.run_ms(4000)
    assert hvs[1][0] - hvs[0][0] == pytest.approx(3000, abs=5)
    pico.reset()
    pico.run_ms(1000)
    assert (len(hvs), pico.bias.freq.high) == (2, False)


@pytest.mark.parametrize(
    ("old", "new", "volts"), [('"5.15V"', '"6.4V"', 6.4), ('"6.7V"', '"5.5V"', 5.5)]
)
def test_an_eeprom_outside_the_limits_never_reaches_the_panel(boot, old, new, volts):
    pico = start(boot, (old, new), settle_ms=0)
    for _ in range(2):
        pico.run_ms(300)
        for line in ("off", "on"):
            pico.run_ms(1500)
            pico.ask(line)
        assert pico.run_ms(1500, lambda: pico.bias.rails_up)
        assert pico.bias.vcom_volts == pytest.approx(volts, abs=0.014)  # one code
    pico.run_ms(1000)
    assert (active_faults(pico), pico.bias.eeprom_writes) == ({"vcom_limit": []}, 0)
    assert pico.query("vcom store")["written"]
    pico.run_ms(1100)
    assert active_faults(pico) == {}


@pytest.mark.parametrize("resistor", ["", 'hvs_resistor = "100k"'])
def test_under_hvs_vcom_is_told_as_it_is_and_not_stored(boot, resistor):
    pico = start(boot, ('# hvs = "GP17"', f'hvs = "GP17"\n{resistor}'))
    for line in ("vcom 70", "option hvs on force"):
        pico.ask(line)
    expected = pytest.approx(pico.bias.vcom_volts, abs=0.002) if resistor else None
    assert pico.query("vcom")["volts"] == expected
    assert pico.query("info bias")["chips"][0]["vcom_volts"] == expected
    for line in ("vcom store", "vcom 5.5V"):
        assert "HVS" in pico.query(line)["error"]
    assert (pico.bias.dac, pico.bias.eeprom_writes) == (70, 0)


@pytest.mark.parametrize("back_ms", [20, 100, 145])
def test_a_supply_that_comes_during_the_start_is_waited_for(boot, back_ms):
    pico = start(boot, settle_ms=0)
    pico.bias.inject("panel_power")
    assert pico.run_ms(500, lambda: pico.bias.en.high)
    pico.run_ms(back_ms)
    pico.bias.remove()
    assert pico.run_ms(3000, pico.light)
    assert pico.bias.rails_up
