"""The TPS92391's equations (datasheet 7.3 and 8.2). The LP8864's have the same numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from backlight.chips import tps9239x as drivers
from backlightctl.circuits.conditions import EFFICIENCY

VIN_VOLTS = (3, 48)
VIN_OVP_VOLTS = 40.8  # the lowest threshold; 43 V is typical
MOST_OUTPUT_VOLTS = 48
ISET_OHMS = (15600, 104000)
OUTPUT_MA = (30, 200)
HEADROOM_VOLTS = 1.1  # the middle of the 0.7 V to 1.5 V that the loop holds a sink in
DIODE_VOLTS = 0.5
FB_VOLTS = 1.21
IDAC_AMPS = 38.7e-6
UVLO_VOLTS = 0.787
SENSE_OHMS = (0.015, 0.050)
SENSE_VOLTS, LEAST_SENSE_VOLTS = 0.200, 0.180
INPUT_SENSE_VOLTS, LEAST_INPUT_SENSE_VOLTS = 0.220, 0.187
FB_RATIOS = {"boost": (7, 15), "sepic": (5, 15)}
_INDUCTORS_UH: dict[str, dict[int, float]] = {  # tables 8-2 and 8-6, by kilohertz
    "boost": {100: 47, 200: 33, 303: 22, 400: 22, 500: 22, 1818: 10, 2000: 10, 2222: 10},
    "sepic": {100: 22, 200: 15, 303: 10, 400: 10, 500: 10, 1818: 4.7, 2000: 4.7, 2222: 4.7},
}
_SEPIC_RIPPLE = 0.4


@dataclass(frozen=True)
class Circuit:
    boost_khz: int
    strings: int
    outputs_per_string: int
    iset_ohms: float
    output_ma: float  # what the firmware sets: ISET's current, or less
    level_by_pin: bool = False
    topology: str | None = None  # None: not stated, and taken for a boost where it matters
    feedback: tuple[float, float, float] | None = None  # R1, R2, R3
    uvlo: tuple[float, float] | None = None
    inductor: float | None = None
    sense_ohms: float | None = None
    input_sense_ohms: float | None = None

    @property
    def string_ma(self) -> float:
        return self.output_ma * self.outputs_per_string

    @property
    def load_amps(self) -> float:
        return self.string_ma * self.strings / 1000

    @property
    def table_inductor(self) -> float:
        return _INDUCTORS_UH[self.topology or "boost"][self.boost_khz] / 1e6

    def duty(self, vin: float, vout: float) -> float:
        if self.topology == "sepic":  # the textbook's: the datasheet gives none
            return (vout + DIODE_VOLTS) / (vin + vout + DIODE_VOLTS)
        return max(0, 1 - vin * EFFICIENCY / vout)  # under equation 21

    def peak_switch_amps(self, vin: float, vout: float) -> float:
        if self.topology == "sepic":
            return sum(sepic_peak_amps(self.load_amps, vin, vout))  # equation 28
        duty = self.duty(vin, vout)
        ripple = vin * duty / (self.boost_khz * 1e3 * (self.inductor or self.table_inductor))
        return ripple / 2 + self.load_amps / (1 - duty)  # equation 21


def layouts(kind: str) -> list[tuple[int, int]]:
    """For each LED_SET code, the strings and the outputs that each is tied to (table 7-6)."""
    chip = getattr(drivers, kind)
    single = chip.CHANNELS - 1  # the codes that run from all outputs down to two
    return [
        (strings, 1 if code < single else chip.CHANNELS // strings)
        for code, strings in enumerate(chip.STRING_COUNTS)
    ]


def layout_name(strings: int, outputs: int) -> str:
    return f"{strings} string" + "s" * (strings > 1) + f" of {outputs} outputs" * (outputs > 1)


def code_near(wanted: float, offered: Sequence[float]) -> int | None:
    """People say 300 kHz for 303 kHz, and 20 kHz for 19531 Hz."""
    return next((i for i, each in enumerate(offered) if abs(wanted / each - 1) <= 0.025), None)


def output_ma(iset_ohms: float) -> float:
    return 1210 * 2580 / iset_ohms  # equation 14


def iset_for(milliamps: float) -> float:
    return output_ma(1) / milliamps


def boost_range(top: float, bottom: float, series: float = 0) -> tuple[float, float]:
    lowest = (top / bottom + 1) * FB_VOLTS  # equations 7 and 8, which are 2 and 3 with no R3
    return lowest, lowest + (top * series / bottom + top + series) * IDAC_AMPS


def uvlo_volts(top: float, bottom: float) -> tuple[float, float]:
    """Rising and falling."""
    rising = (top / bottom + 1) * UVLO_VOLTS  # equations 16 to 18
    return rising, rising - top * 5e-6


def shortest_off_s(boost_khz: int) -> float:
    return 150e-9 if boost_khz <= 500 else 40e-9  # table 7-2


def sepic_peak_amps(load_amps: float, vin: float, vout: float) -> tuple[float, float]:
    second = load_amps * (1 + _SEPIC_RIPPLE / 2)  # equation 25
    return second * (vout + DIODE_VOLTS) / vin, second  # equation 24


def sepic_ripple_amps(load_amps: float, vin: float, vout: float) -> float:
    return load_amps * vout / vin * _SEPIC_RIPPLE  # equation 26


def coupling_rms_amps(load_amps: float, vin: float, vout: float) -> float:
    return load_amps * math.sqrt((vout + DIODE_VOLTS) / vin)  # equation 27
