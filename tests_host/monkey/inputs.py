"""The host's lines, the buttons and the sensors."""

from monkey.core import Core, rule
from support import cie_raw


class Inputs(Core):
    host_percent = 0

    def enabled(self):
        return "host_enable" not in self.models or self.models["host_enable"].enabled

    def ask_for(self, percent):
        if not self.enabled():
            self.changing()
            self.models["host_enable"].set(True)
        super().ask_for(percent)

    def after_reset(self):
        super().after_reset()
        if self.host_percent:  # the stored level holds only until the host's is measured
            self.wishes["main"].percent = self.host_percent

    def cure(self):
        super().cure()
        if "ntc" in self.models:
            self.models["ntc"].set(25)

    @rule(30, needs="host_enable")
    def host_enable(self):
        self.changing()
        self.models["host_enable"].set(self.pick(True, True, True, False))
        self.pause()

    @rule(20, needs="host_pwm")
    def host_pwm(self):
        percent, hertz = self.pick(10, 40, 75, 100), self.pick(100, 1000, 20000)
        if percent != self.host_percent:
            self.changing(noticed_ms=100)
            self.host_percent = self.wishes["main"].percent = percent
            self.models["host_pwm"].set(cie_raw(percent) / 65535, hertz)
            self.pico.run_ms(100)

    @rule(10, needs="ntc")
    def warm_the_leds(self):
        self.models["ntc"].set(self.pick(25, 25, 65, 85, 100))
