"""`verify` on pico_led, where it measures the RP2040 and its runtime."""

import pytest

from backlightctl.board import load_board
from backlightctl.sim.shim import Simulator
from support import backlightctl, main_light
from support.verify import Bench, keys_with, rows_of

ON_BOTH = {"rp2040.loop", "rp2040.save", "rp2040.scratch"}


def test_it_measures_the_runtime_and_leaves_the_settings(boot, runtime):
    pico = boot("pico_led")
    pico.ask("option fade 300ms")
    pico.ask("set 30 in 0")
    result = Bench(pico).verify()
    more = {"rp2040.dma_alarm", "rp2040.usb_frames"} if runtime == "micropython" else set()
    assert (keys_with(result, "confirmed"), result["ok"]) == (ON_BOTH | more, True)
    assert (pico.boots, main_light(pico)["applied"]) == (2, 30)
    assert "300" in pico.ask("option fade")[0]


def test_a_real_panel_is_neither_restarted_nor_written_to(boot):
    pico = boot("pico_pwm", settle_ms=3500)  # past the flash writes of a power-up
    writes, bench = len(pico.flash.writes), Bench(pico)
    result = bench.verify()
    assert (keys_with(result, "confirmed"), result["ok"]) == ({"rp2040.loop"}, True)
    assert "pico_led" in rows_of(result)["rp2040.scratch"]["reason"]
    assert (pico.boots, len(pico.flash.writes), bench.history) == (1, writes, [])


@pytest.mark.slow
def test_the_command_finds_the_board_again_and_writes_a_short_report(serve):
    def make():
        pico = Simulator(load_board("pico_led"))
        pico.run_ms(1500)
        return pico

    done = backlightctl("verify", "--port", serve(make)[0])
    assert (done.returncode, "flash" in done.stderr) == (0, False)
    assert "**5 confirmed, 0 contradicted.**" in done.stdout
    assert len(done.stdout.splitlines()) <= 25
