"""The same scenarios on the official MicroPython and CircuitPython images.

Booting is slow, so each test boots once and plays several scenarios in turn. A boot of
CircuitPython takes a minute, so its runs, and the older images, are left to `make soak`.
"""

import pytest

from backlightctl.bench import heap, probes
from backlightctl.board import load_board
from backlightctl.images import official
from backlightctl.images.runtime_image import read_image
from backlightctl.sim.emulator.machine import Emulator
from support import (
    HALF,
    SOAK,
    active_faults,
    cie_raw,
    combined_board,
    in_the_soak,
    raws,
    record_light,
    transfers,
)
from support.emulator import NEWEST_MICROPYTHON, on

pytestmark = pytest.mark.emulator


@pytest.fixture
def emulate(image):
    runtime = read_image(image).runtime
    named = None if image == official.find(runtime) else image  # the default passes for a Pico
    started = []

    def start(board):
        board = load_board(board) if isinstance(board, str) else board
        pico = Emulator(board, runtime, heap.probed_tree(board, runtime), named)
        pico.chip, pico.models = pico.bench.models["driver"], pico.bench.models
        started.append(pico)
        history = record_light(pico)
        pico.boot()
        settles_at(pico, HALF, 2000)
        assert raws(history) == sorted(raws(history))
        return pico

    yield start
    for pico in started:
        assert pico.bench.breaches == []
        assert b"crashed" not in pico.received
        assert b"Uncaught exception" not in pico.received


def settles_at(pico, raw, within_ms, tolerance=3):
    arrived = pico.run_ms(within_ms, lambda: abs(pico.light() - raw) <= tolerance)
    assert arrived, (pico.bench.light, raw, bytes(pico.received[-400:]))
    pico.run_ms(10)


@on(NEWEST_MICROPYTHON)
@pytest.mark.parametrize(
    "board", ["pico_tps92391", in_the_soak("pico_tps92390"), in_the_soak("pico_lp8864")]
)
def test_an_i2c_chip(emulate, board):
    pico = emulate(board)
    history = record_light(pico)
    assert pico.ask("set 80 in 100ms") == ["ok main 80%"]
    settles_at(pico, round(cie_raw(80)), 150, tolerance=0)
    assert len(history) > 10
    assert raws(history) == sorted(raws(history))

    pico.bench.i2c.refuse(1)  # in the interrupt, on MicroPython
    pico.chip.detect_ms = 5
    pico.chip.inject("open_led", 3)
    assert pico.run_ms(100, pico.events)
    assert (active_faults(pico), pico.chip.int.high) == ({"open_led": [3]}, True)

    pico.bench.i2c.hold_sda(5)
    pico.ask("set 30 in 0")
    settles_at(pico, round(cie_raw(30)), 50)
    assert "did you mean 'set'?" in pico.ask("sett")[-1]
    assert pico.query("info")["chips"][0]["current_ma"] == 150.1

    pico.send(b"\x03")
    settles_at(pico, 0, 100)
    assert not pico.chip.en.high
    if pico.runtime == "micropython":  # whose start-up takes the drive off the search path
        assert pico.run_ms(500, lambda: pico.received.endswith(b">>> "))
        pico.send(b"import sys; sys.path\r")
        assert pico.run_ms(100, lambda: b"['', '.frozen', '/lib']" in pico.received)


@on(NEWEST_MICROPYTHON)
def test_no_i2c(emulate):
    pico = emulate("pico_lp8864_pwm")
    pico.chip.inject("bst_sync")
    assert pico.run_ms(50, pico.events)
    assert active_faults(pico) == {"int_low": []}


def clear_and_return_to_full(pico):
    pico.ask("faults clear")
    assert pico.run_ms(200, lambda: all(pico.bench.light.values()))
    pico.ask("set 100 in 0")  # after a fault the return is still a ramp, of half a second
    assert pico.run_ms(600, lambda: min(pico.bench.light.values()) > 0.99 * 65535)


@on(NEWEST_MICROPYTHON)
def test_lm3492(emulate):
    pico = emulate("pico_lm3492")
    chip = pico.chip
    cases = (("short_led", 1, "0001"), ("short_led", 2, "0011"))
    cases += (("open_led", 1, "0101"), ("open_led", 2, "0111"))
    for raw in (66, 32768, 65535) if SOAK else (66,):
        for name, string, pattern in cases:
            clear_and_return_to_full(pico)
            pico.run_ms(60)  # for the output to settle
            pico.ask(f"set raw {raw} in 0")
            chip.inject(name, string)
            # An open string makes its neighbour look shorted, and that pattern may come first.
            assert pico.run_ms(600, lambda pattern=pattern: chip.pattern == pattern)
            appeared_ms = chip.patterns_shown[-1][0] / 1e6
            assert pico.run_ms(100, lambda: chip.pattern is None)
            print(f"{pattern} at raw {raw}: {chip.en_pulses[-1][0] / 1e6 - appeared_ms:.0f} ms")
            if pattern == "0011":  # it can hide string 1's opening, so it must come again
                assert pico.run_ms(400, lambda: not pico.light("ch2"))
            assert active_faults(pico) == {name: [string]}
            chip.remove()
    assert all(150 <= width_ns <= 300 for _, width_ns in chip.en_pulses)
    print("EN pulses, ns:", {width_ns for _, width_ns in chip.en_pulses})

    clear_and_return_to_full(pico)
    pico.ask("set ch2 20 in 2s")
    history, chip.commands_taken = record_light(pico, "ch2"), []
    for line in ("option fsw -20%", "option fsw -40%", "option fsw normal", "set ch1 0 in 0"):
        pico.send(line.encode() + b"\r" + b"heap collect\r" * 3)
        pico.run_ms(150)
    pico.run_ms(1000, lambda: "disable" in chip.commands_taken)  # the console may be behind
    assert list(dict.fromkeys(chip.commands_taken)) == ["-20%", "-40%", "normal", "disable"]
    assert raws(history) == sorted(raws(history), reverse=True)
    assert pico.light("ch1") == 0 < pico.light("ch2")


@on(NEWEST_MICROPYTHON)
def test_a_monitor(emulate):
    pico = emulate("pico_monitor")
    pico.ask("vcom 0x77")
    assert pico.query("vcom store")["written"]
    for example in ("9eef", "9fef", "9eee", "9fee"):
        assert bytes.fromhex(example) in transfers(pico)

    pico.ask("option fade 0")
    for duty, hertz in ((0.7, 1000), (1, 1000), (0.25, 100), (0.5, 20000), (0, 1000)):
        pico.models["host_pwm"].set(duty, hertz)
        settles_at(pico, duty * 65535, 55, tolerance=16 if hertz < 20000 else 140)
        pico.run_ms(40)
    pico.models["buttons"].press("up", 40)
    settles_at(pico, cie_raw(5), 60)

    pico.ask("set 90")
    pico.models["host_enable"].set(False)
    settles_at(pico, 0, 30)
    pico.models["host_enable"].set(True)
    settles_at(pico, cie_raw(90), 1000)

    pico.models["bias"].inject("panel_power")
    fell_ms = pico.now_ms
    assert pico.run_ms(5, lambda: not pico.light())
    print(f"XAO to dark: {pico.now_ms - fell_ms:.2f} ms")
    pico.models["bias"].remove()
    pico.models["ntc"].set(85)
    pico.run_ms(3100)
    settles_at(pico, cie_raw(30), 100)
    assert pico.query("info ntc")["inputs"][0]["temperature_c"] == pytest.approx(85, abs=0.2)


@pytest.mark.soak
@on(NEWEST_MICROPYTHON)
def test_everything_fits_on_one_board(emulate, tmp_path):
    pico = emulate(combined_board(tmp_path))
    pico.models["host_pwm"].set(0.6)
    settles_at(pico, 0.6 * 65535, 300, tolerance=16)
    pico.chip.inject("open_led", 2)
    assert pico.run_ms(300, pico.events)
    assert active_faults(pico) == {"open_led": [2]}
    pico.models["bias"].inject("panel_power")
    settles_at(pico, 0, 5)


@on(NEWEST_MICROPYTHON)
def test_a_busy_bus_a_deaf_host_and_a_hung_task(emulate):
    pico = emulate("pico_tps92391")
    if pico.runtime == "micropython":  # where an interrupt can come in mid-transfer
        pico.ask("set 60 in 200ms")
        assert pico.run_ms(50, lambda: pico.bench.i2c.recent[-1].kind == "address")
        pico.chip.port.latch("bst_sync")
        pico.chip.react()
        assert pico.run_ms(5, lambda: pico.chip.int.high)
        # A collection holds up the loop for 20 ms, and an interrupt moves the fade on.
        assert probes.longest_gap_ms(pico, b"collect\r" * 3) < 10

    pico.ask("set 70 in 300ms")
    pico.host_reads = False
    pico.send(b"help\r")
    settles_at(pico, round(cie_raw(70)), 305, tolerance=0)
    pico.host_reads = True
    pico.run_ms(300)
    assert pico.query("save")["written"]

    pico.send(b"hang\r")
    assert pico.run_ms(9000, lambda: pico.boots == 2)
    history = record_light(pico)
    pico.boot()
    settles_at(pico, cie_raw(70), 2000)
    assert max(raws(history)) == round(cie_raw(70))
    assert pico.query("version")["reset_cause"] == "watchdog"
