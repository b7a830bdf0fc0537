"""What every model offers to the bench and to the `sim` commands."""

from collections.abc import Callable

from backlightctl.board.plan import PartPlan
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import Action
from backlightctl.sim.net import Net


class Model:
    FAULTS: tuple[str, ...] = ()
    STRING_FAULTS: tuple[str, ...] = ()
    strings = 0

    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        self.bench = bench
        self.clock = bench.clock
        self.name = plan.name
        self.design = dict(plan.design)
        self.lights: list[str] = [light["name"] for light in plan.spec.get("lights", ())]
        self.causes: dict[str, set[int]] = {}
        for light in self.lights:
            bench.show(light, 0)

    def net(self, key: str, pull: bool | None = None, watcher: Action | None = None) -> Net:
        """The net on one of the part's pins. A pin that is not wired gets a net of its own."""
        pin = self.design.get(key)
        net = Net() if pin is None else self.bench.nets[pin]
        if pull is not None:
            net.pull(pull)
        if watcher:
            net.watchers.append(watcher)
        return net

    def breach(self, what: str) -> None:
        self.bench.breach(self.name, what)

    def inject(self, fault: str, *strings: int) -> None:
        """Start a fault's cause. It lasts until `remove`."""
        if fault not in self.FAULTS:
            raise ValueError(f"{self.name} has no fault {fault}; it has: {' '.join(self.FAULTS)}")
        if fault in self.STRING_FAULTS:
            strings = strings or (1,)
            if not all(1 <= string <= self.strings for string in strings):
                raise ValueError(f"{self.name} has strings 1 to {self.strings}")
        elif strings:
            raise ValueError(f"{fault} takes no strings")
        self.causes.setdefault(fault, set()).update(strings)
        self.react()

    def remove(self, fault: str | None = None) -> None:
        for name in [fault] if fault else list(self.causes):
            self.causes.pop(name, None)
        self.react()

    def react(self) -> None:
        """A cause has come or gone."""

    def commands(self) -> dict[str, tuple[str, Callable[[list[str]], object]]]:
        """This part's own `sim` commands: the usage and the handler of each."""
        return {}

    def describe(self) -> str:
        raise NotImplementedError
