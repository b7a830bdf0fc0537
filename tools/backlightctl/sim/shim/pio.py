"""Twins of the PIO programs. The programs themselves are tested on rp2040py's PIO."""

import random
from collections import deque
from collections.abc import Sequence

from backlight.hal import pio_programs
from backlightctl.sim.clock import MS, US, Action, Alarm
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
    """Counts exactly, where the program is out by up to a sample in each period."""

    _SAMPLE_NS = 192
    _TOO_FAST_NS = 2 * MS  # the program would fill the FIFO sooner, with the same word

    def put(self, word: int) -> None:
        self._block, self._probe = word + 1, word % 64 + 1
        self._noise = random.Random(0)
        self._end = Alarm(self._mcu.clock)
        self._wave, self._high = self._net.wave, self._net.high
        self._wave_from_ns = self._mcu.clock.now_ns
        self._net.watchers.append(self._on_change)
        self._mcu.on_halt.append(self.stop)
        self._begin(from_edge=True)

    def stop(self) -> None:
        if self._on_change in self._net.watchers:
            self._net.watchers.remove(self._on_change)
            self._end.cancel()
        super().stop()

    def _begin(self, from_edge: bool) -> None:
        self._from_edge, self._high_ns = from_edge, 0
        self._began_ns = self._counted_to_ns = self._mcu.clock.now_ns
        blind = self._probe + self._block + 4 if from_edge else 0
        self._heeding_ns = self._began_ns + blind * self._SAMPLE_NS
        self._deadline_ns = self._heeding_ns + (self._block + 2 * (not from_edge)) * self._SAMPLE_NS
        self._plan()

    def _plan(self) -> None:
        now_ns, wave = self._mcu.clock.now_ns, self._wave
        end_ns, self._at_edge = self._deadline_ns, False
        if wave:
            if now_ns == self._began_ns and wave.period_ns < (self._probe + 3) * self._SAMPLE_NS:
                self.push(self._probe - 1)
                self._end.set(self._TOO_FAST_NS, self._finish_too_fast)
                return
            from_ns = max(now_ns, self._heeding_ns) + 1
            edge_ns = from_ns + (self._wave_from_ns - from_ns) % wave.period_ns
            end_ns, self._at_edge = min(edge_ns, end_ns), edge_ns < end_ns
        self._end.set(max(0, end_ns - now_ns), self._finish)

    def _high_ns_by(self, time_ns: int) -> int:
        if not self._wave:
            return time_ns * self._high
        periods, rest_ns = divmod(time_ns - self._wave_from_ns, self._wave.period_ns)
        return periods * self._wave.high_ns + min(rest_ns, self._wave.high_ns)

    def _count(self) -> None:
        now_ns = self._mcu.clock.now_ns
        self._high_ns += self._high_ns_by(now_ns) - self._high_ns_by(self._counted_to_ns)
        self._counted_to_ns = now_ns

    def _on_change(self) -> None:
        net, old, now_ns = self._net, self._wave, self._mcu.clock.now_ns
        if (net.wave, net.high) == (old, self._high):
            return
        self._count()
        was_low = self._high_ns_by(now_ns + 1) == self._high_ns_by(now_ns)
        self._wave, self._high = net.wave, net.high
        if not (old and net.wave and old.period_ns == net.wave.period_ns):
            self._wave_from_ns = now_ns
            if was_low and (net.wave or net.high) and now_ns >= self._heeding_ns:
                self._at_edge = True
                self._finish()
                return
        self._plan()

    def _finish_too_fast(self) -> None:
        self._wave_from_ns = self._mcu.clock.now_ns
        self._begin(from_edge=True)

    def _finish(self) -> None:
        self._count()
        now_ns, wave, high_ns = self._counted_to_ns, self._wave, self._high_ns
        if wave and wave.jitter_ns and self._from_edge:
            periods = max(1, (now_ns - self._began_ns) // wave.period_ns)
            high_ns += periods * self._noise.randint(-wave.jitter_ns, wave.jitter_ns)
        high = min(0xFFFF, max(0, round(high_ns / self._SAMPLE_NS) - 2 - self._from_edge))
        left = round((self._deadline_ns - now_ns) / self._SAMPLE_NS) - 1
        unused = min(max(left, 0), self._block - 1) if self._at_edge else 0x7FFF
        self.push(self._from_edge << 31 | unused << 16 | 0xFFFF - high)
        self._begin(self._at_edge)


def twin_for(code: Sequence[int], mcu: Mcu, pin: int) -> Twin:
    twins = {
        pio_programs.TWO_LEVELS.code: TwoLevels,
        pio_programs.CLOCKED_FRAMES.code: ClockedFrames,
        pio_programs.CLOCKED_FRAME_PAIRS.code: ClockedFramePairs,
        pio_programs.DUTY_METER.code: DutyMeter,
    }
    return twins[tuple(code)](mcu, pin)
