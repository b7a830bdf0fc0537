"""Lends a chip to one step of `measure`, and holds that step to the light's limits."""

from backlight.console.parse import CommandError
from backlight.control.light import CHIP, OFF
from backlight.hal.instruments import collect_garbage, since_ms, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.console.call import Call, Steps
    from backlight.control.light import Light

_DARK_MS = 700  # outlasts any chip's rest, and keeps two steps' flashes apart
_BETWEEN_FLASHES_MS = 400  # so at most three in any second
_POWER_MS = 3000
_TEST_RAW = 4096  # 30 % lightness


class Rig:
    """What a step works with. Its generators are run with `yield from`."""

    def __init__(self, call: "Call", part: "Any") -> None:
        self.system = call.system
        self.part = part
        self.data = call.data
        self.undo: "list[Callable[[], object]]" = []  # run last to first, however the step ends
        self._taken: "list[Any]" = []
        self._lit: "Light | None" = None
        self._lit_raw = 0
        self._flash = part.timer()

    def owns(self, key: str) -> bool:
        """Whether this pin is on a GPIO, and leads to this chip alone."""
        pin = self.part.spec.get(key)
        others = [each.spec.get(key) for each in self.system.parts if each is not self.part]
        return isinstance(pin, int) and pin not in others

    def need_en(self) -> None:
        if not self.owns("en"):
            raise CommandError("EN is strapped, or shared with another chip")

    def take(self, chips: "list[Any]", needs_bias: bool = True) -> "Steps":
        """Take backlight chips from their supervisors, dark and rested."""
        for chip in chips:
            if chip.locked_by:
                raise CommandError(f"{chip.name} is locked out by {chip.locked_by}")
        for chip in chips:
            self._taken.append(chip)
            chip.suspend()
        self.ask_for_power(True)
        yield _DARK_MS
        started = ticks_us()
        while needs_bias and not all(chip.wanted for chip in chips):
            if since_ms(started) > _POWER_MS:
                raise CommandError("the host's enable line or the bias keeps the light off")
            yield 10
        collect_garbage()

    def ask_for_power(self, wanted: bool) -> None:
        """By the cap alone: `on` is stored, and stays as it is."""
        for chip in self._taken:
            for light in chip.lights:
                light.cap(OFF, None if wanted else 0, "off")

    def levels(self, light: "Light", floor_raw: int) -> "tuple[int, int]":
        """The lowest and the highest raw level that a step may show."""
        low = max(floor_raw, light.to_raw(light.min_level))
        high = min(max(_TEST_RAW, 2 * low), _ceiling_raw(light))
        if high < low:
            raise CommandError(f"a limit holds {light.name} dark, or under its lowest level")
        return low, high

    def before_light(self, light: "Light", up_to_raw: int) -> "Steps":
        """Comes before every rise of the light."""
        self._lit, self._lit_raw = light, up_to_raw
        yield from self.wait(self._flash.left_ms())
        self._flash.start(_BETWEEN_FLASHES_MS)

    def wait(self, duration_ms: int) -> "Steps":
        """Let the other tasks run, and end the step if one of them wants less light."""
        started = ticks_us()
        while True:
            yield max(0, min(10, int(duration_ms - since_ms(started))))
            if not self.part.wanted:
                raise CommandError("the light was switched off, or lost its bias")
            if self._lit and self._lit_raw > _ceiling_raw(self._lit):
                raise CommandError("a limit came down on the light")
            if since_ms(started) > duration_ms - 1:
                return

    def darken(self) -> int:
        """Returns the time until the light may rise again."""
        while self.undo:
            try:
                self.undo.pop()()
            except OSError:
                pass  # the chip has gone silent, and EN is next
        for chip in self._taken:
            chip.drive_enable(False)
        return int(self._flash.left_ms())

    def give_back(self) -> None:
        for chip in self._taken:
            for light in chip.lights:
                light.cap(OFF, None if light.on else 0, "off")
            chip.resume()


def _ceiling_raw(light: "Light") -> int:
    return light.to_raw(light.ceiling_without(CHIP))
