"""check, init, build, flash and run."""

import json
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn
from rich.table import Table

from backlightctl import build, flash, host, ports
from backlightctl.board import find_board, load_board, values
from backlightctl.cli.options import Connection, board_argument, port_option, runtime_option
from backlightctl.errors import BadInput, NoBoard
from backlightctl.flash import circuitpython, micropython


@click.command()
@board_argument
@click.option("--json", "as_json", is_flag=True, help="Print what the firmware would load.")
def check(board: str, as_json: bool) -> None:
    """Check a board file, and show its wiring and what its resistors give."""
    loaded = load_board(board)
    for warning in loaded.warnings:
        click.echo(f"warning: {warning}", err=True)
    if as_json:
        click.echo(json.dumps(loaded.description, sort_keys=True))
        return
    console = Console(highlight=False, markup=False)
    wiring = Table("Pin", "Signal", "Use", "Also needs", box=None)
    for wire in sorted(loaded.wires, key=lambda wire: wire.pin):
        wiring.add_row(f"GP{wire.pin}", wire.signal, wire.use, wire.note)
    console.print(wiring)
    for part in loaded.parts:
        facts = Table(part.name, part.kind, box=None)
        for fact in part.facts:
            facts.add_row(*fact)
        console.print("", facts)
    console.print(f"\nok: {loaded.name}")


@click.command()
@click.argument("file", type=click.Path(path_type=Path), default="my_board.toml")
@click.option("--from", "source", default="pico_tps92391", help="The board to start from.")
def init(file: Path, source: str) -> None:
    """Start a board file of your own from a reference board."""
    file = file if file.suffix else file.with_name(file.name + ".toml")
    load_board(source)
    if file.exists():
        raise BadInput(f"{file} exists already; choose another name")
    file.write_bytes(find_board(source).read_bytes())
    click.echo(f"wrote {file}; edit it, then run: backlightctl check {file}")


@click.command("build")
@board_argument
@runtime_option
@click.option("--out", type=click.Path(path_type=Path), help="Default: build/BOARD/RUNTIME.")
def build_command(board: str, runtime: str, out: Path | None) -> None:
    """Write exactly the file tree that goes on the board."""
    _build(board, runtime, out)


def _build(board: str, runtime: str, out: Path | None) -> build.Tree:
    loaded = load_board(board)
    tree = build.build_tree(loaded, runtime)
    out = out or Path("build", loaded.name, runtime)
    build.write_tree(tree, out)
    click.echo(f"built {out}: {len(tree)} files, {sum(map(len, tree.values())) // 1024} KiB")
    return tree


@click.command("flash")
@click.argument("board")
@runtime_option
@port_option
@click.option("--drive", type=click.Path(path_type=Path), help="The CIRCUITPY drive.")
@click.pass_obj
def flash_command(connection: Connection, board: str, runtime: str, drive: Path | None) -> None:
    """Build, copy, verify, restart, and show the board's first status."""
    tree = _build(board, runtime, None)
    columns = (BarColumn(), DownloadColumn(), TextColumn("{task.description}"))
    progress = Progress(*columns)
    task = progress.add_task("", total=sum(map(len, tree.values())))

    def advance(name: str, count: int) -> None:
        progress.start()
        progress.update(task, description=name, advance=count)

    try:
        if runtime == "micropython":
            port: str | None = (found := ports.find_port(connection.port))
            notes = micropython.copy(tree, found, advance)
        else:
            port, notes = _flash_drive(tree, drive, connection, advance)
    finally:
        if progress.live.is_started:
            progress.stop()
    for note in (*notes, f"verified {len(tree)} files"):
        click.echo(note)
    click.echo("\n".join(flash.first_status(port)) if port else "Now reset the board.")


def _flash_drive(
    tree: build.Tree, given: Path | None, connection: Connection, advance: flash.Progress
) -> tuple[str | None, list[str]]:
    drive = circuitpython.find_drive(given)
    try:
        port = ports.find_port(connection.port)
    except NoBoard:
        return None, circuitpython.copy(tree, drive, advance)
    circuitpython.press(port, b"\x03\r")  # dark, and then into the REPL, where nothing reloads
    notes = circuitpython.copy(tree, drive, advance)
    circuitpython.press(port, b"\x04")
    return port, notes


@click.command()
@click.argument("board")
@click.option("--pin", "pins", multiple=True, metavar="GPn=NAME", help="Map a pin to the host's.")
@click.option("--settings", type=click.Path(path_type=Path), help="Where to keep the settings.")
def run(board: str, pins: tuple[str, ...], settings: Path | None) -> None:
    """Run the firmware on this computer's own pins, through Blinka."""
    loaded, names = load_board(board), {}
    for mapping in pins:
        number, _, name = mapping.partition("=")
        try:
            names[values.pin(number)] = name.strip().upper()
        except ValueError as error:
            raise BadInput(f"--pin {mapping}: {error}") from None
    host.run(loaded, settings or Path(click.get_app_dir("backlight"), f"{loaded.name}.txt"), names)


COMMANDS = (check, init, build_command, flash_command, run)
