"""How much of DIM's high time passes, after a start, before the false shorts stop."""

from backlight.chips import lm3492
from backlight.console.parse import CommandError
from backlight.hal.instruments import since_ms, ticks_us
from backlight.supervisors.lm3492.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_LOOKS = 12  # at the detector, within the time allowed


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    allowed_ms, detect_ms, data = rig.part.spec["settle_ms"], borrowed.detect_ms, rig.data
    low, high = borrowed.levels()
    raw = min(high, max(low, 65535 * allowed_ms // (_LOOKS * detect_ms)))
    yield from borrowed.show(raw)
    started = ticks_us()
    data.update(raw=raw, look_ms=detect_ms * raw / 65535, last_short_ms=0)
    while data["last_short_ms"] < 2 * allowed_ms:
        yield from borrowed.listen(2 * detect_ms + 50)
        if borrowed.shown is lm3492.HIGH:
            data["settled"] = True
            return
        if not borrowed.shown or borrowed.shown[0] != "short_led":
            raise CommandError("COMM shows neither a short nor health")
        data["last_short_ms"] = since_ms(started) * raw / 65535
        borrowed.chip.clear()
        yield from borrowed.listen(detect_ms // 2)
        if borrowed.shown is not lm3492.HIGH:
            raise CommandError("the EN pulse does not erase the pattern")
    data["settled"] = False
