"""The HAL for MicroPython 1.24 and later on an RP2040."""

import asyncio
import gc
import io
import os
import select
import sys
import time

import machine
import micropython
from machine import Pin

from backlight.hal.i2c import Bus, clock_free

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine
    from typing import Any

    from backlight.hal.interface import Callback, I2cTarget, Responder, StateMachine, Store
    from backlight.hal.pio_programs import Program

RUNTIME = "micropython"
_WATCHDOG_CTRL_CLEAR = 0x4005B000  # the bit-clearing alias of CTRL
_WATCHDOG_ENABLE = 0x40000000
_WATCHDOG_SCRATCH1 = 0x40058010
_USB_FRAME_NUMBER = 0x50110048  # SOF_RD
_WRITE_BURST_BYTES = 12
_LONGEST_READ_BYTES = 64
# An interrupt shares the 8 KiB stack. Any deeper, and its work is left to `on_edge`.
_ROOM_FOR_INTERRUPT_BYTES = 6300
_ROOM_FOR_A_TRANSFER_BYTES = 6000  # as seen from `run_when_free`; a pin alone needs less
# Any deeper, and an I2C target's interrupt has no room to come on top of a pin's.
_ROOM_FOR_TWO_BYTES = 4100

ticks_ms = time.ticks_ms
sleep_ms = asyncio.sleep_ms
block_ms = time.sleep_ms
reset = machine.reset
_stack_use = micropython.stack_use

_edge_seen = asyncio.ThreadSafeFlag()
_watched: "list[Any]" = []  # each has `fired`, `on_edge` and `close`
_targets: "list[I2cTarget]" = []
_owed_job: "list[Callback | None]" = [None]
_machines: "list[Any]" = []
_watchdog: "list[machine.WDT]" = []


class Output:
    def __init__(self, pin: int, high: bool = False) -> None:
        self._pin = Pin(pin, Pin.OUT, value=high)

    def set(self, high: bool) -> None:
        self._pin.value(high)


class Input:
    def __init__(
        self,
        pin: int,
        pull_up: bool,
        on_edge: "Callback | None" = None,
        rising_too: bool = False,
        at_once: "Callback | None" = None,
    ) -> None:
        self.pin = Pin(pin, Pin.IN, Pin.PULL_UP if pull_up else Pin.PULL_DOWN)
        self.fired = self.is_owed = False
        if on_edge:
            self.on_edge = on_edge
            self._at_once = at_once
            _watched.append(self)
            edges = Pin.IRQ_FALLING | (Pin.IRQ_RISING if rising_too else 0)
            self.pin.irq(self._interrupt, edges, hard=True)

    def is_high(self) -> bool:
        return self.pin.value() == 1

    def close(self) -> None:
        self.pin.irq(None)

    def _interrupt(self, _pin: Pin) -> None:
        used = _stack_use()
        self.is_owed = self._at_once is not None
        if self._at_once and used < _ROOM_FOR_INTERRUPT_BYTES:
            if not _targets or used < _ROOM_FOR_TWO_BYTES:
                self.is_owed = False
                self._at_once()
            elif not I2cBus.is_slow:  # then the target can afford to wait
                self.is_owed = False
                try:
                    _targets[0].hold_off(True)
                    self._at_once()
                finally:
                    _targets[0].hold_off(False)
        self.fired = True
        _edge_seen.set()


def catch_up() -> None:
    """Does what an interrupt had no room for, while imports hold up the loop."""
    for watched in _watched:
        if isinstance(watched, Input) and watched.is_owed and watched.fired:
            watched._interrupt(watched.pin)
    job, _owed_job[0] = _owed_job[0], None
    if job:
        job()


async def serve_pins() -> None:
    # One flag for all pins: the loop polls every flag, in Python, on every pass.
    while True:
        await _edge_seen.wait()
        _owed_job[0] = None  # `on_edge` sees to it now
        for watched in _watched:
            if watched.fired:
                watched.fired = False
                watched.on_edge()


class Pwm:
    def __init__(self, pin: int, frequency_hz: int) -> None:
        self._pwm = machine.PWM(Pin(pin), freq=frequency_hz, duty_u16=0)

    def set_duty(self, raw: int) -> None:
        self._pwm.duty_u16(raw)


class Analog:
    def __init__(self, pin: int) -> None:
        self._adc = machine.ADC(Pin(pin))

    def read(self) -> int:
        return self._adc.read_u16()


class I2cBus(Bus):
    is_slow = False

    def __init__(self, sda: int, scl: int, frequency_hz: int = 400_000) -> None:
        I2cBus.is_slow = frequency_hz < 400_000
        self._sda = Pin(sda)
        self._scl = Pin(scl)
        self._block = sda // 2 % 2
        self._frequency_hz = frequency_hz
        self._open()

    def run_when_free(self, job: "Callback") -> None:
        if _stack_use() >= _ROOM_FOR_A_TRANSFER_BYTES:
            _owed_job[0] = job
        elif self._busy:
            self._waiting = job
        else:
            job()

    def _open(self) -> None:
        # The default time-out would let a held bus stop the loop for 50 ms.
        timeout_us = 1000 + 100_000_000 // self._frequency_hz
        self._i2c = machine.I2C(
            self._block, sda=self._sda, scl=self._scl, freq=self._frequency_hz, timeout=timeout_us
        )

    def _attempt(self, address: int, send: "bytearray | None", receive: "bytearray | None") -> bool:
        try:
            # The *_mem methods would hide a refused data byte; writeto counts them.
            if send and self._i2c.writeto(address, send, not receive) != len(send):
                return False
            if receive:
                self._i2c.readfrom_into(address, receive)
        except OSError:
            return False
        return True

    def free(self) -> bool:
        sda, scl = self._sda, self._scl
        if not (sda.value() and scl.value()):
            for line in (sda, scl):
                line.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
            clock_free(sda.value, scl.value)
            self._open()
        return bool(sda.value() and scl.value())


class Serial:
    """USB serial. A poll vouches for one byte only, and a read or a write of more can block."""

    def __init__(self) -> None:
        self._reader = asyncio.StreamReader(sys.stdin.buffer)
        self._writable = select.poll()
        self._writable.register(sys.stdout.buffer, select.POLLOUT)
        self._byte = bytearray(1)
        self._nothing = bytearray(0)
        self._stopper = io.BytesIO(b"\n")
        self._frame = 0
        self._frame_ms = ticks_ms()
        self._frames_steady = False

    async def read(self) -> bytes:
        stopper, terminal = self._stopper, None
        attach, read_line = os.dupterm, sys.stdin.buffer.readline  # looked up while there is time
        stopper.seek(0)
        await self._reader.readinto(self._nothing)
        # stdin turns to the second terminal when USB has no more. One that always has a line's
        # end ready lets a single call take all that has come, at a tenth of the cost.
        try:
            terminal = attach(stopper)
            data: bytes = read_line(_LONGEST_READ_BYTES)
        finally:
            attach(terminal)
        if stopper.tell():
            data = data[:-1]
        return data or sys.stdin.buffer.read(1)  # then it is the user's own terminal that spoke

    def _host_is_awake(self) -> bool:
        """Whether USB frames have kept coming, one a millisecond, since the last look.

        If the PC sleeps or is unplugged with the port open, the poll says that there is room
        when there is none, and a write then never returns.
        """
        frame, now = int(machine.mem32[_USB_FRAME_NUMBER]) & 0x7FF, ticks_ms()
        elapsed_ms = time.ticks_diff(now, self._frame_ms)
        if frame == self._frame:
            return self._frames_steady and 0 <= elapsed_ms <= 1
        missing = elapsed_ms - (frame - self._frame)
        self._frame, self._frame_ms = frame, now
        self._frames_steady = missing + 1 & 0x7FF <= 2
        return self._frames_steady

    def write(self, data: bytes, start: int) -> int:
        if not self._host_is_awake():
            return 0
        poll, write = self._writable.ipoll, sys.stdout.buffer.write
        end = min(len(data), start + _WRITE_BURST_BYTES)
        byte = self._byte
        for index in range(start, end):
            for _ in poll(0):
                byte[0] = data[index]
                write(byte)
                break
            else:
                return index - start
        return end - start


def state_machine(program: "Program", pin: int) -> "StateMachine":
    from backlight.hal.micropython_pio import PioMachine

    made = PioMachine(program, pin, _machines)
    _machines.append(made)
    return made


def i2c_target(
    sda: int, scl: int, address: int, responder: "Responder", on_request: "Callback"
) -> "I2cTarget":
    """Answer at `address`. `on_request` runs in the loop after `responder` has asked for it."""
    from backlight.hal.micropython_target import BlockTarget

    made = BlockTarget(sda, scl, address, responder, on_request, _edge_seen)
    # Listed before it is on the bus, so that `release` finds it wherever Ctrl-C lands.
    _watched.append(made)
    _targets.append(made)
    made.resume()
    return made


def open_store() -> "Store":
    from backlight.hal.file_store import FileStore

    return FileStore("/backlight_settings.txt", _targets)


def force_low(pin: int) -> None:
    # PWM.deinit() can freeze the pin high; taking the pin back as a plain output cannot.
    Pin(pin, Pin.OUT, value=0)


def release() -> None:
    _owed_job[0] = None
    while _targets:
        _targets[-1].pause()  # still listed, in case a second Ctrl-C cuts this short
        _targets.pop()
    while _watched:
        _watched.pop().close()
    while _machines:
        _machines.pop().close()


def run(main: "Coroutine[Any, Any, None]") -> None:
    asyncio.new_event_loop()  # drops the tasks of a run that crashed
    asyncio.run(main)


def arm_watchdog(timeout_ms: int) -> None:
    _watchdog[:] = [machine.WDT(timeout=timeout_ms)]


def feed_watchdog() -> None:
    _watchdog[0].feed()


def disarm_watchdog() -> None:
    # machine.WDT cannot be stopped, and would cut off mpremote in mid-copy.
    machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE


def read_note() -> int:
    return int(machine.mem32[_WATCHDOG_SCRATCH1] & 0xFFFF)


def write_note(note: int) -> None:
    machine.mem32[_WATCHDOG_SCRATCH1] = note


def allow_ctrl_c(allowed: bool) -> None:
    micropython.kbd_intr(3 if allowed else -1)


def format_exception(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)
    return str(text.getvalue())


def free_heap_bytes() -> "int | None":
    return gc.mem_free()
