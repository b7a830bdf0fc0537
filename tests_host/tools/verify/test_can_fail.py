"""Each assumption that `verify` measures, against a model that breaks that one."""

import pytest

from backlightctl.sim.clock import MS, US
from backlightctl.sim.models import tps9239x as model
from backlightctl.sim.net import Wave
from backlightctl.verify import GROUPS
from support.verify import Bench, keys_with, rows_of

pytestmark = pytest.mark.slow


TPS, LM, PANEL = ("pico_tps92391",), ("pico_lm3492",), ("pico_panel",)
LED = ("pico_led",)
TIED = (*TPS, ('led_set = "3.92k"', 'led_set = "17.8k"'))
DIRECT = (*TPS, ('mode = "3.92k"', 'mode = "7.87k"'))
RAILS = (*PANEL, ('xao = "GP16"', 'xao = "GP16"\npower_good = "GP13"'))
BREAKS = {}


@pytest.fixture
def runtime():
    return "micropython"


def breaks(key, board, *also):
    """`also` names what cannot help breaking with it."""

    def note(function):
        BREAKS[key] = (board, function, {key, *also})
        return function

    return note


def wrap(owner, name, replacement):
    """`replacement` is given the original first."""
    original = getattr(owner, name)
    setattr(owner, name, lambda *arguments: replacement(original, *arguments))


def stretch(chip, state, duration_ms):
    wrap(
        chip,
        "_go",
        lambda go, to, ms=0, then=None: go(to, duration_ms if to == state else ms, then),
    )


@breaks("tps9239x.byte_order", TPS)
def high_byte_first(pico):
    wrap(pico.chip.port, "read", lambda read, at: read(at) >> 8 | (read(at) & 0xFF) << 8)


@breaks("tps9239x.answer_time", TPS)
def slow_to_wake(pico):
    stretch(pico.chip, model.OTP_READ, 300)


@breaks("tps9239x.answers_first", TPS)
def deaf_until_running(pico):
    chip = pico.chip
    wrap(chip.port, "i2c_start", lambda start, *it: chip.state == model.NORMAL and start(*it))


@breaks("tps9239x.reset_time", TPS)
def long_discharge(pico):
    stretch(pico.chip, model.SHUTDOWN, 600)


@breaks("tps9239x.read_back", TPS)
def a_bit_reads_as_0(pico):
    wrap(pico.chip.port, "read", lambda read, at: read(at) & ~(0x4000 if at == 4 else 0))


@breaks("tps9239x.lowest_levels", TPS)
def dither_does_not_lower_the_floor(pico):
    wrap(pico.chip._path, "duty_and_dac", lambda both: both() if both()[0] >= 64 else (0, 0))


@breaks("tps9239x.glow", TPS)
def pulses_too_short_to_see(pico):
    wrap(pico.bench, "show", lambda show, light, raw: show(light, raw if raw >= 64 else 0))


@breaks("tps9239x.diagnostics", TPS)
def duty_reads_double(pico):
    wrap(pico.chip, "diagnostic", lambda read, at: read(at) * (2 if at == 0x18 else 1))


@breaks("tps9239x.slope_time", TPS)
def slow_sloper(pico):
    class SlowClock:
        now_ns = property(lambda _: pico.clock.now_ns * 2 // 3)

    pico.chip._path._clock = SlowClock()


@breaks("tps9239x.slope_shape", TPS)
def sloper_bends(pico):
    path = pico.chip._path

    def bent(both):
        duty, dac = both()
        span = path._slope_to - path._slope_from
        return (path._slope_from + (duty - path._slope_from) ** 2 / span if span else duty), dac

    wrap(path, "duty_and_dac", bent)


@breaks("tps9239x.direct_pwm", DIRECT)
def direct_mode_heeds_the_register(pico):
    words = pico.chip.port
    wrap(pico.chip._path, "duty_and_dac", lambda both: (max(both()[0], words.read(0)), both()[1]))


@breaks("tps9239x.low_pwm", TPS)
def detector_keeps_its_last_duty(pico):
    wrap(pico.chip._path, "read_pin", lambda read, breach: pico.chip.pwm.duty and read(breach))


@breaks("tps9239x.write_time", TPS, "tps9239x.int_latency")
def stretched_clock(pico):
    pico.bench.i2c.byte_ns = 1200 * US


@breaks("tps9239x.int_latency", TPS)
def slow_interrupts(pico):
    class Late(list):
        def append(self, handler):
            super().append(lambda: (pico.mcu.wait(6 * MS), handler()))

    pico.mcu.interrupts = Late()


@breaks("tps9239x.open_found", TPS)
def slow_detector(pico):
    pico.chip.detect_ms = 12_000


@breaks("tps9239x.slow_int", TPS)
def quick_detector(pico):
    pico.chip.detect_ms = 60


@breaks("tps9239x.int_latched", TPS)
def int_is_a_pulse(pico):
    port = pico.chip.port

    def flag(flag_strings, *arguments):
        flag_strings(*arguments)
        pico.clock.after(50 * MS, lambda: pico.chip.int.hold_low(pico.chip, False))

    wrap(port, "flag_strings", flag)


@breaks("tps9239x.tied_outputs", TIED)
def only_the_first_output_is_flagged(pico):
    wrap(pico.chip.port, "flag_strings", lambda flag, kind, outputs: flag(kind, {min(outputs)}))


@breaks("tps9239x.strings_forgotten", TPS)
def only_vdd_clears_a_string(pico):
    port = pico.chip.port

    def reset(original):
        flags = port.words[0x12] & 0x3F if pico.chip.causes else 0
        original()
        port.words[0x12] = flags

    wrap(port, "reset", reset)


@breaks("tps9239x.sets_again", TPS)
def bits_set_on_an_edge(pico):
    latched = set()
    wrap(pico.chip.port, "latch", lambda latch, it: it in latched or latched.add(it) or latch(it))


@breaks("tps9239x.restart_needs_level", TPS, "tps9239x.restart_skips_sloper")
def restarts_when_dark(pico):
    def may_start(original):
        pico.chip._restarting = False
        return original()

    wrap(pico.chip, "_may_start", may_start)


@breaks("tps9239x.restart_skips_sloper", TPS)
def restarts_through_the_sloper(pico):
    wrap(pico.chip._path, "jump_to", lambda jump_to, _: jump_to(0))


@breaks("lm3492.starts_low", LM)
def late_to_pull_comm_low(pico):
    chip, rose_ms = pico.chip, [0]

    def on_en():
        rose_ms.append(pico.now_ms)
        pico.clock.after(4 * MS, chip.react)

    chip.en.watchers.insert(0, on_en)
    wrap(chip, "_holds_comm_low", lambda holds: holds() and pico.now_ms > rose_ms[-1] + 3.9)


@breaks("lm3492.power_good", LM)
def slow_soft_start(pico):
    pico.chip._soft_start_ns = 80 * MS


@breaks("lm3492.pio", LM)
def pio_never_gets_past_its_wait(pico):
    class Stalling(list):
        def append(self, state_machine):
            state_machine._end_frame = lambda _: None
            super().append(state_machine)

    dim1 = pico.chip.dims[0]
    dim1.skippers = Stalling(dim1.skippers)


@breaks("lm3492.patterns", LM)
def a_gap_between_patterns(pico):
    chip = pico.chip

    def next_bit():
        if chip.pattern:
            chip._bit = (chip.pattern + "1")[chip.rotation % 5]
        chip._drive_comm()

    chip._next_bit = next_bit


@breaks("lm3492.short_pulse", LM)
def short_pulses_clock_nothing(pico):
    chip = pico.chip

    def next_bit(original):
        if (chip.dims[0].wave or Wave(1, 0)).high_ns > US:
            return original()
        chip._bit = "1"
        return chip._drive_comm()

    chip._bit = "1"
    wrap(chip, "_next_bit", next_bit)


@breaks("lm3492.erase", LM)
def the_pulse_is_missed(pico):
    wrap(pico.chip, "_forget", lambda forget: pico.chip.power_good or forget())


@breaks("lm3492.no_restart", LM)
def the_pulse_restarts_it(pico):
    chip = pico.chip
    wrap(chip, "_forget", lambda forget: chip.brown_out() if chip.power_good else forget())


@breaks("lm3492.commands", LM)
def commands_are_not_understood(pico):
    pico.chip._takes_commands = lambda: False


@breaks("lm3492.settle", LM)
def slow_headroom_control(pico):
    pico.chip._settle_ns = 25 * MS


@breaks("lm3492.open_string", LM)
def channels_are_swapped(pico):
    wrap(pico.chip, "show_pattern", lambda show, bits: show("0111" if bits == "0101" else bits))


@breaks("lm3492.unpowered", LM)
def holds_comm_with_no_supply(pico):
    pico.chip.holds_comm_while_down = True


@breaks("tps65149.dac", PANEL)
def writes_are_lost(pico):
    pico.bench.models["bias"].i2c_write = lambda _: True


@breaks("tps65149.answer_time", PANEL)
def late_to_answer(pico, late_ms=165):
    bias, rose_ms = pico.bench.models["bias"], [-1000]
    bias.en.watchers.append(lambda: rose_ms.append(pico.now_ms))
    wrap(bias, "i2c_start", lambda start, *it: pico.now_ms > rose_ms[-1] + late_ms and start(*it))


@breaks("tps65149.early_trim", RAILS)
def answers_only_with_its_rails_up(pico):
    late_to_answer(pico, 135)


@breaks("tps65149.rails", RAILS)
def slow_rails(pico):
    wrap(pico.bench.models["bias"]._starter, "set", lambda start, _, then: start(200 * MS, then))


@breaks("tps65149.xao", PANEL)
def xao_glitches(pico):
    xao = pico.bench.models["bias"].xao
    pico.clock.after(1000 * MS, lambda: xao.hold_low("glitch", True))
    pico.clock.after(1000 * MS + 20 * US, lambda: xao.hold_low("glitch", False))


@breaks("rp2040.loop", TPS)
def something_blocks(pico):
    pico.clock.after(500 * MS, lambda: pico.mcu.interrupts.append(lambda: pico.mcu.wait(60 * MS)))


@breaks("rp2040.save", LED)
def the_flash_is_slow(pico):
    settings = pico.mcu.modules["backlight.control.settings"].Settings
    wrap(settings, "save", lambda save, *words: (pico.mcu.wait(60 * MS), save(*words))[1])


@breaks("rp2040.dma_alarm", LED)
def the_alarm_is_late(pico):
    alarm = pico.mcu.modules["backlight.hal.micropython_alarm"].DmaAlarm
    wrap(alarm, "_interrupt", lambda ring, *words: (pico.mcu.wait(2 * MS), ring(*words)))


@breaks("rp2040.usb_frames", LED)
def the_frame_counter_stands_still(pico):
    pico.patches["backlight.hal.micropython_instruments"] = lambda it: setattr(
        it, "_usb_frame", int
    )


@breaks("rp2040.scratch", LED)
def a_reset_clears_the_scratch_register(pico):
    reset = pico.reset
    pico.reset = lambda keep_scratch: reset()


MEASURED = {
    f"{group.key}.{each.key}": next(step for step in group.steps if step.name == each.step)
    for group in GROUPS
    for each in group.assumptions
    if each.judge
}


def test_every_measured_assumption_has_a_model_that_breaks_it():
    assert BREAKS.keys() == MEASURED.keys()


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize("key", BREAKS)
def test_a_broken_assumption_is_contradicted(boot, key):
    board, break_it, expected = BREAKS[key]
    step, pico = MEASURED[key], boot(*board)
    only = {step.name, step.on_board, *(["settle"] if key == "lm3492.short_pulse" else [])}
    break_it(pico)
    result = Bench(pico, only).verify(guided=bool(step.prepare))
    assert keys_with(result, "contradicted") == expected, rows_of(result)[key]
    assert not result["ok"]
    assert rows_of(result)[key]["figure"]


@pytest.mark.parametrize(
    ("key", "board"),
    [
        ("tps9239x.direct_pwm", DIRECT),
        ("tps9239x.tied_outputs", TIED),
        ("tps65149.rails", RAILS),
        ("tps65149.early_trim", RAILS),
    ],
)
def test_those_that_need_another_board_hold_on_the_usual_model(boot, key, board):
    result = Bench(boot(*board), {MEASURED[key].name}).verify(guided=bool(MEASURED[key].prepare))
    assert key in keys_with(result, "confirmed")


def test_a_swapped_chip_gets_no_write(boot):
    pico = boot(settle_ms=0)
    high_byte_first(pico)
    pico.run_ms(1000)
    written = []
    wrap(pico.chip.port, "_write", lambda _, *it: written.append(it))
    result = Bench(pico).verify()
    assert keys_with(result, "contradicted") == {"tps9239x.byte_order"}
    assert written == []


def test_the_margin_is_negative_past_the_limit(boot):
    pico = boot()
    long_discharge(pico)
    result = Bench(pico, {"reset"}).verify()
    reset = result["measurements"]["driver"]["reset"]
    assert 575 < reset["kept_ms"] < 600 <= reset["reset_ms"] < 625
    assert -175 < float(rows_of(result)["tps9239x.reset_time"]["margin"].split()[0]) <= -150
