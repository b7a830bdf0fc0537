"""The PIO programs, as machine code that both runtimes load (RP2040 datasheet, 3.4).

CircuitPython has no assembler on board. The tests assemble each comment and compare.
Every program works on one pin, and both shift registers shift left.
"""


class Program:
    def __init__(
        self,
        clock_hz: int,
        code: "tuple[int, ...]",
        wrap_target: int = 0,
        drive: "str | None" = None,
        pull_threshold: int = 32,
    ) -> None:
        self.clock_hz = clock_hz
        self.code = code
        self.wrap_target = wrap_target
        self.drive = drive  # "push_pull", "open_drain", or None for an input
        self.pull_threshold = pull_threshold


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

# Measures duty over whole periods, one sample in three cycles. The first word is N.
# From a rising edge it takes N + 1 samples, then goes on to the next rising edge, for at
# most as many again. It pushes X, the unused part of that allowance, over Y, the inverted
# count of high samples. With no edge for twice N samples it pushes all ones for a high pin
# and 0 for a low one.
DUTY_METER = Program(
    15_625_000,
    (
        0x80A0,  # pull block
        0xA027,  # mov x, osr
        0x00C8,  # jmp pin 8
        0xA027,  # mov x, osr
        0x00CC,  # jmp pin 12
        0x0444,  # jmp x-- 4 [4]
        0x8000,  # push noblock
        0x0003,  # jmp 3
        0x0442,  # jmp x-- 2 [4]
        0xA0CB,  # mov isr, ~null
        0x8000,  # push noblock
        0x0001,  # jmp 1
        0xA04B,  # mov y, ~null
        0xA027,  # mov x, osr
        0x00D0,  # jmp pin 16
        0x0011,  # jmp 17
        0x0091,  # jmp y-- 17
        0x004E,  # jmp x-- 14
        0xA027,  # mov x, osr
        0x00D8,  # jmp pin 24
        0x0016,  # jmp 22
        0x00DB,  # jmp pin 27
        0x0155,  # jmp x-- 21 [1]
        0x0001,  # jmp 1
        0x0099,  # jmp y-- 25
        0x0053,  # jmp x-- 19
        0x0001,  # jmp 1
        0x4030,  # in x, 16
        0x4050,  # in y, 16
        0x8000,  # push noblock
    ),
    wrap_target=12,
)
