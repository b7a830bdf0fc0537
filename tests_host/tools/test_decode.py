"""`backlightctl decode`. Expected values are from the datasheets' register tables."""

import json
import re
import shutil
import subprocess

import pytest

from backlight.supervisors.tps9239x.faults import FAULTS
from backlightctl.board import load_board
from backlightctl.decode.cures import CURES
from backlightctl.decode.files import decode
from backlightctl.trace import Trace
from support import backlightctl
from support.limits import capped

# Strings 1 to 4 open, and the chip in ALL_LED_FAULT.
VALUES = {0x12: 0x044F, 0x14: 0x0013}
DUMPS = [
    "0x12 0x044F\n0x14 0x0013",
    "12h: 044Fh\n14h: 0013h",
    "12 044f\n14 0013\n--numbers",
    "$12=$44F, $14=$13",
    "Reg[0x12] = 16'h044F\nR14h = 0b0000_0000_0001_0011",
    "reg0x12:0X044F;reg0x14:0X0013",
    "LED_STATUS = 0x044F\nfsm_diagnostics: 0x13",
    "LED_STATUS 044F\nFSM_DIAGNOSTICS 0013",
    "**LED\\_STATUS** (0x12): `0\u00d7044F`\n- FSM Diagnostics (14h) =\u00a00x0013",
    "My 2 boards at 0x2B are dead.\nI read 0x044F from LED_STATUS.\nRegister 0x14 is 0x0013",
    "[   12.345678] lp8864 1-002b: reg 0x12 val 0x044f\n10:15:02.123 -> 0x14: 0x0013 (19)",
    "0x2B 0x12 0x044F\n0x2B 0x14 0x0013",
    "0x12: 0x4F 0x04\n0x14: 13 00",
    "1. LED_STATUS = 0x044F\n2) FSM_DIAGNOSTICS = 0x0013",
    "Address,Name,Reset,Value\n0x12,LED_STATUS,0x0000,0x044F\n0x14,FSM_DIAGNOSTICS,0x0000,0x0013",
    'Board 7\n\nValue (hex);Register (hex)\n"44F";12\n13;14\n;',
    "Register\tValue (dec)\nLED_STATUS\t1103\nFSM_DIAGNOSTICS\t19",
    "Address,Name,Value\n0x12,Status 3,\x1b[31m0x044F\x1b[0m\n0x14,State,0x0013",
    "| Reg | Value |\n|---|---|\n| 0x12 | 0x044F |\n| 0x14 | 0x0013 |",
    "LED_STATUS,FSM_DIAGNOSTICS\n0x044F,0x0013",
    "LED_STATUS:\n  0x044F\nFSM_DIAGNOSTICS:\n  0x0013",
    '{"LED_STATUS": "0x044F", "0x14": "0x0013"}',
    "> reg 0x12\n0x12 LED_STATUS  0x044F  gnd_led=0 led=1 led_faults=15\nok\n"
    "0x14 FSM_DIAGNOSTICS 0x0013  fsm_live_status=19",
    "pi@pi:~ $ i2cget -y 1 0x2b 0x12 w\n0x044f\n# i2ctransfer -y 1 w1@0x2b 20 r2\n0x13 0x00",
    "$ i2cdump -y -r 0x12-0x14 1 0x2b w\n     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n"
    "10:           044f 0000 0013",
]
# The first transfer is a write, the next two a read, and so on.
WIRE = [(0, [0x00, 0x00, 0x80]), (0, [0x12]), (1, [0x4F, 0x04]), (0, [0x14]), (1, [0x13, 0x00])]


def values_in(report):
    return {each["address"]: each["value"] for each in report.registers}


def faults_in(report):
    return {each["name"]: each["strings"] for each in report.faults}


def warnings_in(report, kind):
    return [each["text"] for each in report.warnings if each["kind"] == kind]


def sigrok(wire, address=0x2B):
    lines = []
    for reading, data in wire:
        verb = "read" if reading else "write"
        lines += ["Start", verb.title(), f"Address {verb}: {address:02X}", "ACK"]
        lines += [line for byte in data for line in (f"Data {verb}: {byte:02X}", "ACK")]
    return "\n".join(f"i2c-1: {line}" for line in lines)


def saleae_packets(wire, show="0x{:02X}".format, shift=0, numbered=True):
    lines, slot = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"], 0
    for packet, (reading, data) in enumerate(wire):
        slot += 1
        address = show(0x2B << shift | reading & shift)
        for byte in data:
            slot += 1
            verb = "Read" if reading else "Write"
            lines.append(f"{slot * 9e-5:.6f},{packet * numbered},{address},{show(byte)},{verb},ACK")
    return "\n".join(lines)


def saleae_table(wire):
    lines = ['name,type,start_time,duration,"ack","address","read","data"']
    for reading, data in wire:
        lines.append('"I2C","start",0.1,2e-08,,,,')
        lines.append(f'"I2C","address",0.1,8e-05,true,0x2B,{str(bool(reading)).lower()},')
        lines += [f'"I2C","data",0.1,8e-05,true,,,0x{byte:02X}' for byte in data]
        lines.append('"Async Serial","data",0.1,1e-3,,,,0x41')
    return "\n".join(lines)


def saleae_text(wire):
    lines = ["Time [s], Analyzer Name, Decoded Protocol Result"]
    for reading, data in wire:
        verb = "Read" if reading else "Write"
        lines.append(f"0.5,I2C,Setup {verb} to [V (0x{0x56 + reading:02X})] + ACK")
        lines += [f"0.5,I2C,'{byte}' (0x{byte:02X}) + ACK" for byte in data]
    return "\n".join(lines)


def dsview(wire, shift=0):
    marks = [line.removeprefix("i2c-1: ") for line in sigrok(wire).split("\n")]
    if shift:
        marks = [
            each.replace("write: 2B", "write: 56").replace("read: 2B", "read: 57") for each in marks
        ]
    rows = [f"{at},{at * 22500}.00,{mark}" for at, mark in enumerate(marks, 1)]
    return "\n".join(["Id,Time[ns],1:I²C: Address/Data", *rows])


def in_hex(data, form="0x{:02X}", between=" "):
    return between.join(map(form.format, data))


def kingst(wire, numbered=True):
    rows = [
        f"0.{at}1,{at * numbered},0x{0x56 + reading:02X},{'Read' if reading else 'Write'},"
        + in_hex(data)
        for at, (reading, data) in enumerate(wire)
    ]
    return "\n".join(["Time[s],Packet ID,Address,Read/Write,Data", *rows])


def saleae_terminal(wire):
    return "\n".join(
        f"{'read' if reading else 'write'} to 0x2B ack data: {in_hex(data)} "
        for reading, data in wire
    )


def waveforms(wire):
    starts = ("Start, h56 [ h2B | WR ]", "Restart, h57 [ h2B | RD ]")
    return "\n".join(
        f"{starts[reading]}, {in_hex(data, 'h{:02X}', ', ')}{' NAK, Stop' if reading else ', '}"
        for reading, data in wire
    )


@pytest.mark.parametrize("text", DUMPS)
def test_a_dump_in_any_ordinary_form(text):
    report = decode("TPS92391", text, 16 if "--numbers" in text else None)
    assert values_in(report) == VALUES
    assert faults_in(report) == {"open_led": [1, 2, 3, 4], "all_strings_off": []}
    assert (report.state, report.warnings) == ("all_led_fault", [])


@pytest.mark.parametrize(
    "text",
    [
        sigrok(WIRE),
        saleae_table(WIRE),
        saleae_table(WIRE).replace(",", ";"),
        saleae_text(WIRE),
        saleae_packets(WIRE),
        saleae_packets(WIRE, shift=1),
        saleae_packets(WIRE, show=str),
        saleae_packets(WIRE, show="0b {:08b}".format),
        saleae_packets(WIRE, numbered=False),
        saleae_terminal(WIRE),
        saleae_terminal(WIRE).replace("0x4F ", "0x4F\n"),
        dsview(WIRE),
        dsview(WIRE, shift=1).replace(",", ";"),
        kingst(WIRE),
        kingst(WIRE, numbered=False),
        waveforms(WIRE),
        waveforms(WIRE).replace(", \n", ", "),
    ],
    ids=lambda text: text[:12],
)
def test_a_capture_in_any_export(text):
    report = decode("TPS92391", text)
    assert (values_in(report), report.warnings) == ({0x00: 0x8000} | VALUES, [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("LED_STATUS 1103", "line 1: 1103 could be hex or decimal"),
        ("0x12 0x044F\n0x14 13", "line 2: 13 could be"),
        ("10 0x0002", "10 could be"),
        ("0x1E,1.00E+02", "spreadsheet"),
        ("0x10 LED_STATUS 0x044F", "LED_STATUS is at 0x12"),
        ("0x12 0x1044F", "16 bits"),
        ("0x13 0x044F", "no register is at 0x13"),
        ("0x044F", "found no values"),
        ("", "found no values"),
        ("Time [s],Channel 0,Channel 1\n0.0,1,1", "raw samples"),
        (saleae_packets(WIRE, show=lambda byte: repr(chr(byte))), "hexadecimal"),
        (sigrok(WIRE, 0x3B), "they go to 0x3B"),
        (sigrok(WIRE) + "\n" + sigrok(WIRE, 0x2A), "choose one with --address"),
        (saleae_terminal(WIRE).replace("0x14", "0x1"), "line 4: cannot read '0x1'"),
        (waveforms(WIRE).replace("h14", "h1Z"), "line 4: cannot read 'h1z'"),
        (dsview(WIRE).replace("write: 14", "write: 1Z"), "cannot read this byte"),
        ("i2c-1: Data write: 12", "no addresses"),
        ("  0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef", "with `w`"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_or_wrong_is_refused(text, reason):
    with pytest.raises(ValueError, match=re.escape(reason)):
        decode("TPS92391", text)


def test_a_line_that_is_left_out_is_named():
    report = decode("TPS92391", "0x12 0x044F\n0x14 0x00l3\n0x0E 0x0002 0x0003 0x0004 0x0005 0x6")
    assert {each["line"] for each in report.warnings if each["kind"] == "unread"} == {2, 3}


@pytest.mark.parametrize(
    "line",
    [
        "read from 0x2B ack data: 0x44 0x04",
        "read from 0x2B: 0x04 0x00",
        "R 2B 02 00",
        "data: 0x04 0x00",
        "rx: 0x04 0x00 0x12",
        "buf = 0x04 0x12",
        "0x56 0x12 0x57 0x44 0x04 0x00",
        "00 00 02 00 04 00",
        "error 0x04 code 0x1234",
        "LED_STATUS: 3 strings are dark",
        "LED_STATUS should be 0x0000",
        "LED_STATUS read failed with 0x0005",
    ],
)
def test_a_line_that_is_not_understood_never_becomes_a_register(line):
    report = decode("TPS92391", f"0x14 0x0010\n{line}")
    assert (values_in(report), len(warnings_in(report, "unread"))) == ({0x14: 0x0010}, 1)


@pytest.mark.parametrize(
    "line", ["write to 0x2B nak", "Start, h56 [ h2B | WR ] NAK, Stop"], ids=["saleae", "waveforms"]
)
def test_a_chip_that_does_not_answer(line):
    assert list(faults_in(decode("TPS92391", line))) == ["no_response"]


@pytest.mark.parametrize("text", ["0x04 0x08A3", "0x12 0x0000\nrx 0x44 0x04"])
def test_health_is_not_claimed_from_a_file_that_cannot_show_it(text):
    assert "faults unknown" in backlightctl("decode", "tps92391", "-", stdin=text).stdout


def test_straps_follow_the_chip():
    text = "AUTO_DETECT_DIAGNOSTICS 0x5114"
    six, four = decode("TPS92391", text).straps, decode("LP8864", text).straps
    assert (six["strings"], six["address"], four["strings"], four["address"]) == (
        (5, "0x2A", 3, "0x3A")
    )
    assert (six["dimming_hz"], six["boost_khz"], six["mode"]) == (4883, 303, "phase_shift")
    assert list(six["resistors"].values()) == ["11k", "4.75k", "17.8k", "5.76k"]


def test_tied_outputs_are_one_string():
    assert faults_in(decode("TPS92391", "0x12 0x044C\n0x1E 0x5518")) == {"open_led": [2]}


def test_each_status_bit_is_a_fault_with_a_cure():
    report = decode("TPS92391", "0x0E 0xAAAA\n0x10 0xAAAA\n0x12 0x55C1")
    assert faults_in(report).keys() == FAULTS.keys() <= CURES.keys()
    assert faults_in(decode("TPS92391", "0x0E 0x0080\n0x10 0x8000")).keys() == {
        "vin_ocp",
        "thermal_shutdown",
    }


def test_a_swapped_dump_is_named_and_put_right():
    text = "0x08 0xAA2A\n0x0E 0x0200\n0x14 0x1000"
    report = decode("TPS92391", text)
    assert (report.state, list(faults_in(report))) == ("normal", ["vin_uvlo"])
    assert warnings_in(report, "swapped")
    assert values_in(decode("TPS92391", text, swap=False))[0x0E] == 0x0200
    mixed = decode("TPS92391", text + "\n0x02 0x0FFF")
    assert (values_in(mixed)[0x14], len(warnings_in(mixed, "swapped"))) == (0x1000, 2)


@pytest.mark.parametrize(
    ("write", "kind", "advice"),
    [
        ([0x0E, 0x02, 0x00], "wrong_clear", "vin_uvlo: write 0x0003"),
        ([0x0E, 0x01, 0x00], "wrong_clear", "vin_uvlo: write 0x0003"),
        ([0x0E, 0x00, 0x00], "wrong_clear", "vin_uvlo: write 0x0003"),
        ([0x0E, 0x00, 0x03], "swapped", "for 0x0003"),
        ([0x02, 0x0F, 0xFF], "swapped", "for 0x0FFF"),
        ([0x08, 0xAA, 0x2A], "wrong_mask", "11 enables"),
        ([0x00, 0xFF], "transfer", "1-byte write"),
        ([0x14, 0x00, 0x00], "read_only", "read-only"),
        ([0x0E, 0x03, 0x00], None, None),
    ],
)
def test_a_hosts_mistakes(write, kind, advice):
    report = decode("TPS92391", sigrok([(0, [0x0E]), (1, [0x02, 0x00]), (0, write)]))
    assert [each["kind"] for each in report.warnings] == [kind] * bool(kind)
    assert not kind or advice in report.warnings[0]["text"]


@pytest.mark.parametrize("order", ["little", "big"])
def test_a_fade_shows_the_byte_order(order):
    wire = [(0, [0, *(1000 + 150 * step).to_bytes(2, order)]) for step in range(20)]
    assert bool(warnings_in(decode("TPS92391", sigrok(wire)), "swapped")) == (order == "big")


@pytest.mark.parametrize(
    ("text", "state", "stray"),
    [
        ("0x80", "vcom 64, same as the EEPROM", False),
        ("VCOM = EFh", "vcom 119, differs from the EEPROM", False),
        ("0x4F: 0x81", "vcom 64, differs from the EEPROM", False),
        ("0x00: 0x81", "vcom 64, differs from the EEPROM", True),
        ("$ i2cget -y 1 0x4f 0x00\n0x00", "vcom 0, same as the EEPROM", True),
        (
            sigrok([(0, [0xEF]), (0, [0xEE]), (1, [0xEE])], 0x4F),
            "vcom 119, same as the EEPROM",
            False,
        ),
        (sigrok([(1, [0xEE]), (0, [0xEE])], 0x4F), "vcom 119", True),
        (sigrok([(0, [0x00, 0xEF])], 0x4F), "vcom 119", True),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_tps65149_and_its_eeprom(text, state, stray):
    report = decode("TPS65149", text)
    assert (report.state, bool(warnings_in(report, "eeprom_write"))) == (state, stray)


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="install sigrok-cli for this one")
def test_a_trace_that_sigrok_has_decoded(tmp_path):
    trace = Trace(load_board("pico_panel"))
    trace.run("vcom 0x77\nvcom store\nsim fault open_led 3\nsim glitch bst_ovp_low\nreg")
    trace.write_vcd(tmp_path / "t.vcd")
    command = ["sigrok-cli", "-i", tmp_path / "t.vcd", "-P", "i2c:scl=SCL:sda=SDA"]
    for more in ([], ["-A", "i2c=addr-data", "--protocol-decoder-samplenum"]):
        text = subprocess.run(command + more, capture_output=True, text=True, check=True).stdout
        driver, bias = decode("TPS92391", text), decode("TPS65149", text)
        active = {each["name"]: (each["strings"], each["active"]) for each in driver.faults}
        assert active == {"open_led": ([3], True), "bst_ovp_low": ([], False)}
        assert (driver.state, driver.straps["address"]) == ("normal", "0x2B")
        assert bias.state == "vcom 119, same as the EEPROM"
        assert driver.warnings + bias.warnings == []


def test_the_command_reads_our_own_console():
    console = backlightctl("sim", stdin="sim fault short_led 2\nreg\n").stdout
    shown = backlightctl("decode", "tps92391rhbr", "-", stdin=console).stdout
    assert "fault short_led string 2: shorted LEDs" in shown
    assert ("cure: replace" in shown, "warning" in shown) == (True, False)
    reply = json.loads(backlightctl("decode", "lm3492", "-", "--json").stdout)
    assert (reply["ok"], "no I2C" in reply["error"]) == (False, True)


@pytest.mark.sample(one_in=2)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "count"),
    [("1" * 1990, 4000), ("0e 1 " * 390, 60), ("i2cget" + " -r" * 600, 60), (" to [ " * 330, 4000)],
    ids=lambda value: str(value)[:8],
)
def test_a_monstrous_file_ends_soon(line, count):
    done = backlightctl("decode", "lp8864", "-", stdin=f"{line}\n" * count, preexec_fn=capped)
    assert done.returncode in (0, 2)


def test_an_endless_file_is_refused():
    done = backlightctl("decode", "lp8864", "/dev/zero", preexec_fn=capped)
    assert (done.returncode, "over 8 MiB" in done.stderr) == (2, True)
