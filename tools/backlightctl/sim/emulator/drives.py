"""File trees as each runtime's file system lays them out in a Pico's flash."""

import posixpath
import tempfile
import warnings
from pathlib import Path

from littlefs import LittleFS

from backlightctl.build import Tree

FLASH_END = 0x200000
STARTS = {"micropython": 0xA0000, "circuitpython": 0x100000}


def _littlefs(mount: bool) -> LittleFS:
    blocks = (FLASH_END - STARTS["micropython"]) // 4096
    return LittleFS(block_size=4096, block_count=blocks, prog_size=256, mount=mount)


def pack(runtime: str, tree: Tree) -> bytes:
    if runtime == "circuitpython":
        return _pack_fat(tree)
    drive = _littlefs(mount=True)
    for name, content in tree.items():
        drive.makedirs("/" + posixpath.dirname(name), exist_ok=True)
        with drive.open(name, "wb") as file:
            file.write(content)
    return bytes(drive.context.buffer)


def unpack_littlefs(image: bytes) -> Tree:
    drive = _littlefs(mount=False)
    drive.context.buffer = bytearray(image)
    drive.mount()
    tree = {}
    for folder, _, names in drive.walk("/"):
        for name in names:
            path = posixpath.join(folder, name)
            with drive.open(path, "rb") as file:
                tree[path.lstrip("/")] = file.read()
    return tree


def _pack_fat(tree: Tree) -> bytes:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of pkg_resources
        from pyfatfs.PyFat import PyFat
        from pyfatfs.PyFatFS import PyFatFS
    size = FLASH_END - STARTS["circuitpython"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drive")
        path.write_bytes(bytes(size))
        formatter = PyFat()
        formatter.mkfs(str(path), PyFat.FAT_TYPE_FAT12, size, label="CIRCUITPY")
        formatter.close()
        with PyFatFS(str(path)) as drive:
            for name, content in tree.items():
                drive.makedirs("/" + posixpath.dirname(name), recreate=True)
                drive.writebytes("/" + name, content)
        return path.read_bytes()
