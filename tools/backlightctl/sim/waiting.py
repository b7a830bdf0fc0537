"""A long `sim wait`: its progress on a terminal, and Ctrl-C to end it."""

import sys
import threading
import time
from datetime import timedelta

from backlightctl.sim.target import Target

_QUIET_S = 0.5
_REDRAW_S = 0.2
_SLICE_S = 0.05


class Progress:
    """One line on standard error, if that is a terminal and the wait is long enough to notice."""

    def __init__(self) -> None:
        self._due_s: float | None = None
        self._width = 0

    def show(self, done_ms: float, total_ms: float) -> None:
        now_s = time.monotonic()
        if self._due_s is None:
            self._due_s = now_s + _QUIET_S
        if now_s >= self._due_s and sys.stderr.isatty():
            self._due_s = now_s + _REDRAW_S
            text = f"waited {_clock(done_ms)} of {_clock(total_ms)} ({done_ms / total_ms:.0%})"
            self._draw(f"{text}; Ctrl-C ends the wait")

    def clear(self) -> None:
        if self._width:
            self._draw("")
        self._due_s = None

    def _draw(self, text: str) -> None:
        sys.stderr.write(f"\r{text:<{self._width + 2}}\r")  # two more, for an echoed ^C
        sys.stderr.flush()
        self._width = len(text)


def wait(target: Target, left_ms: float, stopped: threading.Event, whole_ms: float) -> None:
    """Lets the time pass in slices that suit the target's speed, until `stopped` is set."""
    progress, end_ms, slice_ms = Progress(), target.now_ms + left_ms, 5.0
    while (left_ms := end_ms - target.now_ms) > 1e-3 and not stopped.is_set():
        progress.show(whole_ms - left_ms, max(whole_ms, left_ms))
        started_s = time.monotonic()
        target.run_ms(min(slice_ms, left_ms))
        quick = time.monotonic() - started_s < _SLICE_S
        slice_ms = min(slice_ms * 2, 1000) if quick else max(slice_ms / 2, 1)
    progress.clear()


def ended_early(done_ms: float) -> str:
    return f"the wait was ended after {_clock(done_ms)}"


def _clock(duration_ms: float) -> str:
    if duration_ms < 10_000:
        return f"{duration_ms / 1000:.1f} s"
    return str(timedelta(seconds=min(int(duration_ms / 1000), 10**12)))
