"""The one rule for numbers and units, on the console, the command line and in board files.

A point or a comma marks the decimals, and nothing groups thousands.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    # Each power of ten, and its spellings in lower case between spaces.
    Unit = tuple[tuple[int, bytes], ...]

MILLISECONDS = (
    (0, b" ms msec msecs millisecond milliseconds "),
    (3, b" s sec secs second seconds "),
)
PERCENT = ((0, b" % percent "),)
NITS = ((0, b" nits nit cd/m2 cd/m^2 "),)
VOLTS = ((0, b" v volt volts "), (-3, b" mv "))
MILLIAMPS = ((0, b" ma "), (3, b" a amp amps "))
HERTZ = ((0, b" hz "), (3, b" khz "), (6, b" mhz "))


class CommandError(ValueError):
    """The message is for the user."""


def split(number: bytes) -> "tuple[bytes, bytes]":
    """The digits before and after the decimal mark."""
    whole, comma, fraction = number.partition(b",")
    if not comma:
        whole, _, fraction = number.partition(b".")
    elif len(fraction) == 3 >= len(whole) and whole[:1] > b"0" and (whole + fraction).isdigit():
        left, right = whole.decode(), fraction.decode()
        raise CommandError(
            f"'{left},{right}' is ambiguous: it could be {left}{right} or {left}.{right}; "
            "write one of those"
        )
    return whole, fraction


def fixed_point(word: bytes, places: int) -> "int | None":
    """b"12.5" with 2 places is 1250. Only zero gives 0. None if it is no plain number."""
    whole, fraction = split(word)
    digits = whole + fraction
    if not digits.isdigit() or len(whole) > 9:
        return None
    value, excess = int(digits), len(fraction) - places
    if excess <= 0:
        return value * 10**-excess  # type: ignore[no-any-return]
    return (value // 10 ** (excess - 1) + 5) // 10 or min(value, 1)


def quantity(word: bytes, unit: "Unit", places: int, bare: bool = True) -> "int | None":
    """As `fixed_point`, with a unit after the number. With `bare`, it may be left out."""
    suffix = word.lstrip(b"0123456789.,")
    if not suffix:
        return fixed_point(word, places) if bare else None
    for power, spellings in unit:
        if b" " + suffix + b" " in spellings and b" " not in suffix:
            return fixed_point(word[: -len(suffix)], places + power)
    return None
