"""What a PC sends and expects on the DDC bus. It shares nothing with the firmware's parser."""

import struct
from typing import NamedTuple

GET_REPLY_BYTES = 11


class Answer(NamedTuple):
    value: int
    maximum: int


def checksum(seed: int, data: bytes) -> int:
    for byte in data:
        seed ^= byte
    return seed


def request(body: bytes) -> bytes:
    frame = bytes([0x51, 0x80 + len(body)]) + body
    return frame + bytes([checksum(0x6E, frame)])


def get(code: int) -> bytes:
    return request(bytes([0x01, code]))


def set_(code: int, value: int) -> bytes:
    return request(struct.pack(">BBH", 0x03, code, value))


def body_of(reply: bytes) -> bytes:
    """Raises ValueError unless the bytes begin with a whole, sound reply."""
    end = 3 + reply[1] - 0x80
    if reply[0] != 0x6E or not 3 <= end <= len(reply) or checksum(0x50, reply[:end]):
        raise ValueError(f"not a DDC/CI reply: {reply.hex(' ')}")
    return reply[2 : end - 1]


def read_get_reply(code: int, reply: bytes) -> Answer | None:
    """None if the code is not supported."""
    body = body_of(reply)
    if len(body) != 8 or (body[0], body[2]) != (0x02, code):
        raise ValueError(f"not the reply to Get {code:02X}: {reply.hex(' ')}")
    maximum, value = struct.unpack(">HH", body[4:])
    return None if body[1] else Answer(value, maximum)


def _edid() -> bytes:
    """EDID 1.4 with only a maker ("SIM"), a name and a serial number: ddcutil needs one."""
    block = bytearray(128)
    block[1:7] = b"\xff" * 6
    block[8:10] = sum(ord(c) - 64 << 10 - 5 * i for i, c in enumerate("SIM")).to_bytes(2, "big")
    block[17:21] = (2026 - 1990, 1, 4, 0x80)
    for at, tag, text in ((72, 0xFC, b"Simulated"), (90, 0xFF, b"1")):
        block[at + 3] = tag
        block[at + 5 : at + 18] = (text + b"\n").ljust(13)
    block[127] = -sum(block) & 0xFF
    return bytes(block)


EDID = _edid()
