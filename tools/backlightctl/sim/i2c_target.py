"""An RP2040's I2C block in target mode, from its register descriptions (datasheet, 4.3.17).

The shim and the emulator share it. Where the descriptions leave room, it takes the reading that
is harder on the firmware: a block that is disabled in mid-read goes on holding SCL.
"""

from collections import deque
from collections.abc import Callable

CON, SAR, DATA_CMD, RAW_INTR_STAT, CLR_INTR = 0x00, 0x08, 0x10, 0x34, 0x40
ENABLE, STATUS, TXFLR, RXFLR, ACK_GENERAL_CALL, ENABLE_STATUS = 0x6C, 0x70, 0x74, 0x78, 0x98, 0x9C

RX_UNDER, RX_OVER, TX_OVER, RD_REQ, TX_ABRT, RX_DONE, STOP_DET, START_DET = (
    1 << bit for bit in (0, 1, 3, 5, 6, 7, 9, 10)
)
_CLEARED_BY_READING = {
    CLR_INTR: 0xFFF,
    0x44: RX_UNDER,
    0x48: RX_OVER,
    0x4C: TX_OVER,
    0x50: RD_REQ,
    0x54: TX_ABRT,
    0x58: RX_DONE,
    0x60: STOP_DET,
    0x64: START_DET,
}
_CONTROLLER_OR_10_BIT = 0x49  # of CON: MASTER_MODE, 10BITADDR_SLAVE, SLAVE_DISABLE
_STOP_ONLY_IF_ADDRESSED = 0x80
_HOLD_WHEN_FULL = 0x200
_FIRST_DATA_BYTE = 0x800
_FIFO_DEPTH = 16


class TargetBlock:
    def __init__(self, has_pins: Callable[[], bool]) -> None:
        self._has_pins = has_pins
        self.reset()

    def reset(self) -> None:
        self._registers = {CON: 0x65, SAR: 0x55, ENABLE: 0, ACK_GENERAL_CALL: 1}
        self._events = 0
        self._rx: deque[int] = deque()
        self._tx: deque[int] = deque()
        self._addressed = self._wants_byte = self._first = False

    # The processor's side.

    def load(self, offset: int) -> int:
        if offset in _CLEARED_BY_READING:
            self._events &= ~_CLEARED_BY_READING[offset]
            return 0
        if offset == DATA_CMD:
            self._events |= 0 if self._rx else RX_UNDER
            return self._rx.popleft() if self._rx else 0
        if offset == STATUS:
            rx, tx = len(self._rx), len(self._tx)
            fifos = (tx < _FIFO_DEPTH) << 1 | (tx == 0) << 2 | (rx > 0) << 3
            return fifos | (rx == _FIFO_DEPTH) << 4 | 0x41 * self._addressed
        live = {
            RAW_INTR_STAT: self._events,
            RXFLR: len(self._rx),
            TXFLR: len(self._tx),
            ENABLE_STATUS: int(self._enabled or self._addressed),
        }
        return live.get(offset, self._registers.get(offset, 0))

    def store(self, offset: int, value: int) -> None:
        if offset == DATA_CMD:
            if value & 0x100:  # a controller's read command
                self.abort()
            elif len(self._tx) == _FIFO_DEPTH:
                self._events |= TX_OVER
            elif self._takes_data:
                self._tx.append(value & 0xFF)
        elif not (self._enabled and offset in (CON, SAR)):
            self._registers[offset] = value
            if not self._enabled:
                self._rx.clear()
                self._tx.clear()

    @property
    def _enabled(self) -> bool:
        return bool(self._registers[ENABLE] & 1)

    @property
    def _takes_data(self) -> bool:
        return self._enabled and not self._events & TX_ABRT

    # The bus's side.

    @property
    def is_listening(self) -> bool:
        is_target = not self._registers[CON] & _CONTROLLER_OR_10_BIT
        return is_target and self._enabled and self._has_pins()

    @property
    def is_in_transfer(self) -> bool:
        return self._addressed and self._has_pins()

    def abort(self) -> None:
        """As when another target outvotes this one on SDA. The FIFOs stay empty until cleared."""
        self._events |= TX_ABRT
        self._rx.clear()
        self._tx.clear()

    def start(self, address: int, read: bool) -> bool:
        self._addressed = self._wants_byte = False
        if self.is_listening:
            self._events |= START_DET
            called = address == 0 and not read and self._registers[ACK_GENERAL_CALL] & 1
            self._addressed = self._first = bool(called or address == self._registers[SAR] & 0x7F)
            if self._addressed and read and self._tx:
                self.abort()  # so no reply can be loaded in advance
        return self._addressed

    def request_byte(self) -> None:
        self._wants_byte = self._addressed
        if self._addressed and not self._tx:
            self._events |= RD_REQ

    def holds_scl(self, writing: bool) -> bool:
        if not self.is_in_transfer:
            return False
        if writing:
            return len(self._rx) == _FIFO_DEPTH and bool(self._registers[CON] & _HOLD_WHEN_FULL)
        return self._wants_byte and not self._tx

    def give_byte(self) -> int:
        self._wants_byte = False
        return self._tx.popleft() if self._tx and self.is_in_transfer else 0xFF

    def end_read(self) -> None:
        """The controller has not acknowledged a byte."""
        if self.is_in_transfer:
            self._events |= RX_DONE
            if self._tx:
                self.abort()

    def take_byte(self, byte: int) -> bool:
        if not (self.is_in_transfer and self._enabled):
            return False
        if len(self._rx) == _FIFO_DEPTH:
            self._events |= RX_OVER
        elif self._takes_data:
            self._rx.append(byte | _FIRST_DATA_BYTE * self._first)
        self._first = False
        return True

    def stop(self) -> None:
        for_us = self._addressed or not self._registers[CON] & _STOP_ONLY_IF_ADDRESSED
        if self.is_listening and for_us:
            self._events |= STOP_DET
        self._addressed = self._wants_byte = False
