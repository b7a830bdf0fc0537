"""TPS65149, from its datasheet's "Programmable VCOM" and "Power Supply Sequencing"."""

from backlightctl.board.plan import PartPlan
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import MS, Alarm
from backlightctl.sim.models.base import Model

_START_NS = 125 * MS  # the slowest: three attempts
_UNDERVOLTAGE_NS = 55 * MS


class Tps65149Model(Model):
    FAULTS = ("panel_power", "no_response", "wp_low")

    def __init__(self, bench: Bench, plan: PartPlan) -> None:
        super().__init__(bench, plan)
        self.dac = self.eeprom = 0x40
        self.eeprom_writes = self.enable_count = 0
        self.write_time_ms = 100  # assumed
        self.rails_up = self.latched_off = False
        self._enabled = False
        self._bytes = 0
        self._starter, self._undervoltage, self._writer = (Alarm(self.clock) for _ in range(3))
        self.xao = self.net("xao", pull=True)
        self.hvs = self.net("hvs", pull=False)
        self.freq = self.net("freq", pull=True)
        self.wp = self.net("wp", pull=self.design["wp_strap"] == "high")
        self.en = self.net("en", pull=False, watcher=self.react)
        assert bench.i2c
        bench.i2c.targets.append(self)
        bench.set_bias(False)

    def react(self) -> None:
        if self.en.high != self._enabled:
            self._enabled = self.en.high
            self.enable_count += self._enabled
            self.latched_off = False
            self.dac = self.eeprom  # assumed: EN counts as a power-up
            if self._writer.pending and self.en.mcu is False:
                self.breach("EN taken low during an EEPROM write")
        supplied = "panel_power" not in self.causes
        if supplied or not self._enabled:
            self._undervoltage.cancel()
        elif not self._undervoltage.pending:
            self._undervoltage.set(_UNDERVOLTAGE_NS, lambda: setattr(self, "latched_off", True))
        if not (self._enabled and supplied) or self.latched_off:
            self._starter.cancel()
            self._set_rails(False)
        elif not (self.rails_up or self._starter.pending):
            self._starter.set(_START_NS, lambda: self._set_rails(True))
        self.xao.drive_from_board(None if supplied else False)

    def _set_rails(self, up: bool) -> None:
        self.rails_up = up
        self.bench.set_bias(up)

    def i2c_start(self, address: int, read: bool) -> bool:
        self._bytes = 0
        silent = self._writer.pending or "no_response" in self.causes
        return address == 0x4F and self._enabled and not silent

    def i2c_write(self, byte: int) -> bool:
        self._bytes += 1
        if self._bytes > 1:
            self.breach("more than one byte in a write")
        code = byte >> 1
        if byte & 1:
            self.dac = code
        elif not self.wp.high or code != self.dac or code == self.eeprom:
            self.breach(f"stray EEPROM write 0x{byte:02X}")
        elif "wp_low" not in self.causes and self.rails_up:
            self.eeprom_writes += 1
            self._writer.set(self.write_time_ms * MS, lambda: setattr(self, "eeprom", code))
        return True

    def i2c_read(self) -> int:
        return self.dac << 1 | (self.dac != self.eeprom)

    def i2c_stop(self) -> None:
        pass

    def describe(self) -> str:
        return (
            f"rails {'up' if self.rails_up else 'down'}, DAC {self.dac}, EEPROM {self.eeprom} "
            f"after {self.eeprom_writes} writes{', HVS' if self.hvs.high else ''}"
        )
