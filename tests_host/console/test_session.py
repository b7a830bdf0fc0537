"""The console, used well and abused."""

import json
import re
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlight.console.table import COMMANDS
from backlightctl.board import load_board, reference_boards
from backlightctl.sim.shim import Simulator
from support import HALF, SOAK, active_faults, cie_raw, record_light

QUERIES = ("get", "status", "faults", "log", "info", "option", "selftest", "help", "version")


def typed(pico, keys, wait_ms=300):
    pico.received.clear()
    pico.send(keys)
    pico.run_ms(wait_ms)
    return pico.received.decode()


def last_lines(text):
    return re.findall(r'(?m)^(ok\b.*|error: .*|\{"ok".*)\r$', text)


@pytest.mark.parametrize("board", reference_boards())
def test_queries_end_in_one_ok_line_and_change_nothing(boot, board):
    pico = boot(board, settle_ms=5000)
    pico.flash.writes.clear()  # those of the power-up
    history = record_light(pico)
    for query in QUERIES:
        assert [line[:2] for line in last_lines(typed(pico, query.encode() + b"\r"))] == ["ok"]
        (line,) = pico.ask("json " + query)
        assert json.loads(line)["ok"] is True
    assert (history, pico.flash.writes) == ([], [])


def test_status_has_the_documented_fields(boot):
    pico = boot()
    pico.chip.inject("open_led", 3)
    pico.run_ms(300)
    status = pico.query("status")
    light = {"name": "main", "on": True, "level": 50.0, "applied": 50.0, "raw": HALF}
    assert status["lights"][0].items() >= {**light, "limited_by": None}.items()
    fault = {"chip": "driver", "name": "open_led", "strings": [3], "active": True, "count": 1}
    assert status["faults"][0].items() >= fault.items()


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("sett 5", "did you mean 'set'?"),
        ("set", "usage: set [NAME] LEVEL [in TIME]"),
        ("set 150", "0 to 100"),
        ("set 1 0", "not a level"),
        ("set mian 5", "did you mean 'main'?"),
        ("set 5 in", "not a time"),
        ("set 5 in 9", "has a unit"),
        ("set 500nits", "0 to 400 nits"),
        ("off now", "unknown name"),
        ("option curent 5", "did you mean 'current'?"),
        ("option current 151", "1mA to 150.1mA"),
        ("option dither 9", "0 | 1 | 2 | 3 | 4"),
        ("option max 0", "to 100%"),
        ("option fade nan", "0ms to"),
        ("reg 3", "unknown register"),
        ("reg 4 0x0a05", "force"),
        ("reg 4 0x8a01 force", "reserved"),
        ("reg 4 0x0801 force", "BRT_MODE"),
        ("reg 0x14 0 force", "no writable register"),
        ("faults clean", "did you mean 'clear'?"),
        ("reboot now", "usage: reboot"),
        ("help me", "unknown command"),
        ("vcom", "no such chip"),
        ("json", "unknown command"),
    ],
)
def test_a_bad_command_gets_one_helpful_line_and_changes_nothing(boot, line, says):
    pico = boot()
    before = (pico.query("status"), pico.query("option"), dict(pico.chip.port.words))
    (reply,) = pico.ask(line)
    assert reply.startswith(("error: ", '{"ok": false'))
    assert says in reply
    assert (pico.query("status"), pico.query("option"), pico.chip.port.words) == before


@pytest.mark.parametrize(
    ("setting", "register", "word"),
    [
        ("current 75mA", 0x02, 2046),
        ("dither 3", 0x04, 0x0A0D),
        ("spread 3,3%", 0x04, 0x0201),
        ("spread_rate 800", 0x04, 0x2A01),
        ("spread_random on", 0x04, 0x4A01),
        ("slope_smooth on", 0x04, 0x0A03),
        ("short_detect off", 0x06, 0x013F),
        ("ground_detect off", 0x06, 0x0000),
        ("interrupts off", 0x0C, 0x002A),
    ],
)
def test_options_reach_their_registers(boot, setting, register, word):
    pico = boot()
    pico.ask(f"option main {setting}")
    pico.run_ms(1100)
    assert (pico.chip.port.words[register], pico.events()) == (word, [])


def test_a_forced_write_is_not_taken_for_lost_configuration(boot):
    pico = boot()
    for line in ("reg user_config2 0x0104 force", "reg 8 0x0001 force"):
        pico.ask(line)
    pico.run_ms(1100)
    assert pico.query("reg 6")["registers"][0]["fields"]["short_disable"] == 4
    assert (pico.chip.port.words[8], pico.events()) == (0x2AA8, [])


def test_help_lists_every_command(boot):
    listed = [line.split()[0].encode() for line in boot().ask("help")[:-1]]
    assert sorted(listed) == sorted(COMMANDS)


def test_line_ends_case_and_spaces(boot):
    text = typed(boot(), b"SET  10\rset\t20\n  Set 30 \r\n\r\nget\r")
    assert last_lines(text) == ["ok main 10%", "ok main 20%", "ok main 30%", "ok main 30%"]


def test_editing_and_history(boot):
    pico = boot()
    assert typed(pico, b"set 19\x7f") == "set 19\b \b"
    keys = b"0\r" + b"junk\x15set 20\r" + b"\x1b[A\x1b[A\r" + b"\x1bOA\x1b[A\x1b[B\x1b[3~\x1b[D\r"
    assert [line[8:] for line in last_lines(typed(pico, keys))] == ["10%", "20%", "10%", "10%"]


def test_an_event_does_not_spoil_a_half_typed_line(boot):
    pico = boot()
    typed(pico, b"set 2")
    pico.chip.inject("crc")
    assert re.fullmatch(r"\r\nevent: driver crc.*\r\n> set 2", typed(pico, b""))
    assert last_lines(typed(pico, b"5\r")) == ["ok main 25%"]


@pytest.mark.parametrize("length", [201, 5000])
def test_a_long_line_gets_one_error(boot, length):
    pico = boot()
    assert last_lines(typed(pico, b"set 10".ljust(200) + b"\r")) == ["ok main 10%"]
    (reply,) = last_lines(typed(pico, b"set 90".ljust(length) + b"\r", 1000))
    assert "200 bytes" in reply
    assert pico.light() == round(cie_raw(10))


def test_typed_text_stays_text(boot):
    pico = boot()
    (reply,) = last_lines(typed(pico, b'json "},\\{x}%s\xff\x00\xc2\x9b\r'))
    assert "'\"},\\{x}%s????'" in json.loads(reply)["error"]
    assert last_lines(typed(pico, b"set 1\x000\r"))[0].startswith("error")


def assert_fade_and_fault_are_on_time(pico, abuse):
    pico.ask("set 100 in 2s")
    history, began_ms = record_light(pico), pico.now_ms
    abuse()
    pico.run_ms(900)
    pico.chip.inject("bst_sync")
    pico.chip.remove()
    assert pico.run_ms(5, lambda: pico.chip.int.high)
    pico.run_ms(1200)
    times = [at for at, _ in history]
    assert max(later - earlier for earlier, later in pairwise(times)) < 8
    assert (times[-1] - began_ms < 2005, pico.light()) == (True, 65535)


@pytest.mark.sample(one_in=3)
@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [b"help\r" * 200, bytes(range(4, 256)) * 20, b"\x1b[" * 999, b"set"]
)
@pytest.mark.parametrize("host", ["reads", "never reads", "closes", "sleeps"])
def test_abuse_delays_nothing(boot, host, keys):
    pico = boot()

    def abuse():
        pico.host_reads = host == "reads"
        pico.send(keys)
        pico.run_ms(3)
        pico.port_open = host != "closes"
        pico.asleep_since_ms = pico.now_ms if host == "sleeps" else None

    assert_fade_and_fault_are_on_time(pico, abuse)
    pico.host_reads, pico.port_open, pico.asleep_since_ms = True, True, None
    typed(pico, b"\x15", 5000)
    assert (pico.ask("get"), pico.boots) == (["ok main 100%"], 1)


@pytest.mark.parametrize("reads", [True, False])
def test_1000_pasted_lines_are_all_carried_out_in_order(boot, reads):
    pico = boot()
    history, pico.host_reads = record_light(pico), reads
    text = typed(pico, b"".join(b"set raw %d in 0\r\n" % raw for raw in range(100, 1100)), 20_000)
    assert [raw for _, raw in history] == list(range(100, 1100))
    assert len(last_lines(text)) == (1000 if reads else 0)


def test_dropped_events_are_counted(boot):
    pico = boot()
    pico.host_reads = False
    typed(pico, b"help\r" * 10, 2000)
    for name in ("crc", "cp_cap"):
        pico.chip.inject(name)
    pico.run_ms(100)
    pico.host_reads = True
    assert "event: output was dropped, with 2 events" in typed(pico, b"", 1000)
    assert pico.query("status")["dropped_events"] == 2
    assert active_faults(pico).keys() == {"crc", "cp_cap"}


WORDS = [name for name in COMMANDS if name not in (b"reboot", b"repl")]
WORDS += b"json main driver bias ntc in raw force clear store max min fade current slope".split()
WORDS += b"0 2 4 50 +5 1s 5.5v 0xffff 4095 -1 1e999 nan % dither on 999999999".split()
NOISE = st.binary(max_size=6).map(lambda noise: noise.translate(None, b"\r\n\x03"))
LINES = st.lists(st.sampled_from(WORDS) | NOISE, max_size=5).map(b" ".join)


@pytest.mark.slow
@settings(max_examples=150 if SOAK else 50)
@given(st.lists(st.tuples(st.sampled_from(WORDS[:17]), LINES).map(b" ".join), max_size=15))
def test_fuzzed_lines_never_crash_it(lines):
    pico = Simulator(load_board("pico_monitor"))
    pico.run_ms(600)
    for line in lines:
        text = typed(pico, line + b"\r", 150)
        assert text.isascii()
        assert len(last_lines(text)) == 1 or re.search(rb"[\x08\x15\x1b\x7f]", line)
    assert (pico.query("version")["reset_cause"], pico.bench.breaches) == ("power_on", [])
    pico.close()
