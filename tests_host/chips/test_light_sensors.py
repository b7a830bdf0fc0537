"""The drivers against fixed bytes, so that no mistake can be shared with a model."""

import pytest

from backlight import BusError
from backlight.chips.bh1750 import BH1750
from backlight.chips.light_sensor import SensorError
from backlight.chips.opt3001 import OPT3001
from backlight.chips.veml7700 import VEML7700
from backlight.hal.i2c import Bus

TI = {"7e": "5449", "7f": "3001", "01": "ce90"}


class Wire(Bus):
    def __init__(self, address, replies):
        self.address, self.replies, self.writes, self.attempts = address, replies, [], 0

    def _attempt(self, address, send, receive):
        self.attempts += 1
        if receive and address == self.address:
            receive[:] = bytes.fromhex(self.replies[bytes(send or b"").hex()])
        elif send:
            self.writes.append(send.hex())
        return address == self.address

    def free(self):
        return True


@pytest.mark.parametrize(
    ("driver", "address", "replies", "writes", "lux"),
    [
        (BH1750, 0x23, {"": "8390"}, ["01", "10"], 28066.67),
        (VEML7700, 0x10, {"00": "0018", "04": "e803"}, ["000018"], 268.8),
        # 2688 lx before the correction: 31.39 - 182.42 + 588.78 + 2694.18.
        (VEML7700, 0x10, {"00": "0018", "04": "1027"}, ["000018"], 3131.94),
        (OPT3001, 0x44, {**TI, "00": "3456"}, ["01ce10"], 88.8),
        (OPT3001, 0x44, {**TI, "00": "bfff"}, ["01ce10"], 83865.6),
    ],
)
def test_bytes_and_lux(driver, address, replies, writes, lux):
    wire = Wire(address, replies)
    sensor = driver(wire)
    sensor.start()
    assert wire.writes == writes
    assert sensor.read_lux() == pytest.approx(lux, abs=0.02)


@pytest.mark.parametrize("driver", [BH1750, VEML7700, OPT3001])
def test_a_missing_sensor_costs_one_attempt_and_a_wrong_address_none(driver):
    wire = Wire(None, {})
    with pytest.raises(BusError, match="no acknowledge"):
        driver(wire).start()
    with pytest.raises(ValueError, match="address"):
        driver(wire, 0x2B)
    assert wire.attempts == 1


def test_another_chip_at_the_opt3001s_address_is_not_written_to():
    wire = Wire(0x44, {"7e": "5449", "7f": "2260"})
    with pytest.raises(SensorError, match="no OPT3001"):
        OPT3001(wire).start()
    assert wire.writes == []


@pytest.mark.parametrize(
    ("driver", "replies"),
    [
        (VEML7700, {"00": "0100", "04": "0000"}),
        (OPT3001, {"01": "c810", "00": "0000"}),
        (OPT3001, {**TI, "00": "ffff"}),
    ],
)
def test_a_sensor_that_has_reset_or_talks_nonsense_gives_no_lux(driver, replies):
    with pytest.raises(SensorError):
        driver(Wire(driver.ADDRESSES[0], replies)).read_lux()
