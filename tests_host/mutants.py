"""`make mutants`: breaks a copy of the firmware in one way at a time, and expects a failure."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent

# What is broken, in which file, the text, its replacement, and the tests that should notice.
# fmt: off
MUTANTS = [
    ("byte order", "chips/tps9239x.py", "packet[1] = raw & 0xFF\n        packet[2] = raw >> 8",
     "packet[2] = raw & 0xFF\n        packet[1] = raw >> 8", "chips"),
    ("no clear bit", "chips/tps9239x.py", "latched |= latched >> 1", "pass", "chips"),
    ("clears unread faults", "chips/tps9239x.py", "latched |= latched >> 1",
     "latched = 0x7E00 if index == 2 else 0xFFFF", "chips"),
    ("masks written as read", "chips/tps9239x.py", "// 3 << first", "* 0", "chips"),
    ("current not restored", "chips/tps9239x.py", ", reg.LED_CURR_CONFIG):", "):",
     "control/test_faults.py"),
    ("old brightness kept at start", "chips/tps9239x.py",
     'stays 0."""\n        self.set_brightness(0)', 'stays 0."""', "chips"),
    ("refused byte ignored", "hal/micropython.py", "!= len(send)", "< 0", "control/test_faults.py"),
    ("bus never cleared", "hal/i2c.py", "range(9)", "range(0)", "control/test_faults.py"),
    ("no audit", "control/i2c_backlight.py", "range(0, reg.SUPPLY_STATUS, 2)", "()",
     "control/test_faults.py"),
    ("restart at full level", "control/i2c_backlight.py", "self._hold(DIM, reason)",
     "self.running = False", "control/test_faults.py"),
    ("supply faults lock out", "control/i2c_backlight.py", "if excuse:", "if False:",
     "control/test_faults.py"),
    ("EN rest too short", "control/part.py", "REST_MS = 450", "REST_MS = 300",
     "control/test_faults.py"),
    ("max ignored", "control/light.py", "if raw > self._ceiling_raw:",
     'if raw > self._ceiling_raw and self._ceiling_reason != "max":', "control/test_light.py"),
    ("fade overshoots", "control/fade.py",
     "min(max(to_raw(self.level), self._low_raw), self._high_raw)", "to_raw(self.level)",
     "control/test_light.py"),
    ("ticks do not wrap", "control/timing.py", "self._started & TICKS_MASK)", "self._started)",
     "test_app.py"),
    ("one COMM frame believed", "chips/lm3492.py", "if frame == self._previous:", "if True:",
     "chips"),
    ("fsw not restored after the pulse", "control/lm3492_backlight.py",
     "self.chip.clear()\n        self._undo_commands()", "self.chip.clear()",
     "control/test_lm3492_backlight.py"),
    ("trim sends an even byte", "chips/tps65149.py", "code << 1 | 1", "code << 1",
     "control/test_panel_bias.py"),
    ("WP left high", "chips/tps65149.py", "self._wp.set(False)", "pass",
     "control/test_panel_bias.py"),
    ("backlight before bias", "control/power.py", "needed and not blocked_by", "needed",
     "control/test_panel_bias.py"),
    ("checksum ignored", "control/settings_format.py", "header != _header(body)", "not header",
     "control/test_settings.py"),
    ("file written in place", "hal/file_store.py", 'self._path + ".new"', "self._path",
     "control/test_settings.py"),
    ("watchdog fed blindly", "control/watchdog.py", "if not service.alive:", "if False:",
     "test_app.py"),
    ("watchdog left armed", "app.py", 'crashed."""\n        self._hal.disarm_watchdog()',
     'crashed."""', "test_app.py"),
]
# fmt: on


def is_noticed(file, old, new, tests):
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copytree(ROOT / "lib/backlight", Path(folder, "backlight")) / file
        source = path.read_text()
        assert source.count(old) == 1, f"{file} no longer has exactly one {old!r}"
        path.write_text(source.replace(old, new))
        command = [sys.executable, "-m", "pytest", "-xq", f"tests_host/{tests}"]
        command += ["-k", "not circuitpython", "-p", "no:cacheprovider"]
        environment = os.environ | {"PYTHONPATH": folder}
        return (
            subprocess.run(command, cwd=ROOT, env=environment, capture_output=True).returncode == 1
        )


def main():
    chosen = [mutant for mutant in MUTANTS if mutant[0] in sys.argv[1:] or not sys.argv[1:]]
    missed = 0
    for name, *change in chosen:
        noticed = is_noticed(*change)
        missed += not noticed
        print(f"{'noticed' if noticed else 'MISSED '}  {name}", flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} noticed")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
