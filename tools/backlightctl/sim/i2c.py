"""An I2C bus at the level of bytes, with the ways in which one fails."""

from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

from backlightctl.sim.clock import Clock
from backlightctl.sim.net import Net


class Target(Protocol):
    def i2c_start(self, address: int, read: bool) -> bool: ...
    def i2c_write(self, byte: int) -> bool: ...
    def i2c_read(self) -> int: ...
    def i2c_stop(self) -> None: ...


class Symbol(NamedTuple):
    """One thing on the wire, timed at its end. An address includes the START before it."""

    time_ns: int
    kind: Literal["address", "write", "read", "stop"]
    byte: int = 0
    acknowledged: bool = True


class I2cWire:
    def __init__(self, clock: Clock, sda: Net, scl: Net, frequency_hz: int) -> None:
        self.byte_ns = round(9e9 / frequency_hz)
        self.targets: list[Target] = []
        self.recent: deque[Symbol] = deque(maxlen=4000)
        self.watchers: list[Callable[[Symbol], object]] = []
        self.sda, self.scl = sda, scl
        self._clock = clock
        self._selected: Target | None = None
        self._refusals = self._bytes_before_refusal = 0
        self._clocks_to_free: int | None = None
        self._scl_was_high = True
        sda.pull(True)
        scl.pull(True)
        scl.watchers.append(self._on_scl)

    def refuse(self, count: int = 1, after_bytes: int = 0) -> None:
        """Lose the acknowledge of `count` bytes running, after letting some pass."""
        self._refusals, self._bytes_before_refusal = count, after_bytes

    def hold_sda(self, clocks_to_free: int | None) -> None:
        """A target caught in mid-byte lets go after a few clocks; a short (None) never does."""
        self._clocks_to_free = clocks_to_free
        self.sda.drive_from_board(False)

    def release_sda(self) -> None:
        self._clocks_to_free = None
        self.sda.drive_from_board(None)

    def abandon(self) -> None:
        """The controller was reset. A target in mid-transfer is left holding SDA."""
        if self._selected and not self.is_held:
            self.hold_sda(5)
        self._selected = None

    @property
    def is_held(self) -> bool:
        return not (self.sda.high and self.scl.high)

    def _on_scl(self) -> None:
        fell, self._scl_was_high = self._scl_was_high and not self.scl.high, self.scl.high
        if fell and self._clocks_to_free is not None:
            self._clocks_to_free -= 1
            if self._clocks_to_free <= 0:
                self.release_sda()

    def _gets_through(self) -> bool:
        if self._bytes_before_refusal:
            self._bytes_before_refusal -= 1
        elif self._refusals:
            self._refusals -= 1
            return False
        return not self.is_held

    def _note(self, symbol: Symbol) -> bool:
        self.recent.append(symbol)
        for watcher in self.watchers:
            watcher(symbol)
        return symbol.acknowledged

    def start(self, address: int, read: bool) -> bool:
        answering = None
        if self._gets_through():
            answering = next((t for t in self.targets if t.i2c_start(address, read)), None)
        self._selected = answering or self._selected
        byte = address << 1 | read
        return self._note(Symbol(self._clock.now_ns, "address", byte, answering is not None))

    def write(self, byte: int) -> bool:
        taken = self._gets_through() and bool(self._selected and self._selected.i2c_write(byte))
        return self._note(Symbol(self._clock.now_ns, "write", byte, taken))

    def read(self, acknowledge: bool) -> int:
        byte = self._selected.i2c_read() if self._selected else 0xFF
        self._note(Symbol(self._clock.now_ns, "read", byte, acknowledge))
        return byte

    def stop(self) -> None:
        if self._selected:
            self._selected.i2c_stop()
        self._selected = None
        self._note(Symbol(self._clock.now_ns, "stop"))
