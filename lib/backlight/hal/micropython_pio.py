"""Runs a `pio_programs.Program` on MicroPython."""

from array import array

from machine import Pin
from rp2 import PIO

from backlight.hal._micropython_machines import take

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from backlight.hal.pio_programs import Program


class PioMachine:
    # build: start-up only
    def __init__(self, program: "Program", pin: int, others: "list[Any]") -> None:
        """`others` is a released argument, and is ignored: the hardware shows what is taken."""
        self._program = program
        self._pin = Pin(pin)
        if program.drive != "push_pull":
            self._pin.init(Pin.IN, Pin.PULL_UP if program.pull_up else Pin.PULL_DOWN)
        self._assembled = _assemble(program)
        # One for each filling of the FIFO, so that a poll drains it in one call.
        self._buffers = [array("I", [0] * count) for count in range(5)]
        # Outputs try PIO0 first and the input PIO1, since all three overflow one memory.
        numbers = range(8) if program.drive else range(7, -1, -1)
        self.block = take(numbers, self._start, f"GP{pin}") // 4

    def _start(self, machine: "Any") -> None:
        self._machine = machine
        self.restart()

    def restart(self) -> None:
        pin, program = self._pin, self._program
        self._machine.init(
            self._assembled,
            freq=program.clock_hz,
            in_base=pin,
            jmp_pin=pin,
            out_base=pin if program.drive else None,
        )
        self._machine.active(1)

    def put(self, word: int) -> None:
        if self._machine.tx_fifo() < 4:  # a full FIFO would block for ever
            self._machine.put(word)

    def take(self) -> "int | None":
        return self._machine.get() if self._machine.rx_fifo() else None

    def take_all(self) -> "Sequence[int]":
        """The waiting words, oldest first, in a buffer that the next call may reuse."""
        words: "Sequence[int]" = self._buffers[self._machine.rx_fifo()]
        if words:
            self._machine.get(words)
        return words

    def take_latest(self) -> "int | None":
        """Released; the firmware itself uses `take_all`."""
        words = self.take_all()
        return words[-1] if words else None

    def pin_is_high(self) -> bool:
        return self._pin.value() == 1

    def close(self) -> None:
        self._machine.active(0)
        if self._program.drive == "open_drain":  # a stopped machine would go on pulling it low
            self._pin.init(Pin.IN, Pin.PULL_UP)
        PIO(self.block).remove_program(self._assembled)


# build: start-up only
def _assemble(program: "Program") -> "Any":
    from rp2 import asm_pio  # here, so that nothing keeps the assembler in RAM

    first_state = {"push_pull": PIO.OUT_LOW, "open_drain": PIO.IN_LOW, None: None}

    # asm_pio swaps this function's globals for the assembler's words while it runs.
    def source() -> None:
        index = 0
        for instruction in program.code:
            if index == program.wrap_target:
                wrap_target()  # type: ignore[name-defined]  # noqa: F821
            word(instruction)  # type: ignore[name-defined]  # noqa: F821
            index += 1  # noqa: SIM113

    out_init = first_state[program.drive]
    return asm_pio(out_init=out_init, pull_thresh=program.pull_threshold)(source)
