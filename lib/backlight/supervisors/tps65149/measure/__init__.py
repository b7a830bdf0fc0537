"""The `measure` steps of a TPS65149. Its supervisor stays in charge, and keeps the power order."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.part import Part


def steps_of(_part: "Part") -> "list[str]":
    return ["start", "dac", "xao"]
