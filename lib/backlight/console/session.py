"""The console's task: reads lines, runs commands one at a time, and slips events in between."""

from backlight.console import levels
from backlight.console.call import Call
from backlight.console.editor import LONGEST_LINE, Editor
from backlight.console.output import Output
from backlight.console.parse import CommandError, unknown
from backlight.console.table import COMMANDS
from backlight.control.system import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.console.call import Steps
    from backlight.control.system import System

_PROMPT = b"> "


class Stop(Exception):
    """Ends the loop. Its argument is "reboot" or "repl"."""


class Console:
    def __init__(self, system: "System") -> None:
        self._system = system
        self._serial = system.hal.Serial()
        self.output = Output(system.hal, self._serial, system.log)
        self._editor = Editor(self.output.send)
        self._call = Call(system)
        self._handlers: "dict[bytes, Callable[[Call], Steps | None]]" = {b"set": levels.do_set}
        self._at_prompt = False
        self._progressed = True
        for _, text in system.log.entries[-4:]:
            self._tell(text)
        system.log.listener = self._tell

    @property
    def alive(self) -> bool:
        return self._at_prompt or self._progressed

    @alive.setter
    def alive(self, alive: bool) -> None:
        self._progressed = alive

    def _tell(self, text: str) -> None:
        line = b"event: " + text.encode() + b"\r\n"
        if self._at_prompt:
            line = b"\r\n" + line + _PROMPT + self._editor.typed
        self.output.send(line, True)
        self.output.wake()

    async def _pause(self, duration_ms: int) -> None:
        self._progressed = True
        await self._system.hal.sleep_ms(duration_ms)

    async def run(self) -> None:
        editor, output, call = self._editor, self.output, self._call
        output.send(_PROMPT)
        while True:
            output.wake()
            await self._pause(0)
            while output.is_behind():
                await self._pause(2)
            self._at_prompt = True
            if not editor.unread:
                editor.unread = await self._serial.read()
            line = editor.take_line()
            if line is None:
                continue
            self._at_prompt = False
            call.begin(line.lower().split())
            error = None
            try:
                steps = self._start(line)
                if steps:
                    for duration_ms in steps:
                        await self._pause(duration_ms)
            except (ValueError, OSError) as refusal:
                error = str(refusal)
            if error or call.command:
                await self._pause(0)
                output.send(call.reply(error).encode() + b"\r\n")
                call.begin([])
            if call.ending:
                await self._end(call.ending)
            output.send(_PROMPT)

    def _start(self, line: bytes) -> "Steps | None":
        call = self._call
        if len(line) > LONGEST_LINE:
            raise CommandError(f"the line is too long; the most is {LONGEST_LINE} bytes")
        if call.command in self._handlers:
            return self._handlers[call.command](call)
        if call.command in COMMANDS:
            name = "do_" + call.command.decode()
            self._handlers[call.command] = load("console." + COMMANDS[call.command][0], name)
            return self._start(line)
        if call.command or call.json:
            raise unknown("command", call.command, [name.decode() for name in COMMANDS])
        return None

    async def _end(self, ending: str) -> None:
        self.output.wake()
        while self.output.is_behind(0):
            await self._pause(2)
        await self._pause(20)  # for the USB stack to send what it holds
        raise Stop(ending)
