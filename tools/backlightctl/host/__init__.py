"""`backlightctl run`: the firmware on this computer's own pins, through Blinka."""

import importlib
import importlib.util
from pathlib import Path
from typing import Any

from backlight import app
from backlight.hal.blinka_store import may_hold_settings
from backlightctl.board import Board
from backlightctl.board.plan import Wire
from backlightctl.client import terminal
from backlightctl.errors import BadInput, NoBoard, NoPermission, Unavailable, missing_extra

_SOFTWARE_PWM_MOST_HZ = 10_000


def run(board: Board, settings: Path, pin_names: dict[int, str]) -> None:
    for wire in board.wires:
        if wire.use == "pio":
            raise Unavailable(
                f"{wire.key} needs an RP2040's PIO: a host cannot time pulses and edges "
                "to within a microsecond"
            )
    if not may_hold_settings(str(settings)):
        raise BadInput(
            f"{settings} exists, and is not a file of this firmware's settings; "
            "move it, or name another with --settings"
        )
    if not importlib.util.find_spec("adafruit_blinka"):
        raise missing_extra("`run`", "blinka")
    hal = _open_host(board, settings, pin_names)
    settings.parent.mkdir(parents=True, exist_ok=True)
    hal.allow_ctrl_c(True)  # from here SIGTERM and SIGHUP go dark too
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
        for part in board.parts:
            key = "frequency" if "frequency" in part.section else "pwm_frequency"
            for wire in part.wires:
                if wire.use != "i2c":
                    _try_pin(hal, wire, host, blinka.find_pin(wire.pin, pin_names), key)
    except PermissionError as error:
        raise NoPermission(f"no permission to use the host's pins: {error}") from None
    except (AttributeError, ImportError, OSError, RuntimeError, ValueError) as error:
        raise NoBoard(
            f"Blinka finds no usable I2C and GPIO here ({str(error).strip().splitlines()[0]}). "
            "For a USB adapter, set BLINKA_MCP2221=1 or BLINKA_FT232H=1"
        ) from None
    return hal


def _try_pin(hal: Any, wire: Wire, host: str, pin: object, key: str) -> None:
    """`key` is the one that sets its frequency."""
    if pin is None:
        raise Unavailable(
            f"{wire.key}: {host} has no pin for GP{wire.pin}; map it with --pin GP{wire.pin}=NAME"
        )
    try:
        if wire.use == "pwm":
            hal.Pwm(wire.pin, wire.pwm_hz, _dark_duty(wire))
        elif wire.use == "adc":
            hal.Analog(wire.pin)
    except (ImportError, RuntimeError, ValueError) as error:
        if (wire.pwm_hz or 0) > _SOFTWARE_PWM_MOST_HZ and _has_slow_pwm(hal, wire):
            raise Unavailable(
                f"{wire.key}: {host} cannot make {wire.pwm_hz} Hz on that pin, as software PWM "
                f'stops at 10 kHz. Set {key} to "10kHz" or less, or use a pin whose '
                "hardware PWM is switched on"
            ) from None
        problem = f"{host} has no {wire.use.upper()} on that pin ({str(error).strip()})"
        raise Unavailable(f"{wire.key}: {problem}") from None


def _dark_duty(wire: Wire) -> int:
    return 65535 if wire._is_dark_high else 0


def _has_slow_pwm(hal: Any, wire: Wire) -> bool:
    try:
        hal.Pwm(wire.pin, _SOFTWARE_PWM_MOST_HZ, _dark_duty(wire))
    except (ImportError, RuntimeError, ValueError):
        return False
    return True
