"""Retries and bus clearing, shared by every runtime's I2C."""

from backlight import BusError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ATTEMPTS = 3


class Bus:
    """An I2C controller. A runtime supplies `_attempt` and `free`."""

    retries = 0

    def transfer(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> None:
        """Write `send`, then fill `receive` after a repeated start, or raise BusError."""
        for _ in range(_ATTEMPTS):
            if self._attempt(address, send, receive):
                return
            self.retries += 1
            if not self.free():
                raise BusError("SDA or SCL is held low")
        raise BusError(f"no acknowledge from 0x{address:02X}")

    def try_once(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> bool:
        """One uncounted attempt: for probing, and for writes that must not be repeated."""
        if self._attempt(address, send, receive):
            return True
        self.free()
        return False

    def free(self) -> bool:
        """Clock a held bus free. True if both lines are high afterwards."""
        raise NotImplementedError

    def _attempt(self, address: int, send: "bytearray | None", receive: "bytearray | None") -> bool:
        raise NotImplementedError


def clock_free(set_sda: "Callable[[bool], object]", set_scl: "Callable[[bool], object]") -> None:
    """Nine clocks let a target finish its byte and see no acknowledge; a STOP follows.

    Both setters drive open drain. The interpreter is slow enough to meet fast-mode timing.
    """
    for _ in range(9):
        set_scl(False)
        set_scl(True)
    set_scl(False)
    set_sda(False)
    set_scl(True)
    set_sda(True)
