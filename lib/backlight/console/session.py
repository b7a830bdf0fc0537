"""The console's task: reads lines, runs commands one at a time, and slips events in between."""

from backlight import stowed
from backlight.console.call import Call
from backlight.console.editor import LONGEST_LINE, Editor
from backlight.console.output import Output
from backlight.console.parse import CommandError, unknown
from backlight.control.system import load
from backlight.control.watchdog import Stop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.console.call import Steps
    from backlight.control.system import System

_PROMPT = b"> "
_ROOM_TO_RUN_BYTES = 20_000  # for a reply, a fault or a save, and to spare
_ROOM_TO_LOAD_BYTES = _ROOM_TO_RUN_BYTES + 12_000  # and for the largest command


class Console:
    # build: start-up only
    def __init__(self, system: "System") -> None:
        self._system = system
        self._serial = system.hal.Serial()
        self.output = Output(system.hal, self._serial, system.log)
        self._editor = Editor(self.output.send)
        self._call = Call(system)
        self._handlers: "dict[bytes, Callable[[Call], Steps | None]]" = {}
        self._loaded: "list[bytes]" = []
        self.table = "console.table"  # the module whose COMMANDS lists the others
        self.alive = self.at_prompt = self._is_crowded = False
        self.output.send(b"\r\n")  # the host may still show a prompt from before the restart
        for _, text in system.log.entries[-4:]:
            self._tell(text)
        system.log.listener = self._tell

    def _tell(self, text: str) -> None:
        line = b"event: " + text.encode() + b"\r\n"
        if self.at_prompt:
            line = b"\r\n" + line + _PROMPT + self._editor.typed
        self._editor.echo_line()
        self.output.send(line, True)
        self.output.wake()

    async def _pause(self, duration_ms: int) -> None:
        self.alive = True
        await self._system.hal.sleep_ms(duration_ms)

    async def _catch_up(self) -> None:
        self.output.wake()
        await self._pause(0)
        while self.output.is_behind():
            await self._pause(2)

    async def run(self) -> None:
        editor, output, call = self._editor, self.output, self._call
        # Looked up while there is time.
        next_line, take, find_handler = editor.next_line, call.take, self._handlers.get
        output.send(_PROMPT)
        while True:
            await self._catch_up()
            self.at_prompt = True
            if not editor.unread:
                editor.unread = await self._serial.read()
            error = None
            try:
                line = next_line()
                if line is None:
                    continue
                take(line.lower().split())
                if editor._is_our_own(call.command) and not call.json:
                    editor.echo_line()
                    continue
                self.at_prompt = False
                if len(line) > LONGEST_LINE:
                    raise CommandError(f"the line is too long; the most is {LONGEST_LINE} bytes")
                steps = (find_handler(call.command) or self._start)(call)
                editor.echo_line()
                for duration_ms in steps or ():
                    await self._pause(duration_ms)
            except (ValueError, OSError) as refusal:
                error = str(refusal)
            except (ImportError, MemoryError) as trouble:  # no reason to take the light down
                self._make_room()
                if self.at_prompt:  # not even the keys could be read
                    editor.unread, self.at_prompt = b"", False
                error = f"this board cannot run that now: {trouble!r}"
            steps = None  # or it would keep its command's module in RAM
            editor.echo_line()
            if error or call.command:
                await self._reply(error)
            call.begin([])
            if self._is_crowded:
                self._make_room()
            if call.ending:
                await self._end(call.ending)
            output.send(_PROMPT)

    async def _reply(self, error: "str | None") -> None:
        output = self.output
        await self._pause(0)
        output.hold_events()
        try:
            for piece in self._call.pieces(error):
                output.send(piece.encode())
                await self._catch_up()
        except (ImportError, MemoryError):
            output.send(b"\r\nerror: too little memory is free for the rest of the reply")
        output.send(b"\r\n")
        output.release_events()

    def _make_room(self) -> None:
        self._is_crowded = False
        while self._loaded:
            del self._handlers[self._loaded.pop()]
        stowed.drop()

    def _start(self, call: Call) -> "Steps | None":
        """A command is loaded when it is typed: a monitor that nobody types at has none in RAM."""
        if not (call.command or call.json):
            return None
        if call._has_less_than(_ROOM_TO_LOAD_BYTES):
            self._make_room()
        # Every command needs this. Imported from there, it would leave INT no room on the stack.
        load("console.parse", "CommandError")
        commands = load(self.table, "COMMANDS")
        if call.command not in commands:
            raise unknown("command", call.command, [name.decode() for name in commands])
        module = load("console.table", "path_of")(commands[call.command][0])
        handler = self._handlers[call.command] = load(module, "do_" + call.command.decode())
        self._loaded.append(call.command)
        self._is_crowded = call._has_less_than(_ROOM_TO_RUN_BYTES)
        return handler(call)  # type: ignore[no-any-return]

    # build: load on use
    async def _end(self, ending: str) -> None:
        self.output.wake()
        while self.output.is_behind(0):
            await self._pause(2)
        await self._pause(20)  # for the USB stack to send what it holds
        raise Stop(ending)
