"""Copies a build to a MicroPython board with mpremote."""

import contextlib
import hashlib
import io
import posixpath
from collections.abc import Iterator

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from backlightctl import ports
from backlightctl.build import Tree
from backlightctl.errors import BacklightError, NoBoard, Timeout, WrongRuntime
from backlightctl.flash import Progress, backup_name, is_stale

_ENTRY = "main.py"
_OLDEST = (1, 24)
_HELPERS = """
import binascii, hashlib, os, sys
def digest(path):
    try:
        with open(path, "rb") as file:
            return binascii.hexlify(hashlib.sha256(file.read()).digest()).decode()
    except OSError:
        return None
def walk(folder):
    found = []
    try:
        for entry in os.ilistdir(folder):
            path = folder + "/" + entry[0]
            found += walk(path) if entry[1] == 0x4000 else [path]
    except OSError:
        pass
    return found
"""


def copy(tree: Tree, port: str, progress: Progress) -> list[str]:
    """Returns notes for the user. The firmware is starting when it returns."""
    with _raw_repl(port) as board:
        _check_runtime(board, port)
        board.exec(_HELPERS)
        notes = _set_entry_aside(board)
        present = board.eval("walk('lib')")
        for name in present:
            if is_stale(name, tree):
                board.fs_rmfile(name)
                notes.append(f"removed stale {name}")
        _make_folders(board, tree)
        # main.py goes last, so that a board cut off halfway starts no half-copied firmware.
        for name in sorted(tree, key=lambda name: name == _ENTRY):
            _put(board, name, tree[name], progress)
        board.exit_raw_repl()
        board.serial.write(b"\x04")  # a soft reset, which keeps the port open and runs main.py
        board.read_until(1, b"soft reboot")
    return notes


@contextlib.contextmanager
def _raw_repl(port: str) -> Iterator[SerialTransport]:
    ports.open_port(port).close()  # mpremote would hide why a port does not open
    try:
        board = SerialTransport(port, timeout=10)
    except TransportError as error:
        raise NoBoard(f"no board at {port}: {error}") from None
    try:
        _enter(board, port)
        yield board
    except TransportExecError as error:
        raise BacklightError(f"the board refused: {error.error_output.strip()}") from None
    except TransportError as error:
        raise Timeout(f"the board stopped answering ({error}); flash it again") from None
    except OSError as error:
        if error.errno == 28:
            raise BacklightError("the board's disk is full; make room and flash again") from None
        raise NoBoard(f"the copy was cut off ({error}); flash it again") from None
    finally:
        with contextlib.suppress(OSError):
            board.close()


def _enter(board: SerialTransport, port: str) -> None:
    for _ in range(2):
        # The firmware needs a moment to go dark, and mpremote prints what it did not expect.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(TransportError):
            board.enter_raw_repl()
            return
    raise WrongRuntime(f"no Python REPL answers at {port}: install MicroPython 1.24 or later")


def _check_runtime(board: SerialTransport, port: str) -> None:
    board.exec("import sys")
    name, version, platform = board.eval(
        "(sys.implementation.name, tuple(sys.implementation.version[:2]), sys.platform)"
    )
    if (name, platform) != ("micropython", "rp2") or version < _OLDEST:
        board.exit_raw_repl()
        hint = "; for it, add RUNTIME=circuitpython" if name == "circuitpython" else ""
        raise WrongRuntime(
            f"{port} runs {name} {version[0]}.{version[1]} on {platform}, and this build needs "
            f"MicroPython 1.24 or later on an RP2040{hint}"
        )


def _set_entry_aside(board: SerialTransport) -> list[str]:
    if not board.fs_exists(_ENTRY):
        return []
    backup = backup_name(_ENTRY, bytes(board.fs_readfile(_ENTRY)), board.fs_exists)
    board.exec(f"os.rename({_ENTRY!r}, {backup!r})" if backup else f"os.remove({_ENTRY!r})")
    return [f"kept your {_ENTRY} as {backup}"] if backup else []


def _make_folders(board: SerialTransport, tree: Tree) -> None:
    for folder in sorted({"lib", *(posixpath.dirname(name) for name in tree)} - {""}):
        if not board.fs_exists(folder):
            board.fs_mkdir(folder)


def _put(board: SerialTransport, name: str, content: bytes, progress: Progress) -> None:
    def is_there() -> bool:
        return bool(board.eval(f"digest({name!r})") == hashlib.sha256(content).hexdigest())

    progress(name, 0)
    if not is_there():
        board.fs_writefile(name, content, chunk_size=1024)
        if not is_there():
            raise BacklightError(f"{name} reads back wrong; flash it again")
    progress(name, len(content))
