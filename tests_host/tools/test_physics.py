"""The supply and the heat against arithmetic, and the models against their datasheets.

There is no firmware here but where a test boots it: the tests move the chips' pins themselves.
"""

import math
from types import SimpleNamespace

import pytest

from backlightctl.board import load_board, surroundings
from backlightctl.errors import BadInput
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, VirtualClock
from backlightctl.sim.commands import SimCommands
from backlightctl.sim.net import pwm_drive
from support import edited_text, write_board

approx = pytest.approx
OUTPUT_MA = 1210 * 2580 / 20800
FULL_WATTS = 6 * OUTPUT_MA / 1000 * (30 + 1) / 0.9
UVLO_FALLING = (76.8 / 20.5 + 1) * 0.787 - 76.8e3 * 5e-6


class Rig:
    def __init__(self, board):
        self.clock = VirtualClock()
        self.bench = bench = Bench(board, self.clock)
        self.supply, self.heat = bench.supply, bench.heat
        self.chip, self.bias = bench.models["driver"], bench.models.get("bias")
        self._commands = SimCommands(SimpleNamespace(bench=bench))
        for chip in filter(None, (self.bias, self.chip)):
            chip.en.drive_from_mcu(True)
        self.wait(200)
        if hasattr(self.chip, "port"):
            self.chip.scribble(0x04, 0x0203)  # by register, with no slope

    def sim(self, line):
        return "\n".join(self._commands.run(line.split()))

    def wait(self, duration_ms, until=lambda: False):
        """Returns the milliseconds that passed."""
        start_ns, self.events = self.clock.now_ns, 0
        while not until() and self.clock.run_one(start_ns + round(duration_ms * MS)):
            self.events += 1
        return (self.clock.now_ns - start_ns) / MS

    def light(self, share):
        if hasattr(self.chip, "port"):
            self.chip.scribble(0x00, round(share * 65535))
        for dim in getattr(self.chip, "dims", ()):
            dim.drive_from_mcu(pwm_drive(400_000, round(share * 400_000)))

    @property
    def share(self):
        return max(self.bench.light.values()) / 65535


@pytest.fixture
def rig(tmp_path):
    def make(name="pico_tps92391", *edits, more=""):
        return Rig(load_board(write_board(tmp_path, edited_text(name, *edits) + more)))

    return make


def test_an_ideal_world_has_no_events(rig):
    r = rig("pico_monitor")
    r.light(1)
    r.wait(3_600_000)
    assert (r.share, r.bench.bearable_share()) == (1, 1)
    assert r.events <= 1
    assert r.sim("light").endswith("supply: ideal\nheat: ideal")


def test_a_supply_trips_1_ms_after_40_percent_and_is_back_20_ms_later(rig):
    r = rig()
    r.sim("supply bears 40%")
    r.light(0.399)
    assert r.wait(1000, lambda: not r.share) == 1000
    r.light(0.401)
    assert r.wait(1000, lambda: not r.share) == 1
    assert r.chip.port.read(0x0E) == 0x0002  # VINUVLO alone
    assert r.wait(1000, lambda: not r.chip.conditions) == 20
    assert r.wait(1000, lambda: r.share) == 25 + 50
    assert r.bench.bearable_share() == approx(0.4)
    r.sim("clear")
    assert r.wait(1000, lambda: not r.share) == 1000


def test_an_overload_shorter_than_the_trip_delay_is_bridged(rig):
    r = rig()
    r.sim("supply current_limit 1A trip_delay 5ms")
    r.light(1)
    r.wait(4.9)
    r.light(0.1)
    r.wait(100)
    assert r.supply.trips == 0


def test_the_rail_sags_by_ohms_law(rig):
    r = rig(more='[supply]\nvin = "9-24V"\nresistance = "500mohm"\n[leds]\nper_string = 8\nvf = 3')
    r.light(0.5)
    r.wait(2)
    volts, amps = r.supply.volts, r.supply.amps
    assert volts == approx(9 - 0.5 * amps)
    assert volts * amps == approx(0.5 * 6 * OUTPUT_MA / 1000 * 25 / 0.9, rel=1e-4)


@pytest.mark.parametrize(
    ("words", "most_watts"),
    [
        ("vin 12V current_limit 500mA", 6),
        ("vin 12V resistance 1 current_limit 2A", 10 * 2),
        ("vin 12V resistance 4", 12**2 / (4 * 4)),  # the most that a source can give
        ("vin 5V resistance 1", UVLO_FALLING * (5 - UVLO_FALLING)),
    ],
)
def test_what_a_supply_bears_is_where_the_light_goes_out(rig, words, most_watts):
    r, most = rig(), most_watts / FULL_WATTS
    r.sim("supply " + words)
    assert r.bench.bearable_share() == approx(most)
    r.light(most * 0.99)
    assert r.wait(500, lambda: not r.share) == 500
    r.light(most * 1.01)
    assert r.wait(500, lambda: not r.share) == 1


def test_input_over_current_is_220_mv_on_the_sense_resistor(rig):
    r = rig(more='[supply]\nvin = "4V"\n[leds]\nper_string = 15\nvf = "3V"')
    most = 4 * 0.22 / 0.02 / (FULL_WATTS * 46 / 31)
    assert r.bench.bearable_share() == approx(most)
    r.light(most * 1.01)
    assert (r.share, r.chip.port.read(0x0E)) == (0, 0x0080)


def test_vin_thresholds_have_their_hysteresis(rig):
    r = rig()
    r.light(0.01)
    steps = [(3.4, 1), (3.3, 0), (3.7, 0), (3.8, 1), (42.9, 1), (43.1, 0), (41.4, 0), (41.2, 1)]
    for volts, lit in steps:
        r.supply.set(volts=volts)
        r.wait(100)
        assert (volts, bool(r.share)) == (volts, lit)
    assert rig(more='[supply]\nvin = "3.6V"').chip.state == 0x03  # never past the rising one


@pytest.mark.parametrize(
    ("volts", "status", "brightness", "dac"),
    [("", 0x02, 6554, 70), ("2.5V", 0x22, 6554, 64), ("0V", 0, 0, 64)],
)
def test_a_dip_reaches_every_rail(rig, volts, status, brightness, dac):
    r = rig("pico_panel")
    r.light(0.1)
    r.bias.dac = 70
    r.sim(f"dip 30ms {volts}")
    assert (r.share, r.bias.xao.high, r.bias.rails_up) == (0, False, not volts)
    r.wait(200)
    assert (r.chip.port.read(0x0E), r.chip.port.read(0x00), r.bias.dac) == (status, brightness, dac)
    assert (r.bias.xao.high, r.bias.rails_up, r.supply.trips) == (True, True, 0)


def test_a_die_trips_and_clears_on_time(rig):
    r = rig(more='[heat]\nroom = 40\n[heat.driver]\ndie_rise = 220\ndie_time = "20s"')
    assert r.bench.bearable_share() == approx(125 / 220)
    r.light(1)
    assert r.wait(1e6, lambda: not r.share) == approx(20e3 * math.log(220 / 95), abs=0.01)
    assert r.chip.port.read(0x10) == 0x8000
    assert r.wait(1e6, lambda: r.share) == approx(20e3 * math.log(125 / 105) + 75, abs=0.01)
    r.light(0.56)
    assert r.wait(3_600_000, lambda: not r.share) == 3_600_000
    assert r.events < 5
    assert r.chip.die.celsius == approx(40 + 220 * 0.56, abs=0.01)
    r.sim("clear heat")
    r.wait(20_000)
    assert r.chip.die.celsius == approx(25 + (163.2 - 25) / math.e, abs=0.01)


def test_the_leds_warm_the_ntc_until_sim_temp_takes_it(rig):
    r = rig("pico_monitor")
    ntc = r.bench.models["ntc"]
    r.sim("heat led_rise 80 led_time 1min")
    r.light(0.5)
    r.wait(60_000)
    assert ntc.celsius == approx(25 + 40 * (1 - 1 / math.e), abs=0.11)
    r.sim("temp 95")
    r.light(0.2)
    r.wait(600_000)
    assert ntc.celsius == 95
    r.sim("clear")
    r.wait(600_000)
    assert ntc.celsius == 25


def test_an_lm3492_warns_and_then_shuts_down(rig):
    r = rig("pico_lm3492", more="[heat]\ndie_rise = 200\ndie_time = 10")
    assert (r.bench.bearable_share(), r.bench.bearable_share(True)) == approx((0.55, 0.7))
    r.light(1)
    seen = []
    for until in (lambda: not r.chip.comm.high, lambda: not r.share, lambda: r.share):
        r.wait(1e5, until)
        seen.append((round(r.chip.die.celsius), r.chip.comm.high))
    r.light(0)
    r.wait(1e5, lambda: r.chip.comm.high)
    assert seen == [(135, False), (165, True), (145, False)]
    assert r.chip.die.celsius == approx(120)


@pytest.mark.parametrize("line", ["fault absent", "fault unpowered", "supply vin 3.4V"])
def test_an_lm3492_that_is_not_there_leaves_comm_to_the_pull_up(rig, line):
    r = rig("pico_lm3492")
    r.light(0.5)
    r.sim(line)
    for level in (False, True):
        r.chip.en.drive_from_mcu(level)
        assert r.wait(100, lambda: r.share or not r.chip.comm.high) == 100
    r.sim("clear")
    assert r.wait(100, lambda: r.chip.comm.high) == approx(0.47e-6 * 2.25 / 120e-6 * 1000)


def test_an_lm3492_starts_high_again_after_a_dip(rig):
    r = rig("pico_lm3492")
    r.light(0.5)
    r.wait(1000)
    r.light(0.01)
    assert r.wait(5000, lambda: r.chip.pattern) == 5000
    r.sim("dip")
    assert r.wait(5000, lambda: r.chip.pattern) == approx(20 + 8.8 + 508 * 0.4, abs=3)
    assert r.chip.pattern in ("0001", "0011")


@pytest.mark.parametrize(
    ("board", "led_set", "strings", "last_bits"),
    [
        ("pico_tps92391", "4.75k", 5, 0b010000),
        ("pico_tps92391", "17.8k", 3, 0b110000),
        ("pico_tps92391", "42.2k", 2, 0b111000),
        ("pico_tps92391", "124k", 1, 0b111111),
        ("pico_lp8864", "7.87k", 2, 0b1100),
        ("pico_tps92390", "11k", 1, 0b1111),
    ],
)
def test_a_string_is_all_the_outputs_tied_to_it(rig, board, led_set, strings, last_bits):
    r = rig(board, ('led_set = "3.92k"', f'led_set = "{led_set}"'))
    r.light(1)
    r.sim(f"fault open_led {strings}")
    r.wait(300)
    assert r.chip.port.read(0x12) == 0x440 | last_bits
    assert f"{strings - 1} of {strings} strings lit" in r.sim("light")
    assert (r.chip.state == 0x13) == (strings == 1)
    with pytest.raises(ValueError, match=f"strings 1 to {strings}"):
        r.sim(f"fault open_led {strings + 1}")


def test_one_output_of_a_string_can_fail(rig):
    r = rig("pico_tps92391", ('led_set = "3.92k"', 'led_set = "17.8k"'))
    r.light(1)
    r.sim("fault open_output 2")
    r.wait(300)
    assert (r.chip.port.read(0x12), r.chip.failed_strings) == (0x442, {1})
    assert r.chip.lit_strings() == {1, 2, 3}
    assert r.supply.watts == approx(FULL_WATTS * 5 / 6)


@pytest.mark.parametrize("kilohms", [20.8, 104])
def test_a_shorted_iset_gives_70_ma_whatever_the_resistor(rig, kilohms):
    r = rig("pico_tps92391", ('"20.8k"', f'"{kilohms}k"'))
    r.light(1)
    r.sim("fault iset")
    assert r.share * 1210 * 2.58 / kilohms == approx(70, abs=0.1)
    assert [r.chip.port.read(each) for each in (0x02, 0x18, 0x1A)] == [0x3FF, 0xFFFF, 0x3FF]


@pytest.mark.parametrize(
    ("fault", "duty", "dac"),
    [("wrong_duty", 6554, 4095), ("wrong_current", 13107, 2047), ("frozen_output", 52428, 4095)],
)
def test_only_the_diagnostics_show_a_wrong_output(rig, fault, duty, dac):
    r = rig()
    r.light(0.8)
    r.sim("fault " + fault)
    r.light(0.2)
    read = [r.chip.port.read(each) for each in (0x00, 0x02, 0x0E, 0x10, 0x12, 0x18, 0x1A)]
    assert read == [13107, 4095, 0, 0, 0, duty, dac]
    assert r.share == approx(duty / 65535 * dac / 4095, rel=1e-3)


def test_hvs_raises_avdd_and_vcom_with_it(rig):
    bias = rig("pico_panel").bias
    bias.design.update(avdd=(100e3, 10e3), hvs_ohms=62e3)
    share = 0.5 * (1 - 64 * 100 / (127 * 20 * 20))
    assert (bias.avdd_volts, bias.vcom_volts) == approx((13.64, 13.64 * share))
    bias.hvs.drive_from_mcu(True)
    assert (bias.avdd_volts, bias.vcom_volts) == approx((15.64, 15.64 * share))


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("supply volts 5", "unknown key 'volts'"),
        ("supply vin", "vin needs a value"),
        ("supply vin 5V bears 140%", "outside 0 to 100"),
        ("supply vin 24-9V", "higher voltage first"),
        ("heat die_rise 9 die_time 0", "outside"),
        ("heat room warm", "cannot read"),
        ("weak_supply nan", "cannot read"),
        ("weak_supply 140%", "outside 0 to 100"),
        ("dip 1 2 3", "too many"),
    ],
)
def test_a_bad_command_changes_nothing(rig, line, complaint):
    r = rig()
    with pytest.raises(ValueError, match=complaint):
        r.sim(line)
    assert (r.supply.is_ideal, r.heat.is_ideal) == (True, True)


def test_the_board_files_world_can_be_cured_and_brought_back(rig):
    r = rig(more='[supply]\nvin = 12\ncurrent_limit = "1A"\n[heat]\nroom = "-5C"\ndie_rise = 340')
    shares = []
    for line in ("clear cp", "clear supply", "clear", "heat board", "supply board"):
        r.sim(line)
        shares.append(r.bench.bearable_share())
    assert shares == approx([12 / FULL_WATTS, 0.5, 1, 0.5, 12 / FULL_WATTS])


def test_a_chips_own_leds_override_the_boards(rig):
    more = '[leds]\nper_string = 10\nvf = "2.8 to 3.2 V"\n[leds.driver]\nper_string = 5'
    around = rig(more=more).bench.board.surroundings
    assert surroundings.leds_of(around, "driver").string_volts == (14, 16)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('[supply]\nvin = "9-12-24V"', "supply.vin: cannot read"),
        ('[supply]\nvin = "-5V"', "supply.vin: cannot read"),
        ("[supply]\nvin = [9, 240]", "240 V is outside"),
        ("[supply]\nlimit = 2", "supply.limit: unknown key"),
        ("[leds.drivr]\nvf = 3", "no such chip; did you mean driver"),
        ("[leds]\nper_string = 2.5", "whole number"),
        ("[heat.driver]\nroom = 30", "heat.driver.room: unknown key"),
    ],
)
def test_bad_surroundings_are_named(rig, text, complaint):
    with pytest.raises(BadInput, match=complaint):
        rig(more=text)


def test_skipping_idle_edges_changes_nothing_on_the_wire(boot):
    def run(edge_by_edge):
        pico, seen = boot("pico_lm3492", settle_ms=0), []
        chip = pico.chip
        if edge_by_edge:
            chip.dims[0].on_wave_fall.append(lambda: None)
        chip.comm.watchers.append(lambda: seen.append((pico.now_ms, chip.comm.high)))
        for step in (
            lambda: None,
            lambda: pico.ask("option fsw -20%"),
            lambda: chip.inject("open_led", 2),
            chip.remove,
            chip.brown_out,
            lambda: pico.ask("set ch1 0"),
            pico.reset,
        ):
            step()
            pico.run_ms(613.7)
        assert chip.commands_taken
        assert chip.patterns_shown
        return seen, pico.received, chip.commands_taken

    assert run(False) == run(True)
