"""Runs `backlightctl run` through the real Blinka, with the chip models under its lowest layer.

That is the `hid` module for an MCP2221, the byte transfers of pyftdi for an FT232H, and gpiod
and Adafruit_PureIO for a Raspberry Pi.
"""

import atexit
import json
import os
import sys
import time
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import SimpleNamespace

from backlightctl.board import load_board
from backlightctl.cli import main
from backlightctl.sim.bench import Bench
from backlightctl.sim.clock import VirtualClock
from backlightctl.sim.net import pwm_drive

clock = VirtualClock()
bench = Bench(load_board(sys.argv[2]), clock)
started_ns = time.monotonic_ns()
lights, eeprom_writes = [], []
bench.light_watchers.append(lambda _, raw: lights.append(raw))


def now():
    """The bench, brought up to the wall clock."""
    while clock.run_one(time.monotonic_ns() - started_ns):
        pass
    if os.path.exists("open_string"):
        os.remove("open_string")
        bench.models["driver"].inject("open_led", 2)
    return bench


def write(address, data, stop=True):
    wire = now().i2c
    done = wire.start(address, False) and all(wire.write(byte) for byte in data)
    if stop or not done:
        wire.stop()
    return done


def read(address, count):
    wire = now().i2c
    data = None
    if wire.start(address, True):
        data = [wire.read(left > 1) for left in range(count, 0, -1)]
    wire.stop()
    return data


class Mcp2221:
    """HID reports, as in the MCP2221A datasheet. G0, G1 and G2 are the board's GP6, GP7, GP8."""

    state, data = 0, None

    def open(self, *_):
        pass

    close = open

    def write(self, report):
        command, self.reply = report[1], bytearray(64)
        report = bytes(report[1:])
        self.reply[0] = command
        if command == 0x10:
            self.state = 0 if report[2] == 0x10 else self.state
            self.reply[8], self.reply[20] = self.state, 0x40 * (self.state == 0x25)
        elif command in (0x90, 0x94):
            done = write(report[3] >> 1, report[4 : 4 + report[1]], command == 0x90)
            self.state = (0 if command == 0x90 else 0x45) if done else 0x25
        elif command in (0x91, 0x93):
            self.data = read(report[3] >> 1, report[1])
            self.state = 0 if self.data else 0x25
        elif command == 0x40:
            self.reply[2], self.reply[3] = (0x55, len(self.data)) if self.data else (0x25, 0)
            self.reply[4 : 4 + self.reply[3]] = bytes(self.data or ())
        elif command == 0x50:
            for pin in range(3):
                if report[2 + 4 * pin]:
                    now().nets[6 + pin].drive_from_mcu(bool(report[3 + 4 * pin]))
        elif command == 0x51:
            for pin in range(3):
                self.reply[2 + 2 * pin] = now().nets[6 + pin].high
        return 65

    def read(self, _count):
        if os.path.exists("signal"):  # from now on, it comes in the middle of every exchange
            os.kill(os.getpid(), int(Path("signal").read_text()))
        return list(self.reply)


class SMBus:
    def __init__(self, _number):
        pass

    def write_bytes(self, address, data):
        if not write(address, data):
            raise OSError(121, "Remote I/O error")

    def read_bytes(self, address, count):
        if (data := read(address, count)) is None:
            raise OSError(121, "Remote I/O error")
        return data

    def read_i2c_block_data(self, address, pointer, count):
        if not write(address, pointer, stop=False):
            raise OSError(121, "Remote I/O error")
        return self.read_bytes(address, count)


class GpioChip:
    """gpiod's Chip, and the request for a line as well."""

    def __init__(self, _path):
        pass

    def get_info(self):
        return SimpleNamespace(label="pinctrl-bcm2835", num_lines=54)

    def request_lines(self, config, consumer):
        return self

    def reconfigure_lines(self, config):
        for pin, line in config.items():
            self.set_value(pin, line.output_value if line.direction == "output" else None)

    def set_value(self, pin, high):
        now().nets[pin].drive_from_mcu(high)

    def get_value(self, pin):
        return now().nets[pin].high

    def close(self):
        pass

    release = close


class NativePwm:
    def __init__(self, pin, frequency, duty_cycle=0, **_):
        if frequency > 10_000:  # as the real package does for a pin with no hardware PWM
            raise ValueError("frequency must be between 1 and 10000")
        self.pin, self.frequency = getattr(pin, "id", pin), frequency
        self.duty_cycle = duty_cycle

    def __setattr__(self, name, value):
        if name == "duty_cycle":
            period_ns = round(1e9 / self.frequency)
            drive = pwm_drive(period_ns, round(period_ns * value / 65535))
            now().nets[self.pin].drive_from_mcu(drive)
        super().__setattr__(name, value)

    def deinit(self):
        if hasattr(self, "pin"):
            self.duty_cycle = 0


class FtdiGpio:
    """C0 to C7 are the board's GP6 to GP13."""

    all_pins, pins, direction, levels = 0xFFF0, 0, 0, 0

    def set_direction(self, pins, direction):
        self.pins, self.direction = pins, direction
        self.write(self.levels)

    def read(self, with_output):
        return sum(net.high << pin + 2 for pin, net in now().nets.items() if 6 <= pin <= 13)

    def write(self, levels):
        self.levels = levels
        for bit in range(8, 16):
            if self.pins >> bit & 1:
                high = bool(levels >> bit & 1) if self.direction >> bit & 1 else None
                now().nets[bit - 2].drive_from_mcu(high)


def plug_in_ft232h():
    """pyftdi's own read, write and exchange stay, with their retries."""
    from pyftdi.ftdi import Ftdi
    from pyftdi.i2c import I2cController, I2cNackError
    from pyftdi.usbtools import UsbTools

    def prolog(_, byte):
        if not now().i2c.start(byte >> 1, bool(byte & 1)):
            raise I2cNackError("NACK from slave")

    def write_bytes(_, data):
        is_store = len(data) == 1 and bench.i2c.recent[-1].byte == 0x9E and not data[0] & 1
        eeprom_writes.extend(data if is_store else ())
        if is_store or not all(bench.i2c.write(byte) for byte in data):  # a store is refused
            raise I2cNackError("NACK from slave")

    gpio = FtdiGpio()
    UsbTools.find_all = lambda *_: ["an FT232H"]
    I2cController.configure = lambda *_, **__: None
    I2cController.configured = Ftdi.is_connected = True
    I2cController.get_gpio = lambda _: gpio
    I2cController._do_prolog, I2cController._do_write = prolog, write_bytes
    I2cController._do_read = lambda _, count: bytearray(
        bench.i2c.read(left > 1) for left in range(count, 0, -1)
    )
    I2cController._do_epilog = lambda _: bench.i2c.stop()


if os.environ.get("BLINKA_MCP2221"):
    found = [{"vendor_id": 0x04D8, "product_id": 0x00DD}]
    sys.modules["hid"] = SimpleNamespace(device=Mcp2221, enumerate=lambda: found)
elif os.environ.get("BLINKA_FT232H"):
    plug_in_ft232h()
else:
    import adafruit_platformdetect.board
    import Adafruit_PureIO.smbus

    Adafruit_PureIO.smbus.SMBus = SMBus
    line = SimpleNamespace(
        Value=SimpleNamespace(INACTIVE=False, ACTIVE=True),
        Direction=SimpleNamespace(INPUT="input", OUTPUT="output"),
        Bias=SimpleNamespace(DISABLED=0, PULL_UP=1, PULL_DOWN=2),
    )
    sys.modules["gpiod"] = SimpleNamespace(
        __version__="2.2.0", Chip=GpioChip, LineSettings=SimpleNamespace, line=line
    )
    sys.modules["adafruit_blinka_raspberry_pi_pwm"] = SimpleNamespace(PWMOut=NativePwm)
    for name in ("gpiod", "adafruit_blinka_raspberry_pi_pwm"):
        sys.modules[name].__spec__ = ModuleSpec(name, None)
    from adafruit_blinka.microcontroller.generic_linux import raspberry_pi_pin

    adafruit_platformdetect.board.Board.any_raspberry_pi = True
    raspberry_pi_pin._chip_paths = lambda: [Path("/dev/gpiochip0")]


@atexit.register
def report():
    with open("bench.json", "w") as file:
        json.dump({"lights": lights, "breaches": now().breaches, "stores": eeprom_writes}, file)


if sys.argv[1] == "-c":  # a program of the test's own, after the board's name
    exec(sys.argv[3], {})
else:
    main()
