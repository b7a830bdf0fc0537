"""`backlightctl bench`: the firmware on the emulator, beside a bare script and the wire's limit."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from backlightctl.bench import bare, ddc, heap, probes
from backlightctl.board import Board, load_board
from backlightctl.sim.emulator.machine import Emulator

Figures = dict[str, float]
_BYTE_US = 9 / 400e3 * 1e6
_SAMPLES = {"micropython": 40, "circuitpython": 10}
_BUSY_LINES = b"status\rjson status\rinfo\rhelp\roption\rreg\r"


def _spread(name: str, values: list[float]) -> Figures:
    return {name: median(values), f"{name} worst": max(values)}


def _started(board: Board, runtime: str, probed: bool = False) -> Emulator:
    pico = Emulator(board, runtime, heap.probed_tree(board, runtime) if probed else None)
    pico.boot()
    pico.run_ms(2000, pico.light)
    pico.run_ms(700)
    return pico


def _bare(runtime: str) -> Figures:
    pico = Emulator(load_board("pico_tps92391"), runtime, bare.TREE)
    pico.boot()
    pico.run_ms(200)
    return {
        **_spread("bare command", probes.command_latencies_us(pico, 60)),
        **_spread("bare fault", probes.fault_latencies_us(pico, 60)),
    }


def _one_chip(runtime: str) -> Figures:
    pico = Emulator(load_board("pico_tps92391"), runtime)
    figures = {"first light": probes.first_light_ms(pico)}
    pico.run_ms(2000)
    figures["idle pico_tps92391"] = probes.idle_percent(pico, 2000)
    figures |= _spread("command", probes.command_latencies_us(pico, _SAMPLES[runtime]))
    figures |= _spread("other", probes.command_latencies_us(pico, 10, b"set main %d.5%% in 0\r"))
    run = probes.fade(pico, 1000)
    figures |= {"rate": run.updates_per_s, "late": run.late_ms, "one": run.awake_us_per_update}
    figures |= _spread("fault", probes.fault_latencies_us(pico, _SAMPLES[runtime]))
    pico.ask("set 10 in 60s")

    def keep_busy() -> None:
        if not pico.unsent_bytes:
            pico.send(_BUSY_LINES * 10)

    return figures | _spread("busy", probes.fault_latencies_us(pico, _SAMPLES[runtime], keep_busy))


def _fade_heap(runtime: str) -> Figures:
    pico = _started(load_board("pico_tps92391"), runtime, probed=True)
    rate = probes.fade(pico, 400).updates_per_s
    pico.ask("save")  # or the save that falls due would be counted
    return {"fade heap": heap.bytes_per_fade_update(pico, rate)}


def _lm3492(runtime: str) -> Figures:
    pico = _started(load_board("pico_lm3492"), runtime)
    return {"idle pico_lm3492": probes.idle_percent(pico, 2000)}


def _monitor(runtime: str) -> Figures:
    pico = _started(load_board("pico_monitor"), runtime, probed=True)
    figures = {"heap": heap.in_use_bytes(pico) / 1024}
    pico.bench.models["host_pwm"].set(0.3)
    pico.run_ms(500)
    return figures | {"idle pico_monitor": probes.idle_percent(pico, 2000)}


def _ddc(runtime: str) -> Figures:
    if runtime != "micropython":
        return {}
    pico = _started(load_board("pico_ddc"), runtime, probed=True)
    figures = {"idle pico_ddc": probes.idle_percent(pico, 2000)}
    figures |= _spread("quiet stretch", ddc.quiet_stretches_us(pico, 10))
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
    jobs = [_one_chip, _ddc, _monitor, _lm3492, _fade_heap, _four_chips]
    work = [(job, runtime) for runtime in runtimes for job in jobs] + [(_bare, "micropython")]
    results: dict[str, Figures] = {runtime: {} for runtime in ("micropython", *runtimes)}
    with ProcessPoolExecutor() as pool:
        for future, runtime in [(pool.submit(job, runtime), runtime) for job, runtime in work]:
            results[runtime] |= future.result()
    return results


@dataclass(frozen=True)
class Row:
    title: str
    show: Callable[[Figures], str]
    target: str = ""
    is_met: Callable[[Figures], bool] | None = None


def rows(bare_figures: Figures) -> list[Row]:
    def latency(key: str, yardstick: str) -> Callable[[Figures], str]:
        return lambda f: (
            f"{f[key]:.0f} us ({f[key] / bare_figures[yardstick]:.2f} x), "
            f"worst {f[key + ' worst']:.0f}"
        )

    def limit(title: str, key: str, layout: str, most: float) -> Row:
        target = "at most " + layout.format(most)
        return Row(title, lambda f: layout.format(f[key]), target, lambda f: f[key] <= most)

    def bare_row(key: str, wire_bytes: int) -> Row:
        title = f"  bare script (its wire time: {wire_bytes * _BYTE_US:.0f} us)"
        return Row(title, lambda f: latency(key, key)(f) if key in f else "")

    def ddc_row(title: str, key: str, most_us: int) -> Row:
        def show(f: Figures) -> str:
            return f"{f[key]:.0f} us, worst {f[key + ' worst']:.0f}" if key in f else "no DDC/CI"

        return Row(title, show, f"worst {most_us} us", lambda f: f[key + " worst"] <= most_us)

    return [
        Row(
            "INT to LED fault cleared",
            latency("fault", "bare fault"),
            "1.25 x",
            lambda f: f["fault"] <= 1.25 * f["bare fault"],
        ),
        bare_row("bare fault", 3 * 5 + 4),
        Row(
            "  fading, with a busy console",
            latency("busy", "bare fault"),
            "worst 5000 us",
            lambda f: f["busy worst"] <= 5000,
        ),
        ddc_row("  INT to fault cleared with DDC/CI busy", "ddc fault", 5000),
        ddc_row("DDC/CI holds SCL", "quiet stretch", 2000),
        ddc_row("  with a fade, a busy console, collections and faults", "stretch", 2000),
        Row(
            "`set 40 in 0` to the register",
            latency("command", "bare command"),
            "3 x",
            lambda f: f["command"] <= 3 * f["bare command"],
        ),
        Row("  `set main 40.5% in 0`, off the fast path", latency("other", "bare command")),
        bare_row("bare command", 4),
        Row("Fade updates", lambda f: f"{f['rate']:.0f} /s", "250 /s", lambda f: f["rate"] >= 250),
        limit("Fade ends late by", "late", "{:.1f} ms", 5),
        Row(
            "Heap for a fade update",
            lambda f: f"{f['fade heap']:.1f} B",
            "none (a block is 16 B)",
            lambda f: f["fade heap"] < 1,
        ),
        limit("Reset to first light", "first light", "{:.0f} ms", 400),
        limit("Awake when idle, pico_tps92391", "idle pico_tps92391", "{:.2f} %", 1),
        limit("Awake when idle, pico_lm3492", "idle pico_lm3492", "{:.2f} %", 3),
        limit("Awake when idle, pico_monitor", "idle pico_monitor", "{:.2f} %", 3),
        Row(
            "Awake when idle, pico_ddc",
            lambda f: f"{f['idle pico_ddc']:.2f} %" if "idle pico_ddc" in f else "no DDC/CI",
        ),
        limit("Heap in use, pico_monitor", "heap", "{:.1f} KiB", 64),
        Row(
            "Fade update, four chips over one",
            lambda f: f"{f['four']:.0f} / {f['one']:.0f} us = {f['four'] / f['one']:.2f}",
            "at most 4",
            lambda f: f["four"] <= 4 * f["one"],
        ),
    ]
