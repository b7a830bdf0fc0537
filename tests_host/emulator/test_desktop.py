"""pico_desktop on the official images. CircuitPython has it without DDC/CI."""

import pytest

from backlightctl.board import load_board
from backlightctl.sim.emulator.machine import Emulator
from support import (
    HALF,
    active_faults,
    cie_raw,
    main_light,
    raws,
    record_light,
    skip_without_image,
)
from support.ddc import Pc
from support.inputs import desktop, press

pytestmark = pytest.mark.emulator


def reaches(pico, percent, within_ms):
    return pico.run_ms(within_ms, lambda: pico.light() == pytest.approx(cie_raw(percent), rel=0.01))


@pytest.mark.soak
def test_each_input_moves_the_light(runtime, tmp_path):
    skip_without_image(runtime)
    has_ddc = runtime == "micropython"
    pico = Emulator(load_board("pico_desktop") if has_ddc else desktop(tmp_path), runtime)
    models, history = pico.bench.models, record_light(pico)
    room = models["ambient"]
    room.set(100, own_lux=0)
    pico.boot()
    assert pico.run_ms(2000, lambda: pico.light() == HALF)
    assert raws(history) == sorted(raws(history))

    press(pico, "power", pause_ms=500)
    assert (pico.light(), models["bias"].rails_up) == (0, False)
    room.set(400)
    pico.run_ms(500)
    press(pico, "power", pause_ms=0)
    assert reaches(pico, 68, 1500)
    assert pico.query("info ambient")["inputs"][0]["lux"] == pytest.approx(400, abs=0.3)
    assert main_light(pico)["source"] == "ambient"

    if has_ddc:
        room.set(2000)
        assert not reaches(pico, 100, 4000)
        assert reaches(pico, 100, 3500)
        pico.run_ms(100)
        for button, percent in (("down", 95), ("down", 90), ("up", 95)):
            press(pico, button, pause_ms=300)
            assert reaches(pico, percent, 50)
        pc = Pc(pico)
        pc.set(0x10, 80)
        assert reaches(pico, 80, 300)
        pc.set(0x66, 1, then_ms=50)
        assert pico.ask("option auto") == ["ok ambient auto off"]
        models["ntc"].set(85)
        assert reaches(pico, 30, 3100)
        room.inject("no_response")
        pico.run_ms(700)
        assert active_faults(pico) == {"no_response": []}

    assert pico.bench.breaches == []
    assert b"crashed" not in pico.received
