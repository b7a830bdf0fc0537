"""Stand-ins for MicroPython's modules, sharp edges included."""

import inspect
import traceback
from collections.abc import Callable, Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

from backlightctl.files import paths
from backlightctl.sim.clock import MS, US, Action
from backlightctl.sim.net import Net
from backlightctl.sim.shim import dma, flash
from backlightctl.sim.shim.i2c_target import WATCH_SCL, SclWatcher, TargetSide
from backlightctl.sim.shim.loop import Loop
from backlightctl.sim.shim.mcu import Mcu
from backlightctl.sim.shim.pio import Twin, twin_for

TICKS_PERIOD = 1 << 30
_CPU_HZ = 125_000_000
_PWM_CONTROLS = range(0x40050000, 0x400500A0, 0x14)
_SCRATCH = range(0x4005800C, 0x4005801C, 4)
_MACHINE_NAME = "Raspberry Pi Pico with RP2040"


def modules(mcu: Mcu, loop: Loop) -> dict[str, Any]:
    def allow_ctrl_c(character: int) -> None:
        mcu.ctrl_c_allowed = character == 3

    def print_exception(error: BaseException, file: Any) -> None:
        file.write("".join(traceback.format_exception(error)))

    target_side, stdin, dma_timers = TargetSide(mcu), _Stdin(mcu), dict[int, int]()
    return {
        "asyncio": loop.module(with_interrupts=True),
        "gc": SimpleNamespace(collect=lambda: None, mem_free=lambda: None, threshold=lambda *_: -1),
        "machine": _machine(mcu, target_side, dma_timers),
        "micropython": SimpleNamespace(kbd_intr=allow_ctrl_c, stack_use=_stack_use),
        "os": SimpleNamespace(
            rename=lambda old, new: flash.rename(mcu, old, new), dupterm=stdin.attach
        ),
        "rp2": _rp2(mcu, target_side, dma_timers),
        "select": SimpleNamespace(poll=_Poll, POLLIN=1, POLLOUT=4),
        "sys": SimpleNamespace(
            implementation=SimpleNamespace(
                name="micropython",
                version=(0, 0, "shim"),
                _machine=mcu.board.machine_name or _MACHINE_NAME,
            ),
            path=["", ".frozen", "/lib"],
            print_exception=print_exception,
            stdin=SimpleNamespace(buffer=stdin),
            stdout=SimpleNamespace(buffer=_Stdout(mcu)),
        ),
        "time": SimpleNamespace(
            ticks_ms=lambda: (mcu.uptime_ms() + mcu.board.first_tick_ms) % TICKS_PERIOD,
            ticks_us=lambda: mcu.clock.now_ns // US % TICKS_PERIOD,
            ticks_diff=lambda a, b: (a - b + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2,
            sleep_ms=lambda duration_ms: mcu.wait(duration_ms * MS),
        ),
    }


class _Stdin:
    def __init__(self, mcu: Mcu) -> None:
        self._mcu = mcu
        self._terminal: Any = None

    def attach(self, terminal: Any) -> Any:
        previous, self._terminal = self._terminal, terminal
        return previous

    def is_ready(self) -> bool:
        return bool(self._mcu.board.typed)

    def read(self, count: int) -> bytes:
        source = self._terminal if self._terminal and not self.is_ready() else self
        source.readinto(buffer := bytearray(count))
        return bytes(buffer)

    def readline(self, most: int) -> bytes:
        line = b""
        while len(line) < most and not line.endswith(b"\n"):
            line += self.read(1)
        return line

    def readinto(self, buffer: bytearray) -> None:
        """Blocks until the whole buffer is filled."""
        for index in range(len(buffer)):
            while not self.is_ready():
                self._mcu.wait(1000 * MS, wakeable=True)
            buffer[index] = self._mcu.board.typed.popleft()


class _Stdout:
    def __init__(self, mcu: Mcu) -> None:
        self._mcu = mcu

    def _is_suspended(self) -> bool:
        """USB takes 3 ms without a frame for a suspend."""
        board = self._mcu.board
        return board.asleep_since_ms is not None and board.now_ms >= board.asleep_since_ms + 3

    def is_ready(self) -> bool:
        return self._mcu.board.room_to_send() > 0 or self._is_suspended()

    def write(self, data: bytes) -> None:
        if self._mcu.board.emit(data) < len(data):
            stall_ms = 10**9 if self._is_suspended() else 500
            self._mcu.wait(stall_ms * MS, in_c=True)


class _Poll:
    def register(self, stream: _Stdin | _Stdout, events: int) -> None:
        self._entry = (stream, events)

    def ipoll(self, _timeout_ms: int) -> Iterator[tuple[object, int]]:
        if self._entry[0].is_ready():
            yield self._entry


def _machine(mcu: Mcu, target_side: TargetSide, dma_timers: dict[int, int]) -> SimpleNamespace:
    handlers: dict[int, tuple[Net, Action]] = {}

    def drop_handlers(*pins: int) -> None:
        for pin in handlers.keys() & (pins or handlers.keys()):
            net, handler = handlers.pop(pin)
            net.watchers.remove(handler)

    mcu.on_halt.append(drop_handlers)

    class Pin:
        IN, OUT, OPEN_DRAIN, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 2, 1, 2, 4, 8

        def __init__(
            self, number: int, mode: int | None = None, pull: int = 0, value: int = 0
        ) -> None:
            self.number, self._mode = number, 0
            if mode is not None:
                self.init(mode, pull, value)

        def init(self, mode: int, pull: int = 0, value: int = 0) -> None:
            self._mode, self._pull = mode, {0: None, 1: True, 2: False}[pull]
            target_side.i2c_pins.discard(self.number)
            self.value(value)

        def value(self, level: int | None = None) -> int:
            if level is not None:
                drive = {0: None, 1: bool(level), 2: None if level else False}[self._mode]
                mcu.drive(self.number, drive, self._pull)
            return int(mcu.net(self.number).high)

        def irq(self, handler: Any, trigger: int = 0, hard: bool = False) -> None:
            net = mcu.net(self.number)
            was_high = net.high

            def on_change() -> None:
                nonlocal was_high
                edge, was_high = net.high != was_high, net.high
                if edge and mcu.alive and trigger & (8 if net.high else 4):
                    mcu.interrupts.append(lambda: handler(self))

            drop_handlers(self.number)
            if handler:
                handlers[self.number] = (net, on_change)
                net.watchers.append(on_change)

    class PWM:
        def __init__(self, pin: Pin, freq: int, duty_u16: int) -> None:
            self._pin = pin.number
            self._period_ns = round(1e9 / freq)
            self._counts = min(65535, round(_CPU_HZ / freq))
            self.duty_u16(duty_u16)

        def duty_u16(self, duty: int) -> None:
            counts = round(duty * self._counts / 65535)  # small duties round to 0
            mcu.drive_pwm(
                self._pin, self._period_ns, round(self._period_ns * counts / self._counts)
            )

    class I2C:
        def __init__(
            self, block: int, sda: Pin, scl: Pin, freq: int, timeout: int = 50_000
        ) -> None:
            self._timeout_ns = timeout * US
            for line in (sda, scl):
                mcu.drive(line.number, None, True)
            target_side.open(block, sda.number, scl.number)

        def _transfer(self, address: int, data: bytes | int, stop: bool) -> Any:
            result = mcu.i2c_transfer(address, data, stop, self._timeout_ns)
            if result is None:
                raise OSError(5)
            return result

        def writeto(self, address: int, data: bytes, stop: bool = True) -> Any:
            return self._transfer(address, bytes(data), stop)

        def readfrom_into(self, address: int, buffer: bytearray) -> None:
            buffer[:] = self._transfer(address, len(buffer), True)

    class Memory:
        def __getitem__(self, address: int) -> int:
            if target_side.has(address):
                return target_side.read(address)
            if address == 0x50110048:  # the USB frame number
                return int(mcu.board.asleep_since_ms or mcu.board.now_ms) % 2048
            if address in dma.PACING_TIMERS:
                return dma_timers.get(address, 0)
            return mcu.board._scratch_words[_SCRATCH.index(address)]

        def __setitem__(self, address: int, value: int) -> None:
            if target_side.has(address):
                target_side.write(address, value)
            elif address in dma.PACING_TIMERS:
                dma_timers[address] = value
            elif address in _PWM_CONTROLS:
                assert value == 0  # it stops a slice, and here a new duty never waits anyway
            elif (address, value) == (0x4005B000, 1 << 30):
                mcu.set_watchdog(None)
            else:
                mcu.board._scratch_words[_SCRATCH.index(address)] = value

    def watchdog(timeout: int) -> SimpleNamespace:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        mcu.set_watchdog(timeout)
        return SimpleNamespace(feed=mcu.feed_watchdog)

    def adc(pin: Pin) -> SimpleNamespace:
        return SimpleNamespace(read_u16=lambda: mcu.board.read_adc(pin.number))

    return SimpleNamespace(
        Pin=Pin, PWM=PWM, I2C=I2C, ADC=adc, WDT=watchdog, mem32=Memory(), reset=mcu.reboot
    )


def _rp2(mcu: Mcu, target_side: TargetSide, dma_timers: dict[int, int]) -> SimpleNamespace:
    loaded: dict[int, list[list[int]]] = {0: [], 1: []}
    running: set[int] = set()

    def asm_pio(**_: object) -> Callable[[FunctionType], list[int]]:
        def assemble(source: FunctionType) -> list[int]:
            code: list[int] = []
            words = {"word": code.append, "wrap_target": lambda: None}
            FunctionType(source.__code__, words, closure=source.__closure__)()
            return code

        return assemble

    class StateMachine:
        def __init__(self, number: int) -> None:
            self._number, self._programs = number, loaded[number // 4]
            self._twin: Twin | None = None
            self._handler: Callable[[object], object] | None = None

        def irq(self, handler: Callable[[object], object] | None, hard: bool = False) -> None:
            assert hard or not handler, "a soft interrupt would wait for a garbage collection"
            self._handler = handler

        def restart(self) -> None:
            assert isinstance(self._twin, SclWatcher)
            self._twin.restart()

        def _raise_irq(self) -> None:
            is_urgent = target_side._is_urgent(self._number // 4)
            queue = mcu.urgent_interrupts if is_urgent else mcu.interrupts
            queue.append(lambda: self._handler and self._handler(self))

        def init(self, code: list[int], in_base: Any, freq: int, **_: object) -> None:
            if not any(code is each for each in self._programs):
                if sum(map(len, self._programs)) + len(code) > 32:
                    raise OSError(12)
                self._programs.append(code)
            self.active(0)
            if tuple(code) == WATCH_SCL:
                twin: Twin = SclWatcher(mcu, in_base.number, freq, self._raise_irq)
            else:
                twin = twin_for(code, mcu, in_base.number)
            self._twin = twin
            self.put, self._rx = twin.put, twin.rx
            self.rx_fifo, self.tx_fifo = twin.rx.__len__, twin.tx.__len__

        def active(self, wanted: int | None = None) -> bool:
            if wanted:
                running.add(self._number)
            elif wanted is not None and self._twin:
                running.discard(self._number)
                self._twin.stop()
            return self._number in running

        def get(self, buffer: Any = None) -> int | None:
            # On the board, an empty FIFO would block for ever.
            if buffer is None:
                return self._rx.popleft()
            for index in range(len(buffer)):
                buffer[index] = self._rx.popleft()
            return None

    class PIO:
        IN_LOW, OUT_LOW = 0, 2

        def __init__(self, block: int) -> None:
            self.remove_program = loaded[block].remove

    return SimpleNamespace(
        asm_pio=asm_pio,
        StateMachine=StateMachine,
        PIO=PIO,
        # The shim's files are in no sector, so the store writes them whole. The emulator has both.
        Flash=lambda: SimpleNamespace(readblocks=lambda *_: None, ioctl=lambda *_: 0),
        DMA=lambda: dma.Channel(mcu, dma_timers),
    )


def _stack_use() -> int:
    """As measured on the emulator: 1076 bytes for the start-up and asyncio, and 288 for a call."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(inspect.currentframe()))
    library = str(paths.LIBRARY)
    return 1076 + 288 * sum(name.startswith(library) for name in files)
