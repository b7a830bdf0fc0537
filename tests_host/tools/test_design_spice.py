"""The listed peaks against ngspice, which finds the duty and the currents for itself."""

import itertools
import json
import random
import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner

from backlightctl.cli.design import design_command
from support import SOAK

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice"),
]

SEPIC = "TPS92391 --vin 24V --strings 6 --leds 7 --vf 3V --current 200mA --sepic"
SAMPLE = [
    SEPIC,
    "TPS92391 --vin 5-20V --strings 6 --leds 7 --vf 3V --current 150mA",
    "TPS92391 --vin 9-12V --strings 6 --leds 6 --vf 2.9-3.4V --current 18.5mA",
    "TPS92391 --vin 3.3V --strings 4 --leds 7 --vf 3V --current 100mA --boost 100kHz",
    "TPS92391 --vin 6-18V --strings 6 --leds 2 --vf 3V --current 150mA --sepic --boost 303kHz",
    "LP8864 --vin 12V --strings 2 --leds 8 --vf 3V --current 300mA --boost 2.2MHz",
    "LP8864 --vin 4.5V --strings 3 --leds 3 --vf 3V --current 80mA --sepic --boost 2.2MHz",
    "LM3492 --vin 9-24V --strings 2 --leds 10 --vf 3.8V --current 200mA",
    "LM3492 --vin 5V --strings 2 --leds 7 --vf 3.3V --current 200mA",
    "TPS65149 --avdd 13.6V --vcom 5.2-6.7V",
    "TPS65149 --avdd 16V --vcom 6-8V --current 30mA --boost 640kHz",
]


def spread():
    """Requests over each chip's whole range. Some cannot be built."""
    pick = random.Random(1).choice
    for _ in range(150):
        vin = pick(["3V", "5V", "9-16V", "12V", "6-36V", "24V"])
        leds = f"--leds {pick(range(2, 15))} --vf 3.1V --current {pick([10, 50, 120, 200])}mA"
        boost = f"--boost {pick([100, 200, 400, 500, 2200])}kHz {pick(['', '--sepic'])}"
        yield f"TPS92391 --vin {vin} --strings {pick([1, 3, 6])} {leds} {boost}"
    for vin, leds, ma, khz in itertools.product((5, "9-18"), (7, 12), (50, 150), (200, 500)):
        yield f"LM3492 --vin {vin}V --strings 2 --leds {leds} --vf 3V --current {ma} --boost {khz}k"
    for vin, avdd, ma, khz in itertools.product((3.3, 5), (9, 18), (20, 150, 500), (640, 1200)):
        yield f"TPS65149 --vin {vin}V --avdd {avdd}V --vcom 4-5V --current {ma} --boost {khz}k"


def designed(line, folder):
    words = [*line.split(), "--spice", str(folder / "stage.cir"), "--json"]
    result = json.loads(CliRunner().invoke(design_command, words, catch_exceptions=False).stdout)
    if not result["ok"] and line not in SAMPLE:
        pytest.skip("cannot be built")
    return result, (folder / "stage.cir").read_text()


def simulated(netlist, folder):
    """The largest of each measurement, over the ends of VIN."""
    (folder / "run.cir").write_text(netlist)
    command = ["ngspice", "-b", folder / "run.cir"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    found = {}
    for name, value in re.findall(r"(?m)^(\w+) += +(\S+) (?:at|from)=", done.stdout):
        found.setdefault(name, []).append(float(value))
    vout = float(re.search(r"\.param vout=(.*)", netlist)[1])
    assert found["output_volts"] == pytest.approx([vout] * netlist.count("\ntran"), rel=0.005)
    return {name: max(values) for name, values in found.items()}


def with_values(netlist, **values):
    for name, value in values.items():
        netlist, count = re.subn(rf"(?m)^\.param {name}=.*", f".param {name}={value}", netlist)
        assert count == 1
    return netlist


def listed_peaks(result):
    """As the parts list prints them."""
    measure = {"L1": "l1_peak", "L2": "l2_peak", "Q1": "switch_peak", "D1": "switch_peak"}
    return [
        (measure[part["name"]], float(re.search(r"peak ([\d.]+) A", part["gives"])[1]))
        for part in result["parts"]
        if part["name"] in measure
    ]


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize("line", SAMPLE + list(spread()) * SOAK)
def test_no_listed_peak_is_under_the_simulated_one_or_a_third_over(tmp_path, line):
    result, netlist = designed(line, tmp_path)
    found = simulated(netlist, tmp_path)
    for name, amps in listed_peaks(result):
        assert found[name] <= amps <= found[name] * 4 / 3, name
    assert result["figures"]["input_amps"] == pytest.approx(found["input_mean"], rel=0.1)


def test_the_sepic_with_typical_parts_peaks_where_arithmetic_says(tmp_path):
    """Discontinuous: the switch peaks at sqrt(2 x 1.2 A x 22.6 V / (5 uH x 400 kHz)) = 5.21 A."""
    result, netlist = designed(SEPIC, tmp_path)
    typical = with_values(netlist, vout=22.1, load=1.2, fsw=400e3, henries=10e-6, winding=0.02)
    found = simulated(typical, tmp_path)
    assert found["switch_peak"] == pytest.approx(5.21, rel=0.03)
    for name, amps in listed_peaks(result):
        assert found[name] <= amps <= found[name] * 4 / 3, name
