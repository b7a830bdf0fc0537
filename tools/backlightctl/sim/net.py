"""One wire between the MCU and the rest of the board."""

from dataclasses import dataclass
from typing import Protocol

from backlightctl.sim.clock import Action


@dataclass(frozen=True)
class Wave:
    """A PWM signal that really toggles: 0 < high_ns < period_ns."""

    period_ns: int
    high_ns: int
    jitter_ns: int = 0


Drive = bool | Wave | None  # None lets go


def pwm_drive(period_ns: int, high_ns: int, jitter_ns: int = 0) -> Drive:
    return Wave(period_ns, high_ns, jitter_ns) if 0 < high_ns < period_ns else high_ns > 0


class Skipper(Protocol):
    """A listener to a wave's edges that can take a run of them at once, while it is idle."""

    def is_idle(self) -> bool:
        """Whoever says yes must call the net's `wake_edges` when that changes."""

    def skip_edges(self, count: int, last_ns: int) -> None: ...


class Net:
    def __init__(self) -> None:
        self.high = False
        self.wave: Wave | None = None
        self.mcu: Drive = None
        self.volts_ratio = 0.0  # of 3.3 V, for an ADC
        self.watchers: list[Action] = []
        # Edge by edge, for a wave: only for those who clock data with it, as it is costly.
        self.on_wave_fall: list[Action] = []
        self.skippers: list[Skipper] = []  # those of them that can be idle
        self.wake_edges: Action = lambda: None
        self.is_ticked = False
        self._board: Drive = None
        self._holding_low: set[object] = set()
        self._resistor: bool | None = None
        self._mcu_pull: bool | None = False  # an RP2040 pad resets with its pull-down on

    def drive_from_mcu(self, drive: Drive, pull: bool | None = None) -> None:
        if (drive, pull) != (self.mcu, self._mcu_pull):
            self.mcu, self._mcu_pull = drive, pull
            self._resolve()

    def drive_from_board(self, drive: Drive) -> None:
        if drive != self._board:
            self._board = drive
            self._resolve()

    def hold_low(self, who: object, low: bool) -> None:
        """For an open drain, which other chips may share."""
        (self._holding_low.add if low else self._holding_low.discard)(who)
        self.drive_from_board(False if self._holding_low else None)

    def pull(self, high: bool) -> None:
        self._resistor = high
        self._resolve()

    @property
    def duty(self) -> float:
        return self.wave.high_ns / self.wave.period_ns if self.wave else float(self.high)

    def _resolve(self) -> None:
        sources = (self.mcu, self._board, self._resistor, self._mcu_pull, False)
        drive = False if self._board is False else next(s for s in sources if s is not None)
        self.wave = drive if isinstance(drive, Wave) else None
        self.high = drive is True
        for watcher in tuple(self.watchers):
            watcher()
