"""What the firmware does about one failed string of an LM3492."""

from backlight.control.light import STRING
from backlight.control.part import RAMP_MS, TRUSTED_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.light import Light
    from backlight.control.timing import Timer

_TRIES = 3
_PROOF_MS = 3000  # 508 pulses at the lowest dimming frequency, with a margin


class String:
    """A failed string goes dark, is tried again after 5, 10 and 20 s, and is then locked out."""

    def __init__(self, light: "Light", timer: "Timer", probation: "Timer") -> None:
        self.light = light
        self.fault: "str | None" = None
        self.dark = False
        self.tries = 0
        self._timer = timer
        self._probation = probation

    def is_locked(self) -> bool:
        return self.tries > _TRIES

    def fail(self, name: str) -> None:
        if not (self.fault or self._probation.left_ms()):
            self.tries = 0
        self.fault = name
        self.dark = True
        self.tries += 1
        self._timer.start(2500 << self.tries)
        self.light.cap(STRING, 0, name, 0)

    def relight(self) -> None:
        self.dark = False
        self._timer.start(_PROOF_MS)
        self.light.cap(STRING, None, duration_ms=RAMP_MS)

    def forget(self) -> None:
        self.fault = None
        self.tries = 0
        self.relight()

    def is_due(self) -> bool:
        return self.dark and not (self.is_locked() or self._timer.left_ms())

    def is_mended(self, watched: bool) -> bool:
        """Call it at each step. A string is mended once it has been lit and watched for a while."""
        if self.dark or not (watched and self.light.applied_raw):
            if not self.dark:
                self._timer.start(_PROOF_MS)
        elif not self._timer.left_ms():
            self.fault = None
            self._probation.start(TRUSTED_MS)
            return True
        return False
