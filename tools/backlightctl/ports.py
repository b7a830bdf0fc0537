"""Finds a board's serial port, opens it, and says why when it cannot."""

import errno
import os

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from backlightctl.errors import BacklightError, NoBoard, NoPermission, PortBusy

PORT_VARIABLE = "BACKLIGHT_PORT"
# MicroPython on any RP2040, and CircuitPython on a Pico and a Pico W. The vendor alone is not
# enough: Raspberry Pi's debug probe shares it, and passes bytes on to something else.
_RP2040_IDS = {(0x2E8A, 0x0005), (0x239A, 0x80F4), (0x239A, 0x8120)}


def _is_rp2040(port: ListPortInfo) -> bool:
    runs_python = port.vid == 0x239A or "circuitpython" in (port.interface or "").lower()
    named = runs_python and "rp2040" in (port.product or "").lower()
    return (port.vid, port.pid) in _RP2040_IDS or named


def find_port(given: str | None = None) -> str:
    """A port that is given, or named by the environment, is trusted. No other is guessed at."""
    if given := given or os.environ.get(PORT_VARIABLE):
        return given
    ports = sorted(list_ports.comports(), key=lambda port: port.device)
    boards = [port for port in ports if _is_rp2040(port)]
    if len(boards) == 1:
        return boards[0].device
    listed = "".join(f"\n  {p.device}  {p.description}" for p in boards or ports if p.vid)
    choose = f"name one with --port (PORT= for make) or {PORT_VARIABLE}"
    if boards:
        raise NoBoard(f"several RP2040 boards are plugged in; {choose}:{listed}")
    raise NoBoard(
        "no RP2040 running MicroPython or CircuitPython was found. Is the cable a data cable? "
        "A drive named RPI-RP2 means that the board still needs its runtime."
        + (f" For another port, {choose}:{listed}" if listed else "")
    )


def open_port(port: str) -> serial.Serial:
    try:
        opened: serial.Serial = serial.serial_for_url(
            port, 115200, timeout=0.05, write_timeout=5, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise explain(port, error) from None
    return opened


def explain(port: str, error: Exception) -> BacklightError:
    number, text = getattr(error, "errno", None), str(error)
    # Windows refuses access to a port that is in use.
    if number in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in text:
        return PortBusy(f"{port} is busy: close the terminal or editor that has it open")
    if number in (errno.EACCES, errno.EPERM):
        return NoPermission(
            f"no permission to open {port}. On Linux, join its group (usually "
            "`sudo usermod -aG dialout $USER`) and log in again"
        )
    if number == errno.ENOENT:
        return NoBoard(f"no board at {port}: there is no such port")
    return NoBoard(f"no board at {port}: {text}")
