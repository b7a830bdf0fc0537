"""An I2C block as a target, served in a hard interrupt (RP2040 datasheet, 4.3).

The block holds SCL low at every byte that is read from it, until software supplies that byte.
Python cannot take the block's own interrupt before 1.26, so PIO raises one whenever SCL moves.
"""

from array import array

import machine
import micropython
import rp2
from machine import Pin, mem32

from backlight.hal._micropython_machines import take

TYPE_CHECKING = False
if TYPE_CHECKING:
    from asyncio import ThreadSafeFlag
    from typing import Any

    from backlight.hal.interface import Callback, Responder

# The pause keeps a share of the CPU for the loop, however busy the bus is. Edges during the
# handler count, so the last byte of a write is never left behind; a line that is stuck low,
# as it is while the PC is off, raises nothing.
WATCH_SCL = (
    0x80A0,  # pull block
    0xE037,  # set x, 23
    0x1F42,  # jmp x-- 2 [31]
    0xC010,  # irq 0 rel
    0x20A0,  # wait 1 pin 0
    0x2020,  # wait 0 pin 0
)
_WATCH_HZ = 4_000_000  # a pause of 192 us
_STATE_MACHINES = (3, 2, 1, 0, 7, 6, 5, 4)  # PIO0's first, since host PWM nearly fills PIO1
_PIO_IRQS = (7, 9)  # PIO0_IRQ_0 and PIO1_IRQ_0 (2.3.2)
_NVIC_ISER = 0xE000E100
_NVIC_ICER = 0xE000E180
_NVIC_IPR0 = 0xE000E400  # a byte of priority for each interrupt, written only as whole words
_ROOM_BYTES = 7400  # of the 8 KiB stack, as seen from inside the handler
_POSTPONEMENTS = 3  # of one pause each, for want of that room

_I2C0 = 0x40044000
_TARGET_FAST_HOLD_WHEN_FULL = 0x204  # CON
_RD_REQ = 0x20  # RAW_INTR_STAT
_TX_ABRT = 0x40
_START_DET = 0x400
_SLV_ACTIVITY = 0x40  # STATUS

_stack_use = micropython.stack_use


class BlockTarget:
    # build: start-up only
    def __init__(
        self,
        sda: int,
        scl: int,
        address: int,
        responder: "Responder",
        on_request: "Callback",
        wake_loop: "ThreadSafeFlag",
    ) -> None:
        """It stays off the bus until `resume`."""
        self.fired = False
        self._sda, self._scl = Pin(sda), Pin(scl)
        self._block = sda // 2 % 2
        self._address = address
        self._responder = responder
        self._on_request = on_request
        self._wake_loop = wake_loop
        # Worked out now: an address is a long integer, which an interrupt cannot make.
        self._base = base = _I2C0 + 0x4000 * self._block
        self._data, self._events, self._waiting = base + 0x10, base + 0x34, base + 0x78
        self._clear_all, self._clear_abort = base + 0x40, base + 0x54
        self._words = array("H", [0] * 16)
        self._stalled = self._dropped = False
        self._postponed = 0
        self._error: "BaseException | None" = None
        self._program = _assemble()
        self._pio = take(_STATE_MACHINES, self._load, "DDC/CI") // 4

    def _load(self, watcher: "Any") -> None:
        self._watcher = watcher
        watcher.init(self._program, freq=_WATCH_HZ, in_base=self._scl)

    def outrank(self, others: bool) -> None:
        """Otherwise it has their priority, and goes first when both wait, by its lower number."""
        word, byte = divmod(_PIO_IRQS[self._pio], 4)
        address, shift = _NVIC_IPR0 + 4 * word, 8 * byte
        mem32[address] = mem32[address] & ~(0xFF << shift) | (0x40 if others else 0x80) << shift

    def resume(self) -> None:
        watcher, base = self._watcher, self._base
        self._load(watcher)
        watcher.irq(self._interrupt, hard=True)
        self._stalled = self._dropped = False
        self._postponed = 0
        # This resets the block and gives it the pins, as a controller with nothing to say.
        machine.I2C(self._block, sda=self._sda, scl=self._scl, freq=400_000)
        mem32[base + 0x6C] = 0  # ENABLE
        mem32[base] = _TARGET_FAST_HOLD_WHEN_FULL
        mem32[base + 0x08] = self._address  # SAR
        mem32[base + 0x98] = 0  # ACK_GENERAL_CALL
        watcher.put(0)
        watcher.active(1)
        mem32[base + 0x6C] = 1

    def pause(self) -> None:
        # Taking the pins frees the bus at once. A disabled block would finish its transfer first.
        self._sda.init(Pin.IN, Pin.PULL_UP)
        self._scl.init(Pin.IN, Pin.PULL_UP)
        self._watcher.active(0)
        self._watcher.irq(None)
        self._interrupt(None)  # a write that was acknowledged must not be lost
        mem32[self._base + 0x6C] = 0

    def hold_off(self, held: bool) -> None:
        """Kept as a released name. The firmware never holds the target off."""
        mem32[_NVIC_ICER if held else _NVIC_ISER] = 1 << _PIO_IRQS[self._pio]

    def close(self) -> None:
        """After `pause`."""
        try:
            rp2.PIO(self._pio).remove_program(self._program)
        except ValueError:
            pass  # Ctrl-C came before it was loaded

    def _interrupt(self, _watcher: object) -> None:
        try:
            if _stack_use() > _ROOM_BYTES:
                self._postponed += 1
                if self._postponed <= _POSTPONEMENTS:
                    self._watcher.active(0)
                    self._watcher.restart()  # it then needs no edge
                    self._watcher.active(1)
                    if not self._watcher.tx_fifo():
                        self._watcher.put(0)
                    return
                self._dropped = True
            else:
                self._stalled = False
                self._postponed = 0
                # The events first: whatever was written before a read is then in the FIFO.
                events = mem32[self._events]
                if events & _TX_ABRT:
                    mem32[self._clear_abort]  # until this is read, both FIFOs stay empty
                count = mem32[self._waiting]
                if count:
                    words, data = self._words, self._data
                    for index in range(count):
                        words[index] = mem32[data]
                    if self._responder.receive(words, count):
                        self.fired = True
                        self._wake_loop.set()
                if events & _RD_REQ:
                    mem32[self._clear_all]
                    mem32[self._data] = self._responder.next_byte(events & _START_DET != 0)
                if not self._watcher.tx_fifo():
                    self._watcher.put(0)
                return
        except BaseException as error:  # Ctrl-C can land here, and would end only the handler
            self._error = error
        self._sda.init(Pin.IN, Pin.PULL_UP)
        self._scl.init(Pin.IN, Pin.PULL_UP)
        if self._error:  # otherwise there is no room even for this call
            self.fired = True
            self._wake_loop.set()

    def on_edge(self) -> None:
        """In the loop, after an interrupt that left it something to do."""
        if self._error:
            raise self._error
        self._on_request()

    def restart_if_stalled(self) -> bool:
        # A PC that stops in mid-byte can leave the block holding SDA, waiting for a clock.
        busy = mem32[self._base + 0x70] & _SLV_ACTIVITY != 0
        stalled, self._stalled = self._dropped or (busy and self._stalled), busy
        if stalled:
            self.pause()
            self.resume()
        return bool(stalled)


# build: start-up only
def _assemble() -> "Any":
    code = WATCH_SCL

    # asm_pio swaps this function's globals for the assembler's words while it runs.
    def source() -> None:
        for instruction in code:
            word(instruction)  # type: ignore[name-defined]  # noqa: F821

    return rp2.asm_pio()(source)
