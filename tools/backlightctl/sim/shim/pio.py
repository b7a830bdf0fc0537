"""Twins of the three PIO programs. The programs themselves are tested on rp2040py's PIO."""

import random
from collections import deque
from collections.abc import Sequence

from backlight.hal import pio_programs
from backlightctl.sim.clock import US
from backlightctl.sim.shim.mcu import Mcu


class Twin:
    def __init__(self, mcu: Mcu, pin: int) -> None:
        self.rx: deque[int] = deque()
        self.tx: deque[int] = deque()
        self._mcu = mcu
        self._pin = pin
        self._net = mcu.net(pin)
        self._running = True

    @property
    def running(self) -> bool:
        return self._running and self._mcu.alive

    def put(self, word: int) -> None:
        self.tx.append(word)

    def push(self, word: int) -> None:
        if len(self.rx) < 4:
            self.rx.append(word)

    def stop(self) -> None:
        self._running = False


class TwoLevels(Twin):
    def __init__(self, mcu: Mcu, pin: int) -> None:
        super().__init__(mcu, pin)
        mcu.drive(pin, False)

    def put(self, word: int) -> None:
        self._mcu.drive(self._pin, bool(word >> 31 & 1))
        self._mcu.wait(200, in_c=True)
        self._mcu.drive(self._pin, bool(word >> 30 & 1))


class ClockedFrames(Twin):
    def __init__(self, mcu: Mcu, pin: int) -> None:
        super().__init__(mcu, pin)
        mcu.drive(pin, None, True)
        self._setup: list[int] = []
        self._sending = self._heard = self._bits = 0
        mcu.on_halt.append(self.stop)

    def put(self, word: int) -> None:
        if len(self._setup) == 2:
            super().put(word)
            return
        self._setup.append(word)
        if len(self._setup) == 2:
            assert self._setup == [0x2080 | word & 31, 0x2000 | word & 31], "not two GPIO waits"
            self._listeners = self._mcu.net(word & 31).on_wave_fall
            self._listeners.append(self._on_fall)

    def stop(self) -> None:
        if self._running and len(self._setup) == 2:
            self._listeners.remove(self._on_fall)
        super().stop()

    def _on_fall(self) -> None:
        self._mcu.clock.after(19 * US, self._move_bit)

    def _move_bit(self) -> None:
        if not self.running:
            return
        if self._sending or self._net.mcu is False:
            self._net.drive_from_mcu(False if self._sending >> 31 - self._bits & 1 else None, True)
        self._heard = self._heard << 1 | self._net.high
        self._bits += 1
        if self._bits == 16:
            self.push(self._heard)
            self._heard = self._bits = 0
            self._sending = self.tx.popleft() if self.tx else 0


class DutyMeter(Twin):
    _SAMPLE_NS = 192

    def put(self, word: int) -> None:
        self._window = word
        self._noise = random.Random(0)
        self._begin()

    def _begin(self) -> None:
        wave, window, sample_ns = self._net.wave, self._window, self._SAMPLE_NS
        duration_ns = 2 * window * sample_ns
        word = 0xFFFFFFFF if self._net.high else 0
        if wave:
            periods = window * sample_ns // wave.period_ns + 1
            duration_ns = periods * wave.period_ns
            jitter_ns = self._noise.randint(-wave.jitter_ns, wave.jitter_ns)
            high = max(0, round(periods * (wave.high_ns + jitter_ns) / sample_ns) - 2)
            unused = 2 * window + 3 - round(duration_ns / sample_ns)
            word = min(unused, window) << 16 | 0xFFFF - high

        def finish() -> None:
            if self.running:
                self.push(word)
                self._begin()

        self._mcu.clock.after(duration_ns, finish)


def twin_for(code: Sequence[int], mcu: Mcu, pin: int) -> Twin:
    twins = {
        pio_programs.TWO_LEVELS.code: TwoLevels,
        pio_programs.CLOCKED_FRAMES.code: ClockedFrames,
        pio_programs.DUTY_METER.code: DutyMeter,
    }
    return twins[tuple(code)](mcu, pin)
