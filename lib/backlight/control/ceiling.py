"""The recovery policy's other half: how much light a supply or the cooling can bear.

Trouble that returns with the light is answered with less light, until it is steady. More is then
tried, a step at a time and ever more rarely. All amounts are raw, since watts follow that.
"""

from backlight.control.recovery import RAMP_MS
from backlight.control.timing import TICKS_MASK, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Ticks

# What a supervisor knows of a trip's cause.
SUPPLY, HEAT, UNKNOWN, OTHER = "supply", "heat", "unknown", "other"
STEP_MS = 2000

_FULL_RAW = 65535
_LOWEST_RAW = 230  # 3 % lightness: too little to be the cause of anything
_LOWEST_WHILE_HOT_RAW = 740  # 10 %
_KEPT_PERCENT = 70  # of a level that failed, so never under that share of what can be borne
_SOON_MS = 5000
_AT_ONCE_MS = 150
_FRESH_MS = 30_000
_MEMORY_MS = 600_000
_UNUSED_MS = 1_800_000
_SUPPLY_WAITS_S = (60, 240, 480, 960, 1800)
_HEAT_WAITS_S = (30, 600, 1800)


class Ceiling:
    """Call `returning` as the light comes back, `tripped` as it goes, and `review` in between."""

    def __init__(self, ticks_ms: "Ticks") -> None:
        self._ticks_ms = ticks_ms
        self._memory = Timer(ticks_ms)
        self._wait = Timer(ticks_ms)
        self._fresh = Timer(ticks_ms)
        self._stopwatch = Timer(ticks_ms)  # from the light's return, or its last step up
        self._noted_ms = self._noted_raw = self._cycle_ms = self._dose = 0
        self._has_returned = False
        self.forget()

    def forget(self) -> None:
        self.raw: "int | None" = None
        self.kind = SUPPLY
        self._is_slow = False  # as heat is
        self.is_blameless = False  # it trips however little light there is
        self.is_watching = False  # whether `review` has anything to do
        self._held_raw = 0  # during a try, the last step that held
        self._trips = self._in_vain = self._lowerings = self._failed_tries = self._dwell_ms = 0

    def returning(self) -> int:
        """Returns the ramp's time. A slower one shows better where the light trips."""
        self._has_returned = True
        self._stopwatch.start(_MEMORY_MS)
        if self.raw is None:
            return RAMP_MS
        return STEP_MS << (0 if self._is_slow else min(max(self._lowerings - 1, 0), 2))

    def tripped(self, raw: int, aim_raw: int, kind: str) -> int:
        """The light went at `raw`, on its way to `aim_raw`. Returns how long it must stay away."""
        lit_ms = _MEMORY_MS - self._stopwatch.left_ms() if self._has_returned else 0
        self._has_returned = False
        rising = raw < aim_raw
        soon = self._trips and (rising or lit_ms < _SOON_MS)
        self._note(raw)
        mean_raw = self._dose // self._cycle_ms if self._trips and self._cycle_ms else _FULL_RAW
        self._cycle_ms = self._dose = self._noted_raw = 0
        is_slow = kind == HEAT or bool(kind == UNKNOWN and self._trips and not rising)
        self._trips += 1
        self._fresh.start(_FRESH_MS)
        is_lowest = raw <= _LOWEST_RAW + 8  # the nearest level may be a little above
        self._in_vain = self._in_vain + (is_lowest or self.is_blameless) if soon else 0
        self.is_watching = True
        self._memory.start(_MEMORY_MS)
        if self._held_raw:
            self._failed_tries += 1
            self._note_delay(lit_ms)
        if raw > self._held_raw > 0:
            # Not so near the edge that the least change would bring another trip.
            self._settle_at(min(self._held_raw, raw * 85 // 100))
        elif is_lowest:
            if (self.raw or soon) and lit_ms > _AT_ONCE_MS:
                self.is_blameless = True
                self.raw = None
                self._lowerings = self._failed_tries = 0
        elif is_slow or soon or self.raw or (self._trips > 2 and not self.is_blameless):
            if self._trips > 1:
                self._note_delay(lit_ms)
            self.kind, self._is_slow = kind, is_slow
            self._lower(raw, aim_raw, mean_raw)
        self._held_raw = 0
        # A second between flashes at least, and more if less light is no help.
        return 1000 << min(max(self._in_vain - 3, 0), 5) if soon else 0

    def _note_delay(self, lit_ms: int) -> None:
        """A step has held once it has outlasted the cause's own delay."""
        self._dwell_ms = max(self._dwell_ms, min(2 * lit_ms, 180_000))

    def _lower(self, raw: int, aim_raw: int, mean_raw: int) -> None:
        if raw < aim_raw and not self._is_slow:  # the ramp has measured it
            lower = max(raw * _KEPT_PERCENT // 100, aim_raw >> 4)
        else:
            lower = raw
            for _ in range(min(max(self._lowerings, 1), 5)):  # ever bolder; a try corrects it
                lower = lower * _KEPT_PERCENT // 100
        if self._is_slow:
            # The die was equally hot at both trips, so it can bear the mean light between them.
            lower = min(lower, max(mean_raw * 95 // 100, raw >> 4))
        self._lowerings += 1
        self._settle_at(max(lower, _LOWEST_RAW))

    def _settle_at(self, raw: int) -> None:
        self.raw = raw
        waits_s = _HEAT_WAITS_S if self._is_slow else _SUPPLY_WAITS_S
        self._wait.start(1000 * waits_s[min(self._failed_tries, len(waits_s) - 1)])
        self._memory.start(_UNUSED_MS + _MEMORY_MS)

    def _note(self, raw: int) -> None:
        now_ms = self._ticks_ms()
        elapsed_ms = now_ms - self._noted_ms & TICKS_MASK
        if self.is_watching and self._cycle_ms < _UNUSED_MS:
            self._cycle_ms += elapsed_ms
            self._dose += (raw + self._noted_raw) * elapsed_ms >> 1
        self._noted_ms, self._noted_raw = now_ms, raw

    def review(self, raw: int, is_held_back: bool) -> bool:
        """Call it every 2 s or sooner while `is_watching`. True if the ceiling has changed."""
        self._note(raw)
        before = self.raw
        if self._wait.left_ms():
            return False
        if before and is_held_back:
            self._step_up(before)
        elif not self._memory.left_ms():
            self.forget()
        elif self._held_raw and raw > self._held_raw:  # all that was asked for has held
            self._held_raw = self._trips = 0
            self._failed_tries += 1  # should it trip again after all
            self._memory.start(_MEMORY_MS)
        return self.raw != before

    def _step_up(self, held_raw: int) -> None:
        self._held_raw = held_raw
        self._lowerings = 0
        raw = held_raw * 100 // _KEPT_PERCENT + 8
        self.raw = raw if raw < _FULL_RAW else None
        self._stopwatch.start(_MEMORY_MS)
        self._memory.start(_MEMORY_MS)
        self._wait.start(max(self._dwell_ms, 60_000 if self._is_slow else 2 * STEP_MS))

    def hurry(self) -> None:
        """Somebody may have cured it. Not just after a trip, which a host may have shared."""
        if not (self._held_raw or self._fresh.left_ms()):
            self._wait.start(min(self._wait.left_ms(), 4 * STEP_MS))

    def next_try_ms(self) -> int:
        return self._wait.left_ms()

    def while_hot_raw(self, hot_ms: int) -> int:
        """For a chip that only warns: little enough that it cools, and less if it does not."""
        halvings = min(hot_ms // STEP_MS, 16)
        return max((self.raw or _FULL_RAW) // 3 >> halvings, _LOWEST_WHILE_HOT_RAW)
