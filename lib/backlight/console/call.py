"""One command on its way: the words that are left, and the reply so far."""

import json

from backlight.console.parse import CommandError, quote, unknown
from backlight.control.system import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

    from backlight.control.light import Light
    from backlight.control.part import Part
    from backlight.control.system import System
    from backlight.hal.interface import Spec

    # A long command is a generator. It yields how long to wait, or 0 to let other tasks run.
    Steps = Generator[int, None, None]

_PIECE_CHARACTERS = 128


class Call:
    """Made once and reused, which spares the heap and the time before the first write."""

    # build: start-up only
    def __init__(self, system: "System") -> None:
        self.system = system
        self.ending: "str | None" = None
        self._scopes: "dict[bytes, tuple[list[Light], list[Part]]]" = {}
        self._everything = system.lights, system.parts
        for part in system.parts:
            self._scopes[part.name.encode()] = (part.lights, [part])
            for light in part.lights:
                self._scopes[light.name.encode()] = ([light], [part])
        self.begin([])

    def begin(self, words: "list[bytes]") -> None:
        self.take(words)
        self.data: "Spec" = {}
        self.rows: "list[str]" = []
        self.summary = ""

    def take(self, words: "list[bytes]") -> None:
        """As `begin`, when the reply is empty already."""
        command = words.pop(0) if words else b""
        self.json = as_json = command == b"json"
        self.command = (words.pop(0) if words else b"") if as_json else command
        self.words = words

    def scope(self) -> "tuple[list[Light], list[Part]]":
        """Take a leading NAME. A light stands for its chip too, and a chip for its lights."""
        words = self.words
        if words and words[0] in self._scopes:
            return self._scopes[words.pop(0)]
        return self._everything

    # build: load on use
    def only_scope(self) -> "tuple[list[Light], list[Part]]":
        scope = self.scope()
        if self.words:
            raise self.unknown_name() if len(self.words) == 1 else self.misuse()
        return scope

    # build: load on use
    def unknown_name(self, *also: str) -> CommandError:
        return unknown("name", self.words[0], [name.decode() for name in self._scopes] + list(also))

    def no_more(self) -> None:
        if self.words:
            raise self.misuse()

    # build: load on use
    def misuse(self) -> CommandError:
        problem = (
            f"did not expect {quote(b' '.join(self.words))}" if self.words else "too few words"
        )
        arguments = load("console.table", "COMMANDS")[self.command][1]
        usage = f"{self.command.decode()} {arguments}".strip()
        return CommandError(f"{problem}; usage: {usage}")

    def _has_less_than(self, free_bytes: int) -> bool:
        hal = self.system.hal  # MicroPython has room for every command, and takes 9 ms to say so
        return hal.RUNTIME == "circuitpython" and 0 < (hal.free_heap_bytes() or 0) < free_bytes

    def not_halted(self) -> None:
        if self.system.halted:
            raise CommandError("halted: " + self.system.halted)

    def reply(self, error: "str | None") -> str:
        """Released; the console itself uses `pieces`."""
        return "".join(self.pieces(error))

    def pieces(self, error: "str | None") -> "Iterator[str]":
        """The reply, bit by bit: a heap that has been in use has no room for all of it in one."""
        if self.json:
            if error:
                self.data["error"] = error
            # MicroPython's dicts have no order, and people like "ok" first.
            yield '{"ok": false' if error else '{"ok": true'
            for key, value in self.data.items():
                yield f', "{key}": '
                yield from _json_pieces(value)
            yield "}"
        else:
            for row in self.rows:
                yield row + "\r\n"
            yield "error: " + error if error else ("ok " + self.summary).rstrip()


def _json_pieces(value: "Any") -> "Iterator[str]":
    """What a list or a table holds is never long: one register, one event, one chip."""
    if isinstance(value, str):
        yield '"'
        for at in range(0, len(value), _PIECE_CHARACTERS):
            yield json.dumps(value[at : at + _PIECE_CHARACTERS])[1:-1]
        yield '"'
    elif value and isinstance(value, list):
        for at, item in enumerate(value):
            yield (", " if at else "[") + json.dumps(item)
        yield "]"
    elif value and isinstance(value, dict):
        for at, key in enumerate(value):
            yield (", " if at else "{") + json.dumps({key: value[key]})[1:-1]
        yield "}"
    else:
        yield json.dumps(value)
