"""Records a bench's wires, supply and temperatures, in memory that a long run cannot exhaust."""

from collections.abc import Iterator
from dataclasses import dataclass

from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, Alarm, Clock
from backlightctl.sim.net import Net, Wave

MOST_RECORDS = 50_000  # of one wire, or of the I2C bus; what follows them is unknown
Level = bool | Wave | None  # None: no longer recorded
_SAMPLES_PER_TIME_CONSTANT = 20


@dataclass
class Falls:
    """A run of evenly spaced falling edges."""

    first_ns: int
    last_ns: int
    period_ns: int


class WireRecord:
    def __init__(self, clock: Clock, net: Net) -> None:
        self.levels: list[tuple[int, Level]] = [(0, net.wave or net.high)]
        self._clock, self._net = clock, net
        self._falls: list[Falls] | None = None
        self._period_ns = 0
        net.watchers.append(self._note)
        if net.on_wave_fall:  # a clock: its edges must be the very ones that moved the data
            self._falls = []
            net.on_wave_fall.append(lambda: self.skip_edges(1, clock.now_ns))
            net.skippers.append(self)

    def _note(self) -> None:
        level, levels = self._net.wave or self._net.high, self.levels
        if levels[-1][1] not in (level, None):
            levels.append((self._clock.now_ns, level if len(levels) < MOST_RECORDS else None))
        if self._net.wave:
            self._period_ns = self._net.wave.period_ns

    def is_idle(self) -> bool:
        return True

    def skip_edges(self, count: int, last_ns: int) -> None:
        assert self._falls is not None
        period_ns = self._period_ns
        first_ns = last_ns - (count - 1) * period_ns
        run = self._falls[-1] if self._falls else None
        if run and (run.last_ns + run.period_ns, run.period_ns) == (first_ns, period_ns):
            run.last_ns = last_ns
        else:
            self._falls.append(Falls(first_ns, last_ns, period_ns))

    def spans(self) -> Iterator[tuple[int, int, Level]]:
        ends = [at for at, _ in self.levels[1:]] + [self._clock.now_ns]
        return ((start, end, level) for (start, level), end in zip(self.levels, ends, strict=True))

    @property
    def wave_edges(self) -> int:
        waves = ((end - start, x) for start, end, x in self.spans() if isinstance(x, Wave))
        return round(sum(2 * duration_ns / wave.period_ns for duration_ns, wave in waves))

    def edges(self, with_waves: bool = True) -> Iterator[tuple[int, bool | None]]:
        self._net.wake_edges()
        clocked = (
            at
            for run in self._falls or ()
            for at in range(run.first_ns, run.last_ns + 1, run.period_ns)
        )
        fall = next(clocked, None)
        for start, end, level in self.spans():
            if not isinstance(level, Wave):
                yield start, level
            elif not with_waves:
                yield start, None
            elif self._falls is None:
                period_ns = level.period_ns
                for at in range(start - start % period_ns + period_ns, end, period_ns):
                    yield at - level.high_ns, True
                    yield at, False
            else:
                while fall is not None and fall < end:
                    yield fall - level.high_ns, True
                    yield fall, False
                    fall = next(clocked, None)


class PhysicsRecord:
    """Each series is (nanoseconds, value). None stands for an ideal supply's missing voltage."""

    def __init__(self, bench: Bench) -> None:
        self.volts: list[tuple[int, float | None]] = []
        self.watts: list[tuple[int, float]] = []
        self.bodies = {f"{name} die": die for name, die in bench.heat.dies.items()}
        self.bodies["LEDs"] = bench.heat.leds
        self.celsius: dict[str, list[tuple[int, float]]] = {name: [] for name in self.bodies}
        self._bench = bench
        self._sampler = Alarm(bench.clock)
        bench.supply.watchers.append(self._note_supply)
        bench.heat.watchers.append(self.sample)  # every change of load passes here
        self.sample()

    @property
    def has_supply(self) -> bool:
        return any(volts is not None for _, volts in self.volts)

    @property
    def warm_bodies(self) -> list[str]:
        """Those that ever left 25 C, the ideal room."""
        return [name for name, series in self.celsius.items() if any(c != 25 for _, c in series)]

    def _note_supply(self) -> None:
        supply, now_ns = self._bench.supply, self._bench.clock.now_ns
        if not self.volts or self.volts[-1][1] != supply.volts:
            self.volts.append((now_ns, supply.volts))
        if not self.watts or self.watts[-1][1] != supply.watts:
            self.watts.append((now_ns, supply.watts))

    def sample(self) -> None:
        self._note_supply()
        now_ns, moving_s = self._bench.clock.now_ns, []
        for name, body in self.bodies.items():
            celsius, series = body.celsius, self.celsius[name]
            if (
                len(series) > 1
                and abs(celsius - series[-2][1]) + abs(celsius - series[-1][1]) < 0.05
            ):
                series.pop()  # it adds nothing to the line
            series.append((now_ns, celsius))
            if abs(celsius - body.target_celsius) > 0.05:
                moving_s.append(body.warming.time_s)
        if moving_s and not self._sampler.pending:
            delay_ms = min(moving_s) * 1000 / _SAMPLES_PER_TIME_CONSTANT
            self._sampler.set(round(delay_ms * MS), self.sample)
