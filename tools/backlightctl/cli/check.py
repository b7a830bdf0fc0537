"""check."""

import json

import click
from rich.console import Console
from rich.table import Table

from backlightctl.board import load_board
from backlightctl.cli.options import board_argument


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
