"""build."""

from pathlib import Path

import click

from backlightctl import build, outputs
from backlightctl.board import load_board
from backlightctl.cli.check import show_warnings
from backlightctl.cli.options import board_argument, runtime_option


@click.command("build")
@board_argument
@runtime_option
@click.option("--out", type=click.Path(path_type=Path), help="Default: build/BOARD/RUNTIME.")
def build_command(board: str, runtime: str, out: Path | None) -> None:
    """Write exactly the file tree that goes on the board."""
    build_into(board, runtime, out)


def build_into(board: str, runtime: str, out: Path | None) -> build.Tree:
    loaded = load_board(board)
    show_warnings(loaded)
    tree = build.build_tree(loaded, runtime)
    out = out or Path("build", loaded.name, runtime)
    kept = outputs.write_tree(tree, out)
    click.echo(f"built {out}: {len(tree)} files, {sum(map(len, tree.values())) // 1024} KiB")
    if kept:
        more = f" and {len(kept) - 5} more" if kept[5:] else ""
        click.echo(f"kept, and not part of the build: {', '.join(kept[:5])}{more}")
    return tree
