"""Driver for TI's LM3492: dimming and the COMM protocol (datasheet tables 1 and 2).

The link moves bits on DIM1's falling edges; this file says what they mean.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.comm_link import CommLink
    from backlight.hal.interface import Pwm

FSW_NORMAL = 0b1111_0111_0111_0111
FSW_DOWN_20 = 0b1111_0001_0001_0001
FSW_DOWN_40 = 0b1111_0011_0011_0011
DISABLE_CHANNEL_1 = 0b1111_0101_0101_0101

# What COMM can show, as (name, channel).
HIGH = ("high", 0)
LOW = ("low", 0)  # no power-good yet, or too hot

_SHORTEST_PULSE_NS = 312  # the datasheet's 300, and 1.5 PWM counts for rounding
_NOTCH_NS = 1000
_ECHO_FRAMES = 6


def _meanings() -> "dict[int, tuple[str, int]]":
    """A frame is believed only if it is one pattern four times over, at any rotation."""
    meanings = {0xFFFF: HIGH, 0: LOW}
    for bits, meaning in (
        (0b0001, ("short_led", 1)),
        (0b0011, ("short_led", 2)),
        (0b0101, ("open_led", 1)),
        (0b0111, ("open_led", 2)),
    ):
        for turn in range(4):
            meanings[(bits * 0x11 >> turn & 0xF) * 0x1111] = meaning
    return meanings


_MEANINGS = _meanings()


def _raw_for(duration_ns: int, frequency_hz: int) -> int:
    return -(-duration_ns * frequency_hz * 65535 // 1_000_000_000)


def lowest_raw(frequency_hz: int) -> int:
    return _raw_for(_SHORTEST_PULSE_NS, frequency_hz)


class LM3492:
    def __init__(
        self, link: "CommLink", dim1: "Pwm", dim2: "Pwm | None", frequency_hz: int
    ) -> None:
        """`dim2` is None when the channels are tied."""
        self.lowest_raw = lowest_raw(frequency_hz)
        # Each channel's fault detector counts its own pulses, and COMM needs DIM1's edges.
        self.highest_raw = 65535 - _raw_for(_NOTCH_NS, frequency_hz)
        self.duties = [0, 0]
        self.sending: "int | None" = None
        self.delivered: "int | None" = None
        # `listen` sets these, and the caller clears them. A restart holds COMM low for one soft
        # start, which can be too short to fill two frames.
        self.saw_long_low = False  # five bits or more, which no pattern or command has
        self.saw_blip = False  # anything that made no sense, and was not the start of a pattern
        self._link = link
        self._dims = (dim1, dim2)
        self._previous = -1
        self._frames_left = 0
        self._is_odd = False

    def enable(self, enabled: bool) -> None:
        self._link.set_en(enabled)
        self.forget()

    def set_duty(self, channel: int, raw: int) -> None:
        """0 is dark. Anything else is kept between `lowest_raw` and `highest_raw`."""
        dim = self._dims[channel - 1] if channel in (1, 2) else None
        if dim is None:
            raise ValueError(f"no DIM pin for channel {channel}")
        if raw >> 16:
            raise ValueError(f"duty takes 0 to 65535, not {raw}")
        if raw:
            raw = min(max(raw, self.lowest_raw), self.highest_raw)
        was = self.duties[channel - 1]
        self.duties[channel - 1] = raw
        dim.set_duty(raw)
        if channel == 1 and was and not raw:
            self.forget()  # a command cut short could leave COMM held low

    def forget(self) -> None:
        """Drop the frames that are waiting, and any command under way."""
        self._link.flush()
        self._previous = -1
        self.saw_long_low = self.saw_blip = self._is_odd = False
        self.sending = self.delivered = None

    def clear(self) -> None:
        """Erase the pattern with a 200 ns EN pulse. This also undoes every command."""
        self._link.pulse_en()
        self.forget()

    def send(self, command: int) -> None:
        """Start a command. `listen` ends it, and sets `delivered` if the wire showed it whole."""
        if command not in (FSW_NORMAL, FSW_DOWN_20, FSW_DOWN_40, DISABLE_CHANNEL_1):
            raise ValueError(f"0x{command:04X} is not an LM3492 command")
        if self.sending or not self.duties[0]:
            raise ValueError("a command needs edges on DIM1, and the one before it to have ended")
        self.listen()
        self._link.send(command)
        self.sending = command
        self.delivered = None
        self._frames_left = _ECHO_FRAMES

    def listen(self) -> "tuple[str, int] | None":
        """What COMM last showed in two frames running, or None if nothing is sure yet.

        With no edges on DIM1 this is the bare level, which may be one bit of a pattern.
        """
        if not self.duties[0]:
            return HIGH if self._link.comm_is_high() else LOW
        shown = None
        take = self._link.take
        while (frame := take()) is not None:
            if frame != 0xFFFF or self._previous != frame:
                self._look_for_lows(frame)
            if self.sending:
                self._frames_left -= 1
                if frame == self.sending:
                    self.delivered = frame
                if self.delivered or not self._frames_left:
                    self.sending = None
            if frame == self._previous:
                shown = _MEANINGS.get(frame, shown)
            self._previous = frame
        return shown

    def is_idle(self) -> bool:
        """Whether more frames that are all high would tell `listen` nothing."""
        return self._previous == 0xFFFF and not self.sending

    def _look_for_lows(self, frame: int) -> None:
        is_pattern = _MEANINGS.get(frame, LOW)[1]
        if self._is_odd and not is_pattern:
            self.saw_blip = True
        self._is_odd = frame not in (0xFFFF, self.sending) and not is_pattern
        lows = frame ^ 0xFFFF
        lows &= lows >> 1
        lows &= lows >> 2
        # A command sent over a pattern, or noise on one, can make five.
        is_overlaid = self.sending or _MEANINGS.get(self._previous, LOW)[1]
        if lows & lows >> 1 and not (frame and is_overlaid):
            self.saw_long_low = True
