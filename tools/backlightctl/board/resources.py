"""Checks that a board's pins, PWM slices, PIO and addresses fit one RP2040."""

from itertools import combinations
from pathlib import Path

from backlightctl.board.plan import PartPlan, Wire
from backlightctl.errors import BadInput

_NOT_ON_A_PICO = (23, 24, 25, 29)


def check_pins(path: Path, wires: list[Wire]) -> list[str]:
    """Raises for what cannot work, and returns warnings."""
    for wire in wires:
        if wire.use == "adc" and wire.pin < 26:
            raise BadInput(f"{path}: {wire.key}: GP{wire.pin} has no ADC; use GP26 to GP29")
    for first, second in combinations(wires, 2):
        if problem := _clash(first, second):
            raise BadInput(f"{path}: {second.key}: GP{second.pin} {problem}")
    return [
        f"{wire.key}: GP{wire.pin} is not on a Raspberry Pi Pico's header"
        for wire in wires
        if wire.pin in _NOT_ON_A_PICO
    ]


def _clash(first: Wire, second: Wire) -> str | None:
    if first.pin == second.pin:
        return f"is already {first.key}"
    if not (first.pwm_hz and second.pwm_hz) or first.pin // 2 % 8 != second.pin // 2 % 8:
        return None
    other = f"GP{first.pin} ({first.key})"
    if first.pin % 16 == second.pin % 16:
        return f"is the same PWM output as {other}"
    if first.pwm_hz != second.pwm_hz:
        return (
            f"shares a PWM slice with {other}, so it cannot run at {second.pwm_hz} Hz "
            f"while that runs at {first.pwm_hz} Hz"
        )
    return None


def check_parts(parts: list[PartPlan]) -> None:
    for first, second in combinations(parts, 2):
        if first.address is not None and first.address == second.address:
            raise second.section.error(
                "mode" if "mode" in second.section else "type",
                f"address 0x{second.address:02X} is already {first.name}'s",
            )
    users = [part for part in parts if part.channels and any(w.use == "pio" for w in part.wires)]
    if len(users) > 1:
        raise users[1].section.error("type", f"PIO has room for one, and {users[0].name} has it")
