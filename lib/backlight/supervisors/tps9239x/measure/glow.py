"""Shows the lowest level that any option allows, for someone to look at."""

from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    borrowed.chip.set("dither_select", 4)
    borrowed.need_no_min()
    yield from borrowed.show(borrowed.floor_raw())
    yield from rig.wait(3000)
    rig.data["raw"] = borrowed.floor_raw()
