"""What is assumed of the RP2040 and its runtimes."""

from statistics import median
from typing import Any

from backlightctl.verify.assumption import (
    Assumption,
    Finding,
    Group,
    Step,
    Subject,
    at_most,
    holds,
)


def _loop(board: Subject) -> Finding:
    return at_most(board["loop"]["longest_ms"], 50, "ms", "the longest of 250 waits of 4 ms took")


def _save(board: Subject) -> Finding:
    times_ms = board["save"]["times_ms"]
    what = f"the longest of {len(times_ms)} took {max(times_ms):.1f} ms, and the median"
    return at_most(median(times_ms), 50, "ms", what)


def _alarm(board: Subject) -> Finding:
    step = board["alarm"]
    if step["missed"]:
        return holds(False, f"{step['missed']} interrupts never came")
    period_ms, shortest_ms, longest_ms = step["period_ms"], step["shortest_ms"], step["longest_ms"]
    # It may be early by one word of 0.5 ms, and by more on a faster clock.
    return holds(
        period_ms * 0.4 <= shortest_ms and longest_ms <= period_ms + 1,
        f"asked for {period_ms} ms, it took {shortest_ms:.2f} to {longest_ms:.2f} ms, "
        f"through collections of {step['collection_ms']:.1f} ms",
    )


def _usb_frames(board: Subject) -> Finding:
    frames, elapsed_ms = board["usb_frames"]["frames"], board["usb_frames"]["elapsed_ms"]
    return holds(abs(frames - elapsed_ms) <= 3, f"{frames} frames in {elapsed_ms:.1f} ms")


def _scratch(board: Subject) -> Finding:
    cause = board["reboot"]["reset_cause"]
    return holds(cause == "reboot", f"after `reboot`, the firmware gave the cause as {cause}")


def _needs_bare_pico(spec: dict[str, Any]) -> str | None:
    return None if spec["is_bare"] else "it is measured on pico_led"


def _needs_micropython_too(spec: dict[str, Any]) -> str | None:
    is_used = spec["runtime"] == "micropython"
    return _needs_bare_pico(spec) if is_used else "only MicroPython uses it"


_STEPS = (
    Step("loop", "timing the firmware's loop"),
    Step("alarm", "timing the DMA alarm", obstacle=_needs_micropython_too, _is_the_leds=True),
    Step("usb_frames", "counting USB frames", obstacle=_needs_micropython_too, _is_the_leds=True),
    Step("save", "timing saves of the settings", obstacle=_needs_bare_pico, _is_the_leds=True),
    Step("reboot", "restarting the Pico", obstacle=_needs_bare_pico),
)

_RP2040 = (
    Assumption(
        "loop",
        "Nothing but an erase of the flash holds up the firmware's loop for over 50 ms",
        "",
        "loop",
        _loop,
    ),
    Assumption("save", "An ordinary save of the settings takes at most 50 ms", "", "save", _save),
    Assumption(
        "dma_alarm",
        "The DMA timer's interrupt comes on time, even during a garbage collection",
        "",
        "alarm",
        _alarm,
    ),
    Assumption(
        "scratch", "The watchdog's scratch register survives a reset", "", "reboot", _scratch
    ),
    Assumption(
        "usb_frames",
        "The USB frame counter rises once a millisecond while the PC is awake",
        "",
        "usb_frames",
        _usb_frames,
    ),
    Assumption(
        "pwm_start",
        "A PWM pin starts at its dark level, with no stray pulse",
        "Scope an active-low line through `reboot`",
    ),
    Assumption(
        "dupterm",
        "MicroPython reads a line in one call while a stand-in is attached to `os.dupterm`. A "
        "terminal of your own is put back, and read a byte at a time",
        "With `os.dupterm(uart)` in boot.py, type at both consoles: both must work",
    ),
    Assumption(
        "bus_clear",
        "The I2C block works again after a time-out and a bus clear",
        "Short SDA to ground for a moment",
    ),
    Assumption("dark_in_reset", "The pull resistors hold the LEDs dark in reset", "Hold RUN low"),
    Assumption(
        "versions",
        "Other versions behave like the emulated ones: MicroPython 1.25.0 and 1.28.0, and "
        "CircuitPython 9.1.4 and 10.0.3",
        "Flash, and `selftest`",
    ),
    Assumption(
        "usb_sleep",
        "A stopped USB frame counter shows that the PC is asleep",
        "With a terminal open, put the PC to sleep and cause faults; `version` must show no "
        "watchdog reset",
    ),
    Assumption(
        "circuitpy_read_back",
        "CircuitPython reads back, in its raw REPL, what the PC has written to CIRCUITPY. The "
        "emulator has no USB drive",
        '`make flash RUNTIME=circuitpython` must print "verified"',
    ),
    Assumption(
        "uf2_gap",
        "The boot ROM takes a UF2 with a gap between the runtime and the file system",
        "Drag the file from `make uf2` onto a used Pico: it must light",
    ),
    Assumption(
        "host_os",
        "USB serial and the CIRCUITPY drive behave on your OS. The PC tools have run on Linux only",
        "`make flash`, `backlightctl watch`, and unplug it",
    ),
    Assumption(
        "blinka",
        "A real Raspberry Pi or MCP2221 behaves like the stand-ins under Blinka. No FT232H was "
        "tried at all",
        "`backlightctl run`, and `selftest`",
    ),
)

GROUP = Group(
    "rp2040",
    "The RP2040 and its runtimes",
    _RP2040,
    note="To measure these, flash `pico_led`, which needs no wiring. Any board times the loop.",
    steps=_STEPS,
)
