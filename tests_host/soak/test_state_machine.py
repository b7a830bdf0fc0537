"""Commands, faults, supplies, cooling and resets in any order, on every reference board."""

import pytest

from backlightctl.board import load_board, reference_boards
from support import RUNTIMES, SOAK
from support.built import run_as_built
from support.monkey import Monkey
from support.plain_panels import KINDS, plain_panel

pytestmark = pytest.mark.slow


PAIRS = [
    (name, runtime)
    for name in reference_boards()
    for runtime in RUNTIMES
    if not any(runtime in part.spec.get("runtimes", {}) for part in load_board(name).parts)
]
WALK_STEPS = 500 if SOAK else 300
WALKS = -(-1_000_000 // WALK_STEPS // len(PAIRS)) if SOAK else 1
FEWER_WALKS = -(-WALKS // 5)


@pytest.mark.sample(one_in=5)
@pytest.mark.parametrize(("name", "runtime"), PAIRS)
def test_invariants_hold(name, runtime):
    board = load_board(name)
    for walk in range(WALKS):
        seed = f"{name} {runtime} {walk}"
        last = ("what_is_cured_comes_back",) if walk else ("it_settles", "what_is_cured_comes_back")
        Monkey(board, runtime, seed).walk(WALK_STEPS, last)
    print(f"{WALKS * WALK_STEPS} steps")


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize("kind", KINDS)
def test_invariants_hold_for_each_kind_of_plain_panel(kind, runtime, tmp_path):
    board = plain_panel(tmp_path, kind, more='[host_enable]\npin = "GP18"')
    for walk in range(FEWER_WALKS):
        last = ("what_is_cured_comes_back",) if walk else ("it_settles", "what_is_cured_comes_back")
        Monkey(board, runtime, f"{kind} {runtime} {walk}").walk(WALK_STEPS, last)


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize(("name", "runtime"), PAIRS if SOAK else PAIRS[::5])
def test_a_walk_ends_with_no_light_withheld_without_evidence(name, runtime):
    last = ("no_light_is_withheld_without_evidence",) * 3 + ("the_pico_goes_down_with_the_supply",)
    Monkey(load_board(name), runtime, f"{name} {runtime} evidence").walk(40, last)


@pytest.mark.sample(one_in=3)
@pytest.mark.parametrize(("name", "runtime"), PAIRS if SOAK else PAIRS[1::6])
def test_invariants_hold_on_the_built_code(name, runtime, monkeypatch):
    run_as_built(monkeypatch)
    for walk in range(FEWER_WALKS):
        monkey = Monkey(load_board(name), runtime, f"{name} {runtime} built {walk}")
        monkey.walk(WALK_STEPS, ("what_is_cured_comes_back",))
        assert "backlight._core" in monkey.pico.imports
