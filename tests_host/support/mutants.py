"""`make mutants`: breaks a copy of the firmware in one way at a time, and expects a failure."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
FAULTS = "supervisors/tps9239x/test_faults.py"
TPS9239X = "supervisors/tps9239x/supervisor.py"
POLICY = "control/test_recovery.py"
SETTLING = "control/test_settling.py"
EVIDENCE = "control/test_evidence.py"
WALK = "soak/test_state_machine.py -k evidence"

# What is broken, in which file, the text, its replacement, and the tests that should notice.
# fmt: off
MUTANTS = [
    ("byte order", "chips/tps9239x.py",
     "fade\n        packet[1] = raw & 0xFF\n        packet[2] = raw >> 8",
     "fade\n        packet[2] = raw & 0xFF\n        packet[1] = raw >> 8", "chips"),
    ("byte order in an interrupt", "chips/tps9239x.py",
     "packet\n        packet[1] = raw & 0xFF\n        packet[2] = raw >> 8",
     "packet\n        packet[2] = raw & 0xFF\n        packet[1] = raw >> 8",
     "control/test_coasting.py"),
    ("no clear bit", "chips/tps9239x.py", "latched |= latched >> 1", "pass", "chips"),
    ("clears unread faults", "chips/tps9239x.py", "latched |= latched >> 1",
     "latched = 0x7E00 if index == 2 else 0xFFFF", "chips"),
    ("masks written as read", "chips/tps9239x.py", "// 3 << first", "* 0", "chips"),
    ("current not restored", "chips/tps9239x.py", ", reg.LED_CURR_CONFIG):", "):",
     FAULTS + " -k brown_out"),
    ("old brightness kept at start", "chips/tps9239x.py",
     'stays 0."""\n        self.set_brightness(0)', 'stays 0."""', "chips"),
    ("refused byte ignored", "hal/micropython.py", "== len(send)", ">= 0",
     FAULTS + " -k lost_acknowledge"),
    ("INT with no room waits for the loop", "hal/micropython.py", "_alarms[0].start(1)", "pass",
     "hal/test_stack_depth.py -k int_is_served"),
    ("bus never cleared", "hal/i2c.py", "range(9)", "range(0)", FAULTS + " -k stuck"),
    ("no audit", TPS9239X, "range(0, reg.SUPPLY_STATUS, 2)", "()",
     FAULTS + " -k brown_out"),
    ("restart at full level", TPS9239X, "self._hold(0 if self._pause.left_ms() else DIM, reason)",
     "self._hold(10000, reason)", FAULTS),
    ("supply faults lock out", TPS9239X, "if excuse:  #", "if False:  #",
     FAULTS),
    ("EN rest too short", "control/backlight.py", "REST_MS = 450", "REST_MS = 300",
     FAULTS + " -k leaves_the_rest"),
    ("max ignored", "control/light.py", "if raw > self._ceiling_raw:",
     'if raw > self._ceiling_raw and self._ceiling_reason != "max":', "control/test_light.py"),
    ("fade overshoots", "control/fade.py",
     "min(max(self._to_raw(self.level), self._low_raw), self._high_raw)",
     "self._to_raw(self.level)",
     "control/test_light.py"),
    ("a fade coasts over a new level", "control/light.py",
     "self._may_coast = False\n        fade = self._fade\n        if self.chip_is_sloping",
     "fade = self._fade\n        if self.chip_is_sloping", "control/test_coasting.py"),
    ("a fade coasts into the loop's own step", "control/light.py",
     "self._may_coast = False\n        fade = self._fade\n        if not fade.sample()",
     "fade = self._fade\n        if not fade.sample()", "control/test_coasting.py"),
    ("a fade coasts on after Ctrl-C", "app.py", "fader.allow_coasting(False)", "fader.wake()",
     "control/test_coasting.py"),
    ("coasting is taken for a reset", "chips/tps9239x.py",
     " and self.shadow[index] == expected", "", "control/test_coasting.py"),
    ("ticks do not wrap", "control/timing.py", "self._started & TICKS_MASK)", "self._started)",
     "test_app.py"),
    ("no ceiling", "control/ceiling.py", "elif self._trips >= enough:", "elif False:", POLICY),
    ("one dip costs a ceiling", "control/ceiling.py", "elif self._trips >= enough:", "else:",
     POLICY),
    ("the light is blamed for every dip", "control/ceiling.py",
     "if self._trips > 2 and not is_rarer:", "if False:", WALK),
    ("any gain counts as evidence", "control/ceiling.py", "is_explained and gain_ms", "gain_ms",
     POLICY),
    ("ramps do not slow down", "control/ceiling.py", "_SLOWER_MS = 1500", "_SLOWER_MS = 0",
     EVIDENCE + " -k slowly"),
    ("a doubtful ceiling is not tested", "control/ceiling.py",
     "= not (kind == HEAT or is_repeat)", "= False", POLICY),
    ("one level twice proves nothing", "control/ceiling.py", "elif seems_hot or is_repeat:",
     "elif seems_hot:", POLICY),
    ("a useless ceiling stands", "control/ceiling.py", "self._lit_ms < 2 * self._step_ms",
     "False", POLICY),
    ("a slow collapse is a switching off", "control/_supply.py", "_HOLD_MS = 2300",
     "_HOLD_MS = 1200", EVIDENCE + " -k collapses_slowly"),
    ("a dip undoes a proven ceiling", "control/ceiling.py", "self._lit_ms < 2 * self._step_ms",
     "True", EVIDENCE + " -k undo"),
    ("each chip has a supply of its own", "control/backlight.py",
     "supply if kind in (SUPPLY, UNKNOWN) else self._own", "self._own",
     EVIDENCE + " -k every_chips"),
    ("failed starts are not counted", "control/_supply.py", "min(starts, _MOST_STARTS + 2) + 1",
     "1", EVIDENCE + " -k goes_down"),
    ("every power cycle is a failed start", "control/_supply.py", "_HOLD_MS = 2300",
     "_HOLD_MS = 60_000", EVIDENCE + " -k ordinary"),
    ("a host hurries the ramp", "control/light.py", "duration_ms = left_ms", "pass",
     EVIDENCE + " -k keeps_asking"),
    ("no poll with interrupts off", TPS9239X, ' or self.get_option("interrupts") == "off"', "",
     EVIDENCE + " -k interrupts_off"),
    ("an open string's neighbour is blamed", "supervisors/lm3492/supervisor.py",
     "return 0 < left_ms < self._recheck_ms", "return True", "supervisors/lm3492 -k neighbour"),
    ("a restart lights a host's 0 %", "inputs/host_pwm.py", "reading == 0 and host.host_seen",
     "False", "inputs/test_host.py -k not_seen"),
    ("DDC/CI's 0 is black", "inputs/ddc.py", "percent * 100 or self._zero_level", "percent * 100",
     "inputs/test_ddc.py -k dimmest"),
    ("standby outlasts a power-up", "inputs/ddc.py", 'system.reset_cause == "power_on"', "False",
     "inputs/test_ddc.py -k power-up"),
    ("a step from a limit drags the curve there", "inputs/ambient_policy.py",
     "self._excess(follower, previous[0])", "0", "inputs/test_ambient.py -k one_step"),
    ("idle dimming is learnt", "inputs/ambient_policy.py",
     "if percent > last_percent and percent in undimmed:", "if False:",
     "inputs/test_ddc.py -k idle"),
    ("ceiling far too low", "control/ceiling.py", "_KEPT_PERCENT = 70", "_KEPT_PERCENT = 40",
     POLICY),
    ("tries never grow rarer", "control/ceiling.py", "min(self._failed_tries, len(waits_s) - 1)",
     "0", POLICY),
    ("no tries at more light", "control/ceiling.py", "self._step_up()", "pass", POLICY),
    ("heat's mean ignored", "control/ceiling.py", "self._dose // self._cycle_ms * 95 // 100", "raw",
     POLICY),
    ("no pause between flashes", "control/backlight.py",
     "supply.pause_ms = ceiling.tripped(raw, aim_raw, kind)", "ceiling.tripped(raw, aim_raw, kind)",
     SETTLING + " -k flaps"),
    ("a return is a jump", "control/backlight.py",
     "duration_ms=ramp_ms if self._recovering else None", "duration_ms=None",
     SETTLING + " -k one_dip"),
    ("the bias's trips are not the light's", "control/backlight.py",
     "            self._trip(reason)\n", "", SETTLING + " -k bias"),
    ("harmless faults lock out", "supervisors/tps9239x/faults.py", 'HARMLESS = ("cp",)',
     "HARMLESS = ()", FAULTS + " -k harmless"),
    ("diagnostics never read", TPS9239X,
     "            self._audit_output()\n", "", FAULTS + " -k diagnostics"),
    ("an LM3492's restart goes unseen", "chips/lm3492.py", "self.saw_long_low = True", "pass",
     "supervisors/lm3492 -k restart"),
    ("a pull-up passes for a chip", "supervisors/lm3492/power_good.py",
     "if self._pulls_comm_low():", "if True:", "supervisors/lm3492 -k pull_up"),
    ("one late look and the chip is gone", "supervisors/lm3492/power_good.py",
     "if self._missed_the_low:", "if True:", "supervisors/lm3492 -k hold_up"),
    ("an open string 1 hides a short for good", "supervisors/lm3492/supervisor.py",
     "return not self._raws[0] and", "return False and", "supervisors/lm3492 -k while_string_1"),
    ("a panel that is left on climbs blind", "supervisors/pwm/fault_pin.py",
     "if raw := self._lower_ceiling().raw:", "if raw := 0:", "supervisors/pwm -k keeps_under"),
    ("VCOM limits skip the EEPROM", "supervisors/tps65149/supervisor.py",
     "min(max(code, low), high)", "code", "supervisors/tps65149 -k outside"),
    ("one COMM frame believed", "chips/lm3492.py", "if frame == self._previous:", "if True:",
     "chips"),
    ("fsw not restored after the pulse", "supervisors/lm3492/dimming.py",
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
    ("tasks outlive Ctrl-C", "hal/micropython.py", "asyncio.new_event_loop()  # or", "# or",
     "test_app.py -k resume"),
    ("restarts for ever", "app.py", " or self._crashes >= _CRASHES_TO_HALT:", ":",
     "test_app.py -k never_start"),
    ("XAO leaves the PWM pin running", TPS9239X, "self.pwm.set_duty(0)", "pass",
     "supervisors/test_interrupts.py"),
    ("watchdog left armed", "app.py", "        self._hal.disarm_watchdog()\n", "", "test_app.py"),
]
# fmt: on


def noticed_by(file, old, new, tests):
    """The first test that fails, if any. The source on one runtime is enough to show it."""
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copytree(ROOT / "lib/backlight", Path(folder, "backlight")) / file
        source = path.read_text()
        assert source.count(old) == 1, f"{file} no longer has exactly one {old!r}"
        path.write_text(source.replace(old, new))
        tests, _, chosen = tests.partition(" -k ")
        command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", f"tests_host/{tests}"]
        command += ["-k", f"({chosen or 'test'}) and not (circuitpython or built or emulator)"]
        command += ["-p", "no:cacheprovider"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT / "tools")])}
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        failed = re.search(r"(?m)^(?:FAILED|ERROR) \S+?::(\w+)", done.stdout)
        return failed and failed[1]


def main():
    chosen = [mutant for mutant in MUTANTS if mutant[0] in sys.argv[1:] or not sys.argv[1:]]
    missed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = pool.map(lambda mutant: noticed_by(*mutant[1:]), chosen)
        for (name, *_), noticed in zip(chosen, verdicts, strict=True):
            missed += not noticed
            print(f"noticed  {name}: {noticed}" if noticed else f"MISSED   {name}", flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} noticed")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
