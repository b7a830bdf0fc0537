"""The walk itself, the console's rules, and the invariants."""

import random
from collections import deque

from backlightctl.sim.shim import Simulator
from support import cie_raw
from support.eye import FLASHES_A_SECOND, Eye

WRAP_AT_MS = {"micropython": 1 << 30, "circuitpython": 65_536}
FLOOR_RAW = 110  # the highest of the reference boards' lowest lit levels
SLACK_RAW = 110  # the PWM input's hysteresis at 250 Hz, and the host PWM's dead band
# Short pauses are the commonest, since that is where steps race each other.
PAUSES_MS = {0: 20, 0.05: 15, 1: 20, 7: 20, 30: 10, 80: 6, 150: 4, 450: 3, 1200: 1.5, 4000: 0.5}


def rule(weight, needs=None):
    """`needs` is what the rule cannot do without: a part, "i2c", or "status" from the driver."""

    def mark(method):
        method.weight, method.needs = weight, needs
        return method

    return mark


class Wish:
    """What was asked of one light, kept apart from the firmware's own idea."""

    def __init__(self, spec):
        self.percent, self.on, self.max = 50, True, 100
        self.min = spec["min"] / 100
        self.allowances = []  # (until, raw, until it may rise): what a fade may be leaving behind
        self.was = 0

    def raw(self, enabled=True):
        if not (self.percent and self.on and enabled):
            return 0
        return cie_raw(min(max(self.percent, self.min), self.max))


class Core:
    def __init__(self, board, runtime, seed):
        self.seed, self.random = seed, random.Random(seed)
        self.pico = Simulator(board, runtime, WRAP_AT_MS[runtime] - self.random.randint(100, 8000))
        self.models = self.pico.bench.models
        specs = [light for part in board.parts for light in part.spec.get("lights", ())]
        self.wishes = {spec["name"]: Wish(spec) for spec in specs}
        self.has_i2c = bool(board.i2c)
        self.too_bright, self.resets, self.unruly_until_ms, self.poked_ms = [], 0, 0, 0
        self.eyes = [Eye(self.pico, name) for name in self.wishes]
        self.pico.bench.light_watchers.append(self.watch)
        self.history = deque(maxlen=25)
        # A plain panel with no fault pin tells nothing, so no firmware can answer its troubles.
        self.has_status = bool(self.models["driver"].FAULTS)
        parts = {None, *self.models, self.has_i2c and "i2c", self.has_status and "status"} - {False}
        methods = [getattr(self, name) for name in dir(type(self))]
        self.rules = [each for each in methods if getattr(each, "needs", 0) in parts]

    def walk(self, steps, last=()):
        self.pico.run_ms(300)
        rules = self.random.choices(self.rules, [each.weight for each in self.rules], k=steps)
        endings = [getattr(self, name) for name in last]
        try:
            for step in rules + [each for each in endings if each in self.rules]:
                self.history.append(f"{self.pico.now_ms:.2f} ms: {step.__name__}")
                step()
                self.nothing_forbidden_happened()
        except Exception as error:
            error.add_note("\n".join([f"seed: {self.seed}", *self.history]))
            raise
        finally:
            self.pico.close()

    def pick(self, *choices):
        choice = self.random.choice(choices)
        self.history[-1] += f" {choice}"
        return choice

    def pause(self):
        (pause_ms,) = self.random.choices(list(PAUSES_MS), PAUSES_MS.values())
        self.history[-1] += f", {pause_ms} ms"
        self.pico.run_ms(pause_ms)

    def enabled(self):
        """Whether the inputs let the light be on."""
        return True

    def watch(self, name, raw):
        wish, now = self.wishes[name], self.pico.now_ms
        rose, wish.was = 0 < wish.was < raw and self.has_i2c, raw
        if raw > wish.raw(self.enabled()) + SLACK_RAW and now > self.unruly_until_ms:
            # A lit light may rise only towards what is asked now, but for a command on its way.
            recent = [r for until, r, asked in wish.allowances if now < (asked if rose else until)]
            if raw > max(0, FLOOR_RAW, *recent) + SLACK_RAW:
                self.too_bright.append((now, name, raw))

    def poke(self, noticed_ms=0):
        """Flashes are unasked only while the board is left alone."""
        self.poked_ms = max(self.poked_ms, self.pico.now_ms + noticed_ms)

    def changing(self, takes_ms=0, noticed_ms=60):
        """Call it before the wishes change."""
        now = self.pico.now_ms
        self.poke(noticed_ms)
        for name, wish in self.wishes.items():
            raw = max(wish.raw(self.enabled()), self.pico.light(name))
            wish.allowances = [each for each in wish.allowances if each[0] > now]
            raw = max([raw, *(each[1] for each in wish.allowances)])
            until = now + noticed_ms + max(takes_ms, 2000) + 300
            until = max([until, *(each[0] for each in wish.allowances)])
            wish.allowances = [(until, raw, now + noticed_ms)]

    def ask(self, line):
        assert self.pico.ask(line, 1000)[-1].startswith("ok"), line

    def some_lights(self):
        name = self.pick(*self.wishes, "")
        return name, [self.wishes[each] for each in ([name] if name else self.wishes)]

    def ask_for(self, percent):
        """Every light on, at one level and with no limit."""
        self.changing()
        for wish in self.wishes.values():
            wish.percent, wish.on, wish.max = percent, True, 100
        for line in (f"set {percent}", "option max 100", "on"):
            self.ask(line)

    @rule(150)
    def wait(self):
        self.pause()

    @rule(150)
    def set_level(self):
        name, wishes = self.some_lights()
        percent, fade_ms = self.pick(0, 0.1, 2, 20, 50, 85, 100), self.pick(None, 0, 0, 50, 2000)
        self.changing(fade_ms or 0)
        for wish in wishes:
            wish.percent = percent
        self.ask(f"set {name} {percent}" + ("" if fade_ms is None else f" in {fade_ms}ms"))
        self.pause()

    @rule(40)
    def switch(self):
        name, wishes = self.some_lights()
        on = self.pick(True, True, True, False)
        self.changing()
        for wish in wishes:
            wish.on = on
        self.ask(f"{'on' if on else 'off'} {name}")
        self.pause()

    @rule(30)
    def limit(self):
        percent = self.pick(30, 70, 100)
        self.changing()
        for wish in self.wishes.values():
            wish.max = percent
        self.ask(f"option max {percent}")

    @rule(40)
    def harmless_command(self):
        lines = ["info", "selftest", "status", "faults clear", "save", "reg 4", "vcom +1"]
        lines += ["vcom store", "option fsw -20%", "option fsw normal", "option dither 2"]
        self.poke(60)
        assert self.pico.ask(self.pick(*lines), 1000)[-1].startswith(("ok", "error:"))

    @rule(8)
    def reset(self):
        self.ask("save")
        if self.has_i2c and self.pick("", "in mid-transfer"):
            recent = self.pico.bench.i2c.recent
            self.pico.run_ms(1100, lambda: recent and recent[-1].kind == "write")
        flash = self.pico.flash
        if flash.erases and self.pico.runtime == "circuitpython" and b"}\n" not in flash.nvm:
            # A reset in the middle of an erase loses the settings there, as docs/console.md says.
            assert self.pico.run_ms(500, lambda: b"}\n" in flash.nvm)
        self.changing()
        self.pico.reset()
        self.resets += 1
        self.after_reset()
        self.pico.run_ms(300)
        self.pause()

    def after_reset(self):
        for wish in self.wishes.values():
            wish.allowances = []

    def is_right(self):
        for name, wish in self.wishes.items():
            wanted, raw = wish.raw(self.enabled()), self.pico.light(name)
            slack = SLACK_RAW + wanted / 200
            near = wanted - slack <= raw <= max(wanted, FLOOR_RAW) + slack
            if bool(raw) != bool(wanted) or not near:
                return False
        return True

    def mend(self):
        """Take away every cause of trouble that was injected."""

    def cure(self):
        """And those that the light brings on."""
        self.mend()

    @rule(3)
    def what_is_cured_comes_back(self):
        self.poke(60)
        self.cure()
        # Half an hour to the next try at most, and then its steps.
        for seconds in [1, 2, 4, 8, 15, 30] + [60] * 75:
            self.pico.run_ms(seconds * 1000)
            if self.is_right():
                return
            status = self.pico.query("status")
            if any("locked out" in fault["action"] for fault in status["faults"]):
                self.poke(60)
                self.ask("faults clear")
        raise AssertionError(f"{self.pico.bench.light} with {status}")

    def nothing_forbidden_happened(self):
        assert self.pico.bench.breaches == []  # this takes in "lit with no bias"
        assert self.too_bright == []
        assert b"crashed" not in self.pico.received
        assert self.pico.boots <= self.resets + 1
        for eye in self.eyes:
            if eye.most_in_a_second(self.poked_ms) > FLASHES_A_SECOND:
                # With no I2C, a second fault behind one that holds INT low cannot be seen.
                assert "INT is low" in " ".join(self.pico.ask("faults")), eye.flashes_ms[-9:]
                assert "left on" in " ".join(self.pico.ask("status")), eye.flashes_ms[-9:]
                self.poke()
        self.pico.received.clear()
