"""The serial console: line editing, parsing, commands and replies."""
