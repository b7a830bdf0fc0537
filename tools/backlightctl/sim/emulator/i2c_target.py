"""Puts an I2C block with a target mode, which rp2040py's lacks, where the DDC pins lead."""

from typing import Any

from rp2040py.peripherals.peripheral import atomic_update

from backlightctl.sim.bench import Bench
from backlightctl.sim.i2c_target import TargetBlock
from backlightctl.sim.models.ddc import host_of

_FUNCTION_I2C = 3


class _Peripheral:
    def __init__(self, block: TargetBlock) -> None:
        self.read_uint32, self.write_uint32, self.reset = block.load, block.store, block.reset

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        if atomic_type:
            value = atomic_update(self.read_uint32(offset), atomic_type, value)
        self.write_uint32(offset, value)


def attach_ddc(mcu: Any, bench: Bench) -> bool:
    """False if the board has no DDC/CI."""
    host = host_of(bench)
    if not host:
        return False
    pins = [mcu.gpio[host.design[key]] for key in ("sda", "scl")]
    block = TargetBlock(lambda: all(pin.function_select == _FUNCTION_I2C for pin in pins))
    host.target = block
    mcu.peripherals[0x40044 + 4 * host.block] = _Peripheral(block)
    write, bit = mcu.resets.write_uint32, 8 << host.block

    def write_resets(offset: int, value: int) -> None:
        write(offset, value)
        if offset == 0 and value & bit:
            block.reset()

    mcu.resets.write_uint32 = write_resets
    return True
