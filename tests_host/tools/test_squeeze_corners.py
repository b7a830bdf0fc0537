"""Small programs on which a careless pass would change the answer, or put an import in a task."""

import pytest

from backlightctl import build
from backlightctl.board import load_board
from backlightctl.build import slim
from backlightctl.build.squeeze import squeeze
from backlightctl.build.squeeze.syntax import CannotSqueeze
from backlightctl.errors import BadInput
from support.small_program import sources_of, started

LONG = "sum(each * 2 for each in range(4) if each) + len([1, 2, 3])"  # 15

RUNNING = {
    "a constant that a parameter hides": """
        SIZE = 3
        def run(): return other(15)
        def other(SIZE): return SIZE
    """,
    "a constant that is set again": """
        SIZE = 3
        if len("a"):
            SIZE = 15
        def run(): return SIZE
    """,
    "a nonlocal": """
        def run():
            total = 14
            def add():
                nonlocal total
                total += 1
            add()
            return total
    """,
    "a format inside a format": """
        def run(width=15): return len(f"{7:>{width}}")
    """,
    "a constructor that is inherited": f"""
        class Base:
            def __init__(self): self.size = {LONG}
        class Heir(Base): pass
        def run(): return Heir().size
    """,
    "a method behind a property": f"""
        class Box:
            def _measure(self): return {LONG}
            size = property(_measure)
        def run(): return Box().size
    """,
    "a method that the runtime calls": f"""
        import io
        class Stream(io.RawIOBase):
            def readinto(self, _room): return {LONG}
        def run(): return len(Stream().read(99))
    """,
    "a method of a subclass, called from its base": f"""
        class Base:
            def ask(self): return self.answer()
        class Heir(Base):
            def answer(self): return {LONG}
        def run(): return Heir().ask()
    """,
    "a class with a decorator": """
        def sized(kind):
            kind.size = 15
            return kind
        @sized
        class Box: pass
        def run(): return Box.size
    """,
    "a table that is added to": """
        WORDS = {1: ("a long enough message",)}
        WORDS.update({2: ("fifteen letters",)})
        def run(key=2): return len(WORDS[key][0])
    """,
    "a table with a computed number beside a message": """
        _MS = len("abc") * 5
        ADVICE = {"hot": ("let the panel cool", _MS)}
        def run(): return ADVICE["hot"][1]
    """,
    "a helper with the name of start-up code": f"""
        def decode(): return {LONG}
        def run(): return decode()
    """,
    "a method that is found by a name put together": f"""
        class Chip:
            def _say_hot(self): return {LONG}
            def say(self, state): return getattr(self, "_say_" + state, None)()
        def run(): return Chip().say("hot")
    """,
    "an assertion that does something": """
        def run(left=[15, 1]):
            assert left.pop()
            return left[-1]
    """,
    "a comprehension over a global of its own variable's name": """
        _SIZES = [5, 10]
        def run(): return sum(_SIZES for _SIZES in _SIZES)
    """,
    "a class that reads a global and then sets its own": """
        SIZE = 10
        class Box:
            SIZE = SIZE + 2
            SIZE = SIZE + 3
        def run(): return Box.SIZE
    """,
    "the name of a class, asked in each way": """
        class Boxes:
            def own(self): return self.__class__.__name__
            @classmethod
            def shared(cls): return cls.__name__
        def run(): return len(Boxes().own() + Boxes.shared() + Boxes.__name__)
    """,
    "the members of an object": """
        class Box: size = 15
        def run(): return 15 * ("size" in dir(Box))
    """,
    "a property with a setter, in a context": """
        class Box:
            _size = 0
            @property
            def size(self): return self._size
            @size.setter
            def size(self, size): self._size = size
            def __enter__(self): return self
            def __exit__(self, *_): self.size += 5
        def run():
            with Box() as box:
                box.size = 10
            return box.size
    """,
    "a coroutine over a generator": """
        STEP = -5
        def _steps():
            try:
                yield from (STEP**2, STEP)
            finally:
                pass
        async def _total(): return sum(_steps()) + STEP
        def run():
            try:
                _total().send(None)
            except StopIteration as stop:
                return stop.value
    """,
}

ACROSS_MODULES = {
    "an argument with the name of a module": (
        """
        from backlight import two
        class Curve: FULL = 15
        def run(two=Curve): return two.FULL
        """,
        "FULL = 10000",
    ),
    "a private member that another module's class reads": (
        """
        from backlight.two import Chip
        def missed(self): return self._missed
        def run(): return missed(Chip())
        """,
        "class Chip:\n def __init__(self): self._other, self._missed = 1, 15",
    ),
    "a base that is reached through a variable": (
        """
        from backlight.two import Chip
        Base = Chip
        class Mine(Base):
            def change(self):
                self._second = 2
                return self.ask()
        def run(): return Mine().change()
        """,
        "class Chip:\n def __init__(self): self._first = 15\n def ask(self): return self._first",
    ),
    "two classes of one name": (
        """
        from backlight import two
        class Output: pass
        def run(): return 15 * (type(Output()).__name__ == type(two.Output()).__name__ == "Output")
        """,
        "class Output: pass",
    ),
    "an import inside a function": (
        """
        SIZE = 1
        def run():
            from backlight.two import SIZE
            return SIZE
        """,
        "SIZE = 15",
    ),
    "a registration in another module's table": (
        """
        from backlight.two import TABLE, ask
        TABLE["size"] = 15
        def run(): return ask()
        """,
        "TABLE = {}\ndef ask(): return TABLE['size']",
    ),
    "an import in a block": (
        """
        try:
            from backlight.two import SIZE
        except ImportError:
            SIZE = 1
        def run(): return SIZE
        """,
        "SIZE = 15",
    ),
}
# These have a `three`, which loads when it is asked for.
ON_DEMAND = {
    "a module that a function imports": (
        *("def run():\n from backlight import three\n return three.SIZE", "", "SIZE = 15"),
    ),
    "a constant that is set through an argument": (
        "def run():\n from backlight import three\n three.SIZE = 15\n return three.ask()",
        *("", "SIZE = 1\ndef ask(): return SIZE"),
    ),
    "a constant that is set by its name": (
        "from backlight import three\ndef run(name='SIZE'):\n"
        " setattr(three, name, 15)\n return three.ask()",
        *("", "SIZE = 1\ndef ask(): return SIZE"),
    ),
}
MAYBE_UNSET = {
    "deleted": "spare = 1\ndel spare",
    "an exception": "try:\n int('x')\nexcept ValueError as spare:\n pass",
    "a branch not taken": "if not len('x'):\n spare = 1",
    "a failed import": "try:\n import no_such as spare\nexcept ImportError:\n pass",
}
MARKED = "class Box:\n # build: load on use\n def rarely(self{}): return {}\nrun = Box"
# Each has `one`, `two` and `three`, and then the module and the line that must be named.
REFUSED = {
    "globals": ("def run():\n return globals()", "", "", "one", 2),
    "a function's name": ("def run():\n return run.__name__", "", "", "one", 2),
    "a star": ("from backlight.two import *", "", "", "one", 1),
    "a dotted import": ("import backlight.two", "", "", "one", 1),
    "a late import": ("x = 1\nimport json", "", "", "one", 2),
    "a hidden built-in": ("max = max", "", "", "one", 1),
    "an import that is set": ("from backlight.two import x\nx += 1", "x = 1", "", "one", 1),
    "a module as a value": ("from backlight import two\nx = [two]", "", "", "one", 2),
    "a missing name": ("from backlight.two import x", "", "", "one", 1),
    "a global with no first value": ("def run():\n global x\n x = 1", "", "", "one", 2),
    "a copy of a variable": (
        *("from backlight.two import x", "x = 1\ndef f():\n global x\n x = 2", "", "one", 1),
    ),
    "a command that reads a variable": (
        *("x = 1\ndef run():\n global x\n x = 2", "", "from backlight import one\ny = one.x"),
        *("three", 2),
    ),
    "a command that sets a global": (
        "x = 1",
        "",
        "from backlight import one\none.x = 2",
        "three",
        2,
    ),
    "a misspelt mark": ("# build: startup only\ndef run(): pass", "", "", "one", 1),
    "a marked default that keeps state": (MARKED.format(", seen=[]", 1), "", "", "one", 3),
    "a marked callback": (MARKED.format("", "self.rarely"), "", "", "one", 3),
    "a marked reader of a variable": (
        *(MARKED.format("", "x") + "\nx = 1\ndef f():\n global x\n x = 2", "", "", "one", 3),
    ),
    "a marked module with a variable": (
        *("", "", "# build: may be unloaded\nx = 1\ndef f():\n global x\n x = 2", "three", 4),
    ),
    "a command that sets a global of a module that its function imports": (
        *("x = 1", "", "def f():\n from backlight import one\n one.x = 2", "three", 2),
    ),
    "a global that is set through sys.modules": (
        *("import sys\nsys.modules['backlight.two'].x = 2", "x = 1", "", "one", 2),
    ),
    "a constant that is set in a module that was looked up": (
        *("def run(module):\n setattr(module, 'SIZE', 2)", "SIZE = 1", "", "one", 2),
    ),
    "a command that reads what a module only imports": (
        *("from backlight.two import x", "x = []", "from backlight import one\none.x", "three", 2),
    ),
    "a command that sets what it imports": (
        *("", "SIZE = 1", "from backlight.two import SIZE\nOLD = SIZE\nSIZE = 2", "three", 1),
    ),
    "a command that asks a function its name": (
        *("def run(): pass", "", "from backlight.one import run\nrun.__name__", "three", 2),
    ),
    "a marked helper of an interrupt": (
        "# build: start-up only\ndef decode(): pass\nclass Chip:\n"
        " def __init__(self, pin): pin.irq(self._on_edge)\n"
        " def _on_edge(self, pin): self._read()\n def _read(self): decode()",
        *("", "", "one", 2),
    ),
    "a marked helper of another module's interrupt": (
        "class Part:\n def open(self, pin): pin.irq(self.chip.collect)",
        "# build: load on use\ndef decode(): pass\nclass Chip:\n def collect(self): decode()",
        *("", "two", 2),
    ),
    "a marked __new__": (MARKED.format("", 1).replace("rarely", "__new__"), "", "", "one", 3),
    "a marked default that is set again": (
        *("x = 1\n" + MARKED.format(", n=x", "n") + "\nx = 2", "", "", "one", 4),
    ),
    "a syntax error": ("def run(:", "", "", "one", 1),
}


@pytest.mark.parametrize("source", RUNNING.values(), ids=RUNNING)
def test_it_gives_the_same_answer_with_no_import(source):
    program = started(source)
    assert (program.run(), program.imports) == (15, [])


@pytest.mark.parametrize("sources", ACROSS_MODULES.values(), ids=ACROSS_MODULES)
def test_joined_modules_give_the_same_answer(sources):
    program = started(*sources)
    assert (program.run(), program.imports) == (15, [])


@pytest.mark.parametrize("function", ["two", "helper"])  # it keeps its name, or borrows `two`
def test_a_module_that_is_passed_on_hides_no_function(function):
    one = f"""
        from backlight import two as two
        from backlight.two import {function} as other
        def run(box=None): return box.two if box else other(1)
        def only_for_users(): return other(5)
    """
    program = started(one, f"def {function}(n): return 3 * n")
    assert program.load("backlight.one").only_for_users() == 15


@pytest.mark.parametrize(("one", "two", "three", "module", "line"), REFUSED.values(), ids=REFUSED)
def test_what_would_change_is_refused(one, two, three, module, line):
    with pytest.raises(CannotSqueeze, match=rf"^lib/backlight/{module}.py, line {line}: .*--plain"):
        started(one, two, three)


@pytest.mark.parametrize("sources", ON_DEMAND.values(), ids=ON_DEMAND)
def test_a_module_that_stays_whole_gives_the_same_answer(sources):
    assert started(*sources).run() == 15


@pytest.mark.parametrize("source", MAYBE_UNSET.values(), ids=MAYBE_UNSET)
def test_a_global_may_end_up_unset(source):
    program = started(source + "\n# build: load on use\ndef run(n=15): return n or spare")
    assert program.run() == 15
    assert not hasattr(program.load("backlight.one"), "spare")


@pytest.mark.parametrize(
    "source", ["x = []\nx.append(1)", "x = 1\nfrom backlight.control.curve import FULL"]
)
def test_a_package_that_would_not_run_in_its_turn_is_refused_by_its_file(source):
    sources = sources_of("from backlight.control import x")
    sources |= {"backlight.control": source, "backlight.control.curve": "FULL = 1"}
    with pytest.raises(CannotSqueeze, match=r"^lib/backlight/control/__init__\.py, line 2: "):
        squeeze(sources, ["backlight.control.curve", "backlight.one"], {"run"})


@pytest.mark.parametrize(
    "statement",
    [
        "def f():\n from backlight.extra import x",
        "def f():\n return load('extra', 'x')",
        "try:\n from backlight import extra\nexcept ImportError:\n pass",
        "import backlight.extra",
        "from .extra import x",
        "\ufefffrom . import extra",
    ],
)
def test_a_new_module_goes_on_the_board_however_it_is_imported(statement, tmp_path, monkeypatch):
    library = tmp_path / "backlight"
    library.mkdir()
    for name, text in {"app": statement, "extra": "x = 1", "unused": ""}.items():
        (library / f"{name}.py").write_text(text, encoding="utf-8")
    monkeypatch.setattr(build.paths, "LIBRARY", library)
    monkeypatch.setattr(build, "source_of", build.source_of.__wrapped__)
    modules = build.modules_for(load_board("pico_led"), "micropython")
    assert modules == ["backlight.app", "backlight.extra"]


def edit(monkeypatch, module, addition):
    source = build._source
    monkeypatch.setattr(build, "_source", lambda x: source(x) + addition * (x == module))


@pytest.mark.slow
def test_the_pack_keeps_what_is_added_to_a_package(monkeypatch):
    edit(monkeypatch, "backlight.control", "def package_helper(): pass\n")
    tree = build.build_tree(load_board("pico_led"), "micropython")
    assert b"package_helper" in tree["lib/backlight/modules.pack"]


@pytest.mark.soak
@pytest.mark.parametrize("runtime", build.RUNTIMES)
def test_what_no_board_can_compile_is_told_by_its_own_line(runtime, monkeypatch):
    line = build._source("backlight.control.curve").count("\n") + 1
    edit(monkeypatch, "backlight.control.curve", "_ = [*(), 1]\n")
    with pytest.raises(BadInput, match=rf'"control/curve.py", line {line}\b'):
        build.build_tree(load_board("pico_led"), runtime)


def test_a_plain_build_keeps_a_type_checking_flag_that_is_still_read():
    source = "TYPE_CHECKING = False\nif TYPE_CHECKING:\n x = 1\nelse:\n x = 15"
    exec(slim.for_mpy_cross(source), names := {})
    assert names["x"] == 15


def test_an_unused_copy_is_still_taken_in_its_turn():
    program = started("first = [15]\ncopy = first + []\nfirst.clear()")
    assert program.load("backlight.one").copy == [15]


@pytest.mark.parametrize("mark", ["start-up only", "load on use"])
def test_a_marked_method_leaves_and_comes_back(mark):
    program = started(
        f"class Box:\n # build: {mark}\n def ask(self, n=1): return n + 14\nrun = Box"
    )
    assert (program.run().ask(), program.run().ask(n=2)) == (15, 16)
    assert program.imports == ["backlight._page0"]
    program.stowed.drop()
    assert program.run().ask() == 15
    assert program.imports == ["backlight._page0"] * 2


def test_only_a_marked_module_is_unloaded():
    for mark, expected in (("", 2), ("# build: may be unloaded\n", 1)):
        program = started("", three=mark + "seen = []")
        for _ in range(2):
            program.stowed.drop()
            (seen := program.load("backlight.three").seen).append(1)
        assert len(seen) == expected
