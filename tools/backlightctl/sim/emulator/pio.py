"""Runs rp2040py's PIO on the clock, cycle for cycle.

Left alone it takes at most one step for each CPU instruction or alarm, and so misses edges
while the CPU sleeps.
"""

import math
from typing import Any

_CYCLE_NS = 8
_BASE_KEYS = (0x50200, 0x50300)
_NEVER = 1 << 61
_PUSH_IF_FULL = 0x8040
_AUTOPUSH = 1 << 16


class PacedPio:
    """Stands in for one PIO block on the CPU's bus."""

    def __init__(self, mcu: Any, index: int) -> None:
        self._pio = mcu.pio[index]
        self._clock = mcu.clock
        self._alarm = mcu.clock.create_alarm(self.catch_up)
        self._busy = self._has_outputs = self._pushes_if_full = False
        mcu.peripherals[_BASE_KEYS[index]] = self

    def catch_up(self) -> None:
        """Call it before and after anything that a state machine can see changes."""
        if self._busy:
            return
        self._busy = True
        pio = self._pio
        now_fp = int(self._clock.nanos / _CYCLE_NS + 0.01) << 8  # rp2040py counts 1/256 cycles
        advance = self._advance_with_if_full if self._pushes_if_full else pio.advance
        while (due_fp := pio.next_due_fp) <= now_fp:
            pio.cycle_fp = due_fp
            advance(0)
        pio.cycle_fp = now_fp
        # Nobody can tell when a machine with no outputs runs, so it can wait to be looked at.
        if self._has_outputs and due_fp < _NEVER:
            self._alarm.schedule(max(0, math.ceil(due_fp / 256) * _CYCLE_NS - self._clock.nanos))
        self._busy = False

    def _advance_with_if_full(self, cycles: int) -> None:
        """rp2040py heeds `push iffull` only under autopush. The chip always does."""
        pio = self._pio
        due = [m for m in pio.machines if pio.instructions[m.pc] == _PUSH_IF_FULL]
        for machine in due:
            machine.shift_ctrl |= _AUTOPUSH
        pio.advance(cycles)
        for machine in due:
            machine.shift_ctrl &= ~_AUTOPUSH

    def read_uint32(self, offset: int) -> int:
        self.catch_up()
        return int(self._pio.read_uint32(offset))

    def write_uint32(self, offset: int, value: int) -> None:
        self.write_uint32_atomic(offset, value, 0)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        pio = self._pio
        self.catch_up()
        shift_settings = [machine.shift_ctrl for machine in pio.machines]
        pio.write_uint32_atomic(offset, value, atomic_type)
        pio.stopped = True  # hides the block from rp2040py's own loop
        for machine, before in zip(pio.machines, shift_settings, strict=True):
            if (machine.shift_ctrl ^ before) >> 30:  # the SDK empties FIFOs by toggling a join bit
                machine.rx_fifo.reset()
                machine.tx_fifo.reset()
        # An interrupt counts as an output.
        self._has_outputs = any(
            m.enabled and (m.pin_ctrl >> 20 & 63 or pio.irq0_int_enable) for m in pio.machines
        )
        self._pushes_if_full = _PUSH_IF_FULL in pio.instructions
        pio.check_changed_pins()
        self.catch_up()
