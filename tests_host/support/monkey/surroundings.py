"""Supplies and cooling that the light itself can overtax."""

from support.monkey.core import Core, rule

MINUTE_MS = 60_000


class Surroundings(Core):
    def weaken_supply(self):
        # With no I2C, a dip that resets the chip before INT falls cannot be seen at all.
        floors = (None, 0) if self.has_i2c else (None,)
        self.pico.bench.supply.set(
            bears=self.pick(0.1, 0.25, 0.4, 0.7, 0.9),
            hiccup_ms=self.pick(20, 20, 100),
            floor_volts=self.pick(*floors),
        )

    def spoil_cooling(self):
        rise, time_s = self.pick(140, 220, 500, 1000), self.pick(20, 60)
        self.pico.bench.heat.set("driver", 40, die_rise=rise, die_time=time_s)

    @rule(8, needs="status")
    def draw_a_supply(self):
        self.poke()
        self.weaken_supply()
        self.pause()

    @rule(4, needs="status")
    def draw_a_cooling(self):
        self.spoil_cooling()
        self.pause()

    @rule(10)
    def dip(self):
        self.poke()
        self.pico.bench.supply.dip(self.pick(5, 20, 300))
        self.pause()

    @rule(10)
    def better_days(self):
        self.cure()

    def cure(self):
        bias = self.pico.bench.models.get("bias")
        if bias and not bias.xao.high and self.pico.runtime == "circuitpython":
            self.pico.run_ms(2)  # it polls XAO, and would miss a dip that ended sooner
        super().cure()
        self.pico.bench.supply.cure()
        self.pico.bench.heat.cure()

    def start_afresh(self, percent):
        """All is cured and forgotten, and this level is stored."""
        self.ask_for(percent)
        self.cure()
        self.pico.run_ms(3 * MINUTE_MS)  # for the die to cool
        self.ask("faults clear")
        self.what_is_cured_comes_back()
        self.ask("save")
        self.pico.run_ms(3000)

    def lose_power(self, duration_ms):
        self.changing()
        self.pico.bench.supply.dip(duration_ms, 0)
        self.pico.reset()
        self.resets += 1
        self.after_reset()

    @rule(0.3)
    def no_light_is_withheld_without_evidence(self):
        """Whatever disturbs a sound supply, the light stays over 40 %, and is soon all back."""
        self.start_afresh(self.pick(30, 70, 100))
        pico, supply = self.pico, self.pico.bench.supply
        asked, kind = dict(pico.bench.light), self.pick("steady", "uneven", "burst", "power cycles")
        apart_ms = self.pick(170, 500, 900) if kind == "burst" else self.pick(15_000, 45_000)
        for _ in range(8):
            self.poke(100)
            if kind == "power cycles":
                self.lose_power(40)
            else:
                supply.dip(self.pick(20, 50, 100))
            pico.run_ms(apart_ms * (self.random.uniform(1, 2) if kind == "uneven" else 1))
            least = {"burst": 0, "uneven": 0.4}.get(kind, 0.95)
            assert all(pico.light(name) >= least * raw for name, raw in asked.items())
        pico.run_ms(2 * MINUTE_MS if kind == "uneven" else 10_000)
        assert self.is_right()

    @rule(0.15)
    def the_pico_goes_down_with_the_supply(self):
        self.start_afresh(100)
        pico, supply, bears = self.pico, self.pico.bench.supply, self.pick(0.1, 0.4, 0.9)
        supply.set(bears=bears, floor_volts=0)
        trips, end_ms = supply.trips, pico.now_ms + 30_000
        while pico.run_ms(end_ms - pico.now_ms, lambda: supply.volts == 0):
            self.lose_power(20)
            pico.run_ms(25)
        assert supply.trips - trips <= 6
        assert 0.6 * bears < pico.light() / 65535 <= bears
        if self.is_blind() or not self.has_status:  # a dip that spares the Pico could not be seen
            self.cure()

    @rule(0.15, needs="status")
    def it_settles(self):
        self.ask_for(100)
        self.cure()
        self.pico.run_ms(3 * MINUTE_MS)  # for the die to cool
        self.ask("faults clear")
        self.ask_for(20)
        self.pico.run_ms(3000)
        is_supply = self.pick("supply", "heat") == "supply"
        (self.weaken_supply if is_supply else self.spoil_cooling)()
        die, eye, start_ms = self.pico.bench.heat.dies["driver"], self.eyes[0], self.pico.now_ms
        trips_before = die.trips
        self.ask_for(100)
        self.pico.run_ms((10 if is_supply else 30) * MINUTE_MS)
        if is_supply:
            assert eye.flashes(start_ms) <= 10, eye.flashes_ms[-20:]
        else:
            assert die.trips - trips_before <= 5
        assert eye.usual_raw(3 * MINUTE_MS) > 0.6 * 65535 * self.pico.bench.bearable_share()
