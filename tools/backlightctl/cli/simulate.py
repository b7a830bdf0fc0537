"""sim, and the other commands that need no hardware."""

import sys

import click

from backlightctl.board import load_board
from backlightctl.cli.emulation import bench, emulate, images_command
from backlightctl.cli.options import board_argument, runtime_option
from backlightctl.cli.simulated_port import pty_option, serve_port
from backlightctl.cli.tracing import trace
from backlightctl.sim import serve
from backlightctl.sim.session import Session


@click.command()
@board_argument
@runtime_option
@pty_option
def sim(board: str, runtime: str, pty: bool) -> None:
    """Run the firmware on simulated chips, at its console. Takes piped commands too."""
    session = Session(load_board(board), runtime)
    try:
        if pty:
            session.run_ms(1000)
            serve_port(session)
        elif sys.stdin.isatty():
            serve.on_terminal(session)
        else:
            serve.on_pipe(session)
    finally:
        session.close()


COMMANDS = (sim, trace, emulate, images_command, bench)
