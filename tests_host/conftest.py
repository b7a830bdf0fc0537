import gc
import os
import tempfile
import threading
import zlib

import pytest
from hypothesis import HealthCheck, settings

from backlightctl.board import Board, load_board
from backlightctl.sim.serve import PseudoTerminal
from backlightctl.sim.shim import Simulator
from support import RUNTIMES, SOAK, edited_text, shared_builds, write_board
from support.built import run_as_built
from support.ddc import Pc

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


BEHAVIOUR = ("console", "control", "inputs", "supervisors", "test_app.py")


def pytest_configure(config):
    if shared_builds.FOLDER_VARIABLE not in os.environ:  # a worker inherits it
        folder = tempfile.TemporaryDirectory(prefix="backlight-builds-")
        config.add_cleanup(folder.cleanup)
        os.environ[shared_builds.FOLDER_VARIABLE] = folder.name
    shared_builds.share()


def pytest_collection_finish():
    """Each boot leaves garbage, and each full collection would walk through all of pytest too."""
    gc.freeze()
    gc.set_threshold(5000)


def pytest_generate_tests(metafunc):
    """Behaviour is tested on the built code too: a sample as a rule, and all of it in the soak."""
    name = metafunc.definition.nodeid
    is_drawn = SOAK or zlib.crc32(name.encode()) % 64 == 0
    if "boot" in metafunc.fixturenames and name.split("/")[1].startswith(BEHAVIOUR) and is_drawn:
        built = pytest.param("built", marks=pytest.mark.slow)
        metafunc.parametrize("code", ["source", built], indirect=True)


@pytest.fixture
def code(request, monkeypatch):
    if getattr(request, "param", "source") == "built":
        run_as_built(monkeypatch)


@pytest.fixture(params=RUNTIMES)
def runtime(request):
    return request.param


@pytest.fixture
def boot(runtime, tmp_path, code):
    """Starts boards on the shim. A datasheet breach or an unplanned crash fails the test."""
    started = []

    def start(board="pico_tps92391", *edits, settle_ms=1000, **options):
        if edits:
            board = write_board(tmp_path, edited_text(board, *edits), board)
        board = board if isinstance(board, Board) else load_board(board)
        for part in board.parts:
            if reason := part.spec.get("runtimes", {}).get(runtime):
                pytest.skip(reason)
        pico = Simulator(board, runtime, **options)
        pico.may_crash = False
        pico.chip = pico.bench.models.get("driver")
        started.append(pico)
        pico.run_ms(settle_ms)
        return pico

    yield start
    for pico in started:
        pico.close()
        assert pico.bench.breaches == []
        assert pico.may_crash or b"crashed" not in pico.received


@pytest.fixture
def pc(boot):
    return Pc(boot("pico_ddc", settle_ms=3500))  # past the flash writes of a power-up


@pytest.fixture
def serve():
    """Runs what `make` returns behind a serial port, in a thread. Gives the port and the board."""
    running = []

    def start(make):
        stop, ready, made = threading.Event(), threading.Event(), {}

        def run():
            try:
                made["target"] = target = make()
                made["port"] = port = PseudoTerminal(target)
            finally:
                ready.set()
            port.serve(lambda: not stop.is_set())
            port.close()
            getattr(target, "close", int)()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        ready.wait()

        def unplug():
            stop.set()
            thread.join()

        made["target"].unplug = unplug
        running.append(made["target"])
        return made["port"].path, made["target"]

    yield start
    for target in running:
        target.unplug()
        assert target.bench.breaches == []
