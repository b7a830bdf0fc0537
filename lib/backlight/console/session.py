"""The console's task: reads lines, runs commands one at a time, and slips events in between."""

import re

from backlight.console import levels
from backlight.console.call import Call
from backlight.console.editor import LONGEST_LINE, Editor
from backlight.console.output import Output
from backlight.console.parse import CommandError, unknown
from backlight.console.table import COMMANDS, path_of
from backlight.control.system import load
from backlight.control.watchdog import Stop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.console.call import Steps
    from backlight.control.system import System

_PROMPT = b"> "
_STREAMED_LEVEL = re.compile(b"set ([0-9][0-9]?|100) in 0[\r\n]")


class Console:
    def __init__(self, system: "System") -> None:
        self._system = system
        self._serial = system.hal.Serial()
        self.output = Output(system.hal, self._serial, system.log)
        self._editor = Editor(self.output.send)
        self._call = Call(system)
        self._handlers: "dict[bytes, Callable[[Call], Steps | None]]" = {b"set": levels.do_set}
        self.alive = self.at_prompt = False
        self.output.send(b"\r\n")  # the host may still show a prompt from before the restart
        for _, text in system.log.entries[-4:]:
            self._tell(text)
        system.log.listener = self._tell
        if system.hal.RUNTIME == "circuitpython":
            self._load_everything()  # compiling one later would stop the loop for 100 ms

    def _tell(self, text: str) -> None:
        line = b"event: " + text.encode() + b"\r\n"
        if self.at_prompt:
            line = b"\r\n" + line + _PROMPT + self._editor.typed
        self.output.send(line, True)
        self.output.wake()

    async def _pause(self, duration_ms: int) -> None:
        self.alive = True
        await self._system.hal.sleep_ms(duration_ms)

    async def run(self) -> None:
        editor, output, call = self._editor, self.output, self._call
        match_streamed, lights = _STREAMED_LEVEL.match, self._system.lights
        output.send(_PROMPT)
        while True:
            output.wake()
            await self._pause(0)
            while output.is_behind():
                await self._pause(2)
            self.at_prompt = True
            if not editor.unread:
                editor.unread = data = await self._serial.read()
                # Fast path for a script that streams levels: the light moves now, and the line
                # then takes the usual road, finding nothing left to do but reply.
                streamed = match_streamed(data)
                if streamed and not (editor.typed or editor.escape):
                    level = int(streamed.group(1)) * 100
                    for light in lights:
                        light.request(level, None, 0)
            line = editor.take_line()
            if line is None:
                continue
            self.at_prompt = False
            call.begin(line.lower().split())
            error = None
            try:
                steps = self._start(line)
                if steps:
                    for duration_ms in steps:
                        await self._pause(duration_ms)
            except (ValueError, OSError) as refusal:
                error = str(refusal)
            except (ImportError, MemoryError) as trouble:  # no reason to take the light down
                error = f"this board cannot run that now: {trouble!r}"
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
            return self._load(call.command)(call)
        if call.command or call.json:
            raise unknown("command", call.command, [name.decode() for name in COMMANDS])
        return None

    def _load(self, command: bytes) -> "Callable[[Call], Steps | None]":
        """On first use, so that a monitor which nobody types at has less in its heap."""
        self._handlers[command] = load(path_of(COMMANDS[command][0]), "do_" + command.decode())
        return self._handlers[command]

    def _load_everything(self) -> None:
        for command in COMMANDS:
            self._load(command)
        for part in self._system.parts:
            if part.spec["tools"]:
                load(path_of(part.spec["tools"]), "__name__")

    async def _end(self, ending: str) -> None:
        self.output.wake()
        while self.output.is_behind(0):
            await self._pause(2)
        await self._pause(20)  # for the USB stack to send what it holds
        raise Stop(ending)
