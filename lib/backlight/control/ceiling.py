"""The recovery policy's other half: how much light a supply or the cooling can bear.

The light is an experiment. After each blackout it returns more slowly, and then less far. While
that keeps it on for longer each time, the light is the cause; when it does not, the ceiling goes.
A new ceiling is on trial, so full light is soon tried again. If that fails, the ceiling stands, and
more light is tried a step at a time and ever more rarely. Amounts are raw, as watts follow that.

A trip is a blackout that nobody asked for, and a try is a rise above the ceiling.
"""

# build: may be unloaded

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
_SLOWER_MS = 1500  # what each trip in a row adds to the ramp
_JITTER_MS = 150  # of the time at which a trip is noticed
_COOLING_MS = 2000  # a fault of unknown kind that lasts this long in the dark is taken for heat
_LONGEST_TRIAL_MS = 80_000
_FRESH_MS = 30_000
_MEMORY_MS = 600_000
_UNUSED_MS = 2_400_000  # for a ceiling that holds nothing back
_SUPPLY_WAITS_S = (60, 240, 480, 960, 1800)
_HEAT_WAITS_S = (30, 600, 1800)


class Ceiling:
    """Call `returning` as the light comes back, `tripped` as it goes, and `review` in between."""

    # build: start-up only
    def __init__(self, ticks_ms: "Ticks") -> None:
        self._ticks_ms = ticks_ms
        self._wait = Timer(ticks_ms)  # for the next try at more light
        self._noted_ms = 0
        self._fault = ""  # its name, for `status`
        self.forget()

    def forget(self) -> None:
        self.raw: "int | None" = None
        self.kind = SUPPLY
        self.is_blameless = False  # less light did not make the trips rarer
        self.is_watching = False  # whether `review` has anything to do
        self._is_heat = False
        self._is_trial = False  # the ceiling is a guess, so the next try is of full light
        self._cycle_ms = self._dose = 0  # the time since the last trip, and the light given in it
        self._rose_ms: "int | None" = 0  # when in that time the light returned, or last stepped up
        self._lit_ms = 0  # how long the light had lasted at the last trip
        self._tripped_raw = 0  # and how far it had got, if it was still rising
        self._held_raw = 0  # during a try, the last step that held
        self._step_ms = 2 * STEP_MS  # how long a step must hold, to outlast the cause's own delay
        self._trips = 0  # in a row, each after longer in the light than the one before
        self._acquittals = 0  # in a row: the times that the light was found not to be the cause
        self._in_vain = 0  # trips in a row that came at once, though the light is not the cause
        self._failed_tries = 0  # at more light; each makes the next wait longer

    def returning(self) -> int:
        """Returns the ramp's time. A slower one puts off a trip that the light causes."""
        if self._rose_ms is None:
            self._note(0)
            self._rose_ms = self._cycle_ms
        if self._is_heat and self.raw:
            return STEP_MS
        return RAMP_MS + _SLOWER_MS * min(max(self._trips - 1, 0), 5)

    def tripped(self, raw: int, aim_raw: int, kind: str) -> int:
        """The light went at `raw`, on its way to `aim_raw`. Returns how long it must stay away."""
        self._note(raw)
        lit_ms = 0 if self._rose_ms is None else self._cycle_ms - self._rose_ms
        is_flicker = self.is_watching and lit_ms < 1000
        # A try says nothing if the trip was about due, whatever the light.
        was_due = self._is_trial and 2 * self._cycle_ms < 3 * self._lit_ms
        if raw > self._held_raw > 0 and not was_due:
            self._failed_tries += self._is_heat or not self._is_trial
            self._trips, self._lit_ms, self._is_trial = 1, lit_ms, False
            # Not so near the edge that the least change would bring another trip.
            self._settle_at(min(self._held_raw, raw * 85 // 100))
        elif self._rose_ms is not None or kind == HEAT:
            self._judge(raw, aim_raw, kind, lit_ms)
        self._cycle_ms = self._dose = self._held_raw = 0
        self._rose_ms, self.is_watching = None, True
        # A second between flashes at least, and up to 32 if less light is no help.
        self._in_vain = self._in_vain + 1 if is_flicker and self.is_blameless else 0
        return 1000 << min(max(self._in_vain - 5, 0), 5) if is_flicker else 0

    def _judge(self, raw: int, aim_raw: int, kind: str, lit_ms: int) -> None:
        """Counts a trip. Enough in a row lower the ceiling, unless they are getting no rarer."""
        ramp_ms = self.returning()
        is_rarer = self._has_lasted_longer(lit_ms, ramp_ms)
        is_prompt = lit_ms < ramp_ms + RAMP_MS  # it came in the ramp, or just after

        # A trip on the way up measures the supply, if the one before came at a similar level.
        # That one may read up to twice as high: its ramp was quicker, and ran on unnoticed.
        rising_raw = raw if is_prompt and raw < aim_raw else 0
        last_raw, margin_raw = self._tripped_raw, self._tripped_raw // 8
        is_measured = last_raw // 2 < rising_raw < last_raw + margin_raw
        is_repeat = is_measured and raw > last_raw - margin_raw and not self.is_blameless

        # Heat strikes a steady light, and then keeps it dark for a while.
        fault_lasted = self._cycle_ms - lit_ms > _COOLING_MS and not self.is_blameless
        seems_hot = kind == HEAT or (kind == UNKNOWN and fault_lasted and raw >= aim_raw)

        # The less a trip says by itself, the more of them it takes.
        if kind == HEAT:
            enough = 1
        elif seems_hot or is_repeat:
            enough = 2
        elif is_prompt:
            enough = 3
        else:
            enough = 4

        self._trips += 1
        self._lit_ms, self._tripped_raw = lit_ms, rising_raw
        if self._trips > 2 and not is_rarer:
            self._acquit()
        elif self._trips >= enough:
            self.kind, self._is_heat = kind, seems_hot
            self.is_blameless, self._acquittals = False, 0
            # One level on two rises is proof. Other trips may have ended, as when an engine starts.
            self._is_trial = not (kind == HEAT or is_repeat)
            if is_measured:
                lower = self._lower(raw, 1)
            else:  # a guess, and so a bolder one each time
                lower = self._lower(raw if seems_hot else aim_raw, max(self._trips - enough, 1))
            if is_repeat:  # the experiment is over, and the cause has no delay to speak of
                self._trips, self._lit_ms, self._step_ms = 1, 0, 2 * STEP_MS
            self._settle_at(max(lower, aim_raw >> 4, _LOWEST_RAW))

    def _has_lasted_longer(self, lit_ms: int, ramp_ms: int) -> bool:
        """Whether the light outlasted its last turn, by an amount that less light would explain."""
        gain_ms = lit_ms - self._lit_ms
        # The slower ramp gains up to its own length, and a lower ceiling a third or more.
        is_explained = gain_ms <= ramp_ms or 3 * gain_ms >= self._lit_ms or self._is_heat
        return is_explained and gain_ms > min(self._lit_ms // 4, _JITTER_MS)

    def _acquit(self) -> None:
        """Less light has been no help, so the light is not the cause of these trips."""
        # A proven ceiling is kept, while these trips are far rarer than those that it cured.
        if self._is_trial or self._lit_ms < 2 * self._step_ms or not self.raw:
            self.raw, self._is_heat, self._is_trial = None, False, False
            self._failed_tries, self._step_ms = 0, 2 * STEP_MS
        self.is_blameless = True
        self._acquittals += 1
        self._trips = 1  # of the next experiment, since a supply can weaken later

    def _lower(self, raw: int, steps: int) -> int:
        """The ceiling that is so many steps under a light that failed."""
        for _ in range(steps):
            raw = raw * _KEPT_PERCENT // 100
        if self._is_heat and self._trips > 1 and self._cycle_ms:
            # The die was equally hot at both trips, so it can bear the mean light between them.
            raw = min(raw, self._dose // self._cycle_ms * 95 // 100)
        return raw

    def _settle_at(self, raw: int) -> None:
        self.raw = raw
        self._step_ms = max(self._step_ms, min(2 * self._lit_ms, 180_000))
        if self._is_trial:
            self._wait.start(1000 + self.returning() + min(2 * self._lit_ms, _LONGEST_TRIAL_MS))
        else:
            waits_s = _HEAT_WAITS_S if self._is_heat else _SUPPLY_WAITS_S
            self._wait.start(1000 * waits_s[min(self._failed_tries, len(waits_s) - 1)])

    def _note(self, raw: int) -> None:
        now = self._ticks_ms()
        if self.is_watching:
            elapsed_ms = now - self._noted_ms & TICKS_MASK
            self._cycle_ms += elapsed_ms
            self._dose += raw * elapsed_ms
        self._noted_ms = now

    def review(self, raw: int, is_held_back: bool) -> bool:
        """Call it every 2 s or sooner while `is_watching`. True if the ceiling has changed."""
        self._note(raw)
        before = self.raw
        if self._wait.left_ms():
            return False
        if before and is_held_back:
            self._step_up()
        elif self._cycle_ms - (self._rose_ms or 0) > (_UNUSED_MS if before else _MEMORY_MS):
            self.forget()
        elif self._held_raw and raw > self._held_raw:  # all that was asked for has held
            self._failed_tries += not self._is_trial  # should it trip again after all
            self._held_raw = self._trips = 0
            self._is_trial = False
        return self.raw != before

    def _step_up(self) -> None:
        self._held_raw, self._rose_ms = self.raw or 0, self._cycle_ms
        raw = _FULL_RAW if self._is_trial else self._held_raw * 100 // _KEPT_PERCENT + 8
        self.raw = raw if raw < _FULL_RAW else None
        self._wait.start(max(self._step_ms, 60_000 if self._is_heat else 0))

    def hurry(self) -> None:
        """Somebody may have cured it. Not just after a trip, which a host may have shared."""
        if self._cycle_ms > _FRESH_MS and not self._held_raw:
            self._wait.start(min(self._wait.left_ms(), 4 * STEP_MS))

    def next_try_ms(self) -> int:
        return self._wait.left_ms()

    def while_hot_raw(self, hot_ms: int) -> int:
        """For a chip that only warns: little enough that it cools, and less if it does not."""
        halvings = min(hot_ms // STEP_MS, 16)
        return max((self.raw or _FULL_RAW) // 3 >> halvings, _LOWEST_WHILE_HOT_RAW)
