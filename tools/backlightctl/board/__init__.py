"""Checks a board file, and compiles it to the description that the firmware loads."""

import re
from collections.abc import Callable
from pathlib import Path

from backlight.app import BOARD_FORMAT
from backlight.chips.tps9239x_registers import NAMES as REGISTER_NAMES
from backlight.control.light import LONGEST_FADE_MS, Light
from backlight.supervisors.tps9239x.options import KINDS
from backlightctl import paths
from backlightctl.board import resources, values
from backlightctl.board.plan import Board, PartPlan, Spec, Wire
from backlightctl.board.section import Section, suggest
from backlightctl.board.source import read_toml
from backlightctl.discovery import modules_of
from backlightctl.errors import BadInput

__all__ = ["Board", "find_board", "load_board", "reference_boards"]

FILE_FORMAT = 1
# A module here offers chips (TYPES and `read`), inputs (READERS), or sections that describe
# what surrounds the board and never reach the firmware (SURROUNDINGS).
_MODULES = modules_of(__name__)
_READERS: dict[str, Callable[[str, str, Section], PartPlan]] = {
    kind: module.read for module in _MODULES for kind in getattr(module, "TYPES", ())
}
_INPUTS: dict[str, Callable[[Section], PartPlan]] = {
    key: read for module in _MODULES for key, read in getattr(module, "READERS", {}).items()
}
_SURROUNDINGS: dict[str, Callable[[Section], object]] = {
    key: read for module in _MODULES for key, read in getattr(module, "SURROUNDINGS", {}).items()
}
# A NAME comes first in a command, so it must not look like anything else that can.
_RESERVED = {
    *("raw", "in", "clear", "force", "store", "json", "fsw", "hvs", "freq", "all"),
    *REGISTER_NAMES.split(),
    *KINDS,
    *Light.OPTIONS,
    *("host_enable", "host_pwm", "buttons", "ntc"),
}


def reference_boards() -> list[str]:
    return sorted(path.stem for path in paths.BOARDS.glob("*.toml"))


def find_board(name_or_path: str | Path) -> Path:
    text = str(name_or_path)
    if text.lower() in reference_boards():
        return paths.BOARDS / f"{text.lower()}.toml"
    path = Path(text).expanduser()
    if path.suffix or len(path.parts) > 1 or path.exists():
        return path
    raise BadInput(
        f"no board named {text!r}; {suggest(text, reference_boards())}, or a TOML file's path"
    )


def load_board(name_or_path: str | Path) -> Board:
    path = find_board(name_or_path)
    root = Section(path, "", read_toml(path))
    if "format" in root and str(root.raw("format")).strip() != str(FILE_FORMAT):
        raise root.error("format", f"this version reads format {FILE_FORMAT} only")
    root.allow("format name i2c chips lights " + " ".join([*_INPUTS, *_SURROUNDINGS]))
    name = _board_name(root)
    chips = [_read_chip(*entry) for entry in root.child("chips").children().items()]
    if not any(chip.channels for chip in chips):
        raise root.error("chips", 'no backlight chip; add [chips.driver] with type = "TPS92391"...')
    _read_lights(root.child("lights"), chips)
    extras = [read(root.child(key)) for key, read in _INPUTS.items() if key in root]
    _check_input_names(root, extras)
    parts = chips + extras
    resources.check_parts(parts)
    i2c, wires = _read_i2c(root, parts)
    wires += [wire for part in parts for wire in part.wires]
    warnings = resources.check_pins(path, wires)
    around = {key: read(root.child(key)) for key, read in _SURROUNDINGS.items() if key in root}
    description = _describe(name, i2c, chips, extras)
    return Board(name, path, parts, wires, i2c, description, warnings, around)


def _check_input_names(root: Section, inputs: list[PartPlan]) -> None:
    for group in (root.child("chips"), root.child("lights")):
        for part in inputs:
            if part.name in group:
                raise group.error(part.name, f"[{part.name}] has that name; choose another")


def _board_name(root: Section) -> str:
    if "name" not in root:
        return re.sub(r"[^a-z0-9_-]", "_", root.path.stem.lower())[:40]
    name = str(root.raw("name")).strip().lower()
    if not re.fullmatch(r"[a-z0-9_-]{1,40}", name):
        raise root.error("name", "takes up to 40 letters, digits, - and _")
    return name


def _check_name(name: str, section: Section) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,15}", name):
        problem = "a name is a letter, then up to 15 letters, digits or _"
    elif name in _RESERVED:
        problem = "the console uses that word; choose another name"
    else:
        return
    raise BadInput(f"{section.path}: {section.title}: {problem}")


def _read_chip(name: str, section: Section) -> PartPlan:
    _check_name(name, section)
    kind = section.choice("type", [*_READERS, "LP8864-Q1", "LP8866-Q1"]).removesuffix("-Q1")
    return _READERS[kind](name, kind, section)


def _read_lights(lights: Section, chips: list[PartPlan]) -> None:
    drivers = {chip.name: chip for chip in chips if chip.channels}
    found: dict[tuple[str, int], Spec] = {}
    for name, section in lights.children().items():
        _check_name(name, section)
        section.allow("chip channel level fade min max nits")
        if name in (chip.name for chip in chips):
            raise lights.error(name, "a chip has that name already")
        only = next(iter(drivers)) if len(drivers) == 1 else None
        chip = drivers[section.choice("chip", drivers, only)]
        channels = [str(number + 1) for number in range(chip.channels)]
        channel = int(section.choice("channel", channels, "1" if chip.channels == 1 else None))
        if taken := found.get((chip.name, channel)):
            raise section.error("chip", f"that output already drives {taken['name']}")
        found[chip.name, channel] = _read_light(name, section)
    for chip in drivers.values():
        for channel in range(1, chip.channels + 1):
            if (chip.name, channel) not in found:
                which = f" and channel = {channel}" if chip.channels > 1 else ""
                raise BadInput(
                    f'{lights.path}: lights: add a [lights.NAME] with chip = "{chip.name}"{which}'
                )
            chip.spec.setdefault("lights", []).append(found[chip.name, channel])


def _read_light(name: str, section: Section) -> Spec:
    light: Spec = {
        "name": name,
        "level": section.level("level", 50),
        "fade": section.milliseconds("fade", 0, LONGEST_FADE_MS, 200),
        "min": section.level("min", 0),
        "max": section.level("max", 100, 1),
    }
    if light["min"] > light["max"]:
        raise section.error("min", "is above max")
    if "nits" in section:
        light["nits"] = section.number("nits", values.NITS, 1, 100_000)
    return light


def _read_i2c(
    root: Section, parts: list[PartPlan]
) -> tuple[tuple[int, int, int] | None, list[Wire]]:
    users = [part.name for part in parts if part.address is not None]
    if "i2c" not in root:
        if users:
            raise root.error("i2c", f"is missing, and {users[0]} needs it: add sda and scl there")
        return None, []
    section = root.child("i2c")
    section.allow("sda scl frequency")
    sda, scl = section.pin("sda"), section.pin("scl")
    if sda % 2:
        raise section.error("sda", f"GP{sda} cannot be SDA; an RP2040 has SDA on even pins")
    if scl % 4 != sda % 4 + 1:
        choices = ", ".join(f"GP{pin}" for pin in range(sda % 4 + 1, 30, 4))
        raise section.error("scl", f"GP{scl} cannot be SCL with SDA on GP{sda}; use {choices}")
    frequency_hz = round(section.number("frequency", values.HERTZ, 50e3, 400e3, 400e3))
    note = "2.2k to 3.3 V"
    wires = [Wire(sda, "i2c.sda", "SDA", "i2c", note), Wire(scl, "i2c.scl", "SCL", "i2c", note)]
    return (sda, scl, frequency_hz), wires


def _describe(
    name: str, i2c: tuple[int, int, int] | None, chips: list[PartPlan], extras: list[PartPlan]
) -> Spec:
    addresses = {chip.address for chip in chips}
    for chip in chips:
        chip.spec.update(name=chip.name, role="chip", type=chip.kind)
        if "address" in chip.spec:
            chip.spec["try_other"] = chip.spec["address"] ^ 1 not in addresses
    for extra in extras:
        extra.spec.update(name=extra.name, role="input")
    safe_pins: Spec = {
        group: [pin for chip in chips if chip.safe_group == group for pin in chip.safe_pins]
        for group in ("backlight", "bias")
    }
    safe_pins["delay_ms"] = max(chip.spec.get("off_delay_ms", 0) for chip in chips)
    return {
        "format": BOARD_FORMAT,
        "name": name,
        # Stored settings fit a board for as long as this stays the same.
        "identity": " ".join([name, *sorted(f"{chip.name}:{chip.kind}" for chip in chips)]),
        "i2c": i2c and list(i2c),
        "safe_pins": safe_pins,
        "parts": [part.spec for part in chips + extras],
    }
