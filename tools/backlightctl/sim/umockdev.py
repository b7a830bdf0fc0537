"""Made-up device nodes that only chosen child processes see, through libumockdev.

It is called with ctypes. Its Python binding comes only with the system's own Python, which a
virtual environment need not be.
"""

import contextlib
import ctypes
import errno
import sys
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_int, c_long, c_size_t, c_ulong, c_void_p
from pathlib import Path
from typing import Any

from backlightctl.errors import Unavailable

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "umockdev_testbed_new": (c_void_p,),
    "umockdev_testbed_get_root_dir": (c_char_p, c_void_p),
    "umockdev_testbed_add_from_string": (c_int, c_void_p, c_char_p, c_void_p),
    "umockdev_testbed_attach_ioctl": (c_int, c_void_p, c_char_p, c_void_p, c_void_p),
    "umockdev_testbed_detach_ioctl": (c_int, c_void_p, c_char_p, c_void_p),
    "umockdev_ioctl_base_new": (c_void_p,),
    "umockdev_ioctl_client_get_request": (c_ulong, c_void_p),
    "umockdev_ioctl_client_get_arg": (c_void_p, c_void_p),
    "umockdev_ioctl_client_complete": (None, c_void_p, c_long, c_int),
    "umockdev_ioctl_data_retrieve": (None, c_void_p, POINTER(c_void_p), POINTER(c_int)),
    "umockdev_ioctl_data_update": (None, c_void_p, c_size_t, c_char_p, c_int),
    "umockdev_ioctl_data_resolve": (c_void_p, c_void_p, c_size_t, c_size_t, c_void_p),
    "umockdev_ioctl_data_unref": (None, c_void_p),
    "g_signal_connect_data": (c_ulong, c_void_p, c_char_p, c_void_p, c_void_p, c_void_p, c_int),
    "g_object_unref": (None, c_void_p),
    "g_free": (None, c_void_p),
}
_Signal = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)


def load_library() -> ctypes.CDLL:
    if sys.platform != "linux":
        raise Unavailable(
            "a simulated DDC bus for other programs needs Linux; try `sim ddc get 10`"
        )
    try:
        library = ctypes.CDLL("libumockdev.so.0")
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        raise Unavailable(
            "a simulated DDC bus needs umockdev 0.16 or later: `sudo apt install umockdev`"
        ) from None
    return library


class Memory:
    """A piece of the calling process's memory."""

    def __init__(self, library: ctypes.CDLL, handle: int, cleanup: contextlib.ExitStack) -> None:
        self._library, self._handle, self._cleanup = library, handle, cleanup

    def read(self) -> bytes:
        copy, size = c_void_p(), c_int()
        self._library.umockdev_ioctl_data_retrieve(self._handle, byref(copy), byref(size))
        data = ctypes.string_at(copy, size.value) if size.value else b""
        self._library.g_free(copy)
        return data

    def write(self, data: bytes) -> None:
        self._library.umockdev_ioctl_data_update(self._handle, 0, data, len(data))

    def follow(self, offset: int, size: int) -> "Memory":
        """What the pointer at `offset` points to."""
        handle = self._library.umockdev_ioctl_data_resolve(self._handle, offset, size, None)
        if not handle:
            raise OSError(errno.EFAULT, "bad address")
        self._cleanup.callback(self._library.umockdev_ioctl_data_unref, handle)
        return Memory(self._library, handle, self._cleanup)


# Takes "read", "write" or "ioctl", an ioctl's number, and the argument. May raise OSError.
Driver = Callable[[str, int, Memory], int]


class FakeDevice:
    """`driver` is called on the library's own thread."""

    def __init__(self, records: str, node: str, driver: Driver) -> None:
        self._library = library = load_library()
        self._node, self._driver = node.encode(), driver
        self._bed = library.umockdev_testbed_new()
        self.root = Path(library.umockdev_testbed_get_root_dir(self._bed).decode())
        self._handler = library.umockdev_ioctl_base_new()
        self._signals = {call: self._signal_for(call) for call in ("read", "write", "ioctl")}
        for call, signal in self._signals.items():
            name = f"handle-{call}".encode()
            library.g_signal_connect_data(self._handler, name, signal, None, None, 0)
        if not (
            library.umockdev_testbed_add_from_string(self._bed, records.encode(), None)
            and library.umockdev_testbed_attach_ioctl(self._bed, self._node, self._handler, None)
        ):
            raise Unavailable(f"umockdev could not make {node}")

    def _signal_for(self, call: str) -> Any:
        library = self._library

        def handle(_handler: int, client: int, _data: int) -> bool:
            result, code = -1, errno.EIO
            with contextlib.ExitStack() as cleanup:
                argument = Memory(library, library.umockdev_ioctl_client_get_arg(client), cleanup)
                request = library.umockdev_ioctl_client_get_request(client)
                try:
                    result, code = self._driver(call, request, argument), 0
                except OSError as error:
                    code = error.errno or code
                finally:
                    library.umockdev_ioctl_client_complete(client, result, code)
            return True

        return _Signal(handle)

    def environment(self) -> dict[str, str]:
        return {"LD_PRELOAD": "libumockdev-preload.so.0", "UMOCKDEV_DIR": str(self.root)}

    def close(self) -> None:
        self._library.umockdev_testbed_detach_ioctl(self._bed, self._node, None)
        self._library.g_object_unref(self._bed)
        self._library.g_object_unref(self._handler)
