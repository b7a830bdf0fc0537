"""What a host does wrong with a TPS9239x or LP886x: byte order, clearing and masking."""

from itertools import pairwise

from backlight.chips import tps9239x_registers as reg
from backlightctl.decode.records import Access, Report

NAMES = reg.NAMES.upper().split()
STATUS = (reg.SUPPLY_STATUS, reg.BOOST_STATUS, reg.LED_STATUS)
MASKS = (reg.SUPPLY_INT_EN, reg.BOOST_INT_EN, reg.LED_INT_EN)
_AUTO_DETECT = reg.FIELDS["auto_mode_sel"][0]
# Reserved, and yet seen set: the first at reset, and the second on the four-channel chips.
_STRAY_BITS = {reg.USER_CONFIG1: 0x0001, _AUTO_DETECT: 0x0800}


def swapped(value: int) -> int:
    return value >> 8 | (value & 0xFF) << 8


def pairs(register: int, value: int) -> dict[str, int]:
    first, names = reg.PAIRS.get(register, (0, ()))
    return {name: value >> first + 2 * index & 3 for index, name in enumerate(names)}


def is_possible(access: Access, value: int) -> bool:
    """Whether the register can read so, or a host that knows the chip would write so."""
    register = access.register
    allowed = _STRAY_BITS.get(register, 0)
    first, names = reg.PAIRS.get(register, (0, ()))
    for index in range(len(names)):
        allowed |= (3 if access.written else 2) << first + 2 * index
    for name, (place, shift, width) in reg.FIELDS.items():
        if place == register:
            mask = (1 << (width or 6)) - 1
            allowed |= mask << shift
            if name in reg.DEFINED_CODES and value >> shift & mask not in reg.DEFINED_CODES[name]:
                return False
    if register == reg.FSM_DIAGNOSTICS and value > reg.ALL_LED_FAULT:
        return False
    return not value & ~allowed


def looks_swapped(access: Access) -> bool:
    return not is_possible(access, access.value) and is_possible(access, swapped(access.value))


def is_swapped_reset(access: Access) -> bool:
    reset = reg.RESET_VALUES[access.register // 2 :][:1]
    return (swapped(access.value),) == reset != (access.value,)


def all_look_swapped(reads: list[Access]) -> list[Access]:
    """The evidence, if there is none against."""
    if any(is_possible(a, a.value) and not is_possible(a, swapped(a.value)) for a in reads):
        return []
    return [access for access in reads if looks_swapped(access)]


def check(accesses: list[Access], report: Report) -> None:
    last_read: dict[int, int] = {}
    for access in accesses:
        name, value = NAMES[access.register // 2], access.value
        did = f"{name} {'is written' if access.written else 'reads'} 0x{value:04X}"
        pending = last_read.get(access.register, 0) if access.register in STATUS else 0
        if access.written and access.register > reg.LED_STATUS:
            report.warn("read_only", access.line, f"{name} is written, but is read-only")
        elif looks_swapped(access) or is_swapped_reset(access) or _clears_swapped(access, pending):
            problem = f"its bytes look swapped, for 0x{swapped(value):04X}"
            report.warn("swapped", access.line, f"{did}: {problem}; the low byte goes first")
        elif access.written and access.register in STATUS:
            _check_clear(access, pending, did, report)
        elif not is_possible(access, value):
            report.warn("reserved", access.line, f"{did}, which has a reserved bit or code")
        elif access.written and 2 in pairs(access.register, value).values():
            problem = "a mask pair written 10 does not change; 11 enables, and 01 disables"
            report.warn("wrong_mask", access.line, f"{did}: {problem}")
        if not access.written:
            last_read[access.register] = value
    _check_fade([a for a in accesses if a.written and a.register == reg.BRT_CONTROL], report)


def _clearing(register: int, names: list[str]) -> int:
    first, every = reg.PAIRS[register]
    return sum(3 << first + 2 * every.index(name) for name in names)


def _latched(register: int, value: int) -> list[str]:
    return [name for name, bits in pairs(register, value).items() if bits & 2]


def _clears_swapped(access: Access, pending: int) -> bool:
    if not (access.written and pending):
        return False
    right = _clearing(access.register, _latched(access.register, pending))
    return swapped(access.value) == right != access.value


def _check_clear(access: Access, pending: int, did: str, report: Report) -> None:
    written = pairs(access.register, access.value)
    missed = [name for name, bits in written.items() if bits in (1, 2)]
    if not any(written.values()):
        missed = _latched(access.register, pending)
    elif not missed:
        return
    if missed:
        right = f"write 0x{_clearing(access.register, missed):04X}"
        problem = f"does not clear {', '.join(missed)}: {right}"
    else:
        problem = "clears nothing"
    rule = "a status bit and the clear bit below it must be written 1 together"
    report.warn("wrong_clear", access.line, f"{did}, which {problem}; {rule}")


def _check_fade(writes: list[Access], report: Report) -> None:
    """Any brightness is valid, but a fade moves in small steps only when read the right way."""
    values = [access.value for access in writes]
    as_sent, other_way = (
        sum(abs(b - a) for a, b in pairwise(each)) for each in (values, map(swapped, values))
    )
    turns = sum((b - a) * (c - b) < 0 for (a, b), (_, c) in pairwise(pairwise(values)))
    if turns >= 4 and as_sent > 8 * other_way:
        problem = "BRT_CONTROL jumps about, and would be a smooth fade with its bytes swapped"
        report.warn("swapped", writes[0].line, f"{problem}; the low byte goes first")
