"""Replies go out bit by bit, and lines come in however the host cuts them."""

import json

import pytest

from support import cie_raw


def sizes_sent(pico):
    output, sizes = pico.mcu.modules["backlight.console.output"].Output, []
    send = output.send

    def note(self, data, is_event=False):
        sizes.append(len(data))
        send(self, data, is_event)

    output.send = note
    return sizes


@pytest.mark.parametrize("line", ["help", "json help", "reg", "json reg", "json log", "option"])
def test_no_piece_of_a_long_reply_is_large(boot, line):
    pico = boot()
    for _ in range(3):
        pico.chip.inject("vin_uvlo")
        pico.run_ms(200)
        pico.chip.remove()
        pico.run_ms(2500)
    sizes = sizes_sent(pico)
    pico.ask(line)
    assert sum(sizes) > 450
    assert max(sizes) < 350


def test_a_long_text_in_json_arrives_whole(boot):
    pico = boot()
    text = 'a "line" \\ \u00b5\n' * 100
    call = pico.mcu.modules["backlight.console.call"].Call
    pieces = call.pieces
    call.pieces = lambda self, error: self.data.update(traceback=text) or pieces(self, error)
    sizes = sizes_sent(pico)
    assert pico.query("log")["traceback"] == text
    assert max(sizes) < 350


def test_an_event_waits_for_the_end_of_a_reply(boot):
    pico = boot()
    start = len(pico.received)
    pico.host_reads = False
    pico.send(b"json reg\r")
    pico.run_ms(100)
    pico.chip.inject("open_led", 1)
    pico.chip.port.flag_strings(0x40, {1})
    pico.chip.react()
    pico.run_ms(100)
    pico.host_reads = True
    pico.run_ms(1000)
    lines = pico.received[start:].decode().split("\r\n")
    assert len(json.loads(lines[1])["registers"]) == 16
    assert lines[2].startswith("event: driver open_led")


@pytest.mark.parametrize("ending", [b"\r", b"\n", b"\r\n"])
@pytest.mark.parametrize("cut", [1, 5, 12, 1000])
def test_a_burst_of_lines_gets_one_reply_each(boot, ending, cut):
    pico = boot()
    start = len(pico.received)
    burst = b"".join(b"set %d in 0" % level + ending for level in range(20, 32))
    for at in range(0, len(burst), cut):
        pico.send(burst[at : at + cut])
        pico.run_ms(1)
    pico.run_ms(500)
    expected = "".join(f"set {level} in 0\r\nok main {level}%\r\n> " for level in range(20, 32))
    assert pico.received[start:].decode() == expected
    assert pico.light() == pytest.approx(cie_raw(31), abs=1)
