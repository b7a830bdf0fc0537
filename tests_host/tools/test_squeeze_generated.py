"""Generated programs mean the same once they are built, or are refused by file and line."""

import random
import re
import subprocess
import sys
from collections import Counter

import pytest

from backlightctl.build import mpy_file
from backlightctl.build.squeeze.syntax import CannotSqueeze
from backlightctl.build.tighten import tighten
from support import SOAK, put
from support.program_writer import Writer
from support.small_program import Program, sources_of, squeezed

pytestmark = pytest.mark.slow


SCRIPT = """
import sys
sys.path.insert(0, sys.argv[1])
from backlight import stowed
import backlight.one as one
for _ in range(2):
    print(one.run())
    stowed.drop()
import backlight.three as three, backlight.two as two
print(three.run(), two.run())
"""


def programs(count):
    """The same ones in every run."""
    return (Writer(random.Random(seed)).program() for seed in range(count))


def outcome(sources):
    """Before start-up ends, after it, from a command, and from outside through a front."""
    results = []
    try:
        program = Program(sources)
        for module in ("one", "one", "three", "two", "one"):
            results.append(program.load(f"backlight.{module}").run())
            program.stowed.drop()
    except AssertionError:
        return "an assertion failed"
    return results


def test_against_cpython():
    counts = Counter()
    for texts in programs(5000 if SOAK else 40):
        sources = sources_of(*texts)
        try:
            built = squeezed(sources).sources
        except CannotSqueeze as error:
            refusal = str(error)
        else:
            counts["compared"] += 1
            assert outcome(built) == outcome(sources)
            continue
        counts["refused"] += 1
        assert re.match(r"lib/backlight/\w+\.py, line \d+: .+\. [A-Z].+--plain$", refusal)
    print(dict(counts))
    assert counts["compared"] > 2 * counts["refused"] > 0


def test_compiled_and_tightened_on_a_real_micropython(tmp_path_factory):
    pytest.importorskip("micropython_unix")
    answers = []

    def run(files):
        folder = tmp_path_factory.mktemp("program")
        put(folder, {name.replace("backlight.", "backlight/__init__."): x for name, x in files})
        command = [sys.executable, "-m", "micropython_unix", "-c", SCRIPT, folder]
        done = subprocess.run(command, capture_output=True, text=True)
        return (
            "an assertion failed" if "AssertionError" in done.stderr else done.stdout,
            done.stderr,
        )

    for texts in programs(200 if SOAK else 8):
        sources = sources_of(*texts)
        try:
            library = squeezed(sources)
        except CannotSqueeze:
            continue
        built = {name: mpy_file.compiled("x.py", text) for name, text in library.sources.items()}
        built |= {name: tighten(built[name], rows)[0] for name, rows in library.units.items()}
        expected, _ = run((k.replace(".", "/") + ".py", v.encode()) for k, v in sources.items())
        found, errors = run((k.replace(".", "/") + ".mpy", v) for k, v in built.items())
        assert found == expected, errors
        answers.append(found.count("\n") == 3)
    assert sum(answers) > len(answers) / 2
