"""Runs a script on the simulator, and writes what the wires and the light did."""

from collections.abc import Iterator
from pathlib import Path

from vcd import VCDWriter

from backlightctl.board import Board
from backlightctl.errors import missing_extra
from backlightctl.sim.clock import MS
from backlightctl.sim.commands import lightness_percent
from backlightctl.sim.i2c import Symbol
from backlightctl.sim.net import Net, Wave
from backlightctl.sim.session import Session

Change = tuple[int, str, float]  # nanoseconds, signal, value
_BOOT_MS = 1000
_AFTER_LINE_MS = 20
_TAIL_MS = 300


class Trace:
    def __init__(self, board: Board, runtime: str = "micropython") -> None:
        self.session = session = Session(board, runtime)
        self.symbols: list[Symbol] = []
        self.light: list[Change] = [(0, name, 0) for name in session.bench.light]
        self.faults: list[tuple[float, str]] = []
        self._levels: dict[str, list[tuple[int, bool | Wave]]] = {}
        self._falls: dict[str, list[int]] = {}
        for wire in board.wires:
            if wire.use != "adc":
                self._record(wire.signal.replace(" ", "_"), session.bench.nets[wire.pin])
        if session.bench.i2c:
            session.bench.i2c.watchers.append(self.symbols.append)
        session.bench.light_watchers.append(
            lambda name, raw: self.light.append((session.clock.now_ns, name, raw))
        )
        session.patches["backlight.control.events"] = self._watch_faults

    def _record(self, name: str, net: Net) -> None:
        levels = self._levels[name] = [(0, net.wave or net.high)]

        def note() -> None:
            if (net.wave or net.high) != levels[-1][1]:
                levels.append((self.session.clock.now_ns, net.wave or net.high))

        net.watchers.append(note)
        if net.on_wave_fall:  # a clock: its edges must be the very ones that moved the data
            falls = self._falls[name] = []
            net.on_wave_fall.append(lambda: falls.append(self.session.clock.now_ns))

    def _watch_faults(self, events: object) -> None:
        log = events.Log  # type: ignore[attr-defined]
        add = log.add

        def add_and_mark(self_: object, text: str) -> None:
            self.faults.append((self.session.now_ms, text.partition(":")[0]))
            add(self_, text)

        log.add = add_and_mark

    def run(self, script: str) -> str:
        """Returns the console's transcript. Only `sim wait` lets much time pass."""
        self.session.run_ms(_BOOT_MS)
        for line in script.splitlines():
            if command := line.partition("#")[0].strip():
                self.session.type_line(command.encode(), _AFTER_LINE_MS)
        self.session.run_ms(_TAIL_MS)
        self.session.close()
        return self.session.received.decode().replace("\r", "")

    def write_vcd(self, path: Path) -> None:
        changes = [change for name in self._levels for change in self._edges(name)]
        changes += self._i2c_edges()
        changes += [(at, f"light_{name}", raw / 655.35) for at, name, raw in self.light]
        changes.sort(key=lambda change: change[0])
        with path.open("w") as file, VCDWriter(file, timescale="100 ns") as writer:
            signals = {name: writer.register_var("board", name, "wire", 1) for name in self._levels}
            lights = {
                f"light_{name}": writer.register_var("board", f"light_{name}", "real")
                for name in self.session.bench.light
            }
            for at, name, value in changes:
                if name in lights:
                    writer.change(lights[name], at // 100, value)
                else:
                    writer.change(signals[name], at // 100, int(value))
            writer.close(self.session.clock.now_ns // 100)

    def _edges(self, name: str) -> Iterator[Change]:
        levels = self._levels[name]
        ends = [at for at, _ in levels[1:]] + [self.session.clock.now_ns]
        clock = iter(self._falls.get(name, ()))
        fall = next(clock, None)
        for (start, level), end in zip(levels, ends, strict=True):
            if not isinstance(level, Wave):
                yield start, name, level
                continue
            falls = list(
                range(start - start % level.period_ns + level.period_ns, end, level.period_ns)
            )
            if name in self._falls:
                falls = []
                while fall is not None and fall < end:
                    falls.append(fall)
                    fall = next(clock, None)
            for at in falls:
                yield at - level.high_ns, name, 1
                yield at, name, 0

    def _i2c_edges(self) -> Iterator[Change]:
        """Each byte's nine clocks, fitted into the time that the byte took."""
        wire = self.session.bench.i2c
        for symbol in self.symbols if wire else ():
            assert wire
            unit = wire.byte_ns // 45  # a fifth of a clock
            bits = [symbol.byte >> shift & 1 for shift in range(7, -1, -1)]
            # Four units a bit leave room for a START before a byte, and a STOP after one.
            at = symbol.time_ns - 41 * unit
            if symbol.kind == "stop":
                steps = [(37, "SDA", 0), (38, "SCL", 1), (40, "SDA", 1)]
            else:
                starts = symbol.kind == "address"
                steps = [(-4, "SDA", 1), (-3, "SCL", 1), (-2, "SDA", 0), (0, "SCL", 0)] * starts
                for index, bit in enumerate([*bits, int(not symbol.acknowledged)]):
                    steps += [(4 * index + 1, "SDA", bit), (4 * index + 2, "SCL", 1)]
                    steps.append((4 * index + 4, "SCL", 0))
            for offset, name, level in steps:
                yield at + offset * unit, name, level

    def write_plot(self, path: Path) -> None:
        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise missing_extra("A plot", "plot") from None
        figure = Figure(figsize=(9, 3.4), layout="constrained")
        axes, end_s = figure.subplots(), self.session.now_ms / 1000
        for name in self.session.bench.light:
            points = [(at / MS / 1000, raw) for at, each, raw in self.light if each == name]
            points.append((end_s, points[-1][1]))
            percents = [lightness_percent(raw) for _, raw in points]
            axes.step([at for at, _ in points], percents, where="post", label=name)
        for at_ms, text in self.faults:
            colour = "tab:green" if text.endswith("cleared") else "tab:red"
            axes.axvline(at_ms / 1000, color=colour, linestyle="--", linewidth=0.8)
            axes.text(
                at_ms / 1000, 103, text, color=colour, rotation=90, ha="right", va="top", size=8
            )
        axes.set(xlabel="seconds", ylabel="lightness, %", xlim=(0, end_s), ylim=(-2, 105))
        axes.set_title(f"{self.session.bench.board.name} on simulated chips", size=10)
        axes.legend(loc="upper left")
        figure.savefig(path, dpi=110)
