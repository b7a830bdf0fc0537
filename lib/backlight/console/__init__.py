"""The serial console: line editing, parsing, commands and replies."""


class Stop(Exception):
    """Ends the loop. Its argument is "reboot" or "repl"."""
