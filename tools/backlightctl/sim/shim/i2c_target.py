"""What the shim's MCU needs to be an I2C target: the block's registers, and the watcher of SCL."""

from collections.abc import Callable

from backlightctl.sim.i2c_target import TargetBlock
from backlightctl.sim.models.ddc import host_of
from backlightctl.sim.shim.mcu import Mcu
from backlightctl.sim.shim.pio import Twin

# The program that SclWatcher stands in for. The emulator runs the program itself.
WATCH_SCL = (0x80A0, 0xE037, 0x1F42, 0xC010, 0x20A0, 0x2020)
_PAUSE_CYCLES = 2 + 24 * 32
_NVIC_ISER, _NVIC_ICER, _NVIC_IPR1, _NVIC_IPR2 = 0xE000E100, 0xE000E180, 0xE000E404, 0xE000E408
_PIO_IRQ_BITS = (1 << 7, 1 << 9)
_PIO_PRIORITIES = ((_NVIC_IPR1, 24), (_NVIC_IPR2, 8))  # each block's register and lowest bit
_DEFAULT_PRIORITY = 0x80


class TargetSide:
    def __init__(self, mcu: Mcu) -> None:
        self.i2c_pins: set[int] = set()
        self._priorities = dict.fromkeys((_NVIC_IPR1, _NVIC_IPR2), _DEFAULT_PRIORITY * 0x01010101)
        self._block: TargetBlock | None = None
        self._base = 0
        self._mcu = mcu
        if host := host_of(mcu.board.bench):
            pins = {host.design["sda"], host.design["scl"]}
            self._block = host.target = TargetBlock(lambda: mcu.alive and pins <= self.i2c_pins)
            self._base = 0x40044000 + 0x4000 * host.block

    @property
    def pio_is_urgent(self) -> bool:
        return self._is_urgent(0)

    def _is_urgent(self, pio_block: int) -> bool:
        address, shift = _PIO_PRIORITIES[pio_block]
        return self._priorities[address] >> shift & 0xFF < _DEFAULT_PRIORITY

    def open(self, block: int, sda: int, scl: int) -> None:
        """As `machine.I2C` does."""
        self.i2c_pins |= {sda, scl}
        if self._block and self.has(0x40044000 + 0x4000 * block):
            self._block.reset()

    def has(self, address: int) -> bool:
        return (
            address in (_NVIC_ISER, _NVIC_ICER, *self._priorities) or address & ~0xFF == self._base
        )

    def read(self, address: int) -> int:
        assert self._block
        if address in self._priorities:
            return self._priorities[address]
        return self._block.load(address & 0xFF)

    def write(self, address: int, value: int) -> None:
        assert self._block
        if address in self._priorities:
            self._priorities[address] = value
        elif address in (_NVIC_ISER, _NVIC_ICER):
            assert value in _PIO_IRQ_BITS
            self._mcu.urgent_are_masked = address == _NVIC_ICER
        else:
            self._block.store(address & 0xFF, value)


class SclWatcher(Twin):
    """Interrupts a fixed time after it has had both a falling edge and a word.

    From the top of its program it needs no edge.
    """

    def __init__(self, mcu: Mcu, pin: int, clock_hz: int, interrupt: Callable[[], None]) -> None:
        super().__init__(mcu, pin)
        self._pause_ns = round(_PAUSE_CYCLES * 1e9 / clock_hz)
        self._interrupt = interrupt
        self._was_high = self._net.high
        self._fell, self._pausing = True, False
        self._net.watchers.append(self._on_change)
        mcu.on_halt.append(self.stop)

    def stop(self) -> None:
        if self._running:
            self._net.watchers.remove(self._on_change)
        super().stop()

    def put(self, word: int) -> None:
        super().put(word)
        self._go_on()

    def restart(self) -> None:
        if not self._running:
            self._running, self._was_high = True, self._net.high
            self._net.watchers.append(self._on_change)
        self._fell = not self._pausing
        self._go_on()

    def _on_change(self) -> None:
        if self._was_high and not self._net.high and not self._pausing:
            self._fell = True
            self._go_on()
        self._was_high = self._net.high

    def _go_on(self) -> None:
        if self._fell and self.tx:
            self.tx.popleft()
            self._fell, self._pausing = False, True
            self._mcu.clock.after(self._pause_ns, self._ring)

    def _ring(self) -> None:
        self._pausing = False
        if self.running:
            self._interrupt()
