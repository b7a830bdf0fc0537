"""`uf2`, read back as a boot ROM and littlefs would. The emulator's tests boot the file."""

import json
import struct

import pytest
from click.testing import CliRunner
from littlefs import LittleFS, UserContext

from backlightctl import build
from backlightctl.board import load_board
from backlightctl.cli import cli
from backlightctl.cli.options import Connection
from backlightctl.errors import BadInput, Unavailable
from backlightctl.flash import one_file, record
from backlightctl.images import uf2
from backlightctl.images.runtime_image import read_image
from support.emulator import drag_and_drop

BASE = 0x10000000


def image_bytes(name=b"MicroPython", version=b"v1.26.0", start=0x12C000, size=0xD4000):
    """No more of an image than its binary info. By default the drive is a Pico W's."""
    flash = bytearray(4096)
    struct.pack_into("<5I", flash, 0x1D4, 0x7188EBF2, BASE + 0x300, BASE + 0x30C, 0, 0xE71AA390)
    struct.pack_into("<3I", flash, 0x300, BASE + 0x400, BASE + 0x420, BASE + 0x440)
    struct.pack_into("<2H2I", flash, 0x400, 6, 0x5052, 0x02031C86, BASE + 0x500)
    struct.pack_into("<2H2I", flash, 0x420, 6, 0x5052, 0x11A9BC3A, BASE + 0x520)
    struct.pack_into("<2H3I", flash, 0x440, 7, 0x504D, BASE + 0x500, BASE + start, size)
    struct.pack_into("32s32s", flash, 0x500, name, version)
    return uf2.encode({0: bytes(flash)})


def mounted(flash, mount=True):
    context = UserContext(len(flash))
    context.buffer = flash
    blocks = len(flash) // 4096
    return LittleFS(context, block_size=4096, block_count=blocks, prog_size=256, mount=mount)


def files_on(flash):
    drive = mounted(flash, mount=False)
    drive.mount()
    paths = [f"{folder}/{name}" for folder, _, names in drive.walk("/") for name in names]
    return {path.lstrip("/"): drive.open(path, "rb").read() for path in paths}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BACKLIGHT_CACHE", str(tmp_path / "cache"))

    def invoke(*words):
        words = ["uf2", "pico_lp8864_pwm", *words]
        return CliRunner().invoke(cli, words, obj=Connection(), catch_exceptions=False).stdout

    return invoke


@pytest.mark.slow
def test_the_drive_goes_where_the_image_says(run, tmp_path):
    (tmp_path / "w.uf2").write_bytes(image_bytes())
    assert "replaces all the files and settings" in run("--image", "w.uf2")
    made = (tmp_path / "build/pico_lp8864_pwm.uf2").read_bytes()
    drag_and_drop(made, flash := bytearray(2 << 20))
    found = files_on(flash[0x12C000:])
    del found[record.NAME]
    assert found == build.build_tree(load_board("pico_lp8864_pwm"), "micropython")
    assert b"v1.26.0" in flash[:4096]

    said = json.loads(run("--image", "build/pico_lp8864_pwm.uf2", "-o", "again.uf2", "--json"))
    assert (tmp_path / said["file"]).read_bytes() == made


def test_nothing_of_an_earlier_file_system_comes_back(tmp_path):
    (tmp_path / "image").write_bytes(image_bytes(start=0x1000, size=0x40000))
    used = bytearray(b"\xff" * 0x40000)
    drive = mounted(used)
    for number in range(28):  # nearly every block is then half of a folder's pair
        drive.mkdir(f"old{number}")
        for _ in range(50):
            with drive.open(f"old{number}/file", "wb") as file:
                file.write(b"old")
    tree = {f"lib/{number}/new.mpy": b"new" * 999 for number in range(8)}
    flash = bytearray(0x1000) + used
    drag_and_drop(one_file.join(read_image(tmp_path / "image"), tree), flash)
    assert files_on(flash[0x1000:]).keys() == {*tree, record.NAME}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "is not a UF2 file"),
        (b"<html>Not Found</html>", "is not a UF2 file"),
        (image_bytes()[:-100], "cut short"),
        (image_bytes()[:-512], "cut short"),
        (image_bytes()[:-4] + bytes(4), "damaged"),
        (image_bytes().replace(b"\x56\xff\x8b\xe4", b"\x59\xff\x8b\xe4"), "an RP2350"),
        (image_bytes().replace(b"\x56\xff\x8b\xe4", b"\x40\x28\xa5\xad"), "another chip"),
        (uf2.encode({0: bytes(4096)}), "neither MicroPython nor"),
        (image_bytes(name=b"blink"), "neither MicroPython nor"),
        (image_bytes(b"CircuitPython", b"10.0.3"), "needs MicroPython"),
        (image_bytes(version=b"v1.23.0"), "1.24 or later"),
        (image_bytes(size=0x8000), "does not fit a drive of 32 KiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_refused(run, tmp_path, content, reason):
    (tmp_path / "image").write_bytes(content)
    with pytest.raises(BadInput, match=reason):
        run("--image", "image", "-o", "out.uf2")
    assert not (tmp_path / "out.uf2").exists()


@pytest.mark.parametrize("name", ["image", "mine"])
def test_no_other_file_is_overwritten(run, tmp_path, name):
    for each in ("image", "mine"):
        (tmp_path / each).write_bytes(image_bytes())
    with pytest.raises(BadInput, match="another name"):
        run("--image", "image", "-o", name)
    assert (tmp_path / name).read_bytes() == image_bytes()


def test_with_no_image_and_no_network_both_cures_are_named(run, monkeypatch):
    def offline(*_, **__):
        raise OSError("no route")

    monkeypatch.setattr("urllib.request.urlopen", offline)
    with pytest.raises(Unavailable, match=r"https://micropython.org/.*--image"):
        run()
