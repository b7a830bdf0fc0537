"""Walks down past the firmware's lowest level, until the diagnostic registers show no light."""

from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    borrowed.need_register()
    chip = borrowed.chip
    walks = rig.data["walks"] = []
    for dither in (0, 4):
        chip.set_brightness(0)
        chip.set("dither_select", dither)
        borrowed.need_no_min()
        floor, high = borrowed.levels()
        levels = {min(high, floor << 4 >> shift) for shift in range(17)} | {floor - 1}
        lowest_lit = None
        yield from borrowed.show(max(levels))
        for raw in sorted(levels, reverse=True):
            chip.set_brightness(raw)
            yield from rig.wait(20)  # three periods of the slowest dimming
            if not (raw and borrowed.output()):
                break
            lowest_lit = raw
        walks.append({"dither": dither, "floor": floor, "lit": lowest_lit})
