"""The I2C side of the TPS9239x model: registers, status latches and interrupt masks."""

from typing import Protocol

from backlightctl.sim.clock import MS, Alarm, Clock

# Tables 7-21 to 7-23: the register and bit of each status.
STATUS_BITS = {
    "vin_uvlo": (0x0E, 1),
    "vin_ovp": (0x0E, 3),
    "vdd_uvlo": (0x0E, 5),
    "vin_ocp": (0x0E, 7),
    "cp_cap": (0x0E, 9),
    "cp": (0x0E, 11),
    "bst_sync": (0x0E, 13),
    "crc": (0x0E, 15),
    "bst_ovp_low": (0x10, 1),
    "bst_ovp_high": (0x10, 3),
    "bst_ocp": (0x10, 5),
    "fset": (0x10, 7),
    "mode_sel": (0x10, 9),
    "led_set": (0x10, 11),
    "iset": (0x10, 13),
    "thermal_shutdown": (0x10, 15),
    "invalid_string": (0x12, 12),
    "i2c_timeout": (0x12, 14),
}
_RESET = {
    0: 0,
    2: 0x0FFF,
    4: 0x08A3,
    6: 0x0100,
    8: 0x2AAA,
    10: 0xA028,
    12: 0xAA,
    14: 0,
    16: 0,
    18: 0,
}
_RESERVED = {2: 0xF000, 4: 0x8001, 6: 0xFEC0, 8: 0xC000, 10: 0x0003, 12: 0xFF00, 18: 0x8000}
_STATUS_MASKS = {0x0E: 0xAAAA, 0x10: 0xAAAA, 0x12: 0x5400}


class Chip(Protocol):
    """What the port needs of the chip behind it."""

    clock: Clock
    address: int
    channels: int
    state: int
    browned_out: bool
    kinds_clear_with_latch: bool
    causes: dict[str, set[int]]

    @property
    def answers(self) -> bool: ...
    def breach(self, what: str) -> None: ...
    def diagnostic(self, register: int) -> int: ...
    def react(self) -> None: ...


class RegisterPort:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._received: list[int] = []
        self._to_send: list[int] = []
        self._pointer = 0
        self._timeout = Alarm(chip.clock)
        self._started_ns: int | None = None
        self.reset()

    def reset(self) -> None:
        self.words = dict(_RESET)
        self.disabled: set[int] = set()  # outputs

    def clear_latches(self) -> None:
        for register, mask in _STATUS_MASKS.items():
            self.words[register] &= ~mask

    def latch(self, name: str) -> None:
        register, bit = STATUS_BITS[name]
        self.words[register] |= 1 << bit

    def flag_strings(self, kind_bit: int, strings: set[int]) -> None:
        """The chip numbers outputs, so a string on several sets the bit of each."""
        self.words[0x12] |= 0x400 | kind_bit | sum(1 << string - 1 for string in strings)

    def wants_interrupt(self) -> bool:
        words = self.words
        led = words[0x12] >> 9 & words[0x0C] & 0x2A
        supply = words[0x0E] & (words[0x08] | 0x8000)  # CRC has no mask
        return bool(words[0x0C] & 0x80 and (led or supply or words[0x10] & words[0x0A]))

    def read(self, register: int) -> int:
        if register == 0x02 and "iset" in self._chip.causes:
            return self.words[0x02] >> 2
        return self.words[register] if register in self.words else self._chip.diagnostic(register)

    def _write(self, register: int, value: int) -> None:
        chip = self._chip
        if register not in self.words:
            chip.breach(f"write to read-only register 0x{register:02X}")
            return
        reserved = _RESERVED.get(register, 0) | (0x30 if (register, chip.channels) == (6, 4) else 0)
        if (value ^ _RESET[register]) & reserved:
            chip.breach(f"reserved bit changed: 0x{value:04X} to 0x{register:02X}")
        if register == 0x04 and (value & 0x0100 or value >> 2 & 7 > 4):
            chip.breach(f"reserved code in USER_CONFIG1: 0x{value:04X}")
        if chip.state < 3:
            if not chip.browned_out:  # of which the firmware cannot know
                chip.breach("write before standby")
        elif register in _STATUS_MASKS:
            cleared = value & value << 1 & _STATUS_MASKS[register]
            if register == 0x12 and cleared & 0x400 and chip.kinds_clear_with_latch:
                cleared |= 0xC0
            self.words[register] &= ~cleared
        elif register >= 0x08:
            addressed = value << 1 & 0xAAAA
            self.words[register] = self.words[register] & ~addressed | value & addressed
        else:
            self.words[register] = value
        chip.react()

    def i2c_start(self, address: int, read: bool) -> bool:
        if address != self._chip.address or not self._chip.answers:
            return False
        if self._started_ns is None:
            self._started_ns = self._chip.clock.now_ns
        if not self._timeout.pending:
            self._timeout.set(500 * MS, self._check_timeout)
        self._received = []
        if read:
            self._to_send = list(self.read(self._pointer).to_bytes(2, "little"))
        return True

    def _check_timeout(self) -> None:
        if self._started_ns is None:
            return
        left_ns = self._started_ns + 500 * MS - self._chip.clock.now_ns
        if left_ns > 0:
            self._timeout.set(left_ns, self._check_timeout)
            return
        self._started_ns = None
        if self._chip.answers:
            self.latch("i2c_timeout")
            self._chip.react()

    def i2c_write(self, byte: int) -> bool:
        if not self._chip.answers:
            return False
        received = self._received
        received.append(byte)
        if len(received) == 1 and (byte > 0x1E or byte & 1):
            self._chip.breach(f"no register at 0x{byte:02X}")
            return False
        self._pointer = received[0]
        if len(received) == 3:
            self._write(received[0], received[1] | received[2] << 8)
        elif len(received) > 3:
            self._chip.breach("more than one register in a write")
        return True

    def i2c_read(self) -> int:
        if not self._to_send:
            self._chip.breach("more than one register in a read")
            return 0xFF
        return self._to_send.pop(0)

    def i2c_stop(self) -> None:
        self._started_ns = None
