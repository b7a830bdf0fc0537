"""A simulator with `sim` among its firmware's console commands."""

import threading
from collections.abc import Generator
from typing import Any

from backlightctl.board import Board
from backlightctl.sim import waiting
from backlightctl.sim.clock import MS
from backlightctl.sim.commands import SimCommands
from backlightctl.sim.shim import Simulator


class Session(Simulator):
    """`sim` goes through the firmware's console, so that it keeps its place in a paste."""

    def __init__(self, board: Board, runtime: str = "micropython") -> None:
        super().__init__(board, runtime)
        self.commands = SimCommands(self)
        self.hurry_until_ms = 0.0
        self.stopped = threading.Event()  # once set, `type_line` ends its wait and types no more
        self.patches["backlight.console.table"] = self._add_command
        self.patches["backlight.console.levels"] = lambda module: setattr(
            module, "do_sim", self._run
        )

    def _add_command(self, table: Any) -> None:
        table.COMMANDS[b"sim"] = ("levels", "COMMAND", "act on the simulated board; try `sim help`")

    def _run(self, call: Any) -> Generator[int, None, None]:
        call.rows = self.commands.run([word.decode() for word in call.words])
        call.data.update(
            lines=call.rows, light=dict(self.bench.light), breaches=self.bench.breaches
        )
        start_ms = self.now_ms
        self.hurry_until_ms = end_ms = start_ms + self.commands.wait_ms
        while (left_ms := self.hurry_until_ms - self.clock.now_ns / MS) >= 1:
            yield min(500, int(left_ms))  # in slices, or the watchdog would call it a hang
        if self.hurry_until_ms < end_ms:
            call.rows.append(waiting.ended_early(self.now_ms - start_ms))
        else:
            call.rows += self.commands.finish()

    @property
    def wait_left_ms(self) -> float:
        return max(0, self.hurry_until_ms - self.now_ms)

    def end_wait(self) -> None:
        self.hurry_until_ms = min(self.hurry_until_ms, self.now_ms)

    def type_line(self, line: bytes, then_ms: float) -> None:
        """Send a line, let its reply finish, and let some more time pass."""
        if self.stopped.is_set():
            return
        start = len(self.received)
        self.send(line + b"\r")
        self.run_ms(5000, lambda: self.at_repl or self.received.endswith(b"\n> ", start))
        while self.now_ms + 1 < self.hurry_until_ms:
            waiting.wait(self, self.wait_left_ms + 5, self.stopped, self.commands.wait_ms + 5)
            if self.stopped.is_set():
                self.end_wait()
                self.run_ms(1000, lambda: self.received.endswith(b"\n> ", start))
        self.run_ms(then_ms)
