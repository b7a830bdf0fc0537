"""The LM3492's edge engine: COMM bits and the EN pulse, both timed by PIO."""

from backlight.hal.pio_programs import CLOCKED_FRAME_PAIRS, CLOCKED_FRAMES, TWO_LEVELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Hal

_WAIT_FOR_GPIO_HIGH = 0x2080
_WAIT_FOR_GPIO_LOW = 0x2000


class CommLink:
    """Moves 16-bit frames over COMM on DIM1's falling edges, and knows nothing of their meaning."""

    def __init__(
        self, hal: "Hal", en: "int | None", comm: int, dim1: int, paired: bool = False
    ) -> None:
        """`paired` keeps twice as many frames, but each second one is seen a frame late."""
        self._paired = paired
        self._younger: "int | None" = None
        self._clock_waits = (_WAIT_FOR_GPIO_HIGH | dim1, _WAIT_FOR_GPIO_LOW | dim1)
        self._en_high = False
        self._en = None if en is None else hal.state_machine(TWO_LEVELS, en)
        self._comm = hal.state_machine(CLOCKED_FRAME_PAIRS if paired else CLOCKED_FRAMES, comm)
        for wait in self._clock_waits:
            self._comm.put(wait)

    def set_en(self, high: bool) -> None:
        self._en_high = high
        if self._en:
            self._en.put(0xC0000000 if high else 0)

    def pulse_en(self) -> None:
        """Take EN low for 200 ns."""
        if not self._en:
            return
        if self._en_high:
            self._en.put(0x40000000)
        if not self._en_high:  # an interrupt may have taken EN low just before that
            self._en.put(0)

    def send(self, frame: int) -> None:
        self._comm.put((frame ^ 0xFFFF) << 16)

    def take(self) -> "int | None":
        """The oldest frame seen on the wire. Four are kept, or four pairs; later ones are lost."""
        frame, self._younger = self._younger, None
        if frame is None:
            frame = self._comm.take()
            if frame is not None and self._paired:
                frame, self._younger = frame >> 16, frame & 0xFFFF
        return frame

    def flush(self) -> None:
        """Let go of COMM, and forget what was seen and what was being sent."""
        self._younger = None
        self._comm.restart()
        for wait in self._clock_waits:
            self._comm.put(wait)

    def comm_is_high(self) -> bool:
        return self._comm.pin_is_high()
