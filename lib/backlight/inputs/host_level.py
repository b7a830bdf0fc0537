"""What a host's PWM duty asks for, given what a person has chosen. There is no hardware here.

A choice is made against one duty, its home. A host that sleeps and comes home has asked for
nothing new. One that settles on another duty has, and that ends the choice.
"""

from backlight.control.timing import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.control.light import Light
    from backlight.hal.interface import Spec, Ticks

SOURCE = "host_pwm"
_MEANT_MS = 120  # a duty that lasts less is part of the host's own fade
_SETTLED_MS = 500
_BOOTING_MS = 120_000  # a PC may give 100 % until its system has restored the old duty
_DOUBT_MS = 1300  # for so long, 0 % or 100 % may yet prove to be half of a slow wave
_BRIEF_DOUBT_MS = 250  # and another duty, to be a period that was cut short as one began


class HostLevel:
    # build: start-up only
    def __init__(
        self, lights: "list[Light]", ticks_ms: "Ticks", touch: "Callable[[], None]"
    ) -> None:
        self.duty = 0
        self.unsettled = False  # while it is set, call `settle` often
        self.host_seen = False  # whether 0 % is known to be the host's doing, and no loose wire
        self.awake = True
        self._lights = lights
        self._touch = touch
        self._held = Timer(ticks_ms)
        self._doubt = Timer(ticks_ms)
        self._hold_ms = _SETTLED_MS
        self._home = 0
        self._chosen: "set[str]" = set()
        self._own: "dict[str, tuple[int, int, str]]" = {}  # the last request from anyone else
        self._driven: "set[str]" = set()  # the lights that show the host's duty
        self._strayed = self._asking = False
        self._slept = True
        self._before: "Any" = None

    def memory(self) -> "Spec":
        if self._chosen:
            return {"seen": self.host_seen, "duty": self._home, "lights": sorted(self._chosen)}
        return {"seen": True} if self.host_seen else {}

    # build: start-up only
    def recall(self, memory: "Spec") -> None:
        self.host_seen = memory.get("seen") is True
        home, names = memory.get("duty"), memory.get("lights")
        if type(home) is int and 0 < home <= 0xFFFF and isinstance(names, list):
            self._home = home
            self._chosen = {light.name for light in self._lights if light.name in names}
        for light in self._lights:
            self._own[light.name] = (light.level, light.raw, light.source)
            light.listeners.append(self._on_request)

    def _on_request(self, light: "Light") -> None:
        if self._asking:
            return
        name, asked = light.name, (light.level, light.raw, light.source)
        if light.source == SOURCE:
            if name not in self._driven:  # somebody has taken a choice back
                self._driven.add(name)
                self._chosen.discard(name)
        elif name in self._driven or asked != self._own[name]:
            self._own[name] = asked
            self._driven.discard(name)
            self._before = None
            if self.duty:
                if not self.is_home(self.duty):
                    self._chosen = set()
                    self._home = self.duty
                self._strayed = self._slept = self.unsettled = False
                self._see_host()
            elif self.awake and light.source != "ambient":
                self.host_seen = False  # a person wants light with no signal: perhaps there is none
            if self._home:
                self._chosen.add(name)

    def is_home(self, duty: int) -> bool:
        return duty > 0 and abs(duty - self._home) <= 32 + (self._home >> 7)

    def follow(self, duty: int) -> None:
        """The host has changed its duty."""
        if not (self._before and self._doubt.left_ms()):
            self._before = (self.duty, self._home, set(self._chosen), set(self._driven))
        self._doubt.start(_DOUBT_MS if duty in (0, 0xFFFF) else _BRIEF_DOUBT_MS)
        self.duty = duty
        booting = duty == 0xFFFF and self._slept and self._chosen
        self._hold_ms = _BOOTING_MS if booting else _SETTLED_MS
        self._held.start(self._hold_ms)
        self.unsettled = duty > 0
        if not duty:
            self._slept = True
            if self._home:
                self._see_host()
        elif self.is_home(self.duty):
            self._see_host()
            if self._strayed and not self._slept:
                self._end_choices()
            self._strayed = self._slept = self.unsettled = False
        self._show(False)

    def settle(self) -> None:
        if not self.awake:
            self._slept = True
            self._held.start(self._hold_ms)
        left_ms = self._held.left_ms()
        if left_ms <= self._hold_ms - _MEANT_MS:
            self._strayed = True
            self._show(True)
            if self.duty < 0xFFFF:  # pulses prove a host; a steady 100 % must settle first
                self._see_host()
        if not left_ms:
            self._end_choices()
            self._see_host()
            self._home = self.duty
            self._strayed = self._slept = self.unsettled = False

    def _see_host(self) -> None:
        if not self.host_seen:
            self.host_seen = True
            self._touch()

    def _end_choices(self) -> None:
        if self._chosen:
            self._chosen = set()
            self._touch()

    def _show(self, is_meant: bool) -> None:
        for light in self._lights:
            own_raw = self._own[light.name][1]
            # On its way to or from sleep, a host must not flash past the chosen level.
            would_flash = not is_meant and light.raw <= own_raw < self.duty
            self._ask(
                light, not (light.name in self._chosen and (would_flash or self.is_home(self.duty)))
            )

    def take_back(self) -> None:
        """The last duties were the halves of a slow wave, and asked for nothing."""
        if self._before and self._doubt.left_ms():
            self.duty, self._home, self._chosen, driven = self._before
            self._before = None
            self._strayed = self.unsettled = False
            for light in self._lights:
                self._ask(light, light.name in driven)

    def hold_dark(self) -> None:
        """Until the line has been read."""
        for light in self._lights:
            self._ask(light, True)

    def show_own(self) -> None:
        """There is no signal."""
        for light in self._lights:
            self._ask(light, False)

    def _ask(self, light: "Light", for_host: bool) -> None:
        if for_host:
            self._driven.add(light.name)
            level, raw, source = light.to_level(self.duty), self.duty, SOURCE
        else:
            self._driven.discard(light.name)
            level, raw, source = self._own[light.name]
        if raw != light.raw or source != light.source:
            self._asking = True
            light.request(level, raw, source=source, remember=False)
            self._asking = False
