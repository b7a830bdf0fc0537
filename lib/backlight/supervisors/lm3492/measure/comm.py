"""At the lowest level: a pattern, the EN pulse that erases it, and a command that prevents it."""

from backlight.chips import lm3492
from backlight.supervisors.lm3492.measure import Borrowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig


def measure(rig: "Rig") -> "Steps":
    borrowed = Borrowed(rig)
    yield from borrowed.take()
    chip, data, raw = borrowed.chip, rig.data, borrowed.levels()[0]
    long_ms, short_ms = 2 * borrowed.detect_ms + 50, borrowed.detect_ms // 2
    data.update(raw=raw, shortest_pulse=raw == chip.lowest_raw)
    yield from borrowed.show(raw)
    yield from borrowed.listen(long_ms)
    data.update(first=borrowed.shown, framed=borrowed.heard_any)
    if not borrowed.heard_any:
        return

    chip.clear()
    yield from borrowed.listen(short_ms)
    data.update(after_pulse=borrowed.shown, restarted=chip.saw_long_low)
    if borrowed.shown is not lm3492.HIGH or chip.saw_long_low:
        return

    chip.clear()  # a pattern would stop the command, and is now a whole count away again
    chip.send(lm3492.DISABLE_CHANNEL_1)
    yield from borrowed.listen(long_ms)
    data.update(echoed=chip.delivered is not None, while_disabled=borrowed.shown)

    # Silence proves nothing unless the pattern comes back with the channel.
    yield from rig.before_light(borrowed.light, raw)
    chip.clear()
    yield from borrowed.listen(long_ms)
    data["enabled_again"] = borrowed.shown
