"""Twins of the PIO programs. The programs themselves are tested on rp2040py's PIO."""

import random
from collections import deque
from collections.abc import Sequence

from backlight.hal import pio_programs
from backlightctl.sim.clock import US, Action
from backlightctl.sim.net import Net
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


class LazyFifo(deque[int]):
    """Is brought up to date whenever it is looked at."""

    def __init__(self, update: Action) -> None:
        super().__init__()
        self._update = update

    def __len__(self) -> int:
        self._update()
        return super().__len__()

    def popleft(self) -> int:
        self._update()
        return super().popleft()


class ClockedFrames(Twin):
    _SAMPLE_NS = 19 * US  # after the clock's fall

    def __init__(self, mcu: Mcu, pin: int) -> None:
        super().__init__(mcu, pin)
        mcu.drive(pin, None, True)
        self.rx = LazyFifo(self._wake)
        self._setup: list[int] = []
        self._clock_net: Net | None = None
        self._sending = self._heard = self._bits = 0
        self._idle_high = True
        mcu.on_halt.append(self.stop)

    def _wake(self) -> None:
        if self._clock_net:
            self._clock_net.wake_edges()

    def put(self, word: int) -> None:
        if len(self._setup) == 2:
            self._wake()
            super().put(word)
            return
        self._setup.append(word)
        if len(self._setup) == 2:
            assert self._setup == [0x2080 | word & 31, 0x2000 | word & 31], "not two GPIO waits"
            self._clock_net = self._mcu.net(word & 31)
            self._wake()
            self._clock_net.on_wave_fall.append(self._on_fall)
            self._clock_net.skippers.append(self)
            self._net.watchers.append(self._wake)

    def stop(self) -> None:
        if self._running and self._clock_net:
            self._wake()
            self._clock_net.on_wave_fall.remove(self._on_fall)
            self._clock_net.skippers.remove(self)
            self._net.watchers.remove(self._wake)
        super().stop()

    def is_idle(self) -> bool:
        self._idle_high = self._net.high
        return not (self._sending or self.tx or self._net.mcu is False)

    def skip_edges(self, count: int, last_ns: int) -> None:
        clock = self._mcu.clock
        if (left_ns := last_ns + self._SAMPLE_NS - clock.now_ns) > 0:
            count -= 1
            clock.after(left_ns, self._move_bit)
        if count > 192:  # whole words past those that fill the FIFO are lost
            count = 160 + count % 32
        while count:
            taken = min(count, 16 - self._bits)
            count -= taken
            self._heard = self._heard << taken | ((1 << taken) - 1) * self._idle_high
            self._bits += taken
            if self._bits == 16:
                self._end_frame(self._heard)
                self._heard = self._bits = 0

    def _on_fall(self) -> None:
        self._mcu.clock.after(self._SAMPLE_NS, self._move_bit)

    def _move_bit(self) -> None:
        if not self.running:
            return
        if self._sending or self._net.mcu is False:
            self._net.drive_from_mcu(False if self._sending >> 31 - self._bits & 1 else None, True)
        self._heard = self._heard << 1 | self._net.high
        self._bits += 1
        if self._bits == 16:
            self._end_frame(self._heard)
            self._heard = self._bits = 0
            self._sending = self.tx.popleft() if self.tx else 0

    def _end_frame(self, frame: int) -> None:
        self.push(frame)


class ClockedFramePairs(ClockedFrames):
    _first: int | None = None

    def _end_frame(self, frame: int) -> None:
        if self._first is None:
            self._first = frame
        else:
            self.push(self._first << 16 | frame)
            self._first = None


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
        pio_programs.CLOCKED_FRAME_PAIRS.code: ClockedFramePairs,
        pio_programs.DUTY_METER.code: DutyMeter,
    }
    return twins[tuple(code)](mcu, pin)
