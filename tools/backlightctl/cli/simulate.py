"""sim, trace, emulate, images and bench."""

import importlib.util
import sys
from pathlib import Path

import click
from rich.console import Console
from rich.table import Table

from backlightctl.board import load_board
from backlightctl.board.source import read_text
from backlightctl.build import RUNTIMES
from backlightctl.cli.options import board_argument, runtime_option
from backlightctl.errors import missing_extra
from backlightctl.sim import serve
from backlightctl.sim.commands import SimCommands
from backlightctl.sim.emulator import images
from backlightctl.sim.session import Session
from backlightctl.sim.target import Target
from backlightctl.trace import Trace

_pty_option = click.option("--pty", is_flag=True, help="Serve it as a serial port instead.")


def _serve_port(target: Target) -> None:
    port = serve.PseudoTerminal(target)
    click.echo(port.path)
    click.echo(f"Try: backlightctl --port {port.path} status. Ctrl-C stops.", err=True)
    with serve.stop_on_ctrl_c() as stopped:
        port.serve(lambda: not stopped.is_set())


@click.command()
@board_argument
@runtime_option
@_pty_option
def sim(board: str, runtime: str, pty: bool) -> None:
    """Run the firmware on simulated chips, at its console. Takes piped commands too."""
    session = Session(load_board(board), runtime)
    try:
        if pty:
            session.run_ms(1000)
            _serve_port(session)
        elif sys.stdin.isatty():
            serve.on_terminal(session)
        else:
            serve.on_pipe(session)
    finally:
        session.close()


@click.command()
@click.argument("script", type=click.Path(path_type=Path))
@click.option("--board", default="pico_tps92391", help="A name, or a board file.")
@runtime_option
@click.option("--vcd", type=click.Path(path_type=Path), help="Default: SCRIPT's name, .vcd.")
@click.option("--png", type=click.Path(path_type=Path), help="Also plot the light against time.")
def trace(script: Path, board: str, runtime: str, vcd: Path | None, png: Path | None) -> None:
    """Run a script of console and `sim` commands, and write the waveforms."""
    recording = Trace(load_board(board), runtime)
    click.echo(recording.run(read_text(script)).removesuffix("> "), nl=False)
    vcd = vcd or Path(script.stem + ".vcd")
    recording.write_vcd(vcd)
    click.echo(f"wrote {vcd}")
    if png:
        recording.write_plot(png)
        click.echo(f"wrote {png}")


def _need_emulator(job: str, runtimes: list[str]) -> None:
    if not all(importlib.util.find_spec(name) for name in ("rp2040py", "littlefs", "pyfatfs")):
        raise missing_extra(job, "emulator")
    for runtime in runtimes:
        images.find(runtime)


@click.command()
@board_argument
@runtime_option
@_pty_option
def emulate(board: str, runtime: str, pty: bool) -> None:
    """Run the build on an official image in an emulated RP2040."""
    _need_emulator("`emulate`", [runtime])
    from backlightctl.sim.emulator.machine import Emulator

    pico = Emulator(load_board(board), runtime)
    click.echo(f"Booting {runtime}, which is slow to emulate...", err=True)
    pico.boot()
    pico.run_ms(700)
    if pty:
        _serve_port(pico)
    else:
        serve.line_by_line(pico, SimCommands(pico))


@click.command("images")
def images_command() -> None:
    """Download the official firmware images that the emulator needs."""
    for runtime in RUNTIMES:
        click.echo(images.download(runtime))


@click.command()
@click.option("--runtime", "runtimes", type=click.Choice(RUNTIMES), multiple=True)
def bench(runtimes: tuple[str, ...]) -> None:
    """Measure the firmware on the emulator. Both runtimes, unless one is named."""
    chosen = list(runtimes or RUNTIMES)
    _need_emulator("`bench`", ["micropython", *chosen])
    from backlightctl import bench as benchmarks

    click.echo("Emulating: some minutes for MicroPython, and more for CircuitPython...", err=True)
    results = benchmarks.measure(chosen)
    table = Table("Emulated RP2040", "Target", *chosen, box=None)
    for row in benchmarks.rows(results["micropython"]):
        cells = [row.show(results[runtime]) for runtime in chosen]
        if row.is_met and "micropython" in chosen and not row.is_met(results["micropython"]):
            cells[chosen.index("micropython")] += " MISSED"
        table.add_row(row.title, row.target, *cells)
    Console(width=140, highlight=False).print(table)


COMMANDS = (sim, trace, emulate, images_command, bench)
