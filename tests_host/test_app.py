"""Crashes, hangs, Ctrl-C and reboots."""

import pytest

from support import HALF, cie_raw, record_pin


def crash_when(pico, condition):
    def patch(module):
        step = module.Power.step

        def failing(self):
            if condition():
                raise ZeroDivisionError("planted")
            return step(self)

        module.Power.step = failing

    pico.may_crash = True
    pico.patches["backlight.control.power"] = patch


def hang_fader(pico, condition):
    def patch(module):
        run = module.Fader.run

        async def hanging(self):
            await (pico.loop.sleep_ms(10**8) if condition() else run(self))

        module.Fader.run = hanging

    pico.patches["backlight.control.fade"] = patch


@pytest.mark.parametrize("board", ["pico_monitor", "pico_lm3492"])
def test_a_crash_goes_dark_keeps_its_traceback_and_restarts(boot, board):
    pico, armed = boot(board, settle_ms=0), []
    crash_when(pico, lambda: armed and armed.pop())
    pico.run_ms(1000)
    pico.ask("set 30 in 0")
    armed.append(True)
    assert pico.run_ms(2100, lambda: not pico.light())
    pico.run_ms(1500)
    assert pico.light() == pytest.approx(cie_raw(30), abs=2)
    assert "ZeroDivisionError: planted" in pico.query("log")["traceback"]
    assert pico.query("version")["reset_cause"] == "crash"


def test_three_crashes_leave_a_console_and_the_reason(boot):
    pico = boot(settle_ms=0)
    crash_when(pico, lambda: pico.chip.en.high)
    pico.run_ms(30_000)
    assert pico.query("status")["halted"].startswith("3 crashes in a row")
    assert pico.ask("set 50")[-1].startswith("error: halted")
    assert (pico.light(), pico.chip.en.high, pico.boots) == (0, False, 1)
    pico.patches.clear()
    pico.ask("reboot")
    pico.run_ms(1000)
    assert pico.light() == HALF


def test_a_restart_that_can_never_start_ends_at_the_repl(boot):
    """As when the page with the start-up code will not load."""
    pico, armed, tries = boot(settle_ms=0), [], []
    crash_when(pico, lambda: armed and armed.pop())
    pico.run_ms(1000)

    def cannot_start(_):
        tries.append(pico.mcu.wait(20_000_000))
        raise ImportError("no module named 'backlight._page0'")

    pico.mcu.modules["backlight.app"].App._start = cannot_start
    armed.append(True)
    pico.run_ms(5000)
    assert (len(tries), pico.at_repl, pico.light()) == (3, True, 0)


def test_a_line_that_comes_during_a_restart_goes_to_the_new_console(boot):
    pico, armed = boot("pico_panel", settle_ms=0), []
    crash_when(pico, lambda: armed and armed.pop())
    pico.run_ms(2000)
    armed.append(True)
    assert pico.run_ms(2100, lambda: not pico.light())
    pico.send(b"off\r")
    pico.run_ms(4000)
    assert b"ok main 50%, off" in pico.received
    assert pico.light() == 0


def test_no_task_is_left_for_an_asyncio_run_at_the_repl_to_resume(boot):
    pico = boot("pico_panel")
    assert len(pico.loop.tasks) > 5
    pico.send(b"\x03")
    pico.run_ms(1000)
    assert (pico.at_repl, pico.loop.tasks) == (True, [])


def test_crashes_far_apart_are_not_in_a_row(boot):
    pico, armed = boot(settle_ms=0), []
    crash_when(pico, lambda: armed and armed.pop())
    for _ in range(4):
        armed.append(True)
        pico.run_ms(65_000)
    assert pico.light() == HALF


@pytest.mark.parametrize("content", [None, b"", b'{"format": 1', b'{"format": 99}', b"[]"])
def test_a_description_that_will_not_load_leaves_a_console(boot, content):
    pico = boot(settle_ms=0)
    del pico.flash.files["/backlight_board.json"]
    if content is not None:
        pico.flash.files["/backlight_board.json"] = content
    pico.run_ms(10_000)
    assert "will not load" in pico.ask("status")[0]
    for line in ("version", "log", "help", "faults", "option", "info", "save", "vcom", "on"):
        pico.ask(line)
    assert (pico.light(), pico.boots, pico.flash.writes) == (0, 1, [])


def test_a_firmware_too_broken_for_a_console_ends_at_the_repl(boot):
    pico = boot(settle_ms=0)
    pico.may_crash = True
    pico.patches["backlight.control.system"] = lambda module: delattr(module, "Settings")
    pico.run_ms(10_000)
    assert (pico.at_repl, pico.chip.en.mcu, b"NameError" in pico.received) == (True, False, True)


def test_a_hung_task_is_reset_by_the_watchdog(boot):
    pico = boot(settle_ms=0)
    hang_fader(pico, lambda: pico.boots == 1)
    pico.run_ms(8000)
    assert (pico.boots, pico.light()) == (2, HALF)
    assert pico.query("version")["reset_cause"] == "watchdog"
    assert "watchdog" in pico.events()[-1]


def test_three_hangs_halt_too(boot):
    pico = boot(settle_ms=0)
    hang_fader(pico, lambda: pico.boots < 4)
    pico.run_ms(40_000)
    assert (pico.boots, pico.light()) == (4, 0)
    assert pico.query("status")["halted"]


def test_reset_causes(boot):
    pico = boot()
    assert pico.query("version")["reset_cause"] == "power_on"
    assert pico.ask("reboot") == ["ok"]
    pico.run_ms(500)
    assert pico.query("version")["reset_cause"] == "reboot"


@pytest.mark.parametrize("board", ["pico_panel", "pico_lm3492", "pico_lp8864_pwm"])
def test_ctrl_c_at_any_moment_of_boot_goes_dark_and_disarms(boot, board):
    for moment_ms in [*range(50, 110, 3), 150, 260, 400, 900]:
        pico = boot(board, settle_ms=moment_ms)
        for _ in range(2):
            pico.send(b"\r\x03")
            pico.run_ms(10)
        pico.run_ms(9000)
        assert (pico.at_repl, pico.boots, any(pico.bench.light.values())) == (True, 1, False)
        assert not any(model.en.high for model in pico.bench.models.values())


@pytest.mark.parametrize("machine", ["Raspberry Pi Pico2 with RP2350", "RP2040's heir with ESP32"])
def test_another_chip_is_refused_by_name(boot, machine):
    pico = boot(settle_ms=0)
    pico.machine_name = machine
    pico.run_ms(500)
    assert f"needs an RP2040, and this is {machine}".encode() in pico.received
    assert (pico.at_repl, pico.light()) == (True, 0)


def test_repl_powers_down_in_order(boot):
    pico = boot("pico_panel")
    backlight, bias = record_pin(pico, 6), record_pin(pico, 14)
    assert pico.ask("repl") == ["ok"]
    pico.run_ms(200)
    assert bias[0][0] - backlight[0][0] >= 50


def test_timers_and_uptime_cross_the_tick_wrap(boot, runtime):
    wrap_ms = {"micropython": 1 << 30, "circuitpython": 65_536}[runtime]
    pico = boot(first_tick_ms=wrap_ms - 2000)
    pico.ask("set 100 in 2s")
    pico.run_ms(1500)
    assert pico.light() == pytest.approx(cie_raw(87.5), rel=0.01)
    pico.run_ms(10_000)
    assert (pico.query("version")["uptime_s"], len(pico.flash.writes), pico.boots) == (12, 3, 1)
