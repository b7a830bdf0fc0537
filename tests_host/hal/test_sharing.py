"""The firmware takes what a user's code and the runtime have left free."""

import pytest

from backlightctl.board import load_board
from backlightctl.sim import shim
from backlightctl.sim.shim import Simulator
from support.ddc import Pc

TIMERS = range(0x50000420, 0x50000430, 4)


@pytest.fixture
def after(monkeypatch):
    """Starts a board on MicroPython, after a user's `boot.py` has been given the runtime."""
    started = []

    def start(board, boot_py):
        usual = shim._RUNTIMES["micropython"]

        def modules(mcu, loop):
            boot_py(found := usual(mcu, loop))
            mcu.board.mem32 = found["machine"].mem32
            return found

        monkeypatch.setitem(shim._RUNTIMES, "micropython", modules)
        started.append(pico := Simulator(load_board(board)))
        pico.run_ms(2000)
        return pico

    yield start
    for pico in started:
        pico.close()


def claim_machines(*numbers):
    def boot_py(modules):
        usual = modules["rp2"].StateMachine

        def state_machine(number):
            if number in numbers:
                raise ValueError("StateMachine claimed by external resource")
            return usual(number)

        modules["rp2"].StateMachine = state_machine

    return boot_py


@pytest.mark.parametrize("board", ["pico_monitor", "pico_lm3492", "pico_ddc"])
def test_it_does_without_the_state_machines_that_are_claimed(after, board):
    pico = after(board, claim_machines(0, 3, 4, 7))
    assert pico.light()
    assert pico.events() == []


def test_ddc_ci_outranks_the_other_interrupts_from_either_pio_block(after):
    pico = after("pico_ddc", claim_machines(0, 1, 2, 3))
    pico.run_ms(1500)  # past the flash writes of a power-up
    assert Pc(pico).get(0x10) == 50
    # PIO1_IRQ_0 is number 9, so its priority is the second byte of NVIC_IPR2.
    assert (pico.mem32[0xE000E404], pico.mem32[0xE000E408]) == (0x80808080, 0x80804080)
    pico.ask("repl")
    pico.run_ms(200)
    assert b"Traceback" not in pico.received


# With no host PWM, the level that the host wants is unknown. With no DDC/CI, it is the stored one.
@pytest.mark.parametrize(
    ("board", "wanting", "is_lit"), [("pico_monitor", "GP19", False), ("pico_ddc", "DDC/CI", True)]
)
def test_it_says_when_no_state_machine_is_left(after, board, wanting, is_lit):
    pico = after(board, claim_machines(*range(8)))
    assert bool(pico.light()) == is_lit
    assert f"other code has left {wanting} no PIO state machine" in str(pico.query("log"))


def test_it_claims_a_dma_timer_where_the_runtime_can(after):
    claimed = {3}

    class Timer:
        def __init__(self, number):
            if number in claimed:
                raise ValueError("in use")
            claimed.add(number)
            self.close = lambda: claimed.remove(number)

    pico = after("pico_tps92391", lambda modules: setattr(modules["rp2"], "DMATimer", Timer))
    assert (claimed, [bool(pico.mem32[x]) for x in TIMERS]) == ({2, 3}, [0, 0, 1, 0])
    pico.ask("repl")
    pico.run_ms(200)
    assert (claimed, any(pico.mem32[x] for x in TIMERS)) == ({3}, False)


def test_with_no_timer_and_no_scratch_register_it_says_so_and_stays_lit(after):
    theirs = [*TIMERS, *range(0x4005800C, 0x4005801C, 4)]

    def boot_py(modules):
        for address in theirs:
            modules["machine"].mem32[address] = 0x10002

    pico = after("pico_tps92391", boot_py)
    assert pico.light()
    assert "all four scratch registers" in pico.events()[0]
    assert "all four DMA timers" in pico.events()[1]
    assert {pico.mem32[address] for address in theirs} == {0x10002}


def test_the_note_outlives_a_reset_beside_a_users_words(after):
    def boot_py(modules):
        for address in (0x40058010, 0x40058018):
            modules["machine"].mem32[address] += 1

    pico = after("pico_tps92391", boot_py)
    pico.ask("reboot")
    pico.run_ms(1000)
    assert pico.query("version")["reset_cause"] == "reboot"
    assert pico.mem32[0x40058010] == pico.mem32[0x40058018] == 2


def test_circuitpython_runs_on_when_asyncio_hides_its_deadlines(monkeypatch):
    usual = shim._RUNTIMES["circuitpython"]

    def modules(mcu, loop):
        found = usual(mcu, loop)
        del found["asyncio"].core
        return found

    monkeypatch.setitem(shim._RUNTIMES, "circuitpython", modules)
    pico = Simulator(load_board("pico_tps92391"), "circuitpython")
    pico.run_ms(1000)
    pico.ask("set 100")
    pico.run_ms(400)
    assert (pico.light(), pico.events()) == (65535, [])
    pico.close()
