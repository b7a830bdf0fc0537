import pytest

from backlightctl.board import load_board, reference_boards
from backlightctl.errors import BadInput
from support import backlightctl, board_text, edited_text, write_board


def facts(board, index=0):
    return dict(load_board(board).parts[index].facts)


def test_the_tps92391s_full_feature_example():
    """Table 8-3. Its UVLO of 3.75 V is equation 16's 3.735 V, rounded."""
    found = facts("pico_tps92391")
    assert (found["address"], found["mode"]) == ("0x2B", "phase_shift, 4883 Hz")
    assert (found["strings"], found["boost frequency"]) == ("6", "400 kHz")
    assert found["string current"].startswith("150.1 mA")
    assert found["boost range"] == "12.2 V to 47.4 V"
    assert found["UVLO"] == "on at 3.74 V, off at 3.35 V"


def test_the_tps92391s_sepic_example(tmp_path):
    edits = [('"20.8k"', '"38.7k"'), ('"910k"', '"330k"'), ('"100k"', '"60k"')]
    edits += [('led_set = "3.92k"', 'led_set = "4.75k"'), ('t_fset = "3.92k"', 't_fset = "124k"')]
    found = facts(write_board(tmp_path, edited_text("pico_tps92391", *edits)))
    assert (found["strings"], found["boost frequency"]) == ("5", "2222 kHz")
    assert (found["string current"][:4], found["boost range"]) == ("80.7", "7.9 V to 20.6 V")


def test_the_lm3492s_example():
    found = facts("pico_lm3492")
    assert (found["string current"], found["maximum output"]) == ("201.9 mA", "64.5 V")
    assert found["soft start"] == "8.8 ms"


def test_the_tps65149s_example():
    found = facts("pico_panel", 1)
    assert (found["VGH hot"], found["VGH cold"]) == ("19.94 V", "27.97 V")  # equations 13 and 16
    assert (found["AVDD"], found["VGL"]) == ("13.64 V", "-10.00 V")
    assert found["VCOM range"].startswith("5.115 V to 6.820 V")


def test_avdd_under_stress(tmp_path):
    """Equation 6: 13.64 V, and 1.24 V x 100k / 62k more."""
    text = edited_text("pico_panel", ("vcom_set", 'hvs_resistor = "62k"\nvcom_set'))
    assert load_board(write_board(tmp_path, text)).parts[1].spec["hvs_avdd_volts"] == 15.64
    assert "hvs_avdd_volts" not in load_board("pico_panel").parts[1].spec


@pytest.mark.parametrize(
    "spelling", ['"20k8"', '"20.8 kΩ"', '"20,8k"', "20800", '"20K8"', '"20.8kohm"']
)
def test_spellings_of_a_resistor(tmp_path, spelling):
    path = write_board(tmp_path, edited_text("pico_panel", ('"20.8k"', spelling)), "pico_panel")
    assert load_board(path).description == load_board("pico_panel").description


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: ("# Größe in µm\n" + text).encode("cp1252"),
        lambda text: ("# 表示\n" + text).encode("shift_jis"),
        lambda text: text.upper().replace("FALSE", "false").encode(),
        lambda text: text.lower().encode(),
        lambda text: text.replace('"high"', '"\uff48\uff49\uff47\uff48"').encode(),
        lambda text: text.replace('"GP4"', "4").replace('"GP5"', '"gpio5"').encode(),
    ],
)
@pytest.mark.parametrize("board", ["pico_monitor", "pico_lm3492"])
def test_files_as_people_save_them(tmp_path, board, save):
    path = tmp_path / f"{board}.toml"
    path.write_bytes(save(board_text(board)))
    assert load_board(path).description == load_board(board).description


SECOND_CHIP = """[chips.other]\ntype = "LP8866"\nen = 2\n{}\nmode = "{}"\nled_set = "3.92k"
pwm_fset = "11k"\nbst_fset = "11k"\niset = "30k"\n[lights.two]\nchip = "other"\n[lights.main]"""


@pytest.mark.parametrize(
    ("board", "old", "new", "says"),
    [
        ("tps92391", "iset =", "isett =", "chips.driver.isett: unknown key; did you mean iset?"),
        ("tps92391", "[i2c]", "[i2d]", "i2d: unknown key; did you mean i2c?"),
        ("tps92391", '"TPS92391"', '"TPS9239"', "chips.driver.type: 'TPS9239' is unknown"),
        ("tps92391", 'en = "GP6"', "", "chips.driver.en: is missing"),
        ("tps92391", '"GP6"', '"GP30"', "chips.driver.en: 'GP30' is not an RP2040 pin"),
        ("tps92391", '"GP6"', "GP6", "straight quotes"),
        ("tps92391", '"GP6"', '"GP7"', "chips.driver.int: GP7 is already chips.driver.en"),
        ("tps92391", '"GP4"', '"GP3"', "i2c.sda: GP3 cannot be SDA"),
        ("tps92391", '"GP5"', '"GP3"', "i2c.scl: GP3 cannot be SCL with SDA on GP4"),
        ("tps92391", '"400kHz"', '"1MHz"', "i2c.frequency"),
        ("tps92391", '"17.8k"', '"18k2"', "pwm_fset: the TPS92391 cannot decode 18.2k"),
        ("tps92391", '"20.8k"', '"10k"', "iset: gives 312 mA"),
        ("tps92391", '"20.8k"', '"20,800"', "could be 20800 or 20.800"),
        ("tps92391", '"20.8k"', "nan", "iset: cannot read nan"),
        ("tps92391", '"20.8k"', "true", "iset: cannot read True"),
        ("tps92391", '# current = "120mA"', 'current = "160mA"', "current: 160 mA is outside"),
        ("tps92391", '"910k"', '"1M"', "fb_top: lets the boost reach 52.0 V"),
        ("tps92391", "format = 1", "format = 2", "format: this version reads format 1 only"),
        ("tps92391", "[lights.main]", "[lights.max]", "the console uses that word"),
        ("tps92391", "[lights.main]", SECOND_CHIP.format("", "4.75k"), "0x2B is already driver's"),
        ("tps92391", "[lights.main]", SECOND_CHIP.format("pwm = 24", "11k"), "same PWM output"),
        ("tps92391", "[lights.main]", SECOND_CHIP.format("pwm = 9", "11k"), "shares a PWM slice"),
        ("lp8864", 'led_set = "3.92k"', 'led_set = "124k"', "the LP8864 cannot decode 124k"),
        ("lp8864_pwm", 'pwm = "GP8"', "", "pwm: is missing"),
        ("lm3492", '"6.19k"', '"5k"', "iref: gives 250 mA"),
        ("lm3492", "channel = 2", "channel = 1", "already drives ch1"),
        ("panel", '"6.7V"', '"5.13V"', "vcom_min: leaves no code"),
        ("monitor", '"GP26"', '"GP22"', "ntc.pin: GP22 has no ADC"),
        ("monitor", "off_above = 90", "off_above = 70", "ntc.off_above"),
    ],
)
def test_a_mistake_names_file_key_and_cause(tmp_path, board, old, new, says):
    path = write_board(tmp_path, edited_text(f"pico_{board}", (old, new)))
    with pytest.raises(BadInput) as raised:
        load_board(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert says in str(raised.value)


def test_42k4_and_42k2_are_one_strap(tmp_path):
    path = write_board(tmp_path, edited_text("pico_tps92391", ('"17.8k"', '"42.4k"')))
    assert facts(path)["mode"].endswith("9766 Hz")


@pytest.mark.parametrize(
    ("content", "says"),
    [(b"#" * 65537, "over 64 KiB"), (b"", "no backlight chip"), (b"chips = 3", "must be a table")],
    ids=["huge", "empty", "shape"],
)
def test_check_refuses_with_no_traceback(tmp_path, content, says):
    (tmp_path / "x.toml").write_bytes(content)
    done = backlightctl("check", tmp_path / "x.toml")
    assert (done.returncode, says in done.stderr) == (2, True)


@pytest.mark.sample(one_in=3)
@pytest.mark.slow
@pytest.mark.parametrize("board", reference_boards())
def test_check_shows_the_wiring(board):
    signal = "driver PWM" if board == "pico_led" else "driver EN"
    assert signal in backlightctl("check", board).stdout


def test_init_never_overwrites(tmp_path):
    assert backlightctl("init", "mine", "--from", "pico_panel", cwd=tmp_path).returncode == 0
    with (tmp_path / "mine.toml").open("a") as file:
        file.write("# my note\n")
    assert backlightctl("init", "mine", cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine.toml").read_text() == board_text("pico_panel") + "# my note\n"
