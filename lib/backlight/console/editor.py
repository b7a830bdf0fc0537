"""Turns typed bytes into lines: echo, backspace, Ctrl-U and history.

A Linux tty opens with its own echo on, and sends back all that it gets. Once a prompt or a reply
has come back, nothing is echoed until Ctrl-U, or a line that ends in a lone CR or LF as a
terminal's does.
"""

import re

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

LONGEST_LINE = 200
_HISTORY_LINES = 8
_SQUARED = 0xB2
_OUR_WORDS = (b"ok", b"error:", b"event:", b'{"ok":')
_CR, _LF, _ESC, _CTRL_U = 13, 10, 27, 21
# Four letters at a time, since on a board each repeat is a call, and takes stack.
_up_to_a_key = re.compile(b"(?:[ -~][ -~][ -~][ -~])*[ -~]?[ -~]?[ -~]?[^ -~]").match


class Editor:
    # build: start-up only
    def __init__(self, echo: "Callable[[bytes], None]") -> None:
        self.typed = b""
        self.unread = b""
        self._send = echo
        self._host_echoes = False  # so an echo of ours would come back, as a command
        self._ended_in_both = False  # CR and LF, as each line does that a Linux tty has handled
        self._unechoed = b""
        self._excess = 0
        self._after_cr = False
        self.escape = 0  # 1 after ESC, 2 inside a sequence
        self._history: "list[bytes]" = []
        self._recalled = 0

    def _echo(self, data: bytes) -> None:
        if not self._host_echoes:
            self._send(data)

    def _note_ending(self, ending: bytes) -> None:
        self._ended_in_both = ending == b"\r\n"
        self._host_echoes &= self._ended_in_both

    def _is_our_own(self, first_word: bytes) -> bool:
        """Whether this line is a reply that the host has sent back, and must go unanswered."""
        self._host_echoes |= self._ended_in_both and first_word in _OUR_WORDS
        return self._host_echoes and (not first_word or first_word in _OUR_WORDS)

    def next_line(self) -> "bytes | None":
        """As `take_line`, but a line that comes whole keeps its ending, and awaits `echo_line`.

        A script's command then reaches the chip first.
        """
        # Our prompt has come back. From a host that is known to echo, half of one will do.
        prompt = b">" if self._host_echoes else b"> "
        if self.unread.startswith(prompt) and not self.typed.strip():
            self.unread, self._host_echoes = self.unread[2:], True
            return None
        found = _up_to_a_key(self.unread)
        if found and not (self.typed or self.escape):
            line = found.group(0)
            if line[-1] == _CR or (line[-1] == _LF and line[0] != _LF):
                self._unechoed = line
                self._note_ending(self.unread[len(line) - 1 : len(line) + 1])
                return line
        if self._after_cr and self.unread[:1] == b"\n":
            self.unread, self._after_cr = self.unread[1:], False
            return None
        return self.take_line()

    def echo_line(self) -> None:
        line, self._unechoed = self._unechoed, b""
        if line:
            self._after_cr = line[-1] == _CR
            self.unread = self.unread[len(line) :]
            self._echo(self._finish(line[:-1]) + b"\r\n")

    # build: load on use
    def take_line(self) -> "bytes | None":
        """Consume `unread` up to a line's end. A line that was too long comes one byte too long."""
        data = self.unread
        for index, code in enumerate(data):
            after_cr, self._after_cr = self._after_cr, code == _CR
            if code == _CR or (code == _LF and not after_cr):
                self.unread = data[index + 1 :]
                self._note_ending(data[index : index + 2])
                self._echo(b"\r\n")
                return self._finish(self.typed + b"?" if self._excess else self.typed)
            if code != _LF:
                self._press(code)
        self.unread = b""
        return None

    def _finish(self, line: bytes) -> bytes:
        history = self._history
        if 0 < len(line) <= LONGEST_LINE and not (history and history[-1] == line):
            history.append(line)
            if len(history) > _HISTORY_LINES:
                history.pop(0)
        self.typed = b""
        self._excess = self.escape = self._recalled = 0
        return line

    # build: load on use
    def _press(self, code: int) -> None:
        escape, self.escape = self.escape, 0
        if code == _ESC:
            self.escape = 1
        elif code == _CTRL_U:
            self._host_echoes = False
            self._replace(b"")
        elif (escape == 1 and code in (0x5B, 0x4F)) or (escape == 2 and 0x20 <= code < 0x40):
            self.escape = 2
        elif escape == 2:
            if code in (0x41, 0x42):
                self._recall(1 if code == 0x41 else -1)
        elif code in (8, 127):
            if self._excess:
                self._excess -= 1
            elif self.typed:
                self.typed = self.typed[:-1]
                self._echo(b"\b \b")
        elif code == _SQUARED and self.typed.lower().endswith(b"/m?"):  # cd/m², in UTF-8
            self.typed = self.typed[:-1] + b"2"
            self._echo(b"\b2")
        elif len(self.typed) == LONGEST_LINE:
            self._excess += 1
        else:
            # Noise is kept, as "?": dropping it could turn one command into another.
            letter = bytes((32 if code == 9 else code if 32 <= code < 127 else 63,))
            self.typed += letter
            self._echo(letter)

    # build: load on use
    def _recall(self, direction: int) -> None:
        recalled = self._recalled + direction
        if 0 <= recalled <= len(self._history):
            self._recalled = recalled
            self._replace(self._history[-recalled] if recalled else b"")

    # build: load on use
    def _replace(self, line: bytes) -> None:
        self._echo(b"\b \b" * len(self.typed) + line)
        self.typed = line
        self._excess = 0
