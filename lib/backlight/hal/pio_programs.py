"""The PIO programs, as machine code that both runtimes load (RP2040 datasheet, 3.4).

CircuitPython has no assembler on board. The tests assemble each comment and compare.
Every program works on one pin, and both shift registers shift left.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any


def drain_of(machine: "Any") -> "Callable[[], Sequence[int]]":
    """A state machine's `take_all`, which a HAL need not offer."""
    return getattr(machine, "take_all", None) or (
        lambda: [word for word in (machine.take() for _ in range(4)) if word is not None]
    )


class Program:
    def __init__(
        self,
        clock_hz: int,
        code: "tuple[int, ...]",
        wrap_target: int = 0,
        drive: "str | None" = None,
        pull_threshold: int = 32,
        idles_high: bool = False,
    ) -> None:
        self.clock_hz = clock_hz
        self.code = code
        self.wrap_target = wrap_target
        self.drive = drive  # "push_pull", "open_drain", or None for an input
        self.pull_threshold = pull_threshold
        self.pull_up = idles_high or drive == "open_drain"  # any other input is pulled down


# Shows a word's top bit for five 40 ns cycles, then its next bit for good.
TWO_LEVELS = Program(
    25_000_000,
    (
        0x80A0,  # pull block
        0x6401,  # out pins, 1 [4]
        0x6001,  # out pins, 1
    ),
    drive="push_pull",
)

# Moves 16-bit frames over an open-drain pin, a bit for each falling edge of a clock pin.
# A word's top 16 bits are a frame to send, 1 pulling the pin low. Each frame, sent or idle,
# is also read back. The pin changes 19 us after an edge and is sampled 19 us later.
# The first two words are the instructions that wait for the clock to be high and low:
# CircuitPython refuses a program that names a pin which PWM owns. An empty TX FIFO makes
# `pull noblock` copy X, whose top 16 bits are 0: an idle frame.
CLOCKED_FRAMES = Program(
    5_000_000,
    (
        0x80A0,  # pull block
        0xA027,  # mov x, osr
        0x80A0,  # pull block
        0xA047,  # mov y, osr
        0x8080,  # pull noblock
        0xA081,  # mov exec, x
        0xA082,  # mov exec, y
        0xBF42,  # nop [31]
        0xBF42,  # nop [31]
        0xBF42,  # nop [31]
        0x7F81,  # out pindirs, 1 [31]
        0xBF42,  # nop [31]
        0xBF42,  # nop [31]
        0x4001,  # in pins, 1
        0x00E5,  # jmp !osre 5
        0x8000,  # push noblock
    ),
    wrap_target=4,
    drive="open_drain",
    pull_threshold=16,
)

# The same, but a word that is read back holds two frames, the older on top, so the FIFO keeps
# eight. The last instruction is `push iffull noblock`.
CLOCKED_FRAME_PAIRS = Program(
    CLOCKED_FRAMES.clock_hz,
    CLOCKED_FRAMES.code[:-1] + (0x8040,),
    CLOCKED_FRAMES.wrap_target,
    CLOCKED_FRAMES.drive,
    CLOCKED_FRAMES.pull_threshold,
)

# Measures duty between rising edges, one sample in three cycles. The first word is N, which is
# odd and under 32767. From a rising edge it counts high samples in Y, downwards, through:
#   4   a probe, whose length is N's low 6 bits. A rising edge here pushes those bits alone;
#   11  N + 1 samples, heedless of edges;
#   16  up to N + 1 more, until a rising edge. With none it pushes, and does this part again.
# A word is a bit that is set if it began at an edge (the probe's length left it in the ISR), 15
# bits of X, which are the unused samples or all ones for no edge, and 16 bits of Y.
DUTY_METER = Program(
    15_625_000,
    (
        0x80A0,  # pull block
        0xA04B,  # mov y, ~null
        0x40E6,  # in osr, 6
        0xA026,  # mov x, isr
        0x00C9,  # jmp pin 9
        0x0007,  # jmp 7
        0x00DA,  # jmp pin 26
        0x0146,  # jmp x-- 6 [1]
        0x000B,  # jmp 11
        0x008A,  # jmp y-- 10
        0x0044,  # jmp x-- 4
        0xA027,  # mov x, osr
        0x00CE,  # jmp pin 14
        0x000F,  # jmp 15
        0x008F,  # jmp y-- 15
        0x004C,  # jmp x-- 12
        0xA027,  # mov x, osr
        0x00D6,  # jmp pin 22
        0x0014,  # jmp 20
        0x00D8,  # jmp pin 24
        0x0153,  # jmp x-- 19 [1]
        0x0018,  # jmp 24
        0x0097,  # jmp y-- 23
        0x0051,  # jmp x-- 17
        0x402F,  # in x, 15
        0x4050,  # in y, 16
        0x8000,  # push noblock
        0xA04B,  # mov y, ~null
        0x00A2,  # jmp x!=y 2
    ),
    wrap_target=16,
)
