"""Runs under MicroPython's Unix port, for test_unix_port.py. Its last line of output is JSON."""

import asyncio
import json
import sys
import time

sys.path.insert(0, sys.argv[1])
results = {"duties": [], "console": "", "stored": ""}


class Anything:
    def __getattr__(self, name):
        return self

    def __call__(self, *arguments, **options):
        return self


class Hal(Anything):
    """Also plays the serial port, the store and every pin."""

    RUNTIME = "micropython"
    ticks_ms = staticmethod(time.ticks_ms)
    sleep_ms = staticmethod(asyncio.sleep_ms)
    run = staticmethod(asyncio.run)

    def read_note(self):
        return 0

    def set_duty(self, raw):
        results["duties"].append(raw)

    def format_exception(self, error):
        sys.print_exception(error)

    async def serve_pins(self):
        await asyncio.Event().wait()

    def Serial(self):
        return Serial()

    def open_store(self):
        return Store()


class Serial:
    lines = sys.argv[4:] + ["repl"]  # noqa: RUF005

    async def read(self):
        await asyncio.sleep_ms(400)
        return self.lines.pop(0).encode() + b"\r"

    def write(self, data, start):
        results["console"] += data[start:].decode()
        return len(data) - start


class Store:
    def read(self):
        return []

    def write(self, record):
        results["stored"] = record.decode()


if sys.argv[2] == "import":
    hardware = "machine rp2 busio digitalio memorymap microcontroller supervisor usb_cdc watchdog"
    for name in hardware.split() + ["rp2pio", "traceback"]:  # noqa: RUF005
        sys.modules[name] = Anything()
    print(json.dumps([__import__(name, None, None, ("x",)).__name__ for name in sys.argv[3:]]))
else:
    from backlight import app

    with open(sys.argv[3]) as file:
        app.run(Hal(), json.load(file))
    print(json.dumps(results))
