"""sim, and the other commands that need no hardware."""

import contextlib
import sys

import click

from backlightctl.board import load_board
from backlightctl.cli.emulation import bench, emulate, images_command
from backlightctl.cli.options import board_argument, runtime_option
from backlightctl.cli.simulated_port import pty_option, serve_port
from backlightctl.cli.tracing import trace
from backlightctl.errors import BadInput
from backlightctl.sim import serve
from backlightctl.sim.ddc_programs import DdcBus
from backlightctl.sim.session import Session


@click.command()
@board_argument
@runtime_option
@pty_option
@click.option(
    "--exec",
    "command",
    metavar="COMMAND",
    help="Run a shell command, such as ddcutil, that sees the board's DDC bus. Linux only.",
)
def sim(board: str, runtime: str, pty: bool, command: str | None = None) -> None:
    """Run the firmware on simulated chips, at its console. Takes piped commands too."""
    if command is not None and (pty or not command.strip()):
        raise BadInput('--exec takes a command, such as "ddcutil getvcp 10", and no --pty')
    session = Session(load_board(board), runtime)
    try:
        if command:
            sys.exit(_run_on_ddc_bus(session, command))
        elif pty:
            session.run_ms(1000)
            serve_port(session)
        elif sys.stdin.isatty():
            serve.on_terminal(session)
        else:
            serve.on_pipe(session)
    finally:
        session.close()


def _run_on_ddc_bus(session: Session, command: str) -> int:
    """The standard output is the command's alone. What became of the light follows on stderr."""
    with contextlib.closing(DdcBus(session)) as bus, serve.stop_on_ctrl_c():
        session.run_ms(1000)
        status = bus.run(["sh", "-c", command])
    session.run_ms(1000)
    for line in session.commands.run(["light"]):
        click.echo(line, err=True)
    return status if status >= 0 else 128 - status  # as a shell reports a signal


COMMANDS = (sim, trace, emulate, images_command, bench)
