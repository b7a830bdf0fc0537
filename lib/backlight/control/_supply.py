"""The ceiling of the board's one supply, which all its chips share, and perhaps the Pico too.

A Pico that goes down with the supply loses its RAM. So before the light rises into the unknown,
a note goes into the flash, and is taken out when the light has held. A start that finds the note
knows that the last rise did not hold. The note has four numbers:

- starts: the power-ups in a row whose light has not held, or 0 for a try at more light.
- raw: the ceiling at that power-up, or the step that held before that try.
- tries: the tries at more light that will have failed, if the note is found.
- slow: 1 if the light lasted long enough that somebody may have switched the power off.
"""

from backlight.control.ceiling import Ceiling
from backlight.control.timing import IDLE_MS, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from backlight.control.light import Light
    from backlight.control.settings import Settings
    from backlight.hal.interface import Spec

    class Board(Protocol):
        lights: list[Light]
        settings: Settings
        reset_cause: str


_BRIEF_MS = 1200  # a light that lasts longer is noted as slow
_HOLD_MS = 2300  # a light that lasts longer has held
_MOST_STARTS = 5  # by then it has had a 64th of the light, which is therefore not the cause
_QUARTER_RAW = 16383
_QUICK_STEP_MS = 2000  # each outlasts its fade and the collapse
_SLOW_STEP_MS = 5000
_RARE_TRIES = 2  # each costs a restart, so begin at the wait of 8 minutes
_POLL_MS = 100


class Supply(Ceiling):
    name = "_supply"  # among the settings' keepers
    reports = 0  # of trips, so that each chip can tell whether another was first
    pause_ms = 0  # after the last of them
    _system: "Board"
    _rise: "Spec" = {}  # the note, which is only ever replaced whole
    _starts = 0  # failed ones in a row, and this one; 0 once its light has held
    _feeds_pico = False  # so each try at more light needs a note too
    _has_shone = False  # since this power-up

    def memory(self) -> "Spec":
        return self._rise

    # build: start-up only
    def recall(self, memory: "Spec") -> None:
        self._rise, self._hold = memory, Timer(self._ticks_ms)
        self._hold.start(_HOLD_MS)
        if self._system.reset_cause != "power_on":
            return
        numbers = []
        for key in ("starts", "raw", "tries", "slow"):
            value = memory.get(key)
            numbers.append(value if type(value) is int and 0 < value < 0x10000 else 0)
        starts, raw, tries, slow = numbers
        self._starts = min(starts, _MOST_STARTS + 2) + 1
        if slow:  # that is weaker evidence, so it takes two more starts
            starts -= 2
        if starts > 1:  # one is no evidence; after more, guess at a quarter of what failed
            if not raw:
                for light in self._system.lights:
                    raw = max(raw, light.raw)
            raw = raw >> 2 or _QUARTER_RAW  # with no level stored, a host asked for the light
        if raw and starts < _MOST_STARTS:
            self._note(0)
            self._feeds_pico = self.is_watching = True
            self._fault, self._failed_tries = "power_loss", tries
            self._step_ms = _QUICK_STEP_MS if starts > 1 and not (tries or slow) else _SLOW_STEP_MS
            self._settle_at(raw)
            if starts > 1:  # that was a guess, so climb from it at once
                self._wait.start(1000 + (_HOLD_MS if slow else _BRIEF_MS))

    def watch(self) -> int:
        """Keeps the note true. Returns the milliseconds until it must be called again."""
        starts, rise = self._starts, self._rise
        if not (starts or rise):
            return IDLE_MS
        is_wanted = False  # whether the first light of this power-up is being asked for
        for light in self._system.lights:
            if starts and light.level and light.is_enabled():
                is_wanted = True
                self._has_shone = self._has_shone or light.applied_raw > 0
                # The time runs from the note, or from when the chip is ready if that is later.
                if rise.get("starts") != starts or light.limited_by == "starting":
                    self._hold.start(_HOLD_MS + min(light.fade_ms, _HOLD_MS))
        left_ms = self._hold.left_ms()
        if is_wanted and left_ms:
            # A first start is spared this second write, since one failure changes nothing.
            slow = int(starts > 1 and left_ms < _HOLD_MS - _BRIEF_MS)
            self._leave_note(starts, self.raw, self._failed_tries, slow)
        elif rise and not (left_ms or (self._held_raw and self._wait.left_ms())):  # it has held
            if is_wanted or self._has_shone:  # or else the first light is yet to come
                self._starts = 0
            self.take_note_out()
        return _POLL_MS if self._rise else IDLE_MS

    def take_note_out(self) -> None:
        if self._rise:
            self._rise = {}
            self._system.settings._store_memory(self)

    def _step_up(self) -> None:
        super()._step_up()
        if self._feeds_pico:
            self._starts = 0
            self._hold.start(_BRIEF_MS)
            self._leave_note(0, self._held_raw, max(self._failed_tries + 1, _RARE_TRIES), 0)

    def _leave_note(self, starts: int, raw: "int | None", tries: int, slow: int) -> None:
        rise = {"starts": starts, "raw": raw, "tries": tries, "slow": slow}
        if rise != self._rise:
            self._rise = rise
            self._system.settings._store_memory(self)
