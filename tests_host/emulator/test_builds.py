"""The kinds of build on the official images, and what a user's own code can do to each."""

import pytest

from backlightctl.bench import heap
from backlightctl.board import load_board, reference_boards
from backlightctl.build import build_tree
from backlightctl.sim.emulator.machine import Emulator
from support import SOAK, board_text, main_light, skip_without_image, write_board
from support.ddc import Pc

pytestmark = pytest.mark.emulator

MY_SENSOR = b"""\
    from backlight.inputs.ntc import Ntc

    Ntc._measure_c = lambda self: 70.0
    app.run()"""
# A Pico W's radio has a state machine of PIO1 and six instructions. This user has more.
MY_BOOT = b"""
import machine, rp2

@rp2.asm_pio()
def idle():
    for _ in range(6):
        nop()

mine = [rp2.StateMachine(number, idle, freq=2000) for number in (4, 7)]
for each in mine:
    each.active(1)
words = {0x50000428: 0x10010, 0x5000042C: 0x10020, 0x40058010: 111, 0x40058018: 333}
for address in words:
    machine.mem32[address] = words[address]
"""
MY_TICKS = b"""
import machine
ticker = machine.Timer(freq=1100, callback=lambda _: print(end="~"))
"""
MY_CHECK = b"""
print("kept", all(x.active() for x in mine), all(machine.mem32[x] == words[x] for x in words))
"""


@pytest.fixture(autouse=True)
def _image():
    skip_without_image("micropython")


def lit(board, tree):
    pico = Emulator(board, "micropython", tree)
    pico.boot()
    assert pico.run_ms(3000, pico.light)
    return pico


@pytest.mark.parametrize("name", reference_boards() if SOAK else ["pico_pwm"])
def test_a_plain_build_runs(name):
    board = load_board(name)
    pico = lit(board, build_tree(board, "micropython", plain=True))
    assert pico.query("version")["build"].startswith("plain-")
    for line in ("set 30 in 0", "status", "info", "option", "help", "save"):
        assert pico.query(line)["ok"]
    assert b"crashed" not in pico.received
    assert pico.bench.breaches == []


@pytest.mark.soak
def test_a_users_code_can_override_a_private_method_and_keep_its_own_hardware():
    board = load_board("pico_monitor")
    tree = build_tree(board, "micropython")
    tree["main.py"] = tree["main.py"].replace(b"    app.run()", MY_SENSOR) + MY_CHECK
    pico = lit(board, tree | {"boot.py": MY_BOOT})
    pico.bench.models["host_pwm"].set(0.25)
    assert pico.run_ms(1500, lambda: pico.light() == pytest.approx(65535 / 4, rel=0.02))
    assert main_light(pico)["source"] == "host_pwm"
    inputs = {each["name"]: each for each in pico.query("info")["inputs"]}
    assert inputs["ntc"]["temperature_c"] == 70
    assert pico.query("version")["build"].startswith("squeezed-")
    assert "other code" not in pico.received.decode()
    pico.send(b"repl\r")
    assert pico.run_ms(500, lambda: pico.received.endswith(b">>> "))
    assert b"kept True True" in pico.received


@pytest.mark.soak
def test_host_pwm_and_ddc_ci_both_fit_beside_a_pico_ws_radio(tmp_path):
    """The meter's 29 instructions then fit only in PIO0, and DDC/CI's six only in PIO1."""
    board = load_board(write_board(tmp_path, board_text("pico_ddc") + '[host_pwm]\npin = "GP19"'))
    tree = build_tree(board, "micropython") | {"boot.py": MY_BOOT}
    tree["main.py"] += b"print('priorities', machine.mem32[0xE000E408] & 0xFFFF)\n" + MY_CHECK
    pico = lit(board, tree)
    pico.bench.models["host_pwm"].set(0.184)
    pico.run_ms(3000)  # past the flash writes of a power-up
    assert main_light(pico)["source"] == "host_pwm"
    pc = Pc(pico)
    assert pc.get(0x10) == 50
    pc.set(0x10, 100)
    assert pico.run_ms(500, lambda: pico.light() == 65535)
    pico.send(b"repl\r")
    assert pico.run_ms(500, lambda: pico.received.endswith(b">>> "))
    assert b"priorities %d\r\nkept True True" % 0x4080 in pico.received


@pytest.mark.soak
def test_what_a_users_callback_prints_is_never_read_as_a_command():
    board = load_board("pico_led")
    pico = lit(board, build_tree(board, "micropython") | {"boot.py": MY_TICKS})
    for level in range(40, 70):
        start = len(pico.received)
        pico.send(b"set %d in 0\n" % level)
        reply = b"ok main %d%%" % level
        assert pico.run_ms(500, lambda: reply in pico.received[start:].replace(b"~", b""))  # noqa: B023
    assert b"~" in pico.received
    assert b"error" not in pico.received.replace(b"~", b"")


@pytest.mark.soak
def test_the_usual_build_leaves_120_kib_free_on_the_largest_board():
    board = load_board("pico_monitor")
    pico = lit(board, heap.probed_tree(board, "micropython"))
    assert heap.free_bytes(pico) >= 120 * 1024
