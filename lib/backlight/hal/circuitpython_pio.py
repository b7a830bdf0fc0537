"""Runs a `pio_programs.Program` on CircuitPython."""

from array import array

import rp2pio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlight.hal.pio_programs import Program


class PioMachine:
    def __init__(
        self,
        program: "Program",
        claim: "Callable[[Callable[[Any], Any]], Any]",
        pin_is_high: "Callable[[], bool]",
    ) -> None:
        self._program = program
        self._code = array("H", program.code)
        self._claim = claim
        self.pin_is_high = pin_is_high
        # One for each filling of the FIFO, so that a poll drains it in one call.
        self._buffers = [array("I", [0] * count) for count in range(5)]
        self.restart()

    def restart(self) -> None:
        # Made anew, because StateMachine.restart() leaves words in the TX FIFO.
        self._machine = self._claim(self._make)

    def _make(self, pin: "Any") -> "rp2pio.StateMachine":
        program = self._program
        drive = program.drive
        return rp2pio.StateMachine(
            self._code,
            program.clock_hz,
            first_out_pin=pin if drive else None,
            initial_out_pin_direction=int(drive == "push_pull"),
            first_in_pin=None if drive == "push_pull" else pin,
            pull_in_pin_up=int(program.pull_up),
            pull_in_pin_down=int(not (drive or program.pull_up)),
            jmp_pin=None if drive else pin,
            out_shift_right=False,
            in_shift_right=False,
            pull_threshold=program.pull_threshold,
            wait_for_txstall=False,
            wrap_target=program.wrap_target,
        )

    def put(self, word: int) -> None:
        # write() would wait until the word is pulled, which needs a clock that may stop.
        self._machine.background_write(array("I", [word]))

    def take(self) -> "int | None":
        if not self._machine.in_waiting:
            return None
        self._machine.readinto(self._buffers[1])
        return self._buffers[1][0]

    def take_all(self) -> "Sequence[int]":
        """The waiting words, oldest first, in a buffer that the next call may reuse."""
        count: int = self._machine.in_waiting
        words = self._buffers[count]
        if count:
            self._machine.readinto(words)
        return words

    def take_latest(self) -> "int | None":
        """Released; the firmware itself uses `take_all`."""
        words = self.take_all()
        return words[-1] if words else None
