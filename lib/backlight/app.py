"""Picks a HAL, builds the board, runs the tasks, and goes dark whenever they end."""

import asyncio
import json
import sys

from backlight import stowed, while_loading
from backlight.control.events import Log
from backlight.control.system import System, load
from backlight.control.watchdog import Stop, Watchdog, leave_note, recall

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine, Sequence
    from typing import Any

    from backlight.hal.i2c import Bus
    from backlight.hal.interface import Hal, Spec

    Tasks = Sequence[Callable[[System], Coroutine[Any, Any, None]]]

BOARD_PATH = "/backlight_board.json"
BOARD_FORMAT = 1
_CRASHES_TO_HALT = 3


def run(hal: "Hal | None" = None, board: "Spec | None" = None, tasks: "Tasks" = ()) -> None:
    """Run until Ctrl-C or `repl`. A host passes its own HAL and board description.

    Each of `tasks` is an async function of the user's, which is given the System.
    """
    App(hal or _pick_hal(), board, tasks).run()


# build: start-up only
def _pick_hal() -> "Any":
    # The HALs use the RP2040's register addresses, and a Pico 2 differs in little else.
    machine = getattr(sys.implementation, "_machine", "an unknown board")
    if "rp2040" not in machine.rpartition(" with ")[2].lower():
        raise RuntimeError(f"this firmware needs an RP2040, and this is {machine}")
    name = "backlight.hal." + sys.implementation.name
    return __import__(name, None, None, ("RUNTIME",))


class App:
    # build: start-up only
    def __init__(self, hal: "Hal", board: "Spec | None", tasks: "Tasks" = ()) -> None:
        self._hal = hal
        self._tasks = tasks
        self._board = board
        stowed.kept.update(name for name in sys.modules if name.startswith("backlight."))
        self._log = Log(hal.ticks_ms)
        self._reset_cause, self._crashes = recall(hal)
        self._system: "System | None" = None
        self._watchdog: "Watchdog | None" = None
        self._halted: "str | None" = None
        self._safe_pins: "Spec" = {"backlight": (), "bias": (), "delay_ms": 0}
        self._bus_wiring: "Sequence[int]" = ()
        self._bus: "Bus | None" = None

    def run(self) -> None:
        hal = self._hal
        ending = None
        # MicroPython skips the tasks' `finally` blocks on Ctrl-C, so the way out is here.
        try:
            hal.disarm_watchdog()
            if self._reset_cause == "watchdog":
                self._log.add("the watchdog reset the board: a task had stopped")
            while not ending:
                try:
                    hal.run(self._serve())
                except Stop as stop:
                    ending = stop.args[0]
                except Exception as error:
                    self._go_dark()
                    if self._halted or self._crashes >= _CRASHES_TO_HALT:
                        raise  # not even the bare console runs
                    self._note_crash(error)
        except KeyboardInterrupt:
            pass
        finally:
            self._leave(ending or "repl")
        if ending == "reboot":
            hal.reset()

    def _note_crash(self, error: Exception) -> None:
        self._system = self._log.listener = None
        self._crashes = 1 + (self._watchdog.crashes if self._watchdog else self._crashes)
        self._watchdog = None
        self._reset_cause = "crash"
        self._log.traceback = self._hal.format_exception(error)
        try:
            if stowed.mark:
                self._log.traceback = load("source_lines", "restore")(self._log.traceback)
        except (OSError, ImportError, MemoryError, ValueError):
            pass  # the list in the build still leads there
        self._log.add(f"crashed with {error!r}; `log` has the traceback")

    # build: start-up only
    def _load_board(self) -> "Spec":
        board = self._board
        if not board:
            with open(BOARD_PATH) as file:
                board = json.loads(file.read())  # `load` would read the flash byte by byte
        assert board is not None
        if board["format"] != BOARD_FORMAT:
            raise ValueError(f"format {board['format']}, not {BOARD_FORMAT}")
        self._safe_pins = board["safe_pins"]
        self._bus_wiring = board["i2c"]
        self._darken_backlights()
        self._darken_bias(0)
        return board

    # build: start-up only
    def _start(self) -> "list[Coroutine[Any, Any, None]]":
        """Builds the board, and gives the tasks that run it."""
        hal, log = self._hal, self._log
        board = None
        try:
            board = self._load_board()
        except Exception as error:
            self._halted = f"{BOARD_PATH} will not load ({error!r}); run `make flash`"
        if self._crashes >= _CRASHES_TO_HALT:
            self._halted = f"{self._crashes} crashes in a row; see `log`, then `reboot`"
        system = System(hal, log, self._reset_cause)
        if board and not self._halted:
            try:
                system.build(board)
            finally:
                self._bus = system.bus
        if self._halted:
            system.halted = self._halted
            self._darken_over_i2c()
            log.add("halted with the lights off: " + self._halted)
        self._system = system
        while_loading.append(system.fader.keep_up)
        if hasattr(hal, "catch_up"):
            while_loading.append(hal.catch_up)
        services = system.services()
        self._watchdog = watchdog = Watchdog(hal, log, services, self._crashes)
        watchdog.arm()
        tasks = [service.run() for service in services]
        if not self._halted:
            tasks += [task(system) for task in self._tasks]
        return [hal.serve_pins(), watchdog.run(), self._console(system, watchdog)] + tasks

    async def _serve(self) -> None:
        await asyncio.gather(*self._start())

    async def _console(self, system: System, watchdog: Watchdog) -> None:
        # Loading the console blocks the loop, so it is done while the chips take their 75 ms
        # to start. Not before each is configured, though: it may have kept an old brightness.
        await self._hal.sleep_ms(1)
        while any(chip.is_waking() for chip in system.power.backlights):
            await self._hal.sleep_ms(1)
        console = load("console.session", "Console")(system)
        console.table = "supervisors.command_table"
        watchdog.watch(console)
        try:
            system.fader.allow_coasting(True)
        except OSError as error:  # no DMA channel or timer is free, which is no reason to be dark
            self._log.add(f"fades will pause during garbage collection: {error}")
        stowed.drop()  # the start-up's code
        await asyncio.gather(console.run(), console.output.run())

    def _darken_backlights(self) -> None:
        self._darken_pins("backlight")

    def _darken_pins(self, group: str) -> None:
        for pin in self._safe_pins[group]:
            if pin in self._safe_pins.get("high", ()):  # a line that is active low
                self._hal.Output(pin, True)
            else:
                self._hal.force_low(pin)

    def _darken_over_i2c(self) -> None:
        """For a chip whose EN is strapped high."""
        for address, data in self._safe_pins.get("writes", ()):
            try:
                self._bus = self._bus or self._hal.I2cBus(*self._bus_wiring)
                self._bus.transfer(address, bytearray(data))
            except (OSError, ValueError, RuntimeError):
                pass  # the bias must go down whatever the bus does

    def _darken_bias(self, delay_ms: int) -> None:
        if delay_ms:
            self._hal.block_ms(delay_ms + 1)
        self._darken_pins("bias")

    def _go_dark(self) -> None:
        """By pin number, since the objects that were running may be what crashed."""
        while_loading.clear()
        if self._system:
            self._system.fader.allow_coasting(False)
        self._hal.disarm_watchdog()
        bias = self._system and self._system.power.bias
        writing_ms = min(500, bias.eeprom_write.left_ms()) if bias else 0
        self._darken_backlights()
        self._darken_over_i2c()
        self._darken_bias(max(self._safe_pins["delay_ms"], writing_ms))
        self._bus = None
        self._hal.release()
        if self._system:
            try:
                self._system.settings.flush()
                self._system.power._supply.take_note_out()  # this darkness is not the supply's
            except Exception:
                pass  # whatever crashed may have broken this too

    def _leave(self, cause: str) -> None:
        hal = self._hal
        while True:
            try:
                hal.allow_ctrl_c(False)
                self._go_dark()
                leave_note(hal, cause)
                break
            except KeyboardInterrupt:
                continue  # mpremote sends more than one
        hal.allow_ctrl_c(True)
