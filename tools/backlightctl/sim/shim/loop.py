"""A stand-in for the boards' asyncio, on virtual time.

CPython's will not do: on Ctrl-C it runs the tasks' `finally` blocks, which the boards skip.
"""

import contextlib
from collections.abc import Callable, Coroutine, Generator
from types import SimpleNamespace
from typing import Any

from backlightctl.sim.clock import MS, US
from backlightctl.sim.shim.mcu import Halted, Mcu

_SWITCH_NS = 30 * US  # so that a task which only yields still lets time pass
Ready = Callable[[], object]


class CancelledError(BaseException):
    pass


class Wait:
    """Awaits a time on the clock, or a condition."""

    def __init__(self, what: int | Ready) -> None:
        self._what = what

    def __await__(self) -> Generator[int | Ready, None, None]:
        yield self._what


class Task:
    def __init__(self, mcu: Mcu, coroutine: Coroutine[Any, Any, Any]) -> None:
        self.coroutine = coroutine
        self.due_ns: int | None = mcu.clock.now_ns
        self.ready: Ready | None = None
        self.cancelled = False
        self._mcu = mcu

    def cancel(self) -> None:
        self.cancelled = True
        now_ns = self._mcu.clock.now_ns
        self.due_ns, self.ready = min(self.due_ns or now_ns, now_ns), None


class Loop:
    def __init__(self, mcu: Mcu) -> None:
        self.tasks: list[Task] = []
        self._mcu = mcu
        self._current: Task | None = None
        self._abandoned: list[Task] = []
        mcu.on_halt.append(self._close_all)

    def _close_all(self) -> None:
        for task in self.tasks + self._abandoned:
            with contextlib.suppress(Halted):
                task.coroutine.close()

    def new_event_loop(self) -> None:
        self._abandoned += self.tasks
        self.tasks = []

    def sleep_ms(self, duration_ms: int) -> Wait:
        """Ends on a tick, and so up to 1 ms early."""
        mcu = self._mcu
        return Wait(mcu.clock.now_ns + mcu.ns_until_uptime(mcu.uptime_ms() + duration_ms))

    async def gather(self, *coroutines: Coroutine[Any, Any, Any]) -> None:
        tasks = [Task(self._mcu, coroutine) for coroutine in coroutines]
        self.tasks += tasks
        await Wait(lambda: tasks[0] not in self.tasks and not set(tasks) & set(self.tasks))

    def run(self, main: Coroutine[Any, Any, Any]) -> None:
        """A task's exception ends the run, as it does under `gather`."""
        mcu = self._mcu
        self.tasks.append(first := Task(mcu, main))
        while first in self.tasks:
            mcu.wait(_SWITCH_NS)
            while (task := self._most_due()).due_ns is None or task.due_ns > mcu.clock.now_ns:
                mcu.wait(task.due_ns - mcu.clock.now_ns if task.due_ns else 1000 * MS, True)
            self._resume(task)

    def ns_until_another_is_due(self) -> int:
        now_ns = self._mcu.clock.now_ns
        others = [task for task in self.tasks if task is not self._current]
        if any(task.ready and task.ready() for task in others):
            return 0
        return min((task.due_ns - now_ns for task in others if task.due_ns is not None), default=0)

    def _most_due(self) -> Task:
        best = self.tasks[0]
        for task in self.tasks:
            if task.ready and task.ready():
                task.due_ns, task.ready = self._mcu.clock.now_ns, None
            if task.due_ns is not None and (best.due_ns is None or task.due_ns < best.due_ns):
                best = task
        return best

    def _resume(self, task: Task) -> None:
        self._current = task
        cancelled, task.cancelled = task.cancelled, False
        try:
            what = (
                task.coroutine.throw(CancelledError()) if cancelled else task.coroutine.send(None)
            )
        except (StopIteration, CancelledError):
            self.tasks.remove(task)
        else:
            task.due_ns, task.ready = (what, None) if isinstance(what, int) else (None, what)

    def module(self, with_interrupts: bool) -> SimpleNamespace:
        mcu, loop = self._mcu, self

        class Event:
            state = False
            waiter: Task | None = None

            def set(self) -> None:
                self.state = mcu.woken = True
                if self.waiter in loop._abandoned:  # it goes on whichever queue is now in use
                    loop._abandoned.remove(self.waiter)
                    loop.tasks.append(self.waiter)

            def clear(self) -> None:
                self.state = False

            async def wait(self) -> None:
                if not self.state:
                    self.waiter = loop._current
                    await Wait(lambda: self.state)
                    self.waiter = None

        class ThreadSafeFlag(Event):
            async def wait(self) -> None:
                if not self.state:
                    await Wait(lambda: self.state)
                self.state = False

        class StreamReader:
            def __init__(self, stream: Any) -> None:
                self._stream = stream

            async def readinto(self, buffer: bytearray) -> None:
                await Wait(self._stream.is_ready)
                self._stream.readinto(buffer)

        asyncio = SimpleNamespace(
            CancelledError=CancelledError,
            Event=Event,
            current_task=lambda: self._current,
            gather=self.gather,
            new_event_loop=self.new_event_loop,
            run=self.run,
            sleep=lambda seconds: self.sleep_ms(round(seconds * 1000)),
            sleep_ms=self.sleep_ms,
        )
        if with_interrupts:
            asyncio.ThreadSafeFlag, asyncio.StreamReader = ThreadSafeFlag, StreamReader
        return asyncio
