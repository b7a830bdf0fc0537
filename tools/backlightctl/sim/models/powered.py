"""What the chips' models share: a load on the supply, and a die that it warms."""

from backlightctl.board import surroundings
from backlightctl.board.plan import PartPlan
from backlightctl.sim.bench import Bench
from backlightctl.sim.heat import Threshold
from backlightctl.sim.models.base import Model

# All assumed. The datasheets give efficiency only as curves.
_STRING_VOLTS = 30.0  # with no [leds] in the board file
_HEADROOM_VOLTS = 1.0
_EFFICIENCY = 0.9
REGULATOR_DROP_VOLTS = 0.1  # of whatever makes a low rail from the supply


class PoweredModel(Model):
    lockout_volts = 0.0

    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        # What the supply and the heat bring on. `causes` has what was injected.
        self.conditions: set[str] = set()
        self.share = self.full_watts = self.idle_watts = 0.0
        self.die = bench.heat.add_die(self.name)
        bench.supply.loads.append(self)

    def rate(self, full_ma: float) -> None:
        """`full_ma` is that of all its strings together, at full light."""
        volts = surroundings.leds_of(self.bench.board.surroundings, self.name).string_volts
        output_volts = (volts[1] if volts else _STRING_VOLTS) + _HEADROOM_VOLTS
        self.full_watts = output_volts * full_ma / 1000 / _EFFICIENCY

    def draw(self, share: float) -> None:
        if share != self.share:
            self.share = share
            self.die.load(share)
            self.bench.load_changed()

    def trips_at(self, condition: str, trips_celsius: float, clears_celsius: float) -> None:
        def change(tripped: bool) -> None:
            self.set_conditions({condition: tripped})

        self.die.thresholds.append(Threshold(trips_celsius, clears_celsius, change))
        self.die.watch()

    def is_under(self, condition: str, volts: float | None, falling: float, rising: float) -> bool:
        return volts is not None and volts < (rising if condition in self.conditions else falling)

    def set_conditions(self, states: dict[str, bool]) -> None:
        conditions = self.conditions - states.keys() | {name for name in states if states[name]}
        if conditions != self.conditions:
            self.conditions = conditions
            self.react()

    def suffers(self, name: str) -> bool:
        return name in self.causes or name in self.conditions

    def on_supply(self, volts: float | None) -> None:
        raise NotImplementedError

    def runs_on(self, volts: float, share: float) -> bool:
        return volts >= self.lockout_volts

    def describe_conditions(self) -> str:
        return "".join(f", {name}" for name in sorted(self.conditions))
