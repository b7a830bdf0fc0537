"""The PC's brightness tools, over the video cable: what each DDC/CI code means for the lights."""

from backlight import __version__
from backlight.control.light import DIM
from backlight.control.part import Part
from backlight.control.timing import IDLE_MS
from backlight.inputs.ddc_protocol import ADDRESS, Control, Display

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.control.light import Light
    from backlight.control.part import Facilities
    from backlight.hal.interface import I2cTarget, Spec

_ON = 1
_OFF = 4
_SWITCHED_OFF = 5  # as by the power button; 2 to 4 are standby
_STARTING_MS = 500  # in which the host's lines are first read
_SENSOR_OFF = 1
_SENSOR_ON = 2
_PACE_MS = 20  # a fade that began again at every Set of a flood would never move
_CHECK_MS = 500
_SAVE_MS = 60_000  # Save earns one flash write in this time...
_SAVES_IN_HAND = 3  # ...and may keep this many


class Ddc(Part):
    """The bus is answered in an interrupt. This task only acts on Sets and keeps values fresh."""

    USES = ("hal", "log", "lights", "parts", "power", "settings", "reset_cause")

    # build: start-up only
    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        self._brightness = Control(0x10, 100, 0, 0)
        self._sensor = Control(0x66, 2, _SENSOR_OFF, 1, "01 02")
        self._power = Control(0xD6, 5, _ON, 1, "01 02 03 04 05")
        self._ambient: "Any" = None
        self._target: "I2cTarget | None" = None
        self._started = self._acting = False
        self._own_raw = 0
        self._pace = self.timer()
        self._check = self.timer()
        self._save_debt = self.timer()
        self._zero_level = DIM if spec.get("zero") == "dimmest" else 0
        self._sleepers: "list[str]" = []  # the lights that the PC switched off, and not for good
        self._has_power_button = self._host_is_dark = False
        self._starting = self.timer()
        system.settings.keepers.append(self)

    def memory(self) -> "Spec":
        return {"mode": self._power.value, "lights": self._sleepers} if self._sleepers else {}

    def recall(self, memory: "Spec") -> None:
        system, mode, names = self.system, memory.get("mode"), memory.get("lights")
        if type(mode) is int and _ON < mode <= _SWITCHED_OFF and isinstance(names, list):
            self._power.value, self._sleepers = mode, names
            if system.reset_cause == "power_on":
                self._end_standby()
        parts: "Any" = system.parts
        for part in parts:
            if part.name == "buttons":
                part._wakes_panel = self._end_standby
                self._has_power_button = part.spec.get("power") is not None
            elif part.name == "host_enable":
                part.listeners.append(self._on_picture)

    def _on_picture(self, is_there: bool) -> None:
        if is_there and self._power.value != _SWITCHED_OFF and not self._starting.left_ms():
            self._end_standby()

    def _end_standby(self) -> bool:
        """A PC that crashes, or whose program has gone, never sends the "on"."""
        names, self._sleepers = self._sleepers, []
        for light in self.system.lights:
            if light.name in names:
                self.system.power.lift_lock_outs()
                light.switch(True)
                self.system.settings.touch()
        return bool(names)

    # build: start-up only
    def _start(self) -> None:
        """At the first step, when the stored level is in place and every part exists."""
        self._started = True
        self._starting.start(_STARTING_MS)
        system = self.system
        open_target = getattr(system.hal, "i2c_target", None)
        if not open_target:
            system.log.add("ddc is off: only MicroPython can answer the bus in time")
            return
        major, minor = map(int, __version__.split(".")[:2])
        controls = [
            self._brightness,
            self._power,
            Control(0xC8, 0, 0xFF),  # a controller of the maker's own design
            Control(0xC9, 0xFFFF, major << 8 | minor),
            Control(0xDF, 0xFFFF, 0x0202),
        ]
        for part in system.parts:
            if part.name == "ambient" and "auto" in part.OPTIONS:
                self._ambient = part
                controls.append(self._sensor)
        self._display = Display(controls)
        self._acting = True
        self._refresh()
        self._acting = False
        system.lights[0].listeners.append(self._refresh)
        if self._ambient:
            self._ambient.listeners.append(self._refresh)
        sda, scl = self.spec["sda"], self.spec["scl"]
        try:
            self._target = open_target(sda, scl, ADDRESS, self._display, self._on_request)
        except OSError as error:  # no state machine is free, which is no reason to be dark
            system.log.add(f"ddc is off: {error}")

    def _on_request(self) -> None:
        if not self._pace.left_ms():
            self.wake()

    def step(self) -> int:
        if not self._started:
            self._start()
        if not self._target:
            return IDLE_MS
        display = self._display
        if not self._check.left_ms():
            self._check.start(_CHECK_MS)
            if self._target.restart_if_stalled():
                self.system.log.add("ddc let go of the bus after a stalled transfer")
        if not display.needs_attention:
            return self._pace.left_ms() or IDLE_MS
        display.needs_attention = False
        saving = display.save_wanted  # read first, so that it covers every Set sent before it
        # The level before the power, so that the light never comes on at the old one.
        self._act_on(self._sensor, self._set_sensor)
        self._act_on(self._brightness, self._set_brightness)
        self._act_on(self._power, self._set_power)
        if saving:
            display.save_wanted = False
            self._save()
        self._pace.start(_PACE_MS)
        return _PACE_MS

    def _act_on(self, control: Control, act: "Callable[[int], None]") -> None:
        sets = control.sets
        if sets != control.sets_done:
            self._acting = True
            act(control.wanted)
            self._refresh()
            self._acting = False
            control.sets_done = sets

    def _set_brightness(self, percent: int) -> None:
        control = self._brightness
        # A value that the PC only repeats must not take the level from the light sensor.
        is_old_news = percent in (control._known, control.value)
        is_old_news = is_old_news and self._sensor.value == _SENSOR_ON
        if self._ambient:
            self._ambient._policy._pc_read = control._known
        control._known = percent
        level = percent * 100 or self._zero_level
        for light in self.system.lights:
            # Some clients send everything twice, and some repeat it for ever.
            is_repeat = light.level == level and light.source == "ddc"
            if not (is_repeat or (is_old_news and light.source == "ambient")):
                light.request(level, source="ddc")
                self.system.settings.touch()

    def _set_power(self, mode: int) -> None:
        on, is_news = mode == _ON, mode != self._power.value
        self._power.value = mode
        switching = [light for light in self.system.lights if light.on != on]
        # A program that keeps saying "on" must not undo each lock-out as it happens.
        if on and switching:
            self.system.power.lift_lock_outs()
        for light in switching:
            light.switch(on)
        if on or (mode == _SWITCHED_OFF and self._has_power_button):
            self._sleepers = []
        else:
            self._sleepers = sorted(set(self._sleepers + [light.name for light in switching]))
        if is_news or switching:
            self.system.settings.touch()

    def _set_sensor(self, mode: int) -> None:
        if self._ambient and mode != self._sensor.value:
            self._ambient.set_option("auto", "on" if mode == _SENSOR_ON else "off")
            self.system.settings.touch()

    def _save(self) -> None:
        """A Save beyond the ration is left to the settings' own schedule."""
        debt_ms = self._save_debt.left_ms()
        if debt_ms <= (_SAVES_IN_HAND - 1) * _SAVE_MS:
            self._save_debt.start(debt_ms + _SAVE_MS)
            self.system.settings.flush()

    def _refresh(self, _light: "Light | None" = None) -> None:
        """The first light stands for all. Only what a Set of 0 gives, or less, reads 0."""
        light = self.system.lights[0]
        was_dark = self._host_is_dark
        self._host_is_dark = light.source == "host_pwm" and not light.level
        if light.on and not self._acting:
            self._sleepers = []
        elif was_dark and light.level:
            self._on_picture(True)
        percent = max(1, (light.level + 50) // 100) if light.level > self._zero_level else 0
        # "default" is `defaults` only if it is remembered: an input also falls back to it.
        by_person = light.source in ("buttons", "console") or light.own_raw != self._own_raw
        self._own_raw = light.own_raw
        self._show(self._brightness, percent, by_person)
        if light.on != (self._power.value == _ON):
            self._show(self._power, _ON if light.on else _OFF)
        if self._ambient:
            auto = self._ambient.get_option("auto") == "on"
            self._show(self._sensor, _SENSOR_ON if auto else _SENSOR_OFF)

    def _show(self, control: Control, value: int, by_person: bool = True) -> None:
        if value != control.value:
            control.value = value
            if by_person and not self._acting:
                self._display.note_moved(control)

    def status(self) -> "Spec":
        return {"state": "listening" if self._target else "off"}
