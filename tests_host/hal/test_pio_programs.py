"""The PIO programs on rp2040py's state machines, with no firmware image and no CPU."""

import inspect
import re
from array import array

import adafruit_pioasm
import pytest
from rp2040py.simulator import Simulator

from backlight.hal import pio_programs
from backlight.hal.comm_link import CommLink
from backlight.hal.duty_meter import DutyMeter
from backlightctl.sim.emulator.pio import PacedPio

EN, COMM, DIM1, HOST = 10, 11, 12, 19


def test_the_machine_code_is_what_its_comments_say():
    listings = re.findall(r"(?:        0x\w{4},  # .*\n)+", inspect.getsource(pio_programs))
    assert len(listings) == 3
    for listing in listings:
        words, lines = zip(*re.findall(r"0x(\w{4}),  # (.*)", listing), strict=True)
        assert list(adafruit_pioasm.assemble("\n".join(lines))) == [int(w, 16) for w in words]


class Rig:
    """A HAL with nothing but `state_machine`, set up register by register."""

    def __init__(self):
        self.mcu = Simulator().rp2040
        self.blocks = [PacedPio(self.mcu, index) for index in (0, 1)]
        self.used = 0
        for gpio in self.mcu.gpio:
            gpio.pad_value = 0x40

    def state_machine(self, program, pin):
        self.used += 1
        return Machine(self.mcu, self.blocks[self.used - 1], self.used - 1, program, pin)

    def wait(self, duration_ns):
        self.mcu.clock.tick(duration_ns)

    def set(self, pin, high):
        for block in self.blocks:
            block.catch_up()
        self.mcu.gpio[pin].set_input_value(high)
        for block in self.blocks:
            block.catch_up()


class Machine:
    def __init__(self, mcu, block, index, program, pin):
        self.block, write = block, block.write_uint32
        mcu.gpio[pin].ctrl = 6 + index
        for offset, word in enumerate(program.code):
            write(0x48 + 4 * offset, word)
        write(0xC8, round(125e6 / program.clock_hz) << 16)
        write(0xCC, pin << 24 | len(program.code) - 1 << 12 | program.wrap_target << 7)
        write(0xD0, program.pull_threshold % 32 << 25)
        write(0xDC, 1 << 26 | bool(program.drive) << 20 | pin << 15 | pin << 5 | pin)
        write(0xD8, 0xE080 | (program.drive == "push_pull"))  # set pindirs
        write(0x00, 0x11)

    def put(self, word):
        self.block.write_uint32(0x10, word)

    def take(self):
        return None if self.block.read_uint32(0x04) & 0x100 else self.block.read_uint32(0x20)

    def take_latest(self):
        return ([None, *iter(self.take, None)])[-1]


def test_the_en_pulse_is_200_ns():
    rig, edges = Rig(), []
    link = CommLink(rig, EN, COMM, DIM1)
    link.set_en(True)
    rig.wait(1000)
    rig.mcu.gpio[EN].add_listener(lambda state, _: edges.append((state, rig.mcu.clock.nanos)))
    link.pulse_en()
    rig.wait(1000)
    assert [state for state, _ in edges] == [0, 1]
    assert edges[1][1] - edges[0][1] == 200


@pytest.mark.parametrize(
    ("period_ns", "high_ns"), [(333_333, 300), (333_333, 333_033), (100_000, 50_000)]
)
def test_frames_move_a_bit_for_each_falling_edge(period_ns, high_ns):
    rig, latched, states = Rig(), "", set()
    link = CommLink(rig, EN, COMM, DIM1)
    comm, chip_bits = rig.mcu.gpio[COMM], "1" * 32 + "0001" * 4 + "1"
    for edge in range(49):
        if edge == 3:
            link.send(0b1111000100010001)
        rig.wait(10_000)
        rig.set(DIM1, True)
        rig.wait(high_ns)
        latched += "0" if comm.value == 0 else "1"
        rig.set(DIM1, False)
        low_ns = period_ns - high_ns
        if low_ns < 1000:
            rig.wait(low_ns)
            rig.set(DIM1, True)
        for _ in range(8):
            rig.wait(5000)
            states.add(int(comm.value))
            rig.set(COMM, comm.value != 0 and chip_bits[edge] == "1")
    assert latched == "1" * 17 + "1111000100010001" + "1" * 16
    assert list(iter(link.take, None)) == [0xFFFF, 0b1111000100010001, 0x1111]
    assert 1 not in states  # never driven high


def test_frame_pairs_fill_the_fifo_with_eight_frames_the_older_on_top():
    assert pio_programs.CLOCKED_FRAME_PAIRS.code[-1:] == tuple(
        adafruit_pioasm.assemble("push iffull noblock")
    )
    rig = Rig()
    machine = rig.state_machine(pio_programs.CLOCKED_FRAME_PAIRS, COMM)
    machine.put(0x2080 | DIM1)
    machine.put(0x2000 | DIM1)
    for bit in "".join(f"{0x1111 * frame:016b}" for frame in range(1, 11)):
        rig.set(COMM, bit == "1")
        for high in (True, False):
            rig.set(DIM1, high)
            rig.wait(50_000)
    assert list(iter(machine.take, None)) == [0x11112222, 0x33334444, 0x55556666, 0x77778888]


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("low_bit", [None, 0, 15, 16, 63])
def test_idle_frames_are_skipped_only_if_no_bit_was_low(paired, low_bit):
    rig = Rig()
    link = CommLink(rig, None, COMM, DIM1, paired)
    drain = link._drain
    link._drain = lambda: array("I", drain())  # as both runtimes' HALs give them
    for bit in range(64):
        rig.set(COMM, bit != low_bit)
        for high in (True, False):
            rig.set(DIM1, high)
            rig.wait(50_000)
    assert link.skip_idle() == link.skip_idle() == (low_bit is None)
    bits = "".join(f"{frame:016b}" for frame in iter(link.take, None))
    assert bits == ("" if low_bit is None else "1" * low_bit + "0" + "1" * (63 - low_bit))


def measure(rig, meter, hertz, duty, duration_ms):
    """Drives the pin, and polls every 24 ms as the firmware does. Returns every reading."""
    clock, readings = rig.mcu.clock, []
    period_ns, began_ns = 1e9 / hertz, clock.nanos
    poll_ns = began_ns + 24e6
    for index in range(round(duration_ms * hertz / 1000)):
        for high, share, ends in ((True, duty, index + duty), (False, 1 - duty, index + 1)):
            if share:
                rig.set(HOST, high)
                until_ns = began_ns + ends * period_ns
                while poll_ns <= until_ns:
                    rig.wait(poll_ns - clock.nanos)
                    readings.append(meter.read())
                    poll_ns += 24e6
                rig.wait(until_ns - clock.nanos)
    return [*readings, meter.read()]


@pytest.mark.parametrize(("hertz", "tolerance"), [(100, 8), (1000, 8), (20000, 130)])
def test_duty(hertz, tolerance):
    """8 of 65535 is half a step in 12 bits."""
    rig = Rig()
    meter = DutyMeter(rig, HOST)
    for duty in (0.2501, 1, 0.9, 0, 0.013):
        reading = measure(rig, meter, hertz, duty, 30)[-1]
        assert reading == pytest.approx(duty * 65535, abs=tolerance)


# At 81.21 Hz the edge comes just as the first window ends. At 100,160.26 Hz a period is exactly
# 52 samples, so that nothing averages out and the error can be one of them.
@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize(
    ("hertz", "duty", "tolerance"),
    [
        (50, 0.4, 8),
        (50, 0.99, 8),
        (60, 0.01, 8),
        (81.21, 0.1, 8),
        (100_000, 0.4, 65),
        (100_000, 0.02, 65),
        (1e9 / 192 / 52, 0.41, 65535 / 52),
    ],
)
def test_the_ends_of_the_range_read_right_every_time(hertz, duty, tolerance):
    rig = Rig()
    meter = DutyMeter(rig, HOST)
    readings = measure(rig, meter, hertz, duty, 120 if hertz < 100 else 30)
    assert readings[-1] is not None
    assert all(each is None or abs(each - duty * 65535) <= tolerance for each in readings)
    assert meter.problem is None


@pytest.mark.parametrize(("hertz", "problem"), [(35, "too_slow"), (120_000, "too_fast")])
def test_a_signal_out_of_range_gives_no_reading(hertz, problem):
    rig = Rig()
    meter = DutyMeter(rig, HOST)
    assert set(measure(rig, meter, hertz, 0.4, 90)) == {None}
    assert meter.problem == problem
    assert measure(rig, meter, 1000, 0.7, 30)[-1] == pytest.approx(0.7 * 65535, abs=8)
    assert meter.problem is None
