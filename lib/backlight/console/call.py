"""One command on its way: the words that are left, and the reply so far."""

import json

from backlight.console.parse import CommandError, quote, unknown
from backlight.console.table import COMMANDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from backlight.control.light import Light
    from backlight.control.part import Part
    from backlight.control.system import System
    from backlight.hal.interface import Spec

    # A long command is a generator. It yields how long to wait, or 0 to let other tasks run.
    Steps = Generator[int, None, None]


class Call:
    """Made once and reused, which spares the heap and the time before the first write."""

    def __init__(self, system: "System") -> None:
        self.system = system
        self.ending: "str | None" = None
        self._scopes: "dict[bytes, tuple[list[Light], list[Part]]]" = {}
        for part in system.parts:
            self._scopes[part.name.encode()] = (part.lights, [part])
            for light in part.lights:
                self._scopes[light.name.encode()] = ([light], [part])
        self.begin([])

    def begin(self, words: "list[bytes]") -> None:
        self.json = bool(words) and words[0] == b"json"
        if self.json:
            words.pop(0)
        self.command = words.pop(0) if words else b""
        self.words = words
        self.data: "Spec" = {}
        self.rows: "list[str]" = []
        self.summary = ""

    def scope(self) -> "tuple[list[Light], list[Part]]":
        """Take a leading NAME. A light stands for its chip too, and a chip for its lights."""
        if self.words and self.words[0] in self._scopes:
            return self._scopes[self.words.pop(0)]
        return self.system.lights, self.system.parts

    def only_scope(self) -> "tuple[list[Light], list[Part]]":
        scope = self.scope()
        if self.words:
            raise self.unknown_name() if len(self.words) == 1 else self.misuse()
        return scope

    def unknown_name(self, *also: str) -> CommandError:
        return unknown("name", self.words[0], [name.decode() for name in self._scopes] + list(also))

    def no_more(self) -> None:
        if self.words:
            raise self.misuse()

    def misuse(self) -> CommandError:
        problem = (
            f"did not expect {quote(b' '.join(self.words))}" if self.words else "too few words"
        )
        usage = f"{self.command.decode()} {COMMANDS[self.command][1]}".strip()
        return CommandError(f"{problem}; usage: {usage}")

    def not_halted(self) -> None:
        if self.system.halted:
            raise CommandError("halted: " + self.system.halted)

    def reply(self, error: "str | None") -> str:
        if self.json:
            if error:
                self.data["error"] = error
            # MicroPython's dicts have no order, and people like "ok" first.
            fields = ", " + json.dumps(self.data)[1:] if self.data else "}"
            return ('{"ok": false' if error else '{"ok": true') + fields
        self.rows.append("error: " + error if error else ("ok " + self.summary).rstrip())
        return "\r\n".join(self.rows)
