"""A room, and the three light sensors in it. No datasheet was at hand: see docs/assumptions.md."""

import random
from collections import deque

from backlightctl.board import values
from backlightctl.board.ambient import LUX, MOST_LUX
from backlightctl.board.plan import PartPlan
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS
from backlightctl.sim.models.base import Model
from backlightctl.sim.models.inputs import Commands, number_within

_LONGEST_NS = 2000 * MS  # two of the slowest measurements, and a little more


class SensorModel(Model):
    """Averages the room's light, and a share of the panel's own, over each measurement."""

    FAULTS = ("no_response",)  # it has lost its power, and its settings with it

    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        self.room_lux = 100.0
        self.own_lux = 20.0  # what reaches the sensor from the panel at full light
        self.noise = 0.0  # each result is out by up to this share
        self._address = plan.address
        self._random = random.Random(0)
        self._changes: deque[tuple[int, float]] = deque([(self.clock.now_ns, self.lux)])
        self._written: list[int] = []
        self._reply: list[int] = []
        self._power_up()
        assert bench.i2c
        bench.i2c.targets.append(self)
        bench.light_watchers.append(lambda *_: self._note_change())

    @property
    def lux(self) -> float:
        lights = self.bench.light.values()
        return self.room_lux + self.own_lux * sum(lights) / 65535 / max(1, len(lights))

    def set(self, room_lux: float, own_lux: float | None = None) -> None:
        self.room_lux = room_lux
        self.own_lux = self.own_lux if own_lux is None else own_lux
        self._note_change()

    def _note_change(self) -> None:
        changes, now_ns = self._changes, self.clock.now_ns
        changes.append((now_ns, self.lux))
        while len(changes) > 1 and changes[1][0] < now_ns - _LONGEST_NS:
            changes.popleft()

    def _power_up(self) -> None:
        self._result_lux = 0.0
        self._began_ns = self._period_ns = 0

    def _measure_every(self, period_ms: float, after_ms: float = 0) -> None:
        """0 stops it. The last result stays until there is a new one."""
        self._latest_lux()
        self._began_ns = self.clock.now_ns + round(after_ms * MS)
        self._period_ns = round(period_ms * MS)

    def _latest_lux(self) -> float:
        period_ns = self._period_ns
        done = (self.clock.now_ns - self._began_ns) // period_ns if period_ns else 0
        if done > 0:
            self._began_ns = until_ns = self._began_ns + done * period_ns
            from_ns, total = until_ns - period_ns, 0.0
            for changed_ns, lux in reversed(self._changes):
                since_ns = max(changed_ns, from_ns)
                if since_ns < until_ns:
                    total += lux * (until_ns - since_ns)
                    until_ns = since_ns
            self._result_lux = total / period_ns * (1 + self._random.uniform(-1, 1) * self.noise)
        return self._result_lux

    def react(self) -> None:
        if self.causes:
            self._power_up()

    def i2c_start(self, address: int, read: bool) -> bool:
        if address != self._address or self.causes:
            return False
        self._written = []
        self._reply = self._answer() if read else []
        return True

    def i2c_write(self, byte: int) -> bool:
        self._written.append(byte)
        self._take(self._written)
        return True

    def i2c_read(self) -> int:
        return self._reply.pop(0) if self._reply else 0xFF

    def i2c_stop(self) -> None:
        pass

    def _take(self, written: list[int]) -> None:
        """Called after each byte of a write, with all so far."""
        raise NotImplementedError

    def _answer(self) -> list[int]:
        raise NotImplementedError

    def commands(self) -> Commands:
        def lux(words: list[str]) -> None:
            room, *rest = (number_within(word, LUX, 0, MOST_LUX) for word in words)
            (own,) = rest or [self.own_lux]
            self.set(room, own)

        def noise(words: list[str]) -> None:
            (word,) = words
            self.noise = number_within(word, values.PERCENT, 0, 100) / 100

        return {"lux": ("LUX [OWN_LUX]", lux), "lux_noise": ("PERCENT", noise)}

    def describe(self) -> str:
        return f"{self.room_lux:g} lx from the room, {self.lux - self.room_lux:.1f} from the panel"


class Bh1750Model(SensorModel):
    def _power_up(self) -> None:
        super()._power_up()
        self._on = False

    def _take(self, written: list[int]) -> None:
        if written == [0x00]:
            self._on = False
            self._measure_every(0)
        elif written == [0x01]:
            self._on = True
        elif written == [0x10] and self._on:
            self._measure_every(180)  # the slowest
        else:
            self.breach(
                f"a command that is not modelled, or sent while off: {bytes(written).hex()}"
            )

    def _answer(self) -> list[int]:
        return list(min(0xFFFF, round(self._latest_lux() * 1.2)).to_bytes(2, "big"))


class Veml7700Model(SensorModel):
    _GAINS = (1, 2, 1 / 8, 1 / 4)
    _TIMES_MS = {0: 100, 1: 200, 2: 400, 3: 800, 8: 50, 12: 25}  # noqa: RUF012

    def _power_up(self) -> None:
        super()._power_up()
        self._pointer, self._configuration = 0, 0x0001

    def _take(self, written: list[int]) -> None:
        self._pointer = written[0]
        if len(written) < 3:
            return
        word = written[2] << 8 | written[1]
        if (
            len(written) > 3
            or self._pointer
            or word & 0xE40C
            or word >> 6 & 15 not in self._TIMES_MS
        ):
            self.breach(f"a write that is not modelled: {bytes(written).hex()}")
            return
        self._configuration = word
        self._measure_every(0 if word & 1 else self._TIMES_MS[word >> 6 & 15], after_ms=4)

    def _answer(self) -> list[int]:
        word = self._configuration
        if self._pointer == 4:
            step_lux = 0.0672 * 100 / self._TIMES_MS[word >> 6 & 15] / self._GAINS[word >> 11 & 3]
            word = min(0xFFFF, round(self._compressed(self._latest_lux()) / step_lux))
        elif self._pointer:
            self.breach(f"a read that is not modelled: 0x{self._pointer:02X}")
        return list(word.to_bytes(2, "little"))

    @staticmethod
    def _compressed(lux: float) -> float:
        """It under-reads bright light. This undoes the maker's correction, by bisection."""
        low, high = min(lux, 1000), lux
        while high - low > 0.01:
            x = (low + high) / 2
            corrected = 6.0135e-13 * x**4 - 9.3924e-9 * x**3 + 8.1488e-5 * x**2 + 1.0023 * x
            low, high = (x, high) if corrected < lux else (low, x)
        return low


class Opt3001Model(SensorModel):
    def _power_up(self) -> None:
        super()._power_up()
        self._pointer = 0
        self.registers = {0x01: 0xC810, 0x7E: 0x5449, 0x7F: 0x3001}

    def _take(self, written: list[int]) -> None:
        self._pointer = written[0]
        if len(written) < 3:
            return
        word = written[1] << 8 | written[2]
        if len(written) > 3 or self._pointer != 1 or word >> 12 != 0xC or word >> 9 & 3 == 1:
            self.breach(f"a write that is not modelled: {bytes(written).hex()}")
            return
        self.registers[1] = word
        self._measure_every((800 if word & 0x800 else 100) if word & 0x400 else 0, after_ms=10)

    def _answer(self) -> list[int]:
        hundredths = self._latest_lux() * 100
        exponent = next((each for each in range(11) if hundredths / 2**each <= 4095), 11)
        words = {**self.registers, 0: exponent << 12 | min(4095, round(hundredths / 2**exponent))}
        words[1] |= exponent and 0x80  # the status bits change by themselves
        if self._pointer not in words:
            self.breach(f"a read that is not modelled: 0x{self._pointer:02X}")
        return list(words.get(self._pointer, 0).to_bytes(2, "big"))
