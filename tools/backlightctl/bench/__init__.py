"""`backlightctl bench`: the firmware on the emulator, beside a bare script and the wire's limit."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from backlightctl.bench import bare, ddc, heap, probes
from backlightctl.bench.table import Figures as Figures
from backlightctl.bench.table import Row as Row
from backlightctl.bench.table import rows as rows
from backlightctl.board import Board, load_board
from backlightctl.build import Tree, build_tree
from backlightctl.sim.emulator.machine import Emulator

_SAMPLES = {"micropython": 40, "circuitpython": 10}
_BUSY_LINES = b"status\rjson status\rinfo\rhelp\roption\rreg\r"
_OTHER_LINES = ("get", "faults", "log", "selftest", "version", "json reg")
_PICO_W_HEAP_BYTES = 146 * 1024  # on CircuitPython
_SETTLE_MS = 3000  # past the flash writes that follow a power-up


def _spread(name: str, values: list[float]) -> Figures:
    return {name: median(values), f"{name} worst": max(values)}


def _started(board: Board, runtime: str, probed: bool = False) -> Emulator:
    pico = Emulator(board, runtime, heap.probed_tree(board, runtime) if probed else None)
    pico.boot()
    pico.run_ms(2000, pico.light)
    pico.run_ms(_SETTLE_MS)
    return pico


def _bare(runtime: str) -> Figures:
    pico = Emulator(load_board("pico_tps92391"), runtime, bare.TREE)
    pico.boot()
    pico.run_ms(200)
    return {
        **_spread("bare command", probes.command_latencies_us(pico, 60)),
        **_spread("bare fault", probes.fault_latencies_us(pico, 60)),
    }


def _from_a_first_boot(board: Board, runtime: str) -> Tree:
    """CircuitPython takes a second longer, once, to write boot_out.txt."""
    if runtime != "circuitpython":
        return {}
    script = b"import time\nwhile True:\n print('> ')\n time.sleep(0.1)\n"
    pico = Emulator(board, runtime, {"code.py": script})
    pico.boot()
    return {"boot_out.txt": pico.files()["boot_out.txt"]}


def _one_chip(runtime: str) -> Figures:
    board = load_board("pico_tps92391")
    pico = Emulator(board, runtime, build_tree(board, runtime) | _from_a_first_boot(board, runtime))
    figures: Figures = {}
    if runtime == "micropython":  # whose first boot prepares the settings' file, by an erase
        figures["first boot"] = probes.first_write_and_light_ms(pico)[0]
        pico.run_ms(2000)
        pico.reset()
    figures["first write"], figures["first light"] = probes.first_write_and_light_ms(pico)
    pico.run_ms(2000)
    for form in probes.SET_FORMS.values():  # each loads some code at its first use
        pico.ask((form % 50).decode().strip())
    figures["idle pico_tps92391"] = probes.idle_percent(pico, 2000)
    for key, values in probes.mixed_command_latencies_us(pico, _SAMPLES[runtime] // 2).items():
        figures |= _spread(key, values)
    run = probes.fade(pico, 1000)
    figures |= {"rate": run.updates_per_s, "late": run.late_ms, "one": run.awake_us_per_update}
    figures |= _spread("fault", probes.fault_latencies_us(pico, _SAMPLES[runtime]))
    pico.ask("set 10 in 60s")

    def keep_busy() -> None:
        if not pico.unsent_bytes:
            pico.send(_BUSY_LINES * 10)

    return figures | _spread("busy", probes.fault_latencies_us(pico, _SAMPLES[runtime], keep_busy))


def _fades(runtime: str) -> Figures:
    pico = _started(load_board("pico_tps92391"), runtime, probed=True)
    figures: Figures = {}
    if runtime == "micropython":
        figures["gap"] = 0
        for line in (b"status", b"info", b"help", b"option", b"reg", b"faults"):
            pico.ask("collect")
            figures["gap"] = max(figures["gap"], probes.longest_gap_ms(pico, line + b"\r"))
        # These make more garbage than the heap has room for, so a collection comes by itself.
        figures["collection gap"] = probes.longest_gap_ms(pico, b"version\r" + _BUSY_LINES * 2)
        for key, per_s in (("command cost", 4), ("command cost fast", 40)):
            pico.ask("save")  # or the save that falls due would be counted
            pico.ask("collect")
            figures[key] = probes.awake_ms_each(
                pico, per_s, lambda at: pico.send(b"set %d in 0\r" % (40 + at))
            )
    rate = probes.fade(pico, 400).updates_per_s
    pico.ask("save")
    return figures | {"fade heap": heap.bytes_per_fade_update(pico, rate)}


def _lm3492(runtime: str) -> Figures:
    pico = _started(load_board("pico_lm3492"), runtime)
    return {"idle pico_lm3492": probes.idle_percent(pico, 2000)}


def _monitor(runtime: str) -> Figures:
    board, is_small = load_board("pico_monitor"), runtime == "circuitpython"
    tree = heap.probed_tree(board, runtime, _PICO_W_HEAP_BYTES if is_small else None)
    pico = Emulator(board, runtime, tree)
    pico.boot()
    if not pico.run_ms(2000, pico.light):
        raise RuntimeError("the light never came on")
    pico.run_ms(_SETTLE_MS)
    figures = {"free": heap.free_bytes(pico) / 1024}
    if not is_small:  # where the ballast would be counted
        figures["heap"] = heap.in_use_bytes(pico) / 1024
    pico.bench.models["host_pwm"].set(0.3)
    pico.run_ms(500)
    figures["idle pico_monitor"] = probes.idle_percent(pico, 2000)
    pico.query("option max 90")
    if not pico.query("save")["written"]:
        raise RuntimeError("nothing was saved")
    figures["spare"] = heap.free_bytes(pico) / 1024
    for line in ("status", "info", "help", "vcom", *_OTHER_LINES):
        if not (reply := pico.query(line.removeprefix("json ")))["ok"]:
            raise RuntimeError(f"`{line}` failed: {reply}")
    return figures | {"free at last": heap.free_bytes(pico) / 1024}


def _desktop(runtime: str) -> Figures:
    if runtime != "micropython":
        return {}
    pico = _started(load_board("pico_desktop"), runtime, probed=True)
    figures = {"free pico_desktop": heap.free_bytes(pico) / 1024}
    figures["erases"], figures["pages"] = probes._saves(pico, 20)
    return figures


def _ddc(runtime: str) -> Figures:
    if runtime != "micropython":
        return {}
    pico = _started(load_board("pico_ddc"), runtime, probed=True)
    figures = {"idle pico_ddc": probes.idle_percent(pico, 2000)}
    figures |= _spread("quiet stretch", ddc.quiet_stretches_us(pico, 10))
    figures |= _spread("fault stretch", ddc._stretches_with_faults_us(pico, 20))
    for key, per_s in (("ddc cost", 2), ("ddc cost fast", 20)):
        pico.ask("collect")
        figures[key] = probes.awake_ms_each(pico, per_s, lambda _: ddc.set_and_get(pico, 50))
    run = ddc.everything_at_once(pico, _SAMPLES[runtime])
    if not (run.collections and run.fade_updates):
        raise RuntimeError("the DDC bus starved the console or the fade")
    figures |= _spread("stretch", run.stretches_us)
    return figures | _spread("ddc fault", run.fault_latencies_us)


def four_chip_board() -> Board:
    text = "[i2c]\nsda = 4\nscl = 5\n"
    kinds = [(kind, mode) for kind in ("TPS92391", "LP8864") for mode in ("3.92k", "11k")]
    for index, (kind, mode) in enumerate(kinds):
        text += (
            f'[chips.chip{index}]\ntype = "{kind}"\nen = {6 + 2 * index}\nint = {7 + 2 * index}\n'
            f'mode = "{mode}"\nled_set = "3.92k"\nbst_fset = "3.92k"\npwm_fset = "17.8k"\n'
            f'iset = "20.8k"\n[lights.light{index}]\nchip = "chip{index}"\n'
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "four_chips.toml")
        path.write_text(text)
        return load_board(path)


def _four_chips(runtime: str) -> Figures:
    return {"four": probes.fade(_started(four_chip_board(), runtime), 1000, 4).awake_us_per_update}


def measure(runtimes: list[str]) -> dict[str, Figures]:
    jobs = [_one_chip, _ddc, _monitor, _fades, _desktop, _lm3492, _four_chips]
    work = [(job, runtime) for runtime in sorted(runtimes) for job in jobs] + [
        (_bare, "micropython")
    ]
    results: dict[str, Figures] = {runtime: {} for runtime in ("micropython", *runtimes)}
    with ProcessPoolExecutor() as pool:
        for future, runtime in [(pool.submit(job, runtime), runtime) for job, runtime in work]:
            results[runtime] |= future.result()
    return results
