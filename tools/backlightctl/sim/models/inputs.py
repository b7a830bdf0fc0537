"""The video board, the buttons and the NTC."""

import math
from collections.abc import Callable

from backlightctl.board import values
from backlightctl.board.plan import PartPlan
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, US
from backlightctl.sim.models.base import Model
from backlightctl.sim.net import pwm_drive

Commands = dict[str, tuple[str, Callable[[list[str]], object]]]


def number_within(word: str, unit: values.Unit, low: float, high: float) -> float:
    number = values.quantity(word, unit)
    if not low <= number <= high:
        raise ValueError(f"{word} is outside {low:g} to {high:g}{unit.symbol}")
    return number


class HostEnableModel(Model):
    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        self._line = self.net("pin")
        self.set(True)

    def set(self, enabled: bool) -> None:
        self.enabled = enabled
        self._line.drive_from_board(enabled == self.design["active_high"])

    def commands(self) -> Commands:
        def enable(words: list[str]) -> None:
            if words not in (["on"], ["off"]):
                raise ValueError("say on or off")
            self.set(words == ["on"])

        return {"enable": ("on|off", enable)}

    def describe(self) -> str:
        return "on" if self.enabled else "off"


class HostPwmModel(Model):
    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        self._line = self.net("pin")
        self.set(0)

    def set(self, duty: float, frequency_hz: float = 1000, jitter_ns: int = 0) -> None:
        self.duty, self.frequency_hz = duty, frequency_hz
        period_ns = round(1e9 / frequency_hz)
        share = duty if self.design["active_high"] else 1 - duty
        self._line.drive_from_board(pwm_drive(period_ns, round(share * period_ns), jitter_ns))

    def commands(self) -> Commands:
        def pwm(words: list[str]) -> None:
            duty, *rest = words
            (frequency,) = rest or ["1000"]
            percent = number_within(duty, values.PERCENT, 0, 100)
            self.set(percent / 100, number_within(frequency, values.HERTZ, 0.1, 2e6))

        return {"pwm": ("DUTY% [FREQUENCY]", pwm)}

    def describe(self) -> str:
        return f"{self.duty * 100:g}% at {self.frequency_hz:g} Hz"


class ButtonsModel(Model):
    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        names = [name for name in ("up", "down", "power") if self.design.get(name) is not None]
        self._lines = {name: self.net(name) for name in names}
        self.pressed: set[str] = set()

    def set(self, button: str, pressed: bool) -> None:
        """The contacts bounce for 2 ms."""
        if button not in self._lines:
            raise ValueError(f"this board's buttons are: {' '.join(self._lines)}")
        (self.pressed.add if pressed else self.pressed.discard)(button)
        line = self._lines[button]
        line.drive_from_board(False if pressed else None)
        self.clock.after(700 * US, lambda: line.drive_from_board(None if pressed else False))
        self.clock.after(
            2 * MS, lambda: line.drive_from_board(False if button in self.pressed else None)
        )

    def press(self, button: str, duration_ms: float = 100) -> None:
        self.set(button, True)
        self.clock.after(round(duration_ms * MS), lambda: self.set(button, False))

    def commands(self) -> Commands:
        def press(words: list[str]) -> None:
            button, *rest = words
            (duration,) = rest or ["100"]
            self.press(button, number_within(duration, values.MILLISECONDS, 1, 3_600_000))

        return {"press": ("|".join(self._lines) + " [TIME]", press)}

    def describe(self) -> str:
        return " and ".join(sorted(self.pressed)) or "released"


class NtcModel(Model):
    FAULTS = ("sensor", "sensor_short")

    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        self._line = self.net("pin")
        self.set(25)

    def set(self, celsius: float) -> None:
        self.celsius = celsius
        self.react()

    def react(self) -> None:
        design = self.design
        exponent = design["beta"] * (1 / (self.celsius + 273.15) - 1 / (25 + 273.15))
        ohms = design["r25_ohms"] * math.exp(exponent)
        ratio = 1 if "sensor" in self.causes else ohms / (ohms + design["series_ohms"])
        ratio = 0 if "sensor_short" in self.causes else ratio
        self._line.volts_ratio = 1 - ratio if design.get("high_side") else ratio

    def commands(self) -> Commands:
        def temperature(words: list[str]) -> None:
            (word,) = words
            word = values.plain_text(word).replace("\u2212", "-")
            size = values.quantity(word.removeprefix("-"), values.CELSIUS)
            celsius = -size if word.startswith("-") else size
            if not -100 <= celsius <= 200:
                raise ValueError(f"{word} is outside -100 to 200 C")
            self.set(celsius)

        return {"temp": ("CELSIUS", temperature)}

    def describe(self) -> str:
        return f"{self.celsius:g} C"
