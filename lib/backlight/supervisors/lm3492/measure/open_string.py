"""What COMM shows with string 1 open."""

from backlight.supervisors.lm3492.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    yield from borrowed.show(borrowed.levels()[1])
    yield from borrowed.listen(3 * borrowed.detect_ms + 500, False)
    rig.data["shown"] = borrowed.shown
