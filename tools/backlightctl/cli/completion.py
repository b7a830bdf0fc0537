"""completion, and what Tab offers for the arguments of other commands. It opens no port."""

import os
from pathlib import Path

import click
from click.shell_completion import CompletionItem, get_completion_class

from backlight.chips.tps9239x_registers import NAMES as REGISTER_NAMES
from backlight.control.light import Light
from backlight.supervisors.tps9239x.options import KINDS
from backlightctl.board import reference_boards
from backlightctl.circuits.part_numbers import VARIANTS
from backlightctl.errors import BadInput

_SHELLS = ("bash", "zsh", "fish")
_CONSOLE_WORDS = {
    "option": [*Light.OPTIONS, *KINDS],
    "reg": REGISTER_NAMES.split(),
    "faults": ["clear"],
    "vcom": ["store", "tune"],
}


@click.command()
@click.argument("shell", type=click.Choice(_SHELLS), required=False)
@click.pass_context
def completion(context: click.Context, shell: str | None) -> None:
    """Print the script that makes Tab complete commands.

    \b
    bash, in ~/.bashrc:   eval "$(backlightctl completion bash)"
    zsh, in ~/.zshrc:     eval "$(backlightctl completion zsh)"
    fish, in config.fish: backlightctl completion fish | source
    """
    shell = shell or Path(os.environ.get("SHELL", "")).name
    if shell not in _SHELLS or not (kind := get_completion_class(shell)):
        raise BadInput(f"name the shell: {', '.join(_SHELLS)}")
    click.echo(
        kind(context.find_root().command, {}, "backlightctl", "_BACKLIGHTCTL_COMPLETE").source()
    )


class _Offering(click.types.StringParamType):
    """Any text is taken, and these words are offered."""

    def __init__(self, words: list[str], or_file: bool = False) -> None:
        self._words, self._or_file = words, or_file

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        found = [word for word in self._words if word.startswith(incomplete.lower())]
        if not self._or_file:
            return [CompletionItem(word) for word in found]
        # A shell takes either words or a request for file names, and not both.
        if not found:
            return [CompletionItem(incomplete, type="file")]
        files = (path.name for path in Path().glob("*.toml") if path.name.startswith(incomplete))
        return [CompletionItem(word) for word in (*sorted(files), *found)]


def _takes(command: click.Command, chip: str) -> bool:
    return command.name != "decode" or not chip.startswith("LM")  # which has no I2C


def offer_words(command: click.Command) -> None:
    offers = {
        "board": _Offering(reference_boards(), or_file=True),
        "source": _Offering(reference_boards(), or_file=True),
        "board_file": _Offering([], or_file=True),
        "port": _Offering([], or_file=True),
        "chip": _Offering([name.lower() for name in VARIANTS if _takes(command, name)]),
        "words": _Offering(_CONSOLE_WORDS.get(command.name or "", [])),
    }
    for parameter in command.params:
        if parameter.type is click.STRING and parameter.name in offers:
            parameter.type = offers[parameter.name]


COMMANDS = (completion,)
