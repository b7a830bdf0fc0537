"""What tests and tools see of a simulated board, whichever MCU is on it."""

import json
import re
from collections.abc import Callable
from typing import Any

from backlightctl.errors import Timeout
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS

_LAST_LINE = re.compile(rb'(?m)^(ok\b.*|error: .*|\{"ok".*)\r\n')


class Target:
    bench: Bench

    def __init__(self) -> None:
        self.received = bytearray()
        self.host_reads = True  # False: the port is open, and nobody reads it
        self._port_open = True

    @property
    def port_open(self) -> bool:
        """A PC raises DTR when a program opens the port, and drops it when that closes it."""
        return self._port_open

    @port_open.setter
    def port_open(self, is_open: bool) -> None:
        if is_open != self._port_open:
            self._port_open = is_open
            self._move_dtr(is_open)

    def _move_dtr(self, high: bool) -> None:
        """For an MCU that takes notice."""

    def send(self, data: bytes) -> None:
        raise NotImplementedError

    def run_ms(self, duration_ms: float, until: Callable[[], object] | None = None) -> bool:
        """Let time pass. True if `until` came true, which ends the run early."""
        raise NotImplementedError

    def reset(self) -> None:
        """As the RUN pin, or a short loss of the MCU's power, would."""
        raise NotImplementedError

    @property
    def now_ms(self) -> float:
        return self.bench.clock.now_ns / MS

    def light(self, name: str | None = None) -> float:
        return self.bench.light[name or next(iter(self.bench.light))]

    def ask(self, line: str, timeout_ms: float = 3000) -> list[str]:
        """Type a command. Returns its reply's lines, without the echo and the events."""
        start = len(self.received)
        self.send(line.encode() + b"\r")
        if not self.run_ms(timeout_ms, lambda: _LAST_LINE.search(self.received, start)):
            raise Timeout(f"no reply to {line!r}; the board sent {bytes(self.received[start:])!r}")
        last = _LAST_LINE.search(self.received, start)
        assert last
        lines = self.received[start : last.end()].decode().splitlines()
        kept = [each for each in lines if each.strip("> ") and not each.startswith("event: ")]
        echoes = [i for i, each in enumerate(kept[:-1]) if each.removeprefix("> ") == line]
        return kept[echoes[0] + 1 if echoes else 1 :] or kept

    def query(self, line: str) -> dict[str, Any]:
        reply: dict[str, Any] = json.loads(self.ask("json " + line)[-1])
        return reply

    def events(self) -> list[str]:
        return re.findall(r"(?m)^event: (.*)\r$", self.received.decode(errors="replace"))
