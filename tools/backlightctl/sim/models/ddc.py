"""The other end of the video cable: a PC that clocks the DDC bus, and the video board's EDID."""

import errno
import re
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field

from backlightctl.board.plan import PartPlan
from backlightctl.sim import ddc_frames
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, US
from backlightctl.sim.i2c_target import TargetBlock
from backlightctl.sim.models.base import Later, Model

DISPLAY, EDID = 0x37, 0x50
_ALLOWED_NS = 2 * MS
_PATIENCE_NS = 2200 * US  # of Linux's bit-banged GPU buses
_REPLY_DELAY_MS = 40
_COMMAND_MS = 60
Delays = Generator[int, None, None]


@dataclass
class Transfer:
    """Messages joined by repeated starts. Each is an address, and bytes to write or a count."""

    messages: list[tuple[int, bytes | int]]
    after_ms: float = 0
    replies: list[bytes] = field(default_factory=list)  # one for each read
    error: OSError | None = None
    done: bool = False


class DdcModel(Model):
    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        self.block: int = self.design["sda"] // 2 % 2
        self.target = TargetBlock(lambda: False)  # until an MCU brings its own
        self.frequency_hz = 100_000
        self.stretches_ns: deque[int] = deque(maxlen=100_000)
        self.scl = self.net("scl", True)
        self.net("sda", True)
        self._edid_at = 0
        self._queue: deque[Transfer] = deque()

    @property
    def is_idle(self) -> bool:
        return not self._queue

    def submit(self, *messages: tuple[int, bytes | int], after_ms: float = 0) -> Transfer:
        """It takes its turn on the bus as time passes, `after_ms` behind the one before."""
        transfer = Transfer(list(messages), after_ms)
        self._queue.append(transfer)
        if len(self._queue) == 1:
            self._advance(self._work())
        return transfer

    def _advance(self, delays: Delays) -> None:
        if (delay_ns := next(delays, None)) is not None:
            self.clock.after(delay_ns, lambda: self._advance(delays))

    def _work(self) -> Delays:
        while self._queue:
            transfer = self._queue[0]
            yield round(transfer.after_ms * MS) + self._half_bit_ns
            try:
                for address, data in transfer.messages:
                    yield from self._message(transfer, address, data)
            except OSError as error:
                transfer.error = error
            if not self.target.holds_scl(writing=False):
                self.scl.drive_from_board(None)
                self.target.stop()
            transfer.done = True
            self._queue.popleft()

    @property
    def _half_bit_ns(self) -> int:
        return 500_000_000 // self.frequency_hz

    def _clocks(self, count: int) -> Delays:
        """SCL is low before and after."""
        for _ in range(count):
            yield self._half_bit_ns
            self.scl.drive_from_board(None)
            yield self._half_bit_ns
            self.scl.drive_from_board(False)

    def _wait_for_scl(self, writing: bool) -> Delays:
        held_ns = 0
        while self.target.holds_scl(writing) and held_ns < _PATIENCE_NS:
            yield 10 * US
            held_ns += 10 * US
        if held_ns:
            self.stretches_ns.append(held_ns)
        if held_ns > _ALLOWED_NS:
            self.breach("SCL was held for over 2 ms")
        if held_ns >= _PATIENCE_NS:
            raise OSError(errno.ETIMEDOUT, "SCL is held low")

    def _message(self, transfer: Transfer, address: int, data: bytes | int) -> Delays:
        target = self.target
        yield from self._wait_for_scl(writing=False)  # a read that was given up may still hold it
        self.scl.drive_from_board(False)
        yield from self._clocks(8)
        answered = target.start(address, isinstance(data, int))
        if answered and address != DISPLAY:
            self.breach(f"the Pico answered at 0x{address:02X}")
        yield from self._clocks(1)
        if not (answered or address == EDID):
            raise OSError(errno.ENXIO, f"no acknowledge from 0x{address:02X}")
        if isinstance(data, int):
            reply = bytearray()
            for _ in range(data):
                target.request_byte()
                yield from self._wait_for_scl(writing=False)
                reply.append(self._edid_byte() if address == EDID else target.give_byte())
                yield from self._clocks(9)
            target.end_read()
            transfer.replies.append(bytes(reply))
            return
        for byte in data:
            yield from self._clocks(8)
            yield from self._wait_for_scl(writing=True)
            taken = address == EDID or target.take_byte(byte)
            yield from self._clocks(1)
            if not taken:
                raise OSError(errno.EIO, "a byte was refused")
        if address == EDID and data:
            self._edid_at = data[0]

    def _edid_byte(self) -> int:
        self._edid_at += 1
        return ddc_frames.EDID[(self._edid_at - 1) % len(ddc_frames.EDID)]

    def ask(self, request: bytes, reply_bytes: int, delay_ms: float = _REPLY_DELAY_MS) -> Transfer:
        self.submit((DISPLAY, request))
        return self.submit((DISPLAY, reply_bytes), after_ms=delay_ms)

    def commands(self) -> dict[str, tuple[str, Callable[[list[str]], object]]]:
        return {"ddc": ("get CODE | set CODE VALUE", self._command)}

    def _command(self, words: list[str]) -> Later:
        match words:
            case ["get", code_word]:
                code = _code(code_word)
                read = self.ask(ddc_frames.get(code), ddc_frames.GET_REPLY_BYTES)
                return Later(_COMMAND_MS, lambda: [_describe(code, _outcome(read)[0])])
            case ["set", code_word, value_word]:
                write = self.submit(
                    (DISPLAY, ddc_frames.set_(_code(code_word), _value(value_word)))
                )
                return Later(_COMMAND_MS, lambda: [reply.hex() for reply in _outcome(write)])
        raise ValueError("get takes a code, and set a code and a value")

    def describe(self) -> str:
        state = "answering at 0x37" if self.target.is_listening else "not answering"
        return f"{state}; SCL held for at most {max(self.stretches_ns, default=0) / US:.0f} us"


def host_of(bench: Bench) -> DdcModel | None:
    return next((model for model in bench.models.values() if isinstance(model, DdcModel)), None)


def _code(word: str) -> int:
    if not (found := re.fullmatch(r"(?:0?x)?([0-9a-f]{1,2})h?", word.lower())):
        raise ValueError("a code is one byte in hexadecimal, such as 10 or d6")
    return int(found[1], 16)


def _value(word: str) -> int:
    found = re.fullmatch(r"0?x([0-9a-f]{1,4})|([0-9]{1,5})", word.lower())
    if not found or (value := int(found[1], 16) if found[1] else int(found[2])) > 0xFFFF:
        raise ValueError("a value is a whole number from 0 to 65535")
    return value


def _outcome(transfer: Transfer) -> list[bytes]:
    if transfer.error or not transfer.done:
        raise ValueError(transfer.error.strerror if transfer.error else "the DDC bus is busy")
    return transfer.replies


def _describe(code: int, reply: bytes) -> str:
    answer = ddc_frames.read_get_reply(code, reply)
    if not answer:
        raise ValueError(f"the display does not support code {code:02X}")
    return f"code {code:02X}: {answer.value}, maximum {answer.maximum}"
