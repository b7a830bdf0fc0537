"""trace."""

from pathlib import Path

import click

from backlightctl.board import load_board
from backlightctl.board.source import read_text
from backlightctl.cli.options import runtime_option
from backlightctl.trace import Trace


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
