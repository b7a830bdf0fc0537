"""The byte order, and the times from EN to the first answer and to the first light."""

from backlight.chips import tps9239x_registers as reg
from backlight.hal.instruments import since_ms
from backlight.supervisors.tps9239x.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    rig.need_en()
    rig.data["answer_ms"] = borrowed.answer_ms
    rig.data["started_first"] = borrowed.found_state == reg.NORMAL
    yield from borrowed.show(borrowed.levels()[0])
    rig.data["light_ms"] = since_ms(borrowed.en_rose_us)
