"""The TPS9239x model's brightness path: the PWM input, the sloper, and the dimming modes."""

from collections.abc import Callable

from backlightctl.sim.clock import MS, Action, Alarm, Clock
from backlightctl.sim.models.tps9239x_port import RegisterPort
from backlightctl.sim.net import Net

_SLOPES_MS = (0, 1, 2, 50, 100, 200, 300, 500)
_HYBRID, _CURRENT, _DIRECT = 1, 2, 3


class BrightnessPath:
    def __init__(self, clock: Clock, port: RegisterPort, pwm: Net, on_step: Action) -> None:
        self.mode = self.dimming = 0  # the straps' codes, less the address
        self.pin_raw = 0.0
        self._clock, self._port, self._pwm, self._on_step = clock, port, pwm, on_step
        self._sloped = self._slope_from = self._slope_to = 0.0
        self._slope_started_ns = 0
        self._sloper = Alarm(clock)

    def read_pin(self, breach: Callable[[str], None]) -> None:
        wave = self._pwm.wave
        if wave and not 49_900 <= wave.period_ns <= 10_050_000:
            breach(f"PWM input at {1e9 / wave.period_ns:.0f} Hz")
        raw = self._pwm.duty * 65535
        hysteresis_raw = 6400 / wave.period_ns * 65535 if wave else 0
        if abs(raw - self.pin_raw) > hysteresis_raw:
            self.pin_raw = raw

    @property
    def asked_raw(self) -> float:
        if self.mode == _DIRECT:
            return self._pwm.duty * 65535
        words = self._port.words
        return words[0x00] if words[0x04] >> 8 & 3 == 2 else self.pin_raw

    def jump_to(self, raw: float) -> None:
        self._sloped = self._slope_to = raw

    def slope(self) -> None:
        asked, now_ns = self.asked_raw, self._clock.now_ns
        slope_ns = 0 if self.mode == _DIRECT else _SLOPES_MS[self._port.words[0x04] >> 5 & 7] * MS
        if asked != self._slope_to:
            self._slope_from, self._slope_to, self._slope_started_ns = self._sloped, asked, now_ns
        done = min(1, (now_ns - self._slope_started_ns) / slope_ns) if slope_ns else 1
        if self._sloped != asked:
            self._sloped = (
                asked if done == 1 else self._slope_from + (asked - self._slope_from) * done
            )
        if self._sloped != asked and not self._sloper.pending:
            self._sloper.set(2 * MS, self._on_step)

    def duty_and_dac(self) -> tuple[float, float]:
        raw, dac = self._sloped, float(self._port.read(0x02))
        if self.mode == _CURRENT:
            return 65535, int(dac * raw / 65535)
        if self.mode == _HYBRID:
            raw, dac = (65535, dac * raw / 65535) if raw >= 8192 else (raw * 8, dac / 8)
        period_ns = (1 << 17 - self.dimming) * 50
        skipped = min(self._port.words[0x04] >> 2 & 7, self.dimming)
        if self.mode == _DIRECT and self._pwm.wave:
            period_ns, skipped = self._pwm.wave.period_ns, 0
        return (raw if raw / 65535 * period_ns * (1 << skipped) >= 200 else 0), dac
