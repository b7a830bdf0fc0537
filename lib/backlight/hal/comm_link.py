"""The LM3492's edge engine: COMM bits and the EN pulse, both timed by PIO."""

from backlight.hal.pio_programs import CLOCKED_FRAMES, TWO_LEVELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Hal

_WAIT_FOR_GPIO_HIGH = 0x2080
_WAIT_FOR_GPIO_LOW = 0x2000


class CommLink:
    """Moves 16-bit frames over COMM on DIM1's falling edges, and knows nothing of their meaning."""

    def __init__(self, hal: "Hal", en: int, comm: int, dim1: int) -> None:
        self._dim1 = dim1
        self._en = hal.state_machine(TWO_LEVELS, en)
        self._comm = hal.state_machine(CLOCKED_FRAMES, comm)
        self._name_clock()

    def _name_clock(self) -> None:
        self._comm.put(_WAIT_FOR_GPIO_HIGH | self._dim1)
        self._comm.put(_WAIT_FOR_GPIO_LOW | self._dim1)

    def set_en(self, high: bool) -> None:
        self._en.put(0xC0000000 if high else 0)

    def pulse_en(self) -> None:
        """Take EN low for 200 ns."""
        self._en.put(0x40000000)

    def send(self, frame: int) -> None:
        self._comm.put((frame ^ 0xFFFF) << 16)

    def take(self) -> "int | None":
        """The oldest frame seen on the wire. Four are kept; later ones are lost."""
        return self._comm.take()

    def flush(self) -> None:
        """Let go of COMM, and forget what was seen and what was being sent."""
        self._comm.restart()
        self._name_clock()

    def comm_is_high(self) -> bool:
        return self._comm.pin_is_high()
