"""Measurements made from outside the firmware, at its pins and its serial port."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

from backlightctl.sim.clock import MS, US
from backlightctl.sim.emulator.machine import Emulator
from backlightctl.sim.i2c import Symbol

SET_FORMS = {
    "command": b"set %d in 0\r",
    "other": b"SET main %d.5%% in 0ms\r",
    "raw": b"json set raw %d00 in 0\r",
    "step": b"set +0.%d%% in 0\r",
    "nits": b"set 1%dnits in 0\r",
    "spaced": b"set %d.1 %% in 0 ms\r",
}


@dataclass(frozen=True)
class Write:
    time_ns: int
    address: int
    register: int
    value: int = 0


@contextmanager
def register_writes(pico: Emulator) -> Iterator[list[Write]]:
    """Each 16-bit register write, timed at its last byte."""
    wire, writes = pico.bench.i2c, list[Write]()
    assert wire

    def watch(_: Symbol) -> None:
        last = [wire.recent[index] for index in range(-min(4, len(wire.recent)), 0)]
        if [symbol.kind for symbol in last] == ["address", "write", "write", "write"]:
            value = last[2].byte | last[3].byte << 8
            writes.append(Write(last[3].time_ns, last[0].byte >> 1, last[1].byte, value))

    wire.watchers.insert(0, watch)
    try:
        yield writes
    finally:
        wire.watchers.remove(watch)


def _until_write_us(pico: Emulator, register: int, cause: Callable[[], object]) -> float:
    with register_writes(pico) as writes:
        start_ns = pico.bench.clock.now_ns
        cause()
        if not pico.run_ms(5000, lambda: any(write.register == register for write in writes)):
            raise RuntimeError(f"register 0x{register:02X} was never written")
    return (next(w.time_ns for w in writes if w.register == register) - start_ns) / US


def _raise_fault(pico: Emulator, in_all_registers: bool) -> None:
    chip = pico.bench.models["driver"]
    chip.port.flag_strings(0x40, {1})
    for name in ("bst_sync", "bst_ovp_low") if in_all_registers else ():
        chip.port.latch(name)
    chip.react()


def fault_latencies_us(
    pico: Emulator,
    count: int,
    between: Callable[[], object] = lambda: None,
    in_all_registers: bool = False,
) -> list[float]:
    """From INT falling to the write that clears LED_STATUS."""
    gaps = random.Random(1)
    latencies = []
    for _ in range(count):
        between()
        pico.run_ms(gaps.uniform(30, 45))
        latencies.append(_until_write_us(pico, 0x12, lambda: _raise_fault(pico, in_all_registers)))
    return latencies


def command_latencies_us(pico: Emulator, count: int, form: bytes = b"set %d in 0\r") -> list[float]:
    """From the host sending a line to the last byte of the brightness write."""
    gaps, latencies = random.Random(2), []
    for index in range(count):
        pico.run_ms(gaps.uniform(25, 45))
        line = form % (40 + index % 2)
        latencies.append(_until_write_us(pico, 0, lambda line=line: pico.send(line)))  # type: ignore[misc]
    pico.run_ms(50)
    return latencies


def mixed_command_latencies_us(pico: Emulator, rounds: int) -> dict[str, list[float]]:
    """The forms take turns, with levels drawn at random."""
    chance = random.Random(2)
    latencies: dict[str, list[float]] = {key: [] for key in SET_FORMS}
    for _ in range(rounds):
        numbers = chance.sample(range(40, 60), len(SET_FORMS))
        for (key, form), number in zip(SET_FORMS.items(), numbers, strict=True):
            pico.run_ms(chance.uniform(65, 85))  # the longest reply is out by then
            line = form % number
            latencies[key].append(_until_write_us(pico, 0, lambda line=line: pico.send(line)))  # type: ignore[misc]
    pico.run_ms(80)
    return latencies


def longest_gap_ms(pico: Emulator, lines: bytes) -> float:
    """Between two writes of a fade that outlasts the replies to `lines`."""
    pico.ask("set 40 in 0")
    pico.ask("set 100 in 6s")  # steep enough that each update is a new value
    start, count = len(pico.received), lines.count(b"\r")
    with register_writes(pico) as writes:
        pico.run_ms(10)
        pico.send(lines)
        if not pico.run_ms(5500, lambda: pico.received.count(b"\n> ", start) >= count):
            raise RuntimeError("the fade ended before the console did")
    times_ns = [write.time_ns for write in writes if write.register == 0]
    return max(later - earlier for earlier, later in pairwise(times_ns)) / MS


def awake_ms_each(pico: Emulator, per_s: int, request: Callable[[int], object]) -> float:
    """The CPU time of one request in twelve, less what the same time costs when idle."""
    request(0)
    pico.run_ms(3500)  # so that no save, and no earlier fault's passing, counts as idle
    idle_ms = idle_percent(pico, 2000) * 10 / per_s
    awake_ms = pico.awake_ms
    for index in range(1, 13):
        request(index)
        pico.run_ms(1000 / per_s)
    return (pico.awake_ms - awake_ms) / 12 - idle_ms


@dataclass(frozen=True)
class FadeRun:
    updates_per_s: float
    late_ms: float
    awake_us_per_update: float


def fade(pico: Emulator, duration_ms: int, lights: int = 1) -> FadeRun:
    """Lateness counts from the host sending the line, so it includes reading and parsing it."""
    pico.ask("set 20 in 0")
    pico.run_ms(20)
    with register_writes(pico) as writes:
        start_ms = pico.now_ms
        pico.send(b"set 100 in %dms\r" % duration_ms)
        pico.run_ms(100)  # past the reply
        awake_ms, settled = pico.awake_ms, len(writes)
        pico.run_ms(duration_ms - 150)
        awake_ms, updates = pico.awake_ms - awake_ms, (len(writes) - settled) / lights
        pico.run_ms(100)
    return FadeRun(
        updates / (duration_ms - 150) * 1000,
        writes[-1].time_ns / MS - start_ms - duration_ms,
        awake_ms * 1000 / updates,
    )


def first_light_ms(pico: Emulator) -> float:
    if not pico.run_ms(20_000, pico.light):
        raise RuntimeError("the light never came on")
    return pico.now_ms


def first_write_and_light_ms(pico: Emulator) -> tuple[float, float]:
    """The chip gives light some time after it is given a level that is not 0."""
    start_ms = pico.now_ms
    with register_writes(pico) as writes:
        light_ms = first_light_ms(pico)
    write_ms = next(x.time_ns for x in writes if x.register == 0 and x.value) / MS
    return write_ms - start_ms, light_ms - start_ms


def idle_percent(pico: Emulator, duration_ms: int) -> float:
    awake_ms = pico.awake_ms
    pico.run_ms(duration_ms)
    return (pico.awake_ms - awake_ms) / duration_ms * 100


def _saves(pico: Emulator, count: int) -> tuple[int, int]:
    """The erases and the page writes of that many saves, each of a new level, while it is lit."""
    writes = pico._flash_writes
    erases, pages = writes.erases, writes.pages
    for index in range(count):
        pico.ask(f"set {30 + index / 2} in 0")
        if not pico.query("save")["written"]:
            raise RuntimeError("nothing was saved")
    return writes.erases - erases, writes.pages - pages
