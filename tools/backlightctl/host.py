"""`backlightctl run`: the firmware on this computer's own pins, through Blinka."""

import importlib
import importlib.util
import signal
from pathlib import Path
from typing import Any

from backlight import app
from backlightctl import terminal
from backlightctl.board import Board
from backlightctl.board.plan import Wire
from backlightctl.errors import NoBoard, NoPermission, Unavailable, missing_extra


def run(board: Board, settings: Path, pin_names: dict[int, str]) -> None:
    for wire in board.wires:
        if wire.use == "pio":
            raise Unavailable(
                f"{wire.key} needs an RP2040's PIO: a host cannot time pulses and edges "
                "to within a microsecond"
            )
    if not importlib.util.find_spec("adafruit_blinka"):
        raise missing_extra("`run`", "blinka")
    hal = _open_host(board, settings, pin_names)
    settings.parent.mkdir(parents=True, exist_ok=True)
    hal.allow_ctrl_c(True)  # from here SIGTERM goes dark too
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    with terminal.unbuffered():
        hal.wants_restart = True
        while hal.wants_restart:
            hal.wants_restart = False
            app.run(hal, board.description)


def _open_host(board: Board, settings: Path, pin_names: dict[int, str]) -> Any:
    """Tries everything that the board needs, so that no trouble waits until it is lit."""
    try:
        blinka = importlib.import_module("backlight.hal.blinka")
        host = blinka.board.board_id
        hal = blinka.BlinkaHal(str(settings), pin_names)
        if board.i2c:
            hal.I2cBus(*board.i2c)
        for wire in board.wires:
            if wire.use != "i2c":
                _try_pin(hal, wire, host, blinka.find_pin(wire.pin, pin_names))
    except PermissionError as error:
        raise NoPermission(f"no permission to use the host's pins: {error}") from None
    except (AttributeError, ImportError, OSError, RuntimeError, ValueError) as error:
        raise NoBoard(
            f"Blinka finds no usable I2C and GPIO here ({str(error).strip().splitlines()[0]}). "
            "For a USB adapter, set BLINKA_MCP2221=1 or BLINKA_FT232H=1"
        ) from None
    return hal


def _try_pin(hal: Any, wire: Wire, host: str, pin: object) -> None:
    if pin is None:
        raise Unavailable(
            f"{wire.key}: {host} has no pin for GP{wire.pin}; map it with --pin GP{wire.pin}=NAME"
        )
    try:
        if wire.use == "pwm":
            hal.Pwm(wire.pin, wire.pwm_hz)
        elif wire.use == "adc":
            hal.Analog(wire.pin)
    except (ImportError, RuntimeError, ValueError) as error:
        problem = f"{host} has no {wire.use.upper()} on that pin ({str(error).strip()})"
        raise Unavailable(f"{wire.key}: {problem}") from None
