"""The HAL for MicroPython 1.24 and later on an RP2040."""

import asyncio
import gc
import io
import sys
import time

import machine
import micropython
from machine import Pin

from backlight.hal.i2c import Bus, clock_free
from backlight.hal.micropython_alarm import _ROOM_FOR_INTERRUPT_BYTES, DmaAlarm
from backlight.hal.micropython_serial import Serial as Serial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine
    from typing import Any

    from backlight.hal.interface import Alarm, Callback, I2cTarget, Responder, StateMachine, Store
    from backlight.hal.pio_programs import Program

RUNTIME = "micropython"
_PWM_CSR = 0x40050000
_PWM_SLICE_BYTES = 0x14
_WATCHDOG_CTRL_CLEAR = 0x4005B000  # the bit-clearing alias of CTRL
_WATCHDOG_ENABLE = 0x40000000
_WATCHDOG_SCRATCH0 = 0x4005800C  # the boot ROM has the registers after these four
_NOTE_MARK = 0xB1  # the upper byte of every note, as `control/watchdog.py` writes it
# How much of the stack may be in use, as seen from where each is checked.
_ROOM_FOR_A_TRANSFER_BYTES = 7000
_ROOM_FOR_AN_ALARM_BYTES = 5400
# An I2C target outranks the other interrupts, so one that uses the bus leaves it this much.
_TARGETS_SHARE_BYTES = 1150

ticks_ms = time.ticks_ms
sleep_ms = asyncio.sleep_ms
block_ms = time.sleep_ms
reset = machine.reset
repeat = None  # a plain task will do here
_stack_use = micropython.stack_use

_edge_seen = asyncio.ThreadSafeFlag()
_watched: "list[Any]" = []  # each has `fired`, `on_edge` and `close`
_targets: "list[I2cTarget]" = []
_alarms: "list[Alarm]" = []
_errors: "list[BaseException | None]" = [None]
_owed_job: "list[Callback | None]" = [None]
_machines: "list[Any]" = []
_watchdog: "list[machine.WDT]" = []


class Output:
    def __init__(self, pin: int, high: bool = False) -> None:
        self._pin = Pin(pin, Pin.OUT, value=high)

    def set(self, high: bool) -> None:
        self._pin.value(high)


class Input:
    # build: start-up only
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
        try:
            at_once, is_too_deep = self._at_once, _stack_use() >= _ROOM_FOR_INTERRUPT_BYTES
            if at_once and not is_too_deep:
                at_once()
            if _owed_job[0] and _alarms:
                _alarms[0].start(1)  # which tries again until the stack has room
            self.is_owed = is_too_deep
            self.fired = True
            _edge_seen.set()
        except BaseException as error:
            _raise_in_the_loop(error)


def _raise_in_the_loop(error: BaseException) -> None:
    """Ctrl-C can land in an interrupt too. MicroPython would print it, and drop the handler."""
    _errors[0] = error
    _edge_seen.set()


def catch_up() -> None:
    """Does what an interrupt had no room for."""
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
        if _errors[0]:
            raise _errors[0]
        catch_up()
        for watched in _watched:
            if watched.fired:
                watched.fired = False
                watched.on_edge()


class Pwm:
    def __init__(self, pin: int, frequency_hz: int, duty: int = 0) -> None:
        # A slice that is running would show its old duty until the end of the period.
        machine.mem32[_PWM_CSR + _PWM_SLICE_BYTES * (pin // 2 % 8)] = 0
        self._pwm = machine.PWM(Pin(pin), freq=frequency_hz, duty_u16=duty)

    def set_duty(self, raw: int) -> None:
        self._pwm.duty_u16(raw)


class Analog:
    def __init__(self, pin: int) -> None:
        self._adc = machine.ADC(Pin(pin))

    def read(self) -> int:
        return self._adc.read_u16()


class I2cBus(Bus):
    is_slow = False  # kept as a released name; the firmware does not read it

    # build: start-up only
    def __init__(self, sda: int, scl: int, frequency_hz: int = 400_000) -> None:
        I2cBus.is_slow = frequency_hz < 400_000
        self._sda = Pin(sda)
        self._scl = Pin(scl)
        self._sda_level, self._scl_level = self._sda.value, self._scl.value
        self._block = sda // 2 % 2
        self._frequency_hz = frequency_hz
        self._busy, self._waiting = False, None  # an interrupt cannot create an attribute
        self._open()

    def is_free(self, _call_back: "Callback | None" = None) -> bool:
        if self._busy:
            self._waiting = _call_back or self._waiting
            return False
        has_room = _stack_use() < _ROOM_FOR_A_TRANSFER_BYTES - _TARGETS_SHARE_BYTES * len(_targets)
        # On a held bus an interrupt would sit out the time-out, and keep the others waiting.
        if has_room and self._sda_level() and self._scl_level():
            return True
        _owed_job[0] = _call_back or _owed_job[0]
        return False

    def _open(self) -> None:
        # The default time-out would let a held bus stop the loop for 50 ms. It counts the time
        # that interrupts take too, and a flood of DDC/CI can add a millisecond to a write.
        timeout_us = 3000 + 100_000_000 // self._frequency_hz
        i2c = machine.I2C(
            self._block, sda=self._sda, scl=self._scl, freq=self._frequency_hz, timeout=timeout_us
        )
        # The *_mem methods would hide a refused data byte; writeto counts them.
        self._write, self._read_into = i2c.writeto, i2c.readfrom_into

    def attempt(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> bool:
        # Not by way of `_attempt`: a call costs a fault 25 us, and a frame of the stack.
        self._busy = True
        try:
            done = not send or self._write(address, send, not receive) == len(send)
            if done and receive:
                self._read_into(address, receive)
        except OSError:
            done = False
        self._busy = False
        job = self._waiting
        if job:
            self._waiting = None
            job()
        return done

    def free(self) -> bool:
        sda, scl = self._sda, self._scl
        if not (sda.value() and scl.value()):
            for line in (sda, scl):
                line.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
            clock_free(sda.value, scl.value)
            self._open()
        return bool(sda.value() and scl.value())


# build: start-up only
def state_machine(program: "Program", pin: int) -> "StateMachine":
    from backlight.hal.micropython_pio import PioMachine

    made = PioMachine(program, pin, _machines)
    _machines.append(made)
    return made


# build: start-up only
def i2c_target(
    sda: int,
    scl: int,
    address: int,
    responder: "Responder",
    on_request: "Callback",
    can_take_turns: bool = False,
) -> "I2cTarget":
    """Answer at `address`. `on_request` runs in the loop after `responder` has asked for it.

    The target always outranks the other interrupts, whatever `can_take_turns` says.
    """
    from backlight.hal.micropython_target import BlockTarget

    made = BlockTarget(sda, scl, address, responder, on_request, _edge_seen)
    # Listed before it is on the bus, so that `release` finds it wherever Ctrl-C lands.
    _watched.append(made)
    _targets.append(made)
    made.outrank(True)
    made.resume()
    return made


# build: start-up only
def alarm(job: "Callable[[], int]") -> "Alarm":
    """Make it after any I2C target."""
    room_bytes = _ROOM_FOR_AN_ALARM_BYTES - _TARGETS_SHARE_BYTES * len(_targets)
    made = DmaAlarm(job, room_bytes, _raise_in_the_loop, _owed_job)
    _watched.append(made)
    _alarms[:] = [made]
    return made


def open_store() -> "Store":
    from backlight.hal._journal import JournalStore

    return JournalStore("/backlight_settings.txt", _targets)


def force_low(pin: int) -> None:
    # PWM.deinit() can freeze the pin high; taking the pin back as a plain output cannot.
    Pin(pin, Pin.OUT, value=0)


def release() -> None:
    _owed_job[0] = None
    _alarms.clear()
    while _targets:
        _targets[-1].pause()  # still listed, in case a second Ctrl-C cuts this short
        _targets.pop()
    while _watched:
        _watched.pop().close()
    while _machines:
        _machines.pop().close()
    _errors[0] = None
    asyncio.new_event_loop()  # or the next `asyncio.run`, anyone's, would light the LEDs again


def run(main: "Coroutine[Any, Any, None]") -> None:
    asyncio.new_event_loop()
    asyncio.run(main)


def arm_watchdog(timeout_ms: int) -> None:
    _watchdog[:] = [machine.WDT(timeout=timeout_ms)]


def feed_watchdog() -> None:
    _watchdog[0].feed()


def disarm_watchdog() -> None:
    # machine.WDT cannot be stopped, and would cut off mpremote in mid-copy.
    machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE


def _note_address() -> int:
    """The scratch register that has our note, or else the last one that is empty; 0 if none is.

    A user may have any of them, as through `machine.mem_backup`.
    """
    found = 0
    for index in range(4):
        address = _WATCHDOG_SCRATCH0 + 4 * index
        word = machine.mem32[address]
        if word >> 8 == _NOTE_MARK:
            return address
        if not word:
            found = address
    return found


def read_note() -> int:
    return int(machine.mem32[address]) if (address := _note_address()) else 0


def write_note(note: int) -> None:
    if address := _note_address():
        machine.mem32[address] = note


def allow_ctrl_c(allowed: bool) -> None:
    micropython.kbd_intr(3 if allowed else -1)


def format_exception(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)
    return str(text.getvalue())


def free_heap_bytes() -> "int | None":
    return gc.mem_free()
