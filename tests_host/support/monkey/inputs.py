"""The host's lines, the buttons and the sensors, by the rules of docs/inputs.md."""

import pytest

from support import cie_raw
from support.monkey.core import Core, rule

CALM_MS = 1100  # longer than it takes for chatter to be forgotten, or a duty to settle
USUAL_LUX = 100
CURVE = {0: 25, 10: 30, USUAL_LUX: 50, 400: 68, 2000: 100}


class Inputs(Core):
    """Between rules the host's PWM is absent or steady, and the room is as usual."""

    host_percent = 0
    calm_at_ms = 0
    curve_percent = None  # the sensor's curve in the usual room, if steps have moved it

    def __init__(self, *arguments):
        super().__init__(*arguments)
        if "ambient" in self.models:
            self.models["ambient"].set(USUAL_LUX, own_lux=0)

    def enabled(self):
        return "host_enable" not in self.models or self.models["host_enable"].enabled

    def ask(self, line):
        if line.startswith("set "):
            self.curve_percent = None  # it passes through a level that is named
        super().ask(line)

    def on_the_curve(self, lux):
        chosen = self.wishes["main"].percent
        usual = chosen if self.curve_percent is None else self.curve_percent
        return chosen and min(max(usual + CURVE[lux] - CURVE[USUAL_LUX], min(10, chosen)), 100)

    def ask_for(self, percent):
        self.enable(True)
        super().ask_for(percent)

    def after_reset(self):
        super().after_reset()
        self.calm_at_ms = self.pico.now_ms + CALM_MS  # the host's duty has to settle again
        if self.curve_percent is not None:
            self.wishes["main"].percent = self.on_the_curve(USUAL_LUX)

    def cure(self):
        super().cure()
        if "ntc" in self.models:
            self.models["ntc"].set(25)

    def enable(self, enabled):
        if enabled != self.enabled():
            self.changing()
            self.models["host_enable"].set(enabled)
            self.calm_at_ms = self.pico.now_ms + CALM_MS
            if not enabled:  # until the debounce ends, a command may still raise the light
                self.unruly_until_ms = max(self.unruly_until_ms, self.pico.now_ms + 60)

    def be_calm(self):
        self.pico.run_ms(max(0, self.calm_at_ms - self.pico.now_ms))

    def give_duty(self, percent, seen_as):
        self.changing(noticed_ms=250)
        self.wishes["main"].percent = seen_as
        self.give_wave(cie_raw(percent) / 65535, self.pick(50, 60, 1000, 20_000, 100_000))

    def give_wave(self, duty, hertz):
        host = self.models["host_pwm"]
        if 0 < host.duty < 1 and duty:
            # A new wave cuts the old one's period short, and that period has a duty of its own.
            self.unruly_until_ms = max(self.unruly_until_ms, self.pico.now_ms + 500)
        host.set(duty, hertz)

    def asked(self):
        return self.pico.query("get")["lights"][0]

    def is_asked_for(self, percent):
        assert self.asked()["level"] == pytest.approx(percent, abs=0.1)

    @rule(30, needs="host_enable")
    def host_enable(self):
        self.enable(self.pick(True, True, True, False))
        self.pause()

    @rule(10, needs="host_pwm")
    def host_pwm(self):
        percent = self.pick(10, 40, 75, 100)
        if percent != self.host_percent:
            self.enable(True)
            self.be_calm()
            self.host_percent = percent
            self.give_duty(percent, percent)
            self.pico.run_ms(CALM_MS)
            self.is_asked_for(percent)

    @rule(4, needs="host_pwm")
    def sleep_and_wake(self):
        """With the lines in either order, and whatever may happen meanwhile."""
        if not self.host_percent:
            return
        self.enable(True)
        self.be_calm()
        percent, gap_ms = self.wishes["main"].percent, self.pick(0, 30, 700)
        for line in self.pick(("enable", "pwm"), ("pwm", "enable")):
            self.enable(False) if line == "enable" else self.give_duty(0, 0)
            self.pico.run_ms(gap_ms)
        self.pico.run_ms(CALM_MS)
        assert self.pico.light() == 0
        meanwhile = self.pick("", "restart", "set")
        if meanwhile == "restart":
            self.reset()
        elif meanwhile == "set":
            percent = self.wishes["main"].percent = self.pick(20, 85)
            self.ask(f"set {percent}")
        for line in self.pick(("enable", "pwm"), ("pwm", "enable")):
            self.enable(True) if line == "enable" else self.give_duty(self.host_percent, percent)
            self.pico.run_ms(gap_ms)
        self.pico.run_ms(CALM_MS)
        self.is_asked_for(percent)

    @rule(2, needs="host_pwm")
    def pwm_out_of_range(self):
        if 0 < self.host_percent < 100:
            self.be_calm()
            percent = self.wishes["main"].percent
            self.give_wave(self.models["host_pwm"].duty, self.pick(35, 200_000))
            self.pico.run_ms(400)
            assert "out_of_range" in " ".join(self.pico.ask("status"))
            self.give_duty(self.host_percent, percent)
            self.pico.run_ms(CALM_MS)
            self.is_asked_for(percent)

    def press(self, button):
        self.models["buttons"].press(button, 60)
        self.calm_at_ms = self.pico.now_ms + CALM_MS + 200
        self.pico.run_ms(400)

    @rule(8, needs="buttons")
    def step_button(self):
        self.be_calm()
        button, wish = self.pick("up", "down"), self.wishes["main"]
        if not (wish.on and self.enabled() and (wish.percent or button == "up")):
            self.press(button)
            self.is_asked_for(wish.percent)
            return
        self.changing(noticed_ms=200)
        before = wish.percent
        start = wish.percent and min(max(wish.percent, wish.min), wish.max)
        wish.percent = min(max(start + (5 if button == "up" else -5), wish.min), wish.max)
        self.press(button)
        # Down starts from a ceiling if there is one, and only the firmware knows where that is.
        level = self.asked()["level"]
        assert (wish.min if button == "down" else wish.percent) - 0.1 <= level <= wish.percent + 0.1
        wish.percent = level
        if "ambient" in self.models and before:
            self.move_the_curve(before, max(level - start, -5))

    def move_the_curve(self, before, change):
        """One step moves it by one step, even if a limit had held the light far from it."""
        wish = self.wishes["main"]
        if change < 0 and wish.percent == wish.min:
            self.ask(f"set {wish.min}")  # an unknown ceiling may have cut the step short
        else:
            usual = before if self.curve_percent is None else self.curve_percent
            self.curve_percent = usual + change

    @rule(6, needs="buttons")
    def power_button(self):
        if self.models["buttons"].design.get("power") is None:
            return
        self.be_calm()
        self.changing(noticed_ms=200)
        wish = self.wishes["main"]
        wish.on = not wish.on
        wish.percent = wish.percent or 50 * wish.on
        self.press("power")
        assert self.asked()["on"] == wish.on

    @rule(10, needs="ntc")
    def warm_the_leds(self):
        self.models["ntc"].set(self.pick(25, 25, 65, 85, 100))

    @rule(1, needs="ambient")
    def the_room_changes(self):
        """And changes back, which must give back the very level that was chosen."""
        self.mend()
        self.pico.run_ms(8000)
        wish = self.wishes["main"]
        first_lux = self.pick(*CURVE)
        if first_lux == USUAL_LUX:  # a level that a step left off the curve stays there
            percents = [wish.percent] * 2
        else:
            percents = [self.on_the_curve(first_lux), self.on_the_curve(USUAL_LUX)]
        for lux, percent in zip((first_lux, USUAL_LUX), percents, strict=True):
            self.changing(4000, noticed_ms=12_000)
            wish.percent = percent
            self.models["ambient"].set(lux)
            self.pico.run_ms(17_000)
            assert self.asked()["level"] == pytest.approx(wish.percent, abs=1)
            wish.percent = self.asked()["level"]
