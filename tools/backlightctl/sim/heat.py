"""Each die, and the LEDs at the NTC, as one thermal mass that the light warms.

Temperatures are worked out when asked for. The only events are the crossings of a threshold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from backlightctl.board import surroundings
from backlightctl.board.surroundings import Warming
from backlightctl.sim.clock import Action, Alarm, Clock

_SECOND_NS = 1e9
_NTC_STEP_CELSIUS = 0.1
_NTC_FASTEST_NS = 10_000_000


@dataclass
class Threshold:
    trips_celsius: float
    clears_celsius: float
    on_change: Callable[[bool], object]
    tripped: bool = False

    @property
    def next_celsius(self) -> float:
        return self.clears_celsius if self.tripped else self.trips_celsius


class Body:
    """Heads for the room's temperature plus its rise times its share of full load."""

    def __init__(self, clock: Clock, room_celsius: float, warming: Warming) -> None:
        self.room_celsius, self.warming = room_celsius, warming
        self.share = 0.0
        self.thresholds: list[Threshold] = []
        self.trips = 0
        self._clock = clock
        self._from_celsius = self.target_celsius = room_celsius
        self._from_ns = clock.now_ns
        self._crossing = Alarm(clock)

    @property
    def celsius(self) -> float:
        elapsed_s = (self._clock.now_ns - self._from_ns) / _SECOND_NS
        left = math.exp(-elapsed_s / self.warming.time_s)
        return self.target_celsius + (self._from_celsius - self.target_celsius) * left

    def load(self, share: float) -> None:
        self.share = share
        if self.warming.rise_celsius:
            self.set(self.room_celsius, self.warming)

    def set(self, room_celsius: float, warming: Warming) -> None:
        self._from_celsius, self._from_ns = self.celsius, self._clock.now_ns
        self.room_celsius, self.warming = room_celsius, warming
        self.target_celsius = room_celsius + warming.rise_celsius * self.share
        self.watch()

    def ns_until(self, celsius: float) -> int | None:
        """None if it is not on the way there."""
        gap, gap_then = self.celsius - self.target_celsius, celsius - self.target_celsius
        if not gap_then or gap / gap_then < 1:
            return None
        return math.ceil(self.warming.time_s * math.log(gap / gap_then) * _SECOND_NS)

    def watch(self) -> None:
        soonest: tuple[int, Threshold] | None = None
        for each in self.thresholds:
            past = (self.celsius - each.next_celsius) * (-1 if each.tripped else 1) >= 0
            delay_ns = 0 if past else self.ns_until(each.next_celsius)
            if delay_ns is not None and (soonest is None or delay_ns < soonest[0]):
                soonest = delay_ns, each
        if soonest:
            delay_ns, threshold = soonest
            self._crossing.set(delay_ns, lambda: self._cross(threshold))
        else:
            self._crossing.cancel()

    def _cross(self, threshold: Threshold) -> None:
        threshold.tripped = not threshold.tripped
        self.trips += threshold.tripped
        threshold.on_change(threshold.tripped)
        self.watch()

    def bearable_share(self, limit_celsius: float) -> float:
        room_for, rise = limit_celsius - self.room_celsius, self.warming.rise_celsius
        return 0 if room_for <= 0 else min(1, room_for / rise) if rise else 1


class Sensor(Protocol):
    celsius: float

    def set(self, celsius: float) -> None: ...


class Cooling:
    def __init__(self, clock: Clock, heat: surroundings.Heat) -> None:
        self.dies: dict[str, Body] = {}
        self.leds = Body(clock, heat.room_celsius, heat.leds)
        self.watchers: list[Action] = []  # called when a body takes a new course
        self._clock, self._first = clock, heat
        self._sensor: Sensor | None = None
        self._told_celsius: float | None = None
        self._sensor_step = Alarm(clock)

    @property
    def room_celsius(self) -> float:
        return self.leds.room_celsius

    @property
    def is_ideal(self) -> bool:
        rises = (body.warming.rise_celsius for body in (self.leds, *self.dies.values()))
        return self.room_celsius == surroundings.Heat.room_celsius and not any(rises)

    def add_die(self, chip: str) -> Body:
        self.dies[chip] = Body(self._clock, self.room_celsius, self._first.dies.of(chip))
        return self.dies[chip]

    def attach(self, sensor: Sensor) -> None:
        self._sensor = sensor
        if not self.is_ideal:
            self._take_sensor()

    def set(
        self,
        chip: str | None = None,
        room_celsius: float | None = None,
        die_rise: float | None = None,
        die_time: float | None = None,
        led_rise: float | None = None,
        led_time: float | None = None,
    ) -> None:
        """Rises are in degrees at full light, times in seconds. With no chip, it is every die."""

        def changed(warming: Warming, rise: float | None, time_s: float | None) -> Warming:
            rise = warming.rise_celsius if rise is None else rise
            return Warming(rise, time_s or warming.time_s)

        room = self.room_celsius if room_celsius is None else room_celsius
        moves_leds = room != self.room_celsius or led_rise is not None
        for name, die in self.dies.items():
            meant = chip in (None, name)
            die.set(room, changed(die.warming, die_rise, die_time) if meant else die.warming)
        self.leds.set(room, changed(self.leds.warming, led_rise, led_time))
        if moves_leds:
            self._take_sensor()
        self._announce()

    def use(self, heat: surroundings.Heat) -> None:
        for name in self.dies:
            warming = heat.dies.of(name)
            self.set(name, die_rise=warming.rise_celsius, die_time=warming.time_s)
        self.set(None, heat.room_celsius, None, None, heat.leds.rise_celsius, heat.leds.time_s)

    def cure(self) -> None:
        """What is hot still takes its time to cool."""
        if self.is_ideal:
            return  # and a temperature given to the NTC by hand stays
        room = surroundings.Heat.room_celsius
        for body in (self.leds, *self.dies.values()):
            body.set(room, replace(body.warming, rise_celsius=0))
        self._take_sensor()
        self._announce()

    def light_changed(self, share: float) -> None:
        self.leds.load(share)
        if self.leds.warming.rise_celsius:
            self._tell_sensor()
        self._announce()

    def _announce(self) -> None:
        for watcher in self.watchers:
            watcher()

    def _take_sensor(self) -> None:
        if self._sensor:
            self._told_celsius = self._sensor.celsius
            self._tell_sensor()

    def _tell_sensor(self) -> None:
        sensor, leds = self._sensor, self.leds
        if not sensor or sensor.celsius != self._told_celsius:
            return  # `sim temp` has taken it over
        gap = leds.target_celsius - leds.celsius
        arrived = abs(gap) <= _NTC_STEP_CELSIUS
        sensor.set(leds.target_celsius if arrived else leds.celsius)
        self._told_celsius = sensor.celsius
        if arrived:
            self._sensor_step.cancel()
        else:
            delay_ns = _NTC_STEP_CELSIUS / abs(gap) * leds.warming.time_s * _SECOND_NS
            self._sensor_step.set(max(_NTC_FASTEST_NS, round(delay_ns)), self._tell_sensor)

    def bearable_share(self, past_warnings: bool = False) -> float:
        """The most of full light that keeps every die from its warning, or from its shutdown."""
        pick = max if past_warnings else min
        return min(
            (
                die.bearable_share(pick(each.trips_celsius for each in die.thresholds))
                for die in self.dies.values()
            ),
            default=1,
        )

    def describe(self) -> str:
        bodies = {**{f"{name} die": die for name, die in self.dies.items()}, "LEDs": self.leds}
        if self.is_ideal and all(abs(x.celsius - self.room_celsius) < 1 for x in bodies.values()):
            return "ideal"
        words = [f"room {self.room_celsius:g} C"]
        for name, body in bodies.items():
            words.append(f"{name} {body.celsius:.1f} C heading for {body.target_celsius:.1f}")
        return ", ".join([*words, f"bears {self.bearable_share():.1%} of full light"])
