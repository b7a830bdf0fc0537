"""The HAL for CPython with Blinka: a Raspberry Pi, or a PC with a USB adapter.

A host has no PIO and no watchdog. `backlightctl run` refuses the boards that need PIO.
"""

import asyncio
import os
import queue
import signal
import threading
import time
import traceback
from collections.abc import Coroutine
from typing import Any

import board
import busio

from backlight.hal import interface
from backlight.hal.blinka_store import HostFileStore
from backlight.hal.digitalio_pins import Pins, busio_transfer
from backlight.hal.i2c import Bus
from backlight.hal.interface import StateMachine, Store
from backlight.hal.pio_programs import Program

_POLL_S = 0.002
_SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x)]


def find_pin(pin: int, names: dict[int, str]) -> Any:
    """GPn of a board file is `names[n]`, or else the host's own pin of that number."""
    for name in (
        [names[pin]] if pin in names else [f"{each}{pin}" for each in ("GP", "G", "C", "D")]
    ):
        if hasattr(board, name):
            return getattr(board, name)
    return None


class _I2cBus(Bus):
    def __init__(self, frequency_hz: int) -> None:
        # Linux sets the clock in its device tree, and Blinka warns if it is asked for another.
        on_linux = board.detector.board.any_embedded_linux
        self._i2c = busio.I2C(board.SCL, board.SDA, frequency=100_000 if on_linux else frequency_hz)
        self._i2c.try_lock()
        # pyftdi tries a refused write three times, and a write to an EEPROM must be made once.
        controller = getattr(getattr(self._i2c, "_i2c", None), "_i2c", None)
        if controller and hasattr(controller, "set_retry_count"):
            controller.set_retry_count(1)

    def _attempt(self, address: int, send: bytearray | None, receive: bytearray | None) -> bool:
        return busio_transfer(self._i2c, address, send, receive)

    def free(self) -> bool:
        return True  # the lines belong to the kernel or the adapter


class _Stdio:
    """Threads do the waiting, so that a slow terminal cannot stop the loop."""

    def __init__(self) -> None:
        self._typed: queue.Queue[bytes] = queue.Queue(64)
        self._unsent: queue.Queue[bytes] = queue.Queue(64)
        for job in (self._read_stdin, self._write_stdout):
            threading.Thread(target=job, daemon=True).start()

    def _read_stdin(self) -> None:
        # The end of input is not the end of the light: a service has no input at all.
        while data := os.read(0, 32):
            self._typed.put(data)

    def _write_stdout(self) -> None:
        while True:
            data = self._unsent.get()
            while data:
                data = data[os.write(1, data) :]

    async def read(self) -> bytes:
        while self._typed.empty():
            await asyncio.sleep(0.005)
        return self._typed.get()

    def write(self, data: bytes, start: int) -> int:
        if self._unsent.full():
            return 0
        self._unsent.put(data[start:])
        return len(data) - start


class _SteadyPwm:
    def __init__(self, pwm: interface.Pwm) -> None:
        self._pwm = pwm

    def set(self, high: bool) -> None:
        self._pwm.set_duty(65535 if high else 0)


async def _run_until(main: Coroutine[Any, Any, None], caught: list[int]) -> None:
    task = asyncio.create_task(main)
    while not (task.done() or caught):
        await asyncio.wait([task], timeout=_POLL_S)
    # More than once, since a service takes a cancellation that meets a wake-up for the wake-up.
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        for other in others:
            other.cancel()
        await asyncio.wait(others, timeout=_POLL_S)
    if not task.cancelled():
        task.result()


class BlinkaHal:
    RUNTIME = "blinka"

    def __init__(self, settings_path: str, pin_names: dict[int, str]) -> None:
        self.wants_restart = False
        self._settings_path = settings_path
        self._pins = pins = Pins(lambda pin: find_pin(pin, pin_names))
        self.Input, self.Analog = pins.input, pins.analog
        # Giving up a host's PWM takes its pin low, so one that is dark when high is never given up.
        self._inverted: dict[int, interface.Pwm] = {}
        self._stdio: _Stdio | None = None
        self._bus: Bus | None = None
        self._note = 0

    def Output(self, pin: int, high: bool = False) -> interface.Output:
        if pin not in self._inverted:
            return self._pins.output(pin, high)
        output = _SteadyPwm(self._inverted[pin])
        output.set(high)
        return output

    def Pwm(self, pin: int, frequency_hz: int, duty: int = 0) -> interface.Pwm:
        pwm = self._inverted.get(pin) or self._pins.pwm(pin, frequency_hz, duty)
        pwm.set_duty(duty)
        if duty:
            self._inverted[pin] = pwm
        return pwm

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    async def sleep_ms(self, duration_ms: int) -> None:
        await asyncio.sleep(duration_ms / 1000)

    def block_ms(self, duration_ms: int) -> None:
        time.sleep(duration_ms / 1000)

    def run(self, main: Coroutine[Any, Any, None]) -> None:
        """A signal ends it between two steps of the tasks.

        One that broke into an exchange would leave a USB adapter unable to darken the light.
        """
        caught: list[int] = []
        usual = [signal.signal(x, lambda number, _: caught.append(number)) for x in _SIGNALS]
        try:
            asyncio.run(_run_until(main, caught))
        finally:
            for number, handler in zip(_SIGNALS, usual):
                signal.signal(number, handler)
        if caught:
            raise KeyboardInterrupt

    async def serve_pins(self) -> None:
        while True:
            self._pins.poll_edges()
            await asyncio.sleep(_POLL_S)

    def I2cBus(self, sda: int, scl: int, frequency_hz: int) -> Bus:
        """The host's own I2C pins, whatever the board file says."""
        self._bus = self._bus or _I2cBus(frequency_hz)
        return self._bus

    def Serial(self) -> _Stdio:
        self._stdio = self._stdio or _Stdio()
        return self._stdio

    def state_machine(self, program: Program, pin: int) -> StateMachine:
        raise NotImplementedError("a host has no PIO")

    def open_store(self) -> Store:
        return HostFileStore(self._settings_path)

    def force_low(self, pin: int) -> None:
        self._pins.output(pin)

    def release(self) -> None:
        self._pins.forget_edges()

    def arm_watchdog(self, timeout_ms: int) -> None:
        """There is none."""

    def feed_watchdog(self) -> None:
        """There is none."""

    def disarm_watchdog(self) -> None:
        """There is none."""

    def read_note(self) -> int:
        return self._note

    def write_note(self, note: int) -> None:
        self._note = note

    def allow_ctrl_c(self, allowed: bool) -> None:
        for number in _SIGNALS:
            signal.signal(number, signal.default_int_handler if allowed else signal.SIG_IGN)

    def format_exception(self, error: BaseException) -> str:
        return "".join(traceback.format_exception(error))

    def free_heap_bytes(self) -> int | None:
        return None

    def reset(self) -> None:
        self.wants_restart = True
