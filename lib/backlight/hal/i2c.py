"""Retries and bus clearing, shared by every runtime's I2C."""

from backlight import BusError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ATTEMPTS = 3


class Bus:
    """An I2C controller. A runtime supplies `_attempt` and `free`."""

    retries = 0
    _busy = False
    _waiting: "Callable[[], object] | None" = None

    def transfer(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> bool:
        """Write `send`, then fill `receive` after a repeated start. Raises BusError or is True."""
        return self.attempt(address, send, receive) or self.retry(address, send, receive)

    def retry(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> bool:
        """The rest of `transfer`, after an `attempt` that failed."""
        for attempts in range(1, _ATTEMPTS + 1):
            self.retries += 1
            if not self.free():
                raise BusError("SDA or SCL is held low")
            if attempts < _ATTEMPTS and self.attempt(address, send, receive):
                return True
        raise BusError(f"no acknowledge from 0x{address:02X}")

    def try_once(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> bool:
        """One uncounted attempt: for probing, and for writes that must not be repeated."""
        if self.attempt(address, send, receive):
            return True
        self.free()
        return False

    def attempt(
        self, address: int, send: "bytearray | None", receive: "bytearray | None" = None
    ) -> bool:
        """One attempt and no clearing. It allocates nothing on MicroPython."""
        self._waiting = None  # an interrupt can set an attribute, but cannot create one
        self._busy = True
        done = self._attempt(address, send, receive)
        self._busy = False
        job = self._waiting
        if job:
            self._waiting = None
            job()
        return done

    def is_free(self, _call_back: "Callable[[], object] | None" = None) -> bool:
        """Whether an interrupt may use the bus now. If not, `_call_back` is called when it may."""
        if self._busy and _call_back:
            self._waiting = _call_back
        return not self._busy

    def run_when_free(self, job: "Callable[[], object]") -> None:
        """Kept as a released name. Asking `is_free` directly takes less of the stack."""
        if self.is_free(job):
            job()

    def free(self) -> bool:
        """Clock a held bus free. True if both lines are high afterwards."""
        raise NotImplementedError

    def _attempt(self, address: int, send: "bytearray | None", receive: "bytearray | None") -> bool:
        raise NotImplementedError


def clock_free(set_sda: "Callable[[bool], object]", set_scl: "Callable[[bool], object]") -> None:
    """Nine clocks let a target finish its byte. Each ends in a STOP, if the target allows one.

    With SDA left high, a target that was being written to would take them for a byte of 0xFF.
    Both setters drive open drain. The interpreter is slow enough to meet fast-mode timing.
    """
    for _ in range(9):
        set_scl(False)
        set_sda(False)
        set_scl(True)
        set_sda(True)
