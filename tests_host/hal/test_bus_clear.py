"""The bus clear, against a target that follows the I2C specification bit by bit."""

import pytest

from backlight.hal.i2c import clock_free


class CutOffTarget:
    """In mid-transfer, with SCL just released: `clocks` of its byte's nine have risen."""

    def __init__(self, clocks, sending=None):
        self.clocks, self.sending = clocks, sending
        self.is_idle, self.bytes_taken = False, 0
        self.scl = self.sda_released = True
        self.holds_sda = self._holds_sda_in(clocks)

    def _holds_sda_in(self, clock):
        if self.sending is None:
            return clock == 9
        return clock < 9 and not self.sending >> 8 - clock & 1

    def set_sda(self, high):
        if self.scl and high and not (self.sda_released or self.holds_sda):
            self.is_idle = True  # a STOP
        self.sda_released = high

    def set_scl(self, high):
        if self.scl and not high and not self.is_idle:
            if self.sending is None:
                self.bytes_taken += self.clocks == 8
            elif self.clocks == 9 and self.sda_released:
                self.is_idle = True  # its byte was not acknowledged
            self.clocks = self.clocks % 9 + 1
            self.holds_sda = not self.is_idle and self._holds_sda_in(self.clocks)
        self.scl = high


def cleared(target):
    clock_free(target.set_sda, target.set_scl)
    assert (target.is_idle, target.holds_sda) == (True, False)
    assert (target.scl, target.sda_released) == (True, True)
    return target


@pytest.mark.parametrize("clocks", range(1, 10))
def test_a_write_that_was_cut_off_gains_no_byte(clocks):
    """Only a byte whose eight bits had all gone out already is taken."""
    assert cleared(CutOffTarget(clocks)).bytes_taken == (clocks == 8)


def test_a_read_that_was_cut_off_ends():
    for byte in range(256):
        for clocks in range(1, 10):
            cleared(CutOffTarget(clocks, byte))
