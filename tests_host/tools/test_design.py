"""`design` against the datasheets' worked examples. Each expected value is the datasheet's."""

import json
import re
import shlex

import pytest
from click.testing import CliRunner
from pytest import approx  # noqa: PT013

from backlightctl.board import load_board
from backlightctl.circuits import lm3492, tps9239x, tps65149
from backlightctl.cli.design import design_command
from backlightctl.errors import BadInput
from support import backlightctl

LM3492 = "LM3492 --vin 9-24V --strings 2 --leds 10 --vf 3.8V --current 200mA"
# The examples of these chips name no forward voltage. 3 V gives their 6.5 A inductor.
FULL = "TPS92391 --vin 5-20V --strings 6 --leds 7 --vf 3V --current 150mA"
SEPIC = "TPS92391 --vin 4.5-20V --strings 5 --leds 3 --vf 3V --current 80mA --boost 2.2MHz --sepic"
BIAS = "TPS65149 --avdd 13.6V --vgh 20-28V --vgl -10V --vcom 5.2-6.7V"


def run(line):
    words = [*shlex.split(line), "--json"]
    return json.loads(CliRunner().invoke(design_command, words, catch_exceptions=False).stdout)


def values(result, names):
    by_name = {part["name"]: part["value"] for part in result["parts"]}
    return " ".join(by_name[name] for name in names.split())


def test_the_lm3492s_example():
    result = run(LM3492 + " --boost 300kHz")
    assert values(result, "L1 R_RT R_IREF R_FB1 R_FB2") == "47uH 499k 6.19k 402k 16.2k"
    assert values(result, "C_CDHC C_FB C_VCC") == "470nF 10pF 1uF"
    assert result["figures"]["output_volts"] == approx(39, abs=0.02)
    # Its 1.98 A has no losses and no tolerances.
    assert 1.98 * 1.1 < result["figures"]["peak_switch_amps"] < 1.98 * 4 / 3


def test_the_lm3492s_steps():
    assert lm3492.on_time_s(24, 39, 300e3) == approx(1.28e-6, abs=5e-9)
    assert lm3492.on_time_s(9, 39, 300e3) == approx(2.56e-6, abs=5e-9)
    assert lm3492.input_amps(24, 39, 0.2) == approx(0.325)
    assert lm3492.input_amps(9, 39, 0.4) == approx(1.73, abs=0.005)
    example = lm3492.Circuit(200, False, inductor=47e-6, boost_hz=300e3)
    assert example.ripple_amps(9, 39) == approx(0.49, abs=0.005)
    assert lm3492.highest_volts(405e3, 16.2e3) == approx(65)


def test_the_inductor_conducts_continuously_at_every_vin():
    """Equation 8 at 26 V: 26^2 x (1 - 26/39) / (2 x 39 x 0.2 x 300k) = 48 uH. At 36 V it is 21."""
    assert values(run(LM3492 + " --vin 9-36V"), "L1") == "47uH"


def test_a_missing_figure_is_named_and_no_value_invented():
    result = run(LM3492 + " --boost 500kHz")
    assert values(result, "R_RT") == "not known"
    assert any("figure 16" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("chip", "strings", "r_sense"), [("TPS92391", 6, 30), ("LP8864-Q1", 4, 43)]
)
def test_the_full_feature_examples(chip, strings, r_sense):
    """The LP8864's tables repeat the 30 mohm that six strings need."""
    result = run(FULL.replace("TPS92391", chip) + f" --strings {strings}")
    assert values(result, "R_MODE R_LED_SET R_BST_FSET R_PWM_FSET") == "3.92k 3.92k 3.92k 17.8k"
    assert values(result, "R_ISET R_UVLO1 R_UVLO2 L1") == "20.8k 76.8k 20.5k 22uH"
    assert values(result, "R_SENSE R_ISENSE") == f"{r_sense}mohm 20mohm"
    assert result["figures"]["uvlo_falling_volts"] == approx(3.35, abs=0.005)


def test_the_full_feature_examples_inductor():
    assert 1.25 * run(FULL)["figures"]["peak_switch_amps"] == approx(6.5, rel=0.03)


@pytest.mark.parametrize(("chip", "strings", "peak"), [("TPS92391", 6, 6.76), ("LP8864", 4, 4.56)])
def test_the_minimal_examples(chip, strings, peak):
    """Equation 21: D = 1 - 3 x 0.8 / 22.1, and 0.152 A + strings x 119.6 mA / (1 - D)."""
    result = run(f"{chip} --vin 3-20V --strings {strings} --leds 7 --vf 3V --current 120mA")
    assert values(result, "L1 R_ISET R_BST_FSET") == "22uH 26.1k 3.92k"
    assert peak < result["figures"]["peak_switch_amps"] < 1.2 * peak  # 3 V is worse than 80 %
    assert result["figures"]["uvlo_rising_volts"] < 3


@pytest.mark.parametrize(("chip", "strings"), [("TPS92391", 5), ("LP8864", 3)])
def test_the_sepic_examples(chip, strings):
    result = run(SEPIC.replace("TPS92391", chip) + f" --strings {strings}")
    assert values(result, "L1 L2 R_BST_FSET R_LED_SET") == "4.7uH 4.7uH 124k 4.75k"
    assert values(result, "R_SENSE R_ISENSE C_S1 C_S2 R_S") == "49.9mohm 20mohm 10uF 33uF 2ohm"
    assert (
        values(result, "R_ISET") == "39.2k"
    )  # the example's 38.7k is in no series, nor is 50 mohm
    # Equation 28 has no losses. Equation 26's ripple is that of 4.7 uH only by chance.
    ideal = sum(tps9239x.sepic_peak_amps(strings * 0.08, 4.5, 10.1))
    assert ideal == approx(1.2 * strings * 0.08 * (10.6 / 4.5 + 1))
    assert ideal < result["figures"]["peak_switch_amps"] < 3  # its inductors' rating


def test_the_examples_dividers():
    assert tps9239x.boost_range(910e3, 100e3) == approx((12.22, 47.44), abs=0.01)
    assert tps9239x.boost_range(330e3, 60e3) == approx((7.87, 20.64), abs=0.01)


@pytest.mark.parametrize(
    ("chip", "strings", "ma", "led_set"),
    [
        ("TPS92391", 3, 200, "7.87k"),
        ("TPS92391", 3, 400, "17.8k"),
        ("TPS92391", 2, 600, "42.2k"),
        ("LP8866", 1, 1200, "124k"),
        ("LP8864", 2, 400, "7.87k"),
        ("TPS92390", 1, 800, "11k"),
    ],
)
def test_outputs_are_tied_for_more_current(chip, strings, ma, led_set):
    result = run(f"{chip} --vin 12V --strings {strings} --leds 8 --vf 3V --current {ma}mA")
    assert values(result, "R_LED_SET R_ISET") == f"{led_set} 15.6k"


def test_the_tps65149s_example():
    result = run(BIAS)
    assert values(result, "R15 R16 R10 R11") == "19.6k 1.3k 8.7k 3.83k"
    assert result["figures"]["vgh_hot_volts"] == approx(19.94, abs=0.006)
    assert result["figures"]["vgh_cold_volts"] == approx(28.0, abs=0.05)
    assert values(result, "R12") == "63.4k"  # its 64.9k comes of rounding first: see below


def test_the_parts_that_only_the_running_text_and_the_pin_table_name():
    assert values(run(BIAS), "R_FLY C_COL") == "2ohm 100nF to 1uF"
    assert values(run(FULL), "BST_SYNC C_VDD") == "high 10uF + 100nF"


def test_the_tps65149s_ntc_network_with_the_examples_rounding():
    assert tps65149.ntc_shunt_ohms(1.74, 5300, 2490) == approx(64.5e3, abs=50)
    assert tps65149.ntc_series_ohms(2490, 64.9e3) == approx(3.8e3, abs=5)


def test_the_tps65149s_boost():
    """D = 1 - 5 x 0.85 / 13.64; 0.5 A / (1 - D) + 5 x D / (1.2 MHz x 4.7 uH) / 2 = 1.91 A.

    The tolerances add a little.
    """
    assert run(BIAS + " --current 0.5A")["figures"]["peak_switch_amps"] == approx(2, abs=0.09)


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        (LM3492 + " --leds 6 --vin 12V --current 250mA", "50 to 200 mA"),
        (LM3492 + " --current 40mA", "50 to 200 mA"),
        (LM3492 + " --leds 12", "15 W"),
        (LM3492 + " --leds 18 --current 50mA", "65 V"),
        (LM3492 + " --vin 4.5-24V", "3.3 A"),
        (LM3492 + " --vin 9-45V", "cannot step down"),
        (LM3492 + " --strings 3", "1 or 2 strings"),
        (LM3492 + " --boost 2MHz", "200 kHz to 1 MHz"),
        (LM3492 + " --boost 1MHz", "conversion ratio"),
        (LM3492 + " --sepic", "boost only"),
        (LM3492 + " --rated 150mA", "rated for 150 mA"),
        (FULL + " --strings 7", "1 to 6 strings"),
        (FULL + " --current 250mA", "30 to 200 mA"),
        (FULL + " --strings 1 --current 5mA", "down to 1 mA"),
        (FULL + " --strings 12 --current 18.5mA", "in pairs"),
        (FULL + " --parallel 4", "equal groups"),
        (FULL + " --dimming 3kHz", "2441, 4883"),
        (FULL + " --mode direct --dimming 25kHz", "100 Hz to 20 kHz"),
        (FULL + " --mode direct --current 18mA --rated 20mA", "brown-out"),
        (FULL + " --mode analog", "phase_shift, hybrid"),
        (FULL + " --vdd 12V", "3 to 5.5 V"),
        (LM3492 + " --dimming 20kHz", "200 Hz to 10 kHz"),
        (LM3492 + " --vin 5V --vf 3.3V", "3.3 A"),
        (FULL + " --leds 16 --vin 12V", "48 V"),
        (FULL + " --leds 15 --vin 12-42V", "40.8 V"),
        (FULL + " --vin 2.5-20V", "needs 3 V"),
        (FULL + " --vin 3V --leds 12 --current 200mA", "11.9 A"),
        (FULL + " --boost 1MHz", "1818"),
        (SEPIC.removesuffix("--sepic"), "cannot step down"),
        (SEPIC + " --leds 1", "4.84 V"),
        (SEPIC + " --leds 30 --strings 9 --vin 60V --boost 1MHz", "48 V"),
        (BIAS + " --current 2A", "4 A"),
    ],
)
def test_a_refusal_names_the_limit_and_what_fits_does(line, limit):
    result = run(line)
    assert not result["ok"]
    assert limit in " ".join(result["limits"])
    assert result["would_fit"]
    asked_ma = float(re.findall(r"--current ([\d.]+)", line.replace("2A", "2000"))[-1])
    for offer in result["would_fit"]:
        assert all(float(ma) <= asked_ma for ma in re.findall(r"--current ([\d.]+)", offer))
        chip, options = line.split(" ", 1)
        if offer.endswith("no other option"):
            options, offer = "", offer.partition(",")[0]
        if "the " in offer:
            offer, _, chip = offer.partition("the ")
        if "no --sepic" in offer:
            options, offer = options.replace("--sepic", ""), offer.replace("no --sepic", "")
        assert run(f"{chip} {options} {offer}")["ok"]


@pytest.mark.parametrize(
    ("option", "limit"),
    [
        ("--avdd 19V", "up to 18 V"),
        ("--vin 15V", "over 15 V"),
        ("--vgh 50V", "up to 37.8 V"),
        ("--vgh 12V", "over 13.6 V"),
        ("--vgl -30V", "to -24.2 V"),
        ("--vcom 6V", "is a range"),
        ("--avdd 18V --vcom 6.18-17.97V", "below AVDD"),
        ("--vcom 12-13V", "near half"),
        ("--boost 300kHz", "640kHz or 1.2MHz"),
        ("--vgh-temps 50-55", "widen --vgh-temps"),
        ("--vgh-temps 0-10", "under 6.2k"),
    ],
)
def test_impossible_rails(option, limit):
    assert limit in run(f"{BIAS} {option}")["error"]


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("LM3493", "did you mean LM3492"),
        ("LM3492 --vin 12V", "needs --strings, --leds, --vf, --current"),
        (LM3492 + " --avdd 12V", "takes no --avdd"),
        (LM3492 + " --vdd 5V", "takes no --vdd"),
        (FULL + " --bom -", "only one of"),
        (FULL + " -o a.toml --into b.toml", "give one of them"),
        (BIAS + " --leds 3", "takes no --leds"),
        (BIAS + " --vgh 22V --beta 3400", "need a hot and a cold VGH"),
    ],
)
def test_options_that_do_not_go_together(line, says):
    with pytest.raises(BadInput, match=says):
        run(line)


def test_as_a_user_types_it(tmp_path):
    done = backlightctl("design", *LM3492.split(), "-o", "mine.toml", cwd=tmp_path)
    assert all(word in done.stdout for word in ("47uH", "ILIM", "499k", "6.19k", "eq. 3"))
    assert backlightctl("check", "--strict", "mine.toml", cwd=tmp_path).returncode == 0
    (tmp_path / "notes.toml").write_text("mine")
    done = backlightctl("design", *LM3492.split(), "-o", "notes.toml", cwd=tmp_path)
    assert (done.returncode, (tmp_path / "notes.toml").read_text()) == (2, "mine")
    done = backlightctl("design", *FULL.split(), "--current", "1A", "-o", "no.toml", cwd=tmp_path)
    assert (done.returncode, (tmp_path / "no.toml").exists()) == (2, False)


@pytest.mark.sample(one_in=2)
@pytest.mark.slow
@pytest.mark.parametrize("leds", range(6, 12))
def test_the_boost_reaches_a_fifth_above_the_strings(tmp_path, leds):
    line = f"design TPS92391 --vin 12V --strings 6 --leds {leds} --vf 3.2V --current 60mA -o b.toml"
    assert backlightctl(*line.split(), cwd=tmp_path).returncode == 0
    top, bottom, _ = load_board(tmp_path / "b.toml").parts[0].spec["feedback_ohms"]
    highest = (top / bottom + 1) * 1.21 + top * 38.7e-6  # equations 7 and 8
    assert highest == pytest.approx(1.2 * 3.2 * leds + 1.1, rel=0.05)
