import pytest

from backlightctl.sim.clock import MS
from backlightctl.sim.shim.pio import ClockedFrames, TwoLevels
from support import HALF, active_faults, main_light, raws, record_light
from support.eye import FLASHES_A_SECOND, Eye
from support.inputs import turns

TIED = (
    ('dim2 = "GP13"', "tied = true"),
    ('[lights.ch2]\nchip = "driver"\nchannel = 2\nlevel = "50%"', ""),
)
STRAPPED = ('en = "GP10"', 'en = "high"')
LEVELS = ("raw 66", "raw 32768", "100")


def lit(pico):
    return [raw > 0 for raw in pico.bench.light.values()]


def chip_status(pico):
    return pico.query("status")["chips"][0]


@pytest.fixture
def pico(boot):
    started = boot("pico_lm3492")
    started.chip.patterns_shown.clear()  # the false over-voltage of the start, and its clearing
    started.chip.en_pulses.clear()
    return started


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("string", [1, 2])
@pytest.mark.parametrize("name", ["open_led", "short_led"])
def test_a_failed_string_goes_off_and_the_other_stays_lit(pico, name, string, level):
    pico.ask(f"set {level} in 0")
    pico.chip.inject(name, string)
    assert pico.run_ms(300, lambda: pico.chip.patterns_shown)
    assert pico.run_ms(100, pico.events)
    pico.run_ms(2000)
    assert active_faults(pico) == {name: [string]}
    assert lit(pico) == [string != 1, string != 2]
    assert chip_status(pico)["state"] == "running"


@pytest.mark.parametrize("level", LEVELS)
def test_a_garbage_collection_does_not_turn_an_open_string_into_a_short(pico, monkeypatch, level):
    put = ClockedFrames.put

    def put_and_collect_garbage(machine, word):  # CircuitPython allocates there
        put(machine, word)
        if not pico.chip.dims[0].duty:
            pico.mcu.wait(12 * MS, in_c=True)

    pico.ask(f"set {level} in 0")
    monkeypatch.setattr(ClockedFrames, "put", put_and_collect_garbage)
    pico.chip.inject("open_led", 1)
    pico.run_ms(2000)
    assert [(each["name"], each["strings"]) for each in pico.query("faults")["faults"]] == [
        ("open_led", [1])
    ]


def test_both_strings_faults_are_found(pico):
    pico.chip.inject("short_led", 1)
    pico.chip.inject("open_led", 2)
    pico.run_ms(2000)
    assert active_faults(pico) == {"short_led": [1], "open_led": [2]}


@pytest.mark.slow
@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize(
    ("frequency", "level"), [("3kHz", 50), ("3kHz", 10), ("10kHz", 100), ("500Hz", 10)]
)
@pytest.mark.parametrize("string", [1, 2])
def test_an_open_string_never_gets_its_neighbour_blamed(boot, string, frequency, level):
    pico = boot("pico_lm3492", ("3kHz", frequency))
    pico.ask(f"set {level}")
    pico.run_ms(5000)
    neighbour = record_light(pico, f"ch{3 - string}")
    pico.chip.inject("open_led", string)
    pico.run_ms(60_000)
    (fault,) = pico.query("faults")["faults"]
    assert (fault["name"], fault["strings"]) == ("open_led", [string])
    # With slow dimming, a pattern's first low could be a dip, for which both strings dim once.
    assert len(turns(neighbour)) <= (frequency == "500Hz")
    assert not neighbour or (frequency == "500Hz" and neighbour[-1][0] - neighbour[0][0] < 1000)
    assert "locked out" in fault["action"]


@pytest.mark.slow
@pytest.mark.parametrize(("ch1", "ch2"), [(0.1, 0.1), (0.1, 0), (0, 0.1)])
def test_a_mended_string_1_does_not_strobe_at_a_low_level(pico, ch1, ch2):
    pico.ask("set 0.1 in 0")  # the output then stays high for long, and both strings look shorted
    pico.chip.inject("open_led", 1)
    pico.run_ms(1000)
    assert active_faults(pico) == {"open_led": [1]}
    pico.chip.remove()
    pico.ask(f"set ch1 {ch1} in 0")
    pico.ask(f"set ch2 {ch2} in 0")
    eye = Eye(pico, "ch1")
    pico.run_ms(12_000)
    assert eye.most_in_a_second() <= FLASHES_A_SECOND
    assert lit(pico) == [ch1 > 0, ch2 > 0]


@pytest.mark.slow
@pytest.mark.parametrize("edits", [(), (STRAPPED,)])
def test_a_short_in_string_2_does_not_strobe_string_1_during_its_try(boot, edits):
    pico = boot("pico_lm3492", *edits)
    pico.ask("set ch2 0 in 0")
    pico.chip.inject("open_led", 1)
    pico.run_ms(1000)
    assert active_faults(pico) == {"open_led": [1]}
    pico.chip.remove()
    pico.chip.inject("short_led", 2)
    pico.ask("set 2 in 0")
    eye = Eye(pico, "ch1")
    pico.run_ms(12_000)
    assert eye.most_in_a_second() <= FLASHES_A_SECOND


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [(50, 50), (10, 80)])
def test_a_short_in_string_2_is_locked_out_while_string_1_is_open(pico, before, after):
    pico.ask(f"set {before}")
    pico.chip.inject("open_led", 1)
    pico.run_ms(60_000)
    pico.ask(f"set {after}")
    pico.chip.inject("short_led", 2)
    pico.run_ms(60_000)
    assert lit(pico) == [False, False]
    faults = pico.query("status")["faults"]
    assert [(x["name"], x["strings"], "locked out" in x["action"]) for x in faults] == [
        ("open_led", [1], True),
        ("short_led", [2], True),
    ]


@pytest.mark.slow
def test_a_string_is_tried_again_then_locked_out(pico):
    pico.chip.inject("open_led", 2)
    pico.run_ms(60_000)
    pico.chip.remove()
    pico.run_ms(60_000)
    assert lit(pico) == [True, False]
    assert "locked out" in pico.query("faults")["faults"][0]["action"]
    pico.ask("faults clear")
    pico.run_ms(1000)
    assert (lit(pico), active_faults(pico)) == ([True, True], {})


@pytest.mark.sample(one_in=3)
def test_a_fault_that_passes_needs_no_help(pico):
    pico.chip.inject("short_led", 1)
    pico.run_ms(1000)
    pico.chip.remove()
    pico.run_ms(10_000)
    assert (lit(pico), active_faults(pico)) == ([True, True], {})


def test_the_start_up_over_voltage_at_low_duty_is_no_short(pico):
    for line in ("set raw 66 in 0", "save"):
        pico.ask(line)
    pico.reset()
    pico.run_ms(2000)
    assert pico.chip.patterns_shown
    assert chip_status(pico)["supervised"] is False
    pico.run_ms(25_000)
    assert (lit(pico), pico.events(), pico.chip.pattern) == ([True, True], [], None)
    assert chip_status(pico)["supervised"] is True


def test_noise_is_no_fault(pico):
    for _ in range(100):
        pico.chip.corrupt_one_bit()
        pico.run_ms(7)
    assert pico.events() == []


def test_full_level_keeps_a_notch(pico):
    pico.ask("set 100 in 0")
    assert all(300 <= dim.wave.period_ns - dim.wave.high_ns < 1100 for dim in pico.chip.dims)


def test_with_ch1_dark_it_is_disabled_and_dim1_goes_on_clocking(pico):
    pico.ask("option fsw -20%")
    pico.ask("set ch1 0")
    pico.run_ms(400)
    assert (lit(pico), pico.chip.channel_1_disabled) == ([False, True], True)
    assert chip_status(pico)["supervised"]
    pico.ask("set ch1 50")
    pico.run_ms(400)
    assert pico.light("ch1") == pytest.approx(HALF, abs=2)
    assert pico.chip.fsw == "-20%"


def test_what_the_pulse_undid_is_restored(pico):
    pico.ask("option fsw -40%")
    pico.run_ms(100)
    other = record_light(pico, "ch2")
    pico.chip.inject("short_led", 1)
    pico.run_ms(500)
    assert [width for _, width in pico.chip.en_pulses] == [200]
    assert (pico.chip.fsw, pico.chip.channel_1_disabled, other) == ("-40%", True, [])


def test_a_command_is_held_until_the_chip_can_take_it(pico):
    pico.ask("set 0 in 0")
    assert "held until driver can take it: DIM1 has no edges" in pico.ask("option fsw -20%")[-1]
    assert "not supervised" in pico.ask("status")[2]
    pico.run_ms(500)
    assert pico.chip.fsw == "normal"
    pico.ask("set 10")
    pico.run_ms(100)
    assert pico.chip.fsw == "-20%"


def test_ctrl_c_in_the_middle_of_a_command_lets_go_of_comm(pico):
    comm = pico.bench.nets[11]
    pico.send(b"option fsw -20%\r")
    assert pico.run_ms(200, lambda: comm.mcu is False)
    pico.send(b"\x03")
    pico.run_ms(200)
    assert (pico.at_repl, comm.mcu) == (True, None)


@pytest.mark.slow
def test_commands_come_back_after_a_brown_out_too_short_to_see(pico):
    for line in ("option fsw -20%", "set ch1 0 in 0"):
        pico.ask(line)
    for _ in range(8):
        pico.run_ms(105)
        pico.chip.brown_out()
        pico.run_ms(2200)
        assert (pico.chip.fsw, lit(pico)) == ("-20%", [False, True])


@pytest.mark.parametrize("level", [50, 0])
def test_over_temperature_derates_and_recovers(pico, level):
    pico.ask(f"set ch1 {level} in 0")
    history = record_light(pico, "ch2")
    pico.chip.inject("over_temperature")
    pico.run_ms(15_000)
    assert active_faults(pico) == {"over_temperature": []}
    assert 0 < pico.light("ch2") < HALF / 2
    assert "held" in pico.query("option fsw -40%")
    pico.chip.remove()
    pico.run_ms(55_000)
    assert max(raws(history)) == pico.light("ch2") == pytest.approx(HALF, abs=2)
    assert (pico.chip.fsw, active_faults(pico), lit(pico)[0]) == ("-40%", {}, level > 0)


def test_no_power_good_is_told_from_heat_by_history(boot):
    pico = boot("pico_lm3492", settle_ms=0)
    pico.chip.inject("no_power_good")
    assert pico.run_ms(1000, lambda: pico.chip.enabled)
    assert not pico.run_ms(8.8, lambda: not pico.chip.enabled)  # the soft start alone
    pico.run_ms(10_000)
    assert active_faults(pico) == {"no_power_good": []}
    assert (main_light(pico)["limited_by"], pico.chip.enabled) == ("no_power_good", False)
    pico.chip.remove()
    pico.run_ms(31_000)
    assert (lit(pico), active_faults(pico)) == ([True, True], {})


def test_a_restart_while_hot_is_still_heat(pico):
    pico.chip.inject("over_temperature")
    pico.run_ms(1000)
    pico.ask("faults clear")
    pico.run_ms(1000)
    assert active_faults(pico) == {"over_temperature": []}


def test_a_pattern_that_heat_had_hidden_ends_the_heat(pico):
    pico.chip.inject("over_temperature")
    pico.chip.inject("open_led", 2)
    pico.run_ms(1000)
    pico.chip.remove("over_temperature")
    pico.run_ms(1000)
    assert active_faults(pico) == {"open_led": [2]}


def test_tied_channels_are_one_light_of_twice_the_current(boot):
    pico = boot("pico_lm3492", *TIED)
    assert pico.query("info")["chips"][0]["current_ma"] == pytest.approx(2 * 1250 / 6.19, abs=0.1)
    pico.chip.inject("open_led", 1)
    pico.run_ms(500)
    assert (active_faults(pico), pico.chip.dims[0].duty) == ({"open_led": [1]}, 0)


@pytest.mark.slow
@pytest.mark.sample(one_in=5)
@pytest.mark.parametrize("frequency", ["200Hz", "1kHz", "3kHz", "10kHz"])
@pytest.mark.parametrize("level", [3, 20])
def test_after_a_dip_no_healthy_string_is_blamed(boot, frequency, level):
    pico = boot("pico_lm3492", ("3kHz", frequency))
    pico.ask(f"set {level}")
    pico.run_ms(30_000)
    asked = pico.light()
    for gap_ms in (12_000, 12_007):
        pico.chip.brown_out()
        pico.run_ms(gap_ms)
    assert {fault["name"] for fault in pico.query("faults")["faults"]} == {"restart"}
    assert list(pico.bench.light.values()) == [asked, asked]


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["3kHz", "10kHz"])
def test_a_restart_is_seen_at_any_moment_between_polls(boot, frequency):
    pico = boot("pico_lm3492", ("3kHz", frequency))
    for moment_ms in range(0, 40, 3):
        pico.ask("faults clear")
        pico.run_ms(2500 + moment_ms)
        pico.chip.brown_out()
        pico.run_ms(60)
        assert active_faults(pico) == {"restart": []}, moment_ms


@pytest.mark.parametrize("name", ["absent", "unpowered"])
def test_a_pull_up_alone_is_no_chip(boot, name):
    pico = boot("pico_lm3492", settle_ms=0)
    pico.chip.inject(name)
    pico.run_ms(5000)
    checks = pico.query("selftest")["checks"]
    assert [check["check"] for check in checks if check["verdict"] == "pass"] == []
    assert (active_faults(pico), main_light(pico)["raw"]) == ({"no_response": []}, 0)
    pico.chip.remove()
    pico.run_ms(2000)
    assert (lit(pico), active_faults(pico)) == ([True, True], {})


@pytest.mark.parametrize("held_ms", [10, 25, 300])  # the soft start's low lasts 8.8 ms
def test_a_hold_up_as_en_rises_is_not_taken_for_a_missing_chip(boot, monkeypatch, held_ms):
    hold_ups_ms, put = [], TwoLevels.put

    def put_and_collect_garbage(machine, word):
        was_enabled = pico.chip.enabled
        put(machine, word)
        if pico.chip.enabled and not was_enabled and hold_ups_ms:
            pico.mcu.wait(hold_ups_ms.pop() * MS, in_c=True)

    monkeypatch.setattr(TwoLevels, "put", put_and_collect_garbage)
    pico = boot("pico_lm3492", settle_ms=0)
    pico.run_ms(1000)
    for _ in range(2):  # the first is not held against the second
        pico.ask("off")
        pico.run_ms(1000)
        hold_ups_ms[:] = [held_ms]
        pico.ask("on")
        assert pico.run_ms(held_ms + 100, lambda: all(lit(pico)))
        assert not hold_ups_ms
    assert pico.query("faults")["faults"] == []


def test_selftest_says_nothing_of_commands_that_were_never_sent(pico):
    def verdicts():
        return {check["check"]: check["verdict"] for check in pico.query("selftest")["checks"]}

    assert (verdicts()["present"], verdicts()["comm"]) == ("pass", "skip")
    pico.ask("option fsw -20%")
    pico.run_ms(100)
    assert verdicts()["comm"] == "pass"
