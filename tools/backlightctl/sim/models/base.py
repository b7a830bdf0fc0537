"""What every model offers to the bench and to the `sim` commands."""

from collections.abc import Callable
from typing import NamedTuple

from backlightctl.board.plan import PartPlan
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import Action
from backlightctl.sim.net import Net


class Later(NamedTuple):
    """From a command whose answer takes time. `lines` may raise ValueError."""

    wait_ms: float
    lines: Callable[[], list[str]]


class Model:
    FAULTS: tuple[str, ...] = ()
    STRING_FAULTS: tuple[str, ...] = ()
    # Faults that the chip has no name of its own for.
    EXTRA_FAULTS: tuple[str, ...] = ()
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
        """The net on one of the part's pins. One that is strapped or not wired has its own."""
        pin = self.design.get(key)
        net = self.bench.nets[pin] if isinstance(pin, int) else Net()
        if pin in ("high", "low"):
            pull = pin == "high"
        if pull is not None:
            net.pull(pull)
        if watcher:
            net.watchers.append(watcher)
        return net

    def breach(self, what: str) -> None:
        self.bench.breach(self.name, what)

    @property
    def faults(self) -> tuple[str, ...]:
        return self.FAULTS + self.EXTRA_FAULTS

    def numbered(self, fault: str) -> tuple[str, int] | None:
        """What a fault's numbers count, and how many of those there are."""
        return ("strings", self.strings) if fault in self.STRING_FAULTS else None

    def inject(self, fault: str, *strings: int) -> None:
        """Start a fault's cause. It lasts until `remove`."""
        if fault not in self.faults:
            raise ValueError(f"{self.name} has no fault {fault}; it has: {' '.join(self.faults)}")
        if numbered := self.numbered(fault):
            what, count = numbered
            strings = strings or (1,)
            if not all(1 <= string <= count for string in strings):
                raise ValueError(f"{self.name} has {what} 1 to {count}")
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
