"""One table of spellings, read by the console, the command line and board files alike."""

import json

import pytest
from click.testing import CliRunner

from backlightctl.board import load_board, values
from backlightctl.cli import cli
from backlightctl.cli.options import Connection
from backlightctl.client import Client
from backlightctl.errors import BadInput
from backlightctl.sim.session import Session
from support import backlightctl, edited_text, write_board

AMBIGUOUS, REFUSED = "ambiguous", "refused"
# What is being given, how it is spelt, and its value in ms, %, nits, mA, V, ohms or farads.
CASES = [
    *(("time", text, 2000) for text in ("2s", "2sec", "2 sec", "2 Seconds", "2,0s", "2000 msec")),
    ("time", "1.000s", 1000),
    ("time", "0,250s", 250),
    ("time", "1000,000ms", 1000),
    *(("time", text, AMBIGUOUS) for text in ("1,000ms", "1,500s", "12,000 ms", "100,000")),
    *(("time", text, REFUSED) for text in ("1,000,000ms", "1.000,5ms", "1 000ms", "2 s s", "1e3")),
    *(("time", text, REFUSED) for text in ("2seq", "10²", "sec", "-1s", ",s")),
    *(("percent", text, 50.5) for text in ("50,5", "50.5%", "50,50 %", "50.500", "50,5 percent")),
    ("percent", "0,250", 0.25),
    ("percent", "1,000", AMBIGUOUS),
    ("percent", "50,500%", AMBIGUOUS),
    ("percent", "5,0,5", REFUSED),
    *(("nits", text, 200) for text in ("200 nit", "200 cd/m2", "200 cd/m²", "200CD/M^2")),
    ("nits", "1,000nits", AMBIGUOUS),
    ("nits", "200 cd", REFUSED),
    *(("current", text, 120) for text in ("120", "120 mA", "0.12A", "0,120A")),
    ("current", "1,200mA", AMBIGUOUS),
    *(("volts", text, 5.504) for text in ("5.504V", "5504mV", "5,5040 volts")),
    ("volts", "5,504V", AMBIGUOUS),
    *(("ohms", text, 20800) for text in ("20,8k", "20k8", "20.800k", "0,0208M", "20.8 kΩ")),
    *(("ohms", text, AMBIGUOUS) for text in ("1,000k", "20,800", "20,800k", "1,000 ohm")),
    *(("farads", text, 0.47e-6) for text in ("470000pF", "470n", "0,47 µF", "0u47", "0,470uF")),
    ("farads", "470,000pF", AMBIGUOUS),
]
# The console's line, and where its reply has the value.
LINES = {
    "time": ("option fade {}", lambda reply: reply["options"]["main"]["fade"]),
    "percent": ("set {}", lambda reply: reply["lights"][0]["level"]),
    "nits": ("set {} in 0", lambda reply: reply["lights"][0]["nits"]),
    "current": ("option current {}", lambda reply: reply["options"]["driver"]["current"]),
    "volts": ("vcom {}", lambda reply: reply["volts"]),
}
# The board, the line to replace, and where the loaded board has the value.
KEYS = {
    "time": ("panel", 'fade = "200ms"', lambda part: part.spec["lights"][0]["fade"]),
    "percent": ("panel", 'level = "50%"', lambda part: part.spec["lights"][0]["level"] / 100),
    "nits": ("panel", "nits = 400", lambda part: part.spec["lights"][0]["nits"]),
    "current": ("panel", '# current = "120mA"', lambda part: part.spec["current"] / 10),
    "ohms": ("panel", 'iset = "20.8k"', lambda part: part.spec["iset_ohms"]),
    "farads": ("lm3492", 'cdhc = "0.47uF"', lambda part: part.design["cdhc"]),
}


def cases(kinds):
    return [case for case in CASES if case[0] in kinds]


def assert_reply(reply, kind, text, expected):
    if expected in (AMBIGUOUS, REFUSED):
        assert not reply["ok"], text
        assert (AMBIGUOUS in reply["error"]) == (expected == AMBIGUOUS), text
    else:
        assert reply["ok"], (text, reply)
        assert LINES[kind][1](reply) == expected, text


def test_on_the_console(boot):
    pico = boot("pico_panel")
    for kind, text, expected in sorted(cases(LINES), key=lambda case: case[0] == "current"):
        assert_reply(pico.query(LINES[kind][0].format(text)), kind, text, expected)


@pytest.mark.parametrize(("kind", "text", "expected"), cases(KEYS))
def test_in_a_board_file(tmp_path, kind, text, expected):
    board, line, value_of = KEYS[kind]
    edit = (line, f'{line.removeprefix("# ").split()[0]} = "{text}"')
    path = write_board(tmp_path, edited_text(f"pico_{board}", edit))
    if expected in (AMBIGUOUS, REFUSED):
        with pytest.raises(BadInput, match=AMBIGUOUS if expected == AMBIGUOUS else "cannot read"):
            load_board(path)
    else:
        assert value_of(load_board(path).parts[0]) == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "text", "expected"), cases(["volts"]))
def test_volts_in_a_board_file(kind, text, expected):
    if expected == AMBIGUOUS:
        with pytest.raises(ValueError, match=AMBIGUOUS):
            values.quantity(text, values.VOLTS)
    else:
        assert values.quantity(text, values.VOLTS) == expected


def test_on_the_command_line(serve):
    port, _ = serve(lambda: Session(load_board("pico_panel")))
    with Client(port) as client:
        client.command("sim wait 1s")
    runner = CliRunner()
    for kind, text, expected in sorted(cases(LINES), key=lambda case: case[0] == "current"):
        words = ["--port", port, "--json", *LINES[kind][0].format(text).split()]
        done = runner.invoke(cli, words, obj=Connection())
        error = {"ok": False, "error": str(done.exception)}
        assert_reply(error if done.exception else json.loads(done.output), kind, text, expected)
    assert backlightctl("--port", port, "set", "1,000").returncode == 2


@pytest.mark.parametrize(
    ("line", "chosen"),
    [
        ("slope 0.5s", "500ms"),
        ("slope 2", "2ms"),
        ("spread 4,3", "4.3%"),
        ("spread_rate 1.2 kHz", "1200hz"),
        ("slope 2s", None),
        ("spread_rate 1,200", None),
        ("spread -4.3", None),
    ],
)
def test_a_choice_may_be_spelt_like_any_quantity(boot, line, chosen):
    reply = boot().query(f"option {line}")
    assert reply.get("options", {}).get("driver", {}).get(line.split()[0]) == chosen
