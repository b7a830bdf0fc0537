"""EN and INT lines that a chip does not have to itself. Only a board with one loads this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.hal.interface import Callback, Hal, Input, Output


class SharedEnable:
    """One chip's say in an EN line, which is high while any of its chips wants that."""

    def __init__(self, output: "Output | None", peers: "list[SharedEnable]") -> None:
        """With no `output`, the line is strapped high."""
        self._output = output
        self._peers = peers
        self._wants_high = False
        peers.append(self)

    def set(self, high: bool) -> None:
        """It allocates nothing, so an interrupt may call it."""
        self._wants_high = high
        if self._output:
            self._output.set(self.is_high())

    def is_high(self) -> bool:
        for peer in self._peers:
            if peer._wants_high:
                return True
        return not self._output


class SharedInput:
    """An open-drain line. Its edge goes to every chip on it, and each looks for itself."""

    def __init__(self, hal: "Hal", pin: int) -> None:
        self.on_edge: "list[Callback]" = []
        self.at_once: "list[Callback]" = []
        self.input: "Input" = hal.Input(pin, True, self._tell, at_once=self._tell_at_once)

    def _tell(self) -> None:
        for callback in self.on_edge:
            callback()

    def _tell_at_once(self) -> None:
        for callback in self.at_once:
            callback()


class Lines:
    def __init__(self, hal: "Hal") -> None:
        self._hal = hal
        self._enables: "dict[int, tuple[Output, list[SharedEnable]]]" = {}
        self._inputs: "dict[int, SharedInput]" = {}

    def enable(self, pin: "int | None") -> SharedEnable:
        if pin is None:
            return SharedEnable(None, [])
        if pin not in self._enables:
            self._enables[pin] = (self._hal.Output(pin), [])
        return SharedEnable(*self._enables[pin])

    def fault_input(self, pin: int, on_edge: "Callback", at_once: "Callback | None") -> "Input":
        if pin not in self._inputs:
            self._inputs[pin] = SharedInput(self._hal, pin)
        line = self._inputs[pin]
        line.on_edge.append(on_edge)
        if at_once:
            line.at_once.append(at_once)
        return line.input
