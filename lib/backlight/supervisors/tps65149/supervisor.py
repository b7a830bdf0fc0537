"""Sequences and watches a TPS65149, and keeps its VCOM trim in force."""

from backlight import BusError
from backlight.chips.tps65149 import TPS65149
from backlight.control.options import SWITCH
from backlight.control.part import Part
from backlight.control.recovery import Retries
from backlight.control.timing import IDLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.options import Value
    from backlight.control.part import Facilities
    from backlight.hal.interface import Spec

_POLL_MS = 1000
_MISSES = 3
_FREQUENCIES = ("640khz", "1200khz")


class Tps65149Supervisor(Part):
    """States: off, starting, running, stopping, no_supply and no_response. Blocks for one byte."""

    USES = ("hal", "log", "faults", "bus", "power")
    TRANSIENT_OPTIONS = ("hvs",)

    def __init__(self, system: "Facilities", spec: "Spec") -> None:
        super().__init__(system, spec)
        hal = system.hal
        assert system.bus
        wp = None if spec["wp"] is None else hal.Output(spec["wp"])
        self.chip = TPS65149(system.bus, wp, spec["avdd_volts"], spec["vcom_ohms"])
        self.state = "off"
        self.code: "int | None" = None  # what the DAC should hold
        self.eeprom_write = self.timer()  # runs for as long as one may be under way
        self.xao = None
        if spec["xao"] is not None:
            self.xao = hal.Input(spec["xao"], True, self._lose_supply, at_once=self._cut_backlight)
        self._en = hal.Output(spec["en"])
        self._pins = {
            key: hal.Output(spec[key]) for key in ("hvs", "freq") if spec[key] is not None
        }
        self.OPTIONS = {key: SWITCH if key == "hvs" else _FREQUENCIES for key in self._pins}
        self._values: "dict[str, Value]" = {"hvs": "off"}
        self._wanted = False
        self._trouble: "str | None" = None
        self._misses = 0
        self._rest_ms: int = spec["rest_ms"]
        self._cycles = Retries(self.timer(), 2 * self._rest_ms)
        self._wait = self.timer()
        self._stress = self.timer()
        if "freq" in self._pins:
            self.set_option("freq", spec["frequency"])
        system.power.bias = self

    def blocks(self) -> "str | None":
        """Why the backlight must be dark, if it must."""
        return None if self.state == "running" else self._trouble or "starting"

    def want(self, wanted: bool) -> None:
        if wanted != self._wanted:
            self._wanted = wanted
            self.wake()

    def _enter(self, state: str, wait_ms: int = 0) -> None:
        self.state = state
        self._wait.start(wait_ms and wait_ms + 1)
        if state != "running" and "hvs" in self._pins:
            self.set_option("hvs", "off")
        self.system.power.step()  # now, so that the backlight is dark before any wait begins
        self.wake()

    def _stop(self) -> None:
        self._enter("stopping", self.spec["off_delay_ms"])

    def _cut_backlight(self) -> None:
        """Fast path, in XAO's interrupt: a garbage collection alone outlasts the 5 ms allowed."""
        for chip in self.system.power.backlights:
            chip.cut()

    def _lose_supply(self) -> None:
        if self.state not in ("off", "stopping", "no_supply"):
            self._trouble = "panel_power"
            self._enter("no_supply")
            self.report("panel_power", "XAO is low: the panel's supply fell", "backlight off")

    def step(self) -> int:
        if self._values["hvs"] == "on" and not self._stress.left_ms():
            self.set_option("hvs", "off")
            self.system.log.add(f"{self.name} hvs ended")
        if self.eeprom_write.left_ms():
            return 10  # EN must stay high, and the chip does not answer
        state, wait_ms = self.state, self._wait.left_ms()
        if state in ("off", "stopping"):
            return wait_ms or self._switch(state == "off")
        if not self._wanted:
            self._stop()
        elif state == "starting" and wait_ms:
            return wait_ms
        elif self.xao and not self.xao.is_high():
            self._lose_supply()
            return 50
        elif state == "no_supply":
            self._stop()  # a rail may have latched off meanwhile, which only EN clears
        else:
            return self._check()
        return 0

    def _switch(self, on: bool) -> int:
        if not on:
            self._en.set(False)
            self._enter("off", self._rest_ms)
            self._rest_ms = self.spec["rest_ms"]
        elif self._wanted:
            self._en.set(True)
            self._enter("starting", self.spec["on_delay_ms"])
        else:
            self._trouble = None
            self._cycles.forgive()
            self.system.faults.resolve_all(self.name)
        return IDLE_MS

    def _check(self) -> int:
        try:
            code, _ = self.chip.read()
            if self.code is None:
                self.code = code
            elif code != self.code:
                self.chip.set_code(self.code)
                if self.state == "running":
                    self.report("config_lost", "the VCOM code changed by itself", "restoring it")
                    return _POLL_MS
        except BusError as error:
            return self._miss(error)
        self._misses = 0
        self._cycles.forgive()
        self.system.faults.resolve_all(self.name)
        if self.state != "running":
            self._trouble = None
            self._enter("running")
        return min(_POLL_MS, self._stress.left_ms() or _POLL_MS)

    def _miss(self, error: BusError) -> int:
        self._misses += 1
        if self._misses < _MISSES:
            return 10
        self._misses = 0
        if self.state != "no_response":
            self._trouble = "no_response"
            rest_ms = self._cycles.fail(True)
            cycle = not self._cycles.are_spent()
            action = "backlight off, " + ("cycling EN" if cycle else "waiting for an answer")
            self.report("no_response", f"{error}: check VIN, EN, SDA and SCL", action)
            if cycle:
                self._rest_ms = rest_ms
                self._stop()
            else:
                self._enter("no_response")
        return _POLL_MS

    def clear(self) -> None:
        self._cycles.forgive()
        if self.state == "no_response":
            self._stop()

    def status(self) -> "Spec":
        return {"state": self.state}

    def get_option(self, key: str) -> "Value":
        return self._values[key]

    def set_option(self, key: str, value: "Value") -> None:
        if key == "hvs" and value == "on":
            if self.state != "running":
                raise ValueError("hvs needs the bias to be running")
            self._stress.start(self.spec["hvs_ms"])
            self.wake()
        self._values[key] = value
        self._pins[key].set(value == self.OPTIONS[key][1])
