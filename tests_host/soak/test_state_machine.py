"""Commands, faults, bus failures, brown-outs and resets in any order, on every reference board."""

from itertools import count

import pytest
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from backlightctl.board import load_board, reference_boards
from backlightctl.sim.shim import Simulator
from support import RUNTIMES, SOAK, cie_raw

WRAP_AT_MS = {"micropython": 1 << 30, "circuitpython": 65_536}
FLOOR_RAW = 110  # the highest of the reference boards' lowest lit levels
SLACK_RAW = 110  # the PWM input's hysteresis at 250 Hz, and the host PWM's dead band
PAUSES_MS = st.sampled_from([0, 0.05, 1, 7, 30, 80, 150, 450, 1200, 4000])
PICK = st.integers(0, 10_000)
# The firmware's name for a cause, where it differs. It cannot know of the last two.
REPORTED_AS = {"sensor_short": "sensor", "wp_low": None, "stuck": None}


class Wish:
    """What was asked of one light, kept apart from the firmware's own idea."""

    def __init__(self, spec):
        self.percent, self.on, self.max = 50, True, 100
        self.min = spec["min"] / 100
        self.allowances = []  # (until, raw): what a fade may still be leaving behind
        self.was = 0

    def raw(self, enabled=True):
        if not (self.percent and self.on and enabled):
            return 0
        return cie_raw(min(max(self.percent, self.min), self.max))


class Monkey(RuleBasedStateMachine):
    board_name = runtime = None
    steps = 0

    @initialize(wrap_ms=st.integers(100, 8000), pause_ms=PAUSES_MS)
    def start(self, wrap_ms, pause_ms):
        board = load_board(self.board_name)
        self.pico = Simulator(board, self.runtime, WRAP_AT_MS[self.runtime] - wrap_ms)
        self.models = self.pico.bench.models
        specs = [light for part in board.parts for light in part.spec.get("lights", ())]
        self.wishes = {spec["name"]: Wish(spec) for spec in specs}
        self.has_i2c = bool(board.i2c)
        self.too_bright, self.resets, self.unruly_until_ms = [], 0, 0
        self.host_percent = 0
        self.pico.bench.light_watchers.append(self.watch)
        self.pico.run_ms(300)
        self.pico.run_ms(pause_ms)

    def teardown(self):
        if hasattr(self, "pico"):
            self.pico.close()

    def enabled(self):
        return "host_enable" not in self.models or self.models["host_enable"].enabled

    def watch(self, name, raw):
        wish, now = self.wishes[name], self.pico.now_ms
        rose, wish.was = 0 < wish.was < raw and self.has_i2c, raw
        # A lit light may rise only towards what is asked now, but for a command on its way.
        recent = [r for until, r, asked in wish.allowances if now < (asked if rose else until)]
        most = max(wish.raw(self.enabled()), FLOOR_RAW, *recent) + SLACK_RAW
        if raw > most and now > self.unruly_until_ms:
            self.too_bright.append((now, name, raw))

    def changing(self, takes_ms=0, noticed_ms=60):
        now = self.pico.now_ms
        for name, wish in self.wishes.items():
            raw = max(wish.raw(self.enabled()), self.pico.light(name))
            wish.allowances = [each for each in wish.allowances if each[0] > now]
            raw = max([raw, *(each[1] for each in wish.allowances)])
            until = now + noticed_ms + max(takes_ms, 1000) + 300
            wish.allowances.append((until, raw, now + noticed_ms))

    def ask(self, line):
        assert self.pico.ask(line, 1000)[-1].startswith("ok"), line

    def some_lights(self, pick):
        names = list(self.wishes)
        name = [*names, ""][pick % (len(names) + 1)]
        return name, [self.wishes[each] for each in ([name] if name else names)]

    @rule(pause_ms=PAUSES_MS)
    def wait(self, pause_ms):
        self.pico.run_ms(pause_ms)

    @rule(
        pick=PICK,
        percent=st.sampled_from([0, 0.1, 2, 20, 50, 85, 100]),
        fade_ms=st.sampled_from([None, 0, 50, 2000]),
        pause_ms=PAUSES_MS,
    )
    def set_level(self, pick, percent, fade_ms, pause_ms):
        name, wishes = self.some_lights(pick)
        self.changing(fade_ms or 0)
        for wish in wishes:
            wish.percent = percent
        self.ask(f"set {name} {percent}" + ("" if fade_ms is None else f" in {fade_ms}ms"))
        self.pico.run_ms(pause_ms)

    @rule(pick=PICK, on=st.sampled_from([True, True, False]), pause_ms=PAUSES_MS)
    def switch(self, pick, on, pause_ms):
        name, wishes = self.some_lights(pick)
        self.changing()
        for wish in wishes:
            wish.on = on
        self.ask(f"{'on' if on else 'off'} {name}")
        self.pico.run_ms(pause_ms)

    @rule(percent=st.sampled_from([30, 70, 100]))
    def limit(self, percent):
        self.changing()
        for wish in self.wishes.values():
            wish.max = percent
        self.ask(f"option max {percent}")

    @rule(pick=PICK)
    def harmless_command(self, pick):
        lines = ["info", "selftest", "faults", "log", "faults clear", "save", "reg", "vcom +1"]
        lines += ["vcom store", "option fsw -20%", "option fsw normal", "option dither 2"]
        assert self.pico.ask(lines[pick % len(lines)], 1000)[-1].startswith(("ok", "error:"))

    def choose_fault(self, pick):
        faults = [(model, name) for model in self.models.values() for name in model.FAULTS]
        if self.board_name == "pico_lp8864_pwm":  # a hung start raises no INT, so nothing shows it
            faults = [fault for fault in faults if fault[1] != "stuck"]
        model, name = faults[pick % len(faults)]
        strings = {1 + pick // 100 % model.strings} if name in model.STRING_FAULTS else set()
        if strings and pick % 3 == 0:
            strings = range(1, model.strings + 1)
        return model, name, sorted(strings)

    @rule(pick=PICK, pause_ms=PAUSES_MS, passes=st.booleans())
    def fault(self, pick, pause_ms, passes):
        model, name, strings = self.choose_fault(pick)
        model.inject(name, *strings)
        self.pico.run_ms(pause_ms)
        if passes:
            model.remove(name)

    @precondition(lambda self: self.has_i2c)
    @rule(count=st.sampled_from([1, 2, 3, 12, 200]), after=st.integers(0, 40), held=PICK)
    def bus_trouble(self, count, after, held):
        wire = self.pico.bench.i2c
        if held % 4 == 0:
            wire.hold_sda(None if held % 8 else 5)
        else:
            wire.refuse(count, after)

    @rule(pause_ms=PAUSES_MS)
    def brown_out(self, pause_ms):
        self.models["driver"].brown_out()
        self.pico.run_ms(pause_ms)

    @precondition(lambda self: self.has_i2c)
    @rule(register=st.sampled_from(range(0, 14, 2)), value=st.integers(0, 0x0FFF))
    def scribble(self, register, value):
        self.unruly_until_ms = self.pico.now_ms + 1200  # the next audit
        self.models["driver"].scribble(register, value)
        self.pico.run_ms(1200)

    @rule(pause_ms=PAUSES_MS, mid_transfer=st.booleans())
    def reset(self, pause_ms, mid_transfer):
        self.ask("save")
        if mid_transfer and self.has_i2c:
            recent = self.pico.bench.i2c.recent
            self.pico.run_ms(1100, lambda: recent and recent[-1].kind == "write")
        self.changing()
        self.pico.reset()
        self.resets += 1
        for wish in self.wishes.values():
            wish.allowances = []
            if self.host_percent:  # the stored level holds only until the host's is measured
                wish.percent = self.host_percent
        self.pico.run_ms(300 + pause_ms)

    @precondition(lambda self: "host_enable" in self.models)
    @rule(on=st.sampled_from([True, True, False]), pause_ms=PAUSES_MS)
    def host_enable(self, on, pause_ms):
        self.changing()
        self.models["host_enable"].set(on)
        self.pico.run_ms(pause_ms)

    @precondition(lambda self: "host_pwm" in self.models)
    @rule(percent=st.sampled_from([10, 40, 75, 100]), hertz=st.sampled_from([100, 1000, 20000]))
    def host_pwm(self, percent, hertz):
        if percent != self.host_percent:
            self.changing(noticed_ms=100)
            self.host_percent = self.wishes["main"].percent = percent
            self.models["host_pwm"].set(cie_raw(percent) / 65535, hertz)
            self.pico.run_ms(100)

    @precondition(lambda self: "buttons" in self.models)
    @rule(up=st.booleans())
    def button(self, up):
        wish = self.wishes["main"]
        self.pico.run_ms(30)  # past the enable line's debounce
        self.changing()
        if wish.on and self.enabled() and (up or wish.percent):
            start = wish.percent and min(max(wish.percent, wish.min), wish.max)
            wish.percent = min(max(start + (5 if up else -5), wish.min), wish.max)
        self.models["buttons"].press("up" if up else "down", 50)
        self.pico.run_ms(100)

    @precondition(lambda self: "ntc" in self.models)
    @rule(celsius=st.sampled_from([25, 65, 85, 100]))
    def heat(self, celsius):
        self.models["ntc"].set(celsius)

    def is_right(self):
        for name, wish in self.wishes.items():
            wanted, raw = wish.raw(self.enabled()), self.pico.light(name)
            slack = SLACK_RAW + wanted / 200
            near = wanted - slack <= raw <= max(wanted, FLOOR_RAW) + slack
            if bool(raw) != bool(wanted) or not near:
                return False
        return True

    @rule()
    def recover(self):
        for model in self.models.values():
            model.remove()
        if "ntc" in self.models:
            self.models["ntc"].set(25)
        if self.has_i2c:
            self.pico.bench.i2c.refuse(0)
            self.pico.bench.i2c.release_sda()
        # The longest wait is an overload's ceiling, after returns that have failed.
        for seconds in [1, 2, 4, 8] + [15] * 70:
            self.pico.run_ms(seconds * 1000)
            if self.is_right():
                return
            status = self.pico.query("status")
            if any("`faults clear`" in fault["action"] for fault in status["faults"]):
                self.ask("faults clear")
        raise AssertionError(f"{self.pico.bench.light} with {status}")

    @rule(pick=PICK)
    def fault_is_reported(self, pick):
        self.changing()
        for wish in self.wishes.values():
            wish.percent, wish.on = 60, True
        if not self.enabled():
            self.models["host_enable"].set(True)
        for line in ("set 60", "on"):
            self.ask(line)
        self.recover()
        self.ask("faults clear")
        self.pico.run_ms(3000)
        model, name, strings = self.choose_fault(pick)
        expected = REPORTED_AS.get(name, name)
        if self.board_name == "pico_lp8864_pwm":
            silent = ("bst_ovp_low", "fset", "mode_sel", "led_set", "no_response")
            expected = expected and (None if name in silent else "int_low")
        elif name == "no_power_good":
            expected = "over_temperature"  # after power-good, a steady low can mean nothing else
        before = self.counts()
        model.inject(name, *strings)
        self.pico.run_ms(3500 if expected == "sensor" else 2500)
        assert not expected or self.counts().get(expected, 0) > before.get(expected, 0), name

    def counts(self):
        counts = {}
        for fault in self.pico.query("faults")["faults"]:
            counts[fault["name"]] = counts.get(fault["name"], 0) + fault["count"]
        return counts

    @invariant()
    def nothing_forbidden_happened(self):
        type(self).steps += 1
        assert self.pico.bench.breaches == []  # this takes in "lit with no bias"
        assert self.too_bright == []
        assert b"crashed" not in self.pico.received
        assert self.pico.boots <= self.resets + 1
        self.pico.received.clear()


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("board", reference_boards())
def test_invariants_hold(board, runtime):
    if any(runtime in part.spec.get("runtimes", {}) for part in load_board(board).parts):
        pytest.skip(f"{board} does not run on {runtime}")
    machine = type("Monkey", (Monkey,), {"board_name": board, "runtime": runtime})
    phases = [Phase.generate]  # shrinking takes minutes; add Phase.shrink to study a failure
    # Over 100,000 in all. The LM3492 runs edge by edge, which is slow, so it gets fewer.
    steps = (2000 if board == "pico_lm3492" else 8000) if SOAK else 300
    options = settings(max_examples=10, stateful_step_count=80, phases=phases, derandomize=False)
    for number in count():
        run_state_machine_as_test(seed(number)(machine), settings=options)
        if machine.steps >= steps:
            break
    print(f"{machine.steps} steps")
