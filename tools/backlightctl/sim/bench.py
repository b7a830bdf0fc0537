"""A board without its MCU: the nets, the bus, and a model for each part."""

import importlib
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from backlightctl.board import Board, surroundings
from backlightctl.sim.clock import MS, Alarm, Clock
from backlightctl.sim.heat import Cooling
from backlightctl.sim.i2c import I2cWire
from backlightctl.sim.net import Net
from backlightctl.sim.supply import PowerSupply

_DARK_WITHIN_NS = 5 * MS


class Bench:
    def __init__(self, board: Board, clock: Clock) -> None:
        self.board = board
        self.clock = clock
        self.nets: dict[int, Net] = defaultdict(Net)
        self.breaches: list[str] = []
        # What a lit string of each light gives, as a share of 65535 at ISET's current.
        self.light: dict[str, float] = {}
        self.light_watchers: list[Callable[[str, float], object]] = []
        self.bias_up = True
        self._unbiased = Alarm(clock)
        self.i2c: I2cWire | None = None
        if board.i2c:
            sda, scl, frequency_hz = board.i2c
            self.i2c = I2cWire(clock, self.nets[sda], self.nets[scl], frequency_hz)
        self.supply = PowerSupply(clock)
        self.heat = Cooling(clock, surroundings.heat_of(board.surroundings))
        self.models: dict[str, Any] = {}
        for part in board.parts:
            module, _, name = part.model.partition(".")
            model = getattr(importlib.import_module(f"backlightctl.sim.models.{module}"), name)
            self.models[part.name] = model(self, part)
            if name == "NtcModel":
                self.heat.attach(self.models[part.name])
        self.supply.switch_on(surroundings.supply_of(board.surroundings))

    def load_changed(self) -> None:
        self.supply.load_changed()
        self.heat.light_changed(self.supply.light_share)

    def bearable_share(self, past_warnings: bool = False) -> float:
        """The most of full light that both the supply and the dies' cooling can keep up."""
        return min(self.supply.bearable_share(), self.heat.bearable_share(past_warnings))

    def breach(self, part: str, what: str) -> None:
        self.breaches.append(f"{self.clock.now_ns / MS:.3f} ms, {part}: {what}")

    def show(self, light: str, raw: float) -> None:
        if self.light.get(light) != raw:
            self.light[light] = raw
            self._check_bias()
            for watcher in self.light_watchers:
                watcher(light, raw)

    def set_bias(self, up: bool) -> None:
        self.bias_up = up
        self._check_bias()

    def _check_bias(self) -> None:
        if self.bias_up or not any(self.light.values()):
            self._unbiased.cancel()
        elif not self._unbiased.pending:
            self._unbiased.set(_DARK_WITHIN_NS, lambda: self.breach("board", "lit with no bias"))
