"""The falling edges of a PWM wave on the shim, for those who clock data with it.

While no listener has anything to do, edges are counted afterwards and not run one by one.
"""

from backlightctl.sim.clock import Clock
from backlightctl.sim.net import Net, Wave


class EdgeTicker:
    def __init__(self, clock: Clock, net: Net) -> None:
        self._clock, self._net = clock, net
        self._period_ns = 0
        self._ticking = False
        self._asleep_since_ns: int | None = None  # the first edge that was not run
        net.watchers.append(self._on_net)
        net.wake_edges = self._wake
        self._on_net()

    def _on_net(self) -> None:
        wave = self._net.mcu
        if not isinstance(wave, Wave) or wave.period_ns != self._period_ns:
            self._wake()
        if isinstance(wave, Wave):
            self._period_ns = wave.period_ns
            if not self._ticking:
                self._ticking = True
                self._clock.after(wave.period_ns, self._fall)

    def _fall(self) -> None:
        net = self._net
        if not isinstance(net.mcu, Wave):
            self._ticking = False
        elif len(net.skippers) == len(net.on_wave_fall) and all(x.is_idle() for x in net.skippers):
            self._asleep_since_ns = self._clock.now_ns
        else:
            for listener in net.on_wave_fall:
                listener()
            self._clock.after(self._period_ns, self._fall)

    def _wake(self) -> None:
        first_ns, self._asleep_since_ns = self._asleep_since_ns, None
        if first_ns is None:
            return
        now_ns, period_ns = self._clock.now_ns, self._period_ns
        count = (now_ns - first_ns) // period_ns + 1
        last_ns = first_ns + (count - 1) * period_ns
        for skipper in self._net.skippers:
            skipper.skip_edges(count, last_ns)
        self._clock.after(last_ns + period_ns - now_ns, self._fall)


def tick_edges(clock: Clock, net: Net) -> None:
    """From now on, whenever the MCU puts a wave on the net. It outlives a reset of the MCU."""
    if net.on_wave_fall and not net.is_ticked:
        net.is_ticked = True
        EdgeTicker(clock, net)
