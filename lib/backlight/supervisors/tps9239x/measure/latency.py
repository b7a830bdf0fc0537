"""Times a write of the level, and the running firmware's answer to INT. The light is left alone."""

from backlight.console.parse import CommandError
from backlight.hal.instruments import between_ms, pull_low, since_ms, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.console.call import Steps
    from backlight.console.measuring_rig import Rig

_SAMPLES = 9
_PATIENCE_MS = 200


def measure(rig: "Rig") -> "Steps":
    part, chip = rig.part, rig.part.chip
    started = ticks_us()
    while not part.running or part.light.fading:
        if since_ms(started) > 3000 or not part.light.is_enabled():
            raise CommandError("this needs the light to be on and steady")
        yield 10
    writes_ms = rig.data["writes_ms"] = []
    for _ in range(_SAMPLES):
        started = ticks_us()
        chip.set_brightness(chip.shadow[0])
        writes_ms.append(since_ms(started))
    if not (part.int_pin and part.int_pin.is_high()):
        raise CommandError("INT is not wired, or is low already")
    yield from _time_int(rig)


def _time_int(rig: "Rig") -> "Steps":
    """The Pico pulls INT low itself. The chip's pin is an open drain, so nothing fights."""
    part, int_pin = rig.part, rig.part.int_pin
    collect, served_us = part.read_and_clear, [-1]

    def timed_collect() -> None:
        collect()
        if served_us[0] < 0:
            served_us[0] = ticks_us()

    rig.undo.append(lambda: pull_low(int_pin, False))
    rig.undo.append(lambda: setattr(part, "read_and_clear", collect))
    part.read_and_clear = timed_collect
    answers_ms = []
    for _ in range(_SAMPLES):
        yield from rig.wait(60)  # the firmware rations interrupts
        served_us[0] = -1
        started = ticks_us()
        pull_low(int_pin, True)
        while served_us[0] < 0 and since_ms(started) < _PATIENCE_MS:
            yield 1
        pull_low(int_pin, False)
        answers_ms.append(_PATIENCE_MS if served_us[0] < 0 else between_ms(started, served_us[0]))
    rig.data["answers_ms"] = answers_ms
