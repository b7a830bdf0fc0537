"""`make mutants`: breaks a copy of the firmware in one way at a time, and expects a failure."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FAULTS = "supervisors/tps9239x/test_faults.py"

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
     FAULTS),
    ("old brightness kept at start", "chips/tps9239x.py",
     'stays 0."""\n        self.set_brightness(0)', 'stays 0."""', "chips"),
    ("refused byte ignored", "hal/micropython.py", "!= len(send)", "< 0", FAULTS),
    ("bus never cleared", "hal/i2c.py", "range(9)", "range(0)", FAULTS),
    ("no audit", "supervisors/tps9239x/supervisor.py", "range(0, reg.SUPPLY_STATUS, 2)", "()",
     FAULTS),
    ("restart at full level", "supervisors/tps9239x/supervisor.py", "self._hold(DIM, reason)",
     "self.running = False", FAULTS),
    ("supply faults lock out", "supervisors/tps9239x/supervisor.py", "if excuse:", "if False:",
     FAULTS),
    ("EN rest too short", "control/backlight.py", "REST_MS = 450", "REST_MS = 300",
     FAULTS),
    ("max ignored", "control/light.py", "if raw > self._ceiling_raw:",
     'if raw > self._ceiling_raw and self._ceiling_reason != "max":', "control/test_light.py"),
    ("fade overshoots", "control/fade.py",
     "min(max(to_raw(self.level), self._low_raw), self._high_raw)", "to_raw(self.level)",
     "control/test_light.py"),
    ("ticks do not wrap", "control/timing.py", "self._started & TICKS_MASK)", "self._started)",
     "test_app.py"),
    ("one COMM frame believed", "chips/lm3492.py", "if frame == self._previous:", "if True:",
     "chips"),
    ("fsw not restored after the pulse", "supervisors/lm3492/supervisor.py",
     "self.chip.clear()\n        self._undo_commands()", "self.chip.clear()",
     "supervisors/lm3492/test_supervisor.py"),
    ("trim sends an even byte", "chips/tps65149.py", "code << 1 | 1", "code << 1",
     "supervisors/tps65149/test_supervisor.py"),
    ("WP left high", "chips/tps65149.py", "self._wp.set(False)", "pass",
     "supervisors/tps65149/test_supervisor.py"),
    ("backlight before bias", "control/power.py", "needed and not blocked_by", "needed",
     "supervisors/tps65149/test_supervisor.py"),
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
