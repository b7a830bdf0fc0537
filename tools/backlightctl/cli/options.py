"""Options that several commands share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import click

from backlightctl.build import RUNTIMES
from backlightctl.client import Client
from backlightctl.ports import PORT_VARIABLE

_Function = TypeVar("_Function", bound=Callable[..., Any])

board_argument = click.argument("board", default="pico_tps92391")
runtime_option = click.option(
    "--runtime", type=click.Choice(RUNTIMES, case_sensitive=False), default=RUNTIMES[0]
)


@dataclass
class Connection:
    port: str | None = None
    timeout_s: float = 5
    as_json: bool = False

    def open(self) -> Client:
        return Client(self.port, self.timeout_s)


def _keep(context: click.Context, parameter: click.Parameter, value: object) -> None:
    if value and parameter.name:
        setattr(context.ensure_object(Connection), parameter.name, value)


def _kept_option(*names: str, **settings: Any) -> Callable[[_Function], _Function]:
    return click.option(*names, expose_value=False, callback=_keep, **settings)


port_option = _kept_option("--port", help=f"The serial port. Default: ${PORT_VARIABLE}, or found.")


def connection_options(function: _Function) -> _Function:
    """These may come before a command's name or after it."""
    seconds = click.FloatRange(0, 3600, min_open=True)
    function = _kept_option("--timeout", "timeout_s", type=seconds, help="Seconds to wait.")(
        function
    )
    function = _kept_option("--json", "as_json", is_flag=True, help="Print one JSON object.")(
        function
    )
    decorated: _Function = port_option(function)
    return decorated
