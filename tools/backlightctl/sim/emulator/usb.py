"""A USB host for rp2040py that behaves like a PC's."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rp2040py.usb.cdc import USBCDC

from backlightctl.sim.clock import MS, US, Clock

_SOF_RD = 0x48
_POLL_NS = 250 * US


class UsbHost:
    def __init__(
        self, usb: Any, clock: Clock, deliver: Callable[[bytes], bool], is_ready: Callable[[], bool]
    ) -> None:
        """`deliver` returns False while the host is not reading. `is_ready` delays enumeration."""
        self.to_send = bytearray()
        self.enabled = False
        self._usb, self._clock, self._deliver = usb, clock, deliver
        self._cdc: Any = USBCDC(usb)
        self._unread = bytearray()
        self._cdc.on_serial_data = self._unread.extend
        self._out_request: tuple[int, int] | None = None
        self._in_held: int | None = None
        self._dtr = True
        self._dtr_moves: deque[bool] = deque()
        self._control_is_free = False
        self._cdc.on_device_connected = self._on_enumerated
        self._written, usb.on_endpoint_write = usb.on_endpoint_write, self._on_in_data
        self._read, self._complete = usb.on_endpoint_read, usb._indicate_buffer_ready
        usb.on_endpoint_read = self._on_out_request
        usb._indicate_buffer_ready = self._on_buffer_ready
        after_reset, after_enable = usb.on_reset_received, usb.on_usb_enabled
        usb.on_reset_received = lambda: clock.after(10 * MS, set_address)

        def set_address() -> None:
            if self.enabled and is_ready():
                after_reset()
            elif self.enabled:
                clock.after(MS, set_address)

        def on_enabled() -> None:
            self.enabled = True
            after_enable()

        usb.on_usb_enabled = on_enabled
        read_register = usb.read_uint32  # rp2040py's frame number stands still
        usb.read_uint32 = lambda at: (
            clock.now_ns // MS % 2048 if at == _SOF_RD else read_register(at)
        )

    def unplug(self) -> None:
        self.enabled = self._control_is_free = False
        self._out_request = self._in_held = None
        self.to_send.clear()
        self._unread.clear()

    def set_dtr(self, high: bool) -> None:
        self._dtr = high
        self._dtr_moves.append(high)
        self.pump()

    def _on_enumerated(self) -> None:
        # rp2040py has just raised DTR, whether or not the port is open.
        self._dtr_moves = deque([] if self._dtr else [False])

    def _on_in_data(self, endpoint: int, data: bytes) -> None:
        if endpoint == 0 and not data and self._cdc._initialized:
            self._control_is_free = True
            self._clock.after(_POLL_NS, self.pump)
        self._written(endpoint, data)

    def _on_out_request(self, endpoint: int, size: int) -> None:
        # Held until there is data. rp2040py's own host answers every 10 us with an empty packet.
        if endpoint == self._cdc._out_endpoint:
            self._out_request = (endpoint, size)
            self.pump()
        else:
            self._read(endpoint, size)

    def _on_buffer_ready(self, endpoint: int, out: bool) -> None:
        if out or endpoint != self._cdc._in_endpoint:
            self._complete(endpoint, out)
            return

        def poll() -> None:
            self._in_held = endpoint if self.enabled else None
            self.pump()

        self._clock.after(_POLL_NS, poll)

    def pump(self) -> None:
        if self._control_is_free and self._dtr_moves:
            self._control_is_free, high = False, self._dtr_moves.popleft()
            self._cdc.set_control_lines(dtr=high, rts=high)
        if not self._control_is_free:
            return  # opening a port does not return until the board has taken the request
        if self._out_request and self.to_send:
            (endpoint, size), self._out_request = self._out_request, None
            self._usb.endpoint_read_done(endpoint, bytes(self.to_send[:size]))
            del self.to_send[:size]
        # Nothing asks a closed port for data, so what the board has written waits in it.
        if self._in_held is not None and self._dtr and self._deliver(bytes(self._unread)):
            self._unread.clear()
            endpoint, self._in_held = self._in_held, None
            self._complete(endpoint, False)
