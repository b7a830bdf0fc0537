"""Part numbers as they are ordered, and straps by their meaning."""

import re

import pytest

from backlightctl.board import load_board
from backlightctl.errors import BadInput
from support import board_text, write_board


def board(folder, name="pico_tps92391", **keys):
    text = board_text(name)
    for key, value in keys.items():
        text = re.sub(rf"(?m)^{key} = .*", f'{key} = "{value}"', text, count=1)
    return load_board(write_board(folder, text, name))


@pytest.mark.parametrize(
    ("name", "kind", "spellings"),
    [
        ("pico_tps92391", "TPS92391", "TPS92391RHBR tps92391rhbr.a TPS92391RHBRG4 TPS92391RHB"),
        ("pico_tps92390", "TPS92390", "TPS92390RHBR"),
        (
            "pico_lp8864",
            "LP8864",
            "LP8864-Q1 LP8864QDCPRQ1 LP8864QRHBRQ1 LP8864S-Q1 LP8864SQDCPRQ1",
        ),
        ("pico_tps92391", "LP8866", "LP8866-Q1 LP8866S LP8866S-Q1 LP8866\u2011Q1 LP8866QDCPRQ1"),
        ("pico_lm3492", "LM3492", "LM3492MH/NOPB LM3492QMHX/NOPB LM3492Q LM3492-Q1"),
        ("pico_lm3492", "LM3492", "LM3492HC LM3492HC-Q1 LM3492HCMHX/NOPB LM3492HCQMH"),
    ],
)
def test_a_part_number_builds_as_its_chip_and_keeps_its_settings(tmp_path, name, kind, spellings):
    plain = board(tmp_path, name, type=kind).description
    assert plain["identity"] == f"{name} driver:{kind}"
    for spelling in spellings.split():
        assert board(tmp_path, name, type=spelling).description == plain


def test_the_bias_chips_part_number(tmp_path):
    text = board_text("pico_panel").replace('"TPS65149"', '"TPS65149RSHR"')
    described = load_board(write_board(tmp_path, text, "pico_panel")).description
    assert described["identity"] == "pico_panel bias:TPS65149 driver:TPS92391"


@pytest.mark.parametrize("other", ["LP8863-Q1", "LP8860", "TPS923910", "TPS92391S", "LM3492X"])
def test_another_chip_is_not_taken_for_one_of_ours(tmp_path, other):
    with pytest.raises(BadInput, match="is unknown"):
        board(tmp_path, type=other)


def test_only_the_hc_takes_250_ma(tmp_path):
    driver = board(tmp_path, "pico_lm3492", type="LM3492HC-Q1", iref="4.99k").parts[0]
    assert (driver.variant, driver.spec["current"]) == ("LM3492HC", 2505)
    for kind, iref, most in (("LM3492-Q1", "4.99k", 200), ("LM3492HC", "4.7k", 250)):
        with pytest.raises(BadInput, match=f"50 to {most} mA"):
            board(tmp_path, "pico_lm3492", type=kind, iref=iref)


STRAPS = {  # tables 7-1 and 7-6 to 7-8
    ("pico_tps92391", "bst_fset"): "400kHz=3.92k|200 kHz=4.75k|300kHz=5.76k|100kHz=7.87k|"
    "0.5MHz=11k|1.8MHz=17.8k|2MHz=42.2k|2.2MHz=124k",
    ("pico_tps92391", "pwm_fset"): "152Hz=3.92k|305Hz=4.75k|610Hz=5.76k|1.2kHz=7.87k|2441Hz=11k|"
    "4.88kHz=17.8k|10kHz=42.2k|20kHz=124k",
    ("pico_tps92391", "led_set"): "6 strings=3.92k|5 Channels=4.75k|4=5.76k|3 strings=7.87k|"
    "2 strings=11k|3 strings of 2 outputs=17.8k|2 x 600mA=42.2k|1 string=124k",
    ("pico_lp8864", "led_set"): "4 strings=3.92k|3 strings=4.75k|2 strings=5.76k|2x2=7.87k|"
    "1 string=11k",
    ("pico_tps92391", "mode"): "phase_shift=3.92k|Hybrid=4.75k|current dimming=5.76k|"
    "direct PWM=7.87k|Phase-shift PWM, address 0x2A=11k|hybrid 0x2a=17.8k|current at 0x2A=42.2k",
    ("pico_lp8864", "mode"): "phase shift at 0x3B=3.92k|direct_pwm at 0x3A=124k",
}


@pytest.mark.parametrize(("name", "key"), STRAPS)
def test_a_strap_by_its_meaning_is_its_resistor(tmp_path, name, key):
    for meaning, ohms in (pair.split("=") for pair in STRAPS[name, key].split("|")):
        meant, fitted = (board(tmp_path, name, **{key: value}) for value in (meaning, ohms))
        assert meant.description == fitted.description
        assert meant.parts[0].design == fitted.parts[0].design
        resistor, _, shown = dict(meant.parts[0].facts)[f"{key.upper()} resistor"].partition(": ")
        assert resistor == f"{ohms} 1 %"
        assert board(tmp_path, name, **{key: shown}).description == fitted.description


@pytest.mark.parametrize(
    ("name", "key", "value", "offers"),
    [
        ("pico_tps92391", "bst_fset", "1MHz", '17.8k or "1818 kHz"'),
        ("pico_tps92391", "bst_fset", "400k", '3.92k or "400 kHz"'),
        ("pico_lp8864", "led_set", "6 strings", '3.92k or "4 strings"'),
        ("pico_tps92391", "led_set", "4 strings of 2 outputs", '"3 strings of 2 outputs"'),
        ("pico_lp8864", "mode", "hybrid at 0x2B", '"hybrid at 0x3B"'),
    ],
)
def test_a_meaning_that_the_chip_lacks_lists_those_it_has(tmp_path, name, key, value, offers):
    with pytest.raises(BadInput, match=re.escape(offers)):
        board(tmp_path, name, **{key: value})


@pytest.mark.parametrize("name", ["auto", "power", "ddc", "ambient", "supply", "leds", "heat"])
def test_a_newer_word_is_still_free_as_a_name(tmp_path, name):
    text = board_text("pico_tps92391").replace("lights.main", f"lights.{name}")
    assert load_board(write_board(tmp_path, text)).parts[0].spec["lights"][0]["name"] == name
