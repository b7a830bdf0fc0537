"""A TPS9239x or LP886x on I2C whose EN is strapped high or shared. It goes dark by its level."""

from backlight import BusError
from backlight.chips import tps9239x_registers as reg
from backlight.supervisors.tps9239x.supervisor import Tps9239xSupervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.lines import SharedEnable

_POLL_MS = 1000
_QUICK_POLL_MS = 50  # inside the 75 ms that a restart takes


class HeldOnSupervisor(Tps9239xSupervisor):
    _SILENCE_ACTION = "trying again; while EN stays high it cannot be darkened"
    _en: "SharedEnable"

    def _set_enable(self, high: bool) -> None:
        super()._set_enable(high)
        if not high:
            self._stay_dark()
            self.wake()

    def _stay_dark(self) -> int:
        """It may have kept a level through the MCU's reset, or lost its registers since."""
        chip, is_urgent = self.chip, self.spec.get("pwm_is_high")
        try:
            if self._en.is_high() and self._find():
                chip.set_brightness(0)
                if not self.by_pin:
                    chip.stage("brt_mode", reg.BY_REGISTER)
                    if chip.differs(reg.USER_CONFIG1):
                        chip.flush(reg.USER_CONFIG1)
                chip.fetch_faults(True)  # or it could hold a shared INT low
                chip.forget_faults()
            elif self._en.is_high():
                is_urgent = True
        except BusError:
            is_urgent = True
        return _QUICK_POLL_MS if is_urgent else _POLL_MS
