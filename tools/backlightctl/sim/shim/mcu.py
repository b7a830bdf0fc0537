"""One run of the MCU, from a reset to the next: its time, its pins, and its way of ending."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from greenlet import greenlet

from backlightctl.sim.clock import MS, Action
from backlightctl.sim.edges import tick_edges
from backlightctl.sim.i2c import I2cWire
from backlightctl.sim.net import Drive, Net, pwm_drive

if TYPE_CHECKING:
    from backlightctl.sim.shim import Simulator


class Halted(GeneratorExit):
    """Unwinds firmware whose MCU has been reset. Nothing it does on the way has any effect."""


class Mcu:
    """The firmware runs in a greenlet, which hands control back when its time is used up."""

    def __init__(self, simulator: "Simulator", program: Callable[["Mcu"], None]) -> None:
        self.clock = simulator.clock
        self.alive = True
        self.woken = False
        self.ctrl_c_allowed = True
        self.ctrl_c_pending = False
        self.modules: dict[str, object] = {}
        self.interrupts: list[Action] = []
        self.urgent_interrupts: list[Action] = []  # these can interrupt the others
        self.urgent_are_masked = False
        self.in_interrupt = False
        self.on_halt: list[Action] = []
        self._simulator = simulator
        self._started_ns = self.clock.now_ns
        self._watchdog_due_ns: int | None = None
        self._watchdog_ns = 0
        self._watchdog_ticking = False
        self.thread = greenlet(lambda: self._run(program))

    def _run(self, program: Callable[["Mcu"], None]) -> None:
        try:
            program(self)
        except Halted:
            pass
        finally:
            for action in self.on_halt:
                action()

    @property
    def board(self) -> "Simulator":
        """The only way out to the world, and shut once the MCU has been reset."""
        if not self.alive:
            raise Halted
        return self._simulator

    def net(self, pin: int) -> Net:
        return self.board.bench.nets[pin]

    def wake(self) -> None:
        self.woken = True

    def uptime_ms(self) -> int:
        return (self.clock.now_ns - self._started_ns) // MS

    def ns_until_uptime(self, uptime_ms: int) -> int:
        return max(0, self._started_ns + uptime_ms * MS - self.clock.now_ns)

    def wait(self, duration_ns: int, wakeable: bool = False, in_c: bool = False) -> None:
        """Let time pass. Ctrl-C gets in here, unless the runtime would be inside a C function."""
        clock, end_ns = self.clock, self.clock.now_ns + duration_ns
        self.woken = False
        while True:
            simulator = self.board
            if self.urgent_interrupts and not self.urgent_are_masked:
                self.urgent_interrupts.pop(0)()
                continue
            if self.interrupts and not self.in_interrupt:
                self.in_interrupt = True
                self.interrupts.pop(0)()
                self.in_interrupt = False
                continue
            if self.ctrl_c_pending and self.ctrl_c_allowed and not in_c:
                self.ctrl_c_pending = False
                raise KeyboardInterrupt
            if wakeable and self.woken:
                return
            if simulator.is_time_to_pause():
                simulator.caller.switch()
            elif not clock.run_one(min(end_ns, simulator.deadline_ns)) and clock.now_ns >= end_ns:
                return

    def drive(self, pin: int, drive: Drive, pull: bool | None = None) -> None:
        self.net(pin).drive_from_mcu(drive, pull)

    def drive_pwm(self, pin: int, period_ns: int, high_ns: int) -> None:
        self.drive(pin, pwm_drive(period_ns, high_ns))
        tick_edges(self.clock, self.net(pin))

    def i2c_transfer(
        self, address: int, data: bytes | int, stop: bool, timeout_ns: int
    ) -> bytes | int | None:
        """Write `data`, or read that many bytes. None if the address is refused."""
        wire = self._idle_wire(timeout_ns)
        self.wait(wire.byte_ns, in_c=True)
        result: bytes | int | None = None
        if wire.start(address, isinstance(data, int)):
            result = self._read(wire, data) if isinstance(data, int) else self._write(wire, data)
        if stop or result is None or (isinstance(data, bytes) and result != len(data)):
            wire.stop()
        return result

    def _idle_wire(self, timeout_ns: int) -> I2cWire:
        wire = self.board.bench.i2c
        assert wire
        if wire.is_held:
            self.wait(timeout_ns, in_c=True)
            raise OSError(110)
        return wire

    def _write(self, wire: I2cWire, data: bytes) -> int:
        for count, byte in enumerate(data):
            self.wait(wire.byte_ns, in_c=True)
            if not wire.write(byte):
                return count
        return len(data)

    def _read(self, wire: I2cWire, count: int) -> bytes:
        received = bytearray()
        for left in range(count, 0, -1):
            self.wait(wire.byte_ns, in_c=True)
            received.append(wire.read(left > 1))
        return bytes(received)

    def set_watchdog(self, timeout_ms: float | None) -> None:
        self._watchdog_ns = round((timeout_ms or 0) * MS)
        self.feed_watchdog()

    def feed_watchdog(self) -> None:
        self._watchdog_due_ns = self._watchdog_ns and self.board.clock.now_ns + self._watchdog_ns
        if self._watchdog_due_ns and not self._watchdog_ticking:
            self._watchdog_ticking = True
            self.clock.after(self._watchdog_ns, self._check_watchdog)

    @property
    def watchdog_armed(self) -> bool:
        return bool(self._watchdog_due_ns)

    def _check_watchdog(self) -> None:
        self._watchdog_ticking = bool(self.alive and self._watchdog_due_ns)
        if self._watchdog_ticking and self._watchdog_due_ns:
            left_ns = self._watchdog_due_ns - self.clock.now_ns
            if left_ns > 0:
                self.clock.after(left_ns, self._check_watchdog)
            else:
                self._simulator.reset(keep_scratch=True)

    def reboot(self) -> None:
        self.board.reset(keep_scratch=True)
        raise Halted
