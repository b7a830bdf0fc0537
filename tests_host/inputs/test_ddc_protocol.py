"""The DDC/CI parser alone. The vectors are what ddcutil and monitorcontrol send and accept."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlight.inputs.ddc_protocol import Control, Display
from backlightctl.sim import ddc_frames as frames

NULL = bytes.fromhex("6E 80 BE")
GET_10 = bytes.fromhex("51 82 01 10 AC")
HALF_WAY = bytes.fromhex("6E 88 02 00 10 00 00 64 00 32 F2")


class Wire:
    def __init__(self, run_bytes=16):
        self.brightness = Control(0x10, 100, 50, 0)
        self.power = Control(0xD6, 5, 1, 1, "01 02 03 04 05")
        self.display = Display([self.brightness, self.power, Control(0xDF, 0xFFFF, 0x0202)])
        self.run_bytes = run_bytes

    def write(self, data):
        words = [byte | 0x800 * (at == 0) for at, byte in enumerate(data)]
        for at in range(0, len(words), self.run_bytes):
            run = words[at : at + self.run_bytes]
            self.display.receive([*run, 0x851], len(run))  # what lies past the count is stale

    def read(self, count):
        return bytes(self.display.next_byte(at == 0) for at in range(count))

    def get(self, code):
        self.write(frames.get(code))
        return frames.read_get_reply(code, self.read(11))

    def asked(self):
        return self.brightness.sets, self.power.sets, self.display.save_wanted


@pytest.mark.parametrize("run_bytes", [1, 2, 3, 16])
@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("51 82 01 10 AC", "6E 88 02 00 10 00 00 64 00 32 F2"),
        ("51 82 01 12 AE", "6E 88 02 01 12 00 00 00 00 00 A7"),
        ("51 82 01 DF 63", "6E 88 02 00 DF 00 FF FF 02 02 6B"),
        ("51 82 01 10 FD", "6E 88 02 00 10 00 00 64 00 32 F2"),  # Apple Silicon's checksum
        ("51 83 F3 FF FF 4F", "6E 83 E3 FF FF 5E"),  # past the end of the capabilities
        ("51 81 F1 4F", "6E 80 BE"),  # the ddcci driver's Identification
        ("51 84 03 10 00 46 EE", "6E 80 BE"),
        ("51 81 0C B2", "6E 80 BE"),
    ],
)
def test_vectors(run_bytes, request_, reply):
    wire, reply = Wire(run_bytes), bytes.fromhex(reply)
    wire.write(bytes.fromhex(request_))
    assert wire.read(len(reply) + 3) == reply + bytes(3)


@pytest.mark.parametrize("seed", [0x6E, 0])  # monitorcontrol's checksum leaves out the address
def test_the_capabilities_come_in_fragments(seed):
    wire, text = Wire(), b""
    while True:
        frame = bytes([0x51, 0x83, 0xF3, 0, len(text)])
        wire.write(frame + bytes([frames.checksum(seed, frame)]))
        body = frames.body_of(wire.read(40))
        assert body[:3] == bytes([0xE3, 0, len(text)])
        assert len(body) <= 35
        if not body[3:]:
            break
        text += body[3:]
    assert text.startswith(b"(prot(monitor)type(lcd)")
    assert text.endswith(b"vcp(02(01 02) 10 52 D6(01 02 03 04 05) DF)mccs_ver(2.2))")


@pytest.mark.parametrize("split", range(1, 11))
def test_a_reply_can_be_read_in_two_goes_with_other_writes_between(split):
    wire = Wire()
    wire.write(GET_10)
    start = wire.read(split)
    for stray in (b"\x00", b"\x51", GET_10[:-1], GET_10[:-1] + b"\x00"):
        wire.write(stray)
    assert start + wire.read(11 - split) == HALF_WAY
    assert wire.read(3) == NULL


def test_an_unasked_read_always_begins_the_null_message():
    wire = Wire()
    assert [wire.read(1), wire.read(2), wire.read(130)] == [NULL[:1], NULL[:2], NULL + bytes(127)]
    wire.write(frames.set_(0x10, 1))
    assert [wire.read(1), wire.read(3)] == [NULL[:1], NULL]


def test_a_get_gives_what_was_set_before_the_loop_has_seen_it():
    wire = Wire()
    for value, expected in ((0, 0), (70, 70), (100, 100), (101, 100), (0xFFFF, 100)):
        wire.write(frames.set_(0x10, value))
        assert wire.get(0x10) == (expected, 100)
    assert wire.brightness.value == 50


def test_a_set_that_means_nothing_is_dropped():
    wire = Wire()
    for code, value in ((0xD6, 0), (0xD6, 6), (0xD6, 0x101), (0xDF, 1), (0x52, 1), (0x04, 1)):
        wire.write(frames.set_(code, value))
    assert not wire.display.needs_attention
    assert [wire.get(code).value for code in (0xD6, 0xDF, 0x52)] == [1, 0x0202, 0]


@pytest.mark.parametrize(
    "frame", [frames.set_(0x10, 70), frames.set_(0xD6, 4), b"\x51\x81\x0c\xb2"]
)
def test_no_damaged_byte_or_half_frame_gets_through(frame):
    wire = Wire()
    for at in range(len(frame)):
        wire.write(frame[:at])
        wire.write(frame[at:] if at else b"")
        for error in range(1, 256):
            wire.write(frame[:at] + bytes([frame[at] ^ error]) + frame[at + 1 :])
    assert wire.asked() == (0, 0, False)


def sound_body(data):
    """The rule, written over whole frames."""
    if len(data) >= 4 and data[0] == 0x51 and 0x81 <= data[1] <= 0xA3:
        frame = data[: data[1] - 0x80 + 3]
        if len(frame) == data[1] - 0x80 + 3 and frames.checksum(0x6E, frame) == 0:
            return frame[2:-1]
    return b""


LIKELY = st.sampled_from([0x00, 0x01, 0x02, 0x03, 0x0C, 0x10, 0x52, 0xD6, 0xF3]) | st.integers(
    0, 255
)
FRAMES = st.lists(LIKELY, max_size=5).map(bytes).map(frames.request)
WRITES = st.one_of(
    st.binary(max_size=60),
    st.binary(max_size=60).map(frames.request),
    FRAMES,
    st.builds(frames.set_, st.sampled_from([0x10, 0xD6]), LIKELY),
    st.builds(lambda frame, cut, tail: frame[:cut] + tail, FRAMES, st.integers(0, 8), st.binary()),
)


@settings(max_examples=300)
@given(st.lists(WRITES | st.integers(1, 45), max_size=20), st.integers(1, 16))
def test_fuzz(traffic, run_bytes):
    wire, brightness, power, saved = Wire(run_bytes), 50, 1, False
    for item in traffic:
        if isinstance(item, int):
            wire.read(item)
            continue
        wire.write(item)
        body = sound_body(item)
        value = int.from_bytes(body[2:], "big")
        saved |= body == b"\x0c"
        if len(body) == 4 and body[:2] == b"\x03\x10":
            brightness = min(value, 100)
        if len(body) == 4 and body[:2] == b"\x03\xd6" and 1 <= value <= 5:
            power = value
    assert (wire.get(0x10).value, wire.get(0xD6).value) == (brightness, power)
    assert wire.display.save_wanted == saved
