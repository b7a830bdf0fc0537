"""The commands. Dispatch and `help` both come from this table."""

# Name: module, usage, summary. The module has a function `do_<name>`.
COMMANDS = {
    b"set": ("levels", "[NAME] LEVEL [in TIME]", "fade to a level"),
    b"get": ("levels", "[NAME]", "show the level"),
    b"on": ("levels", "[NAME]", "power up and fade in"),
    b"off": ("levels", "[NAME]", "fade out and power down"),
    b"status": ("levels", "[NAME]", "show everything at a glance"),
    b"faults": ("upkeep", "[NAME] [clear]", "list faults, or lift lock-outs"),
    b"log": ("upkeep", "", "show recent events"),
    b"info": ("inspect", "[NAME]", "show the chip's view"),
    b"selftest": ("inspect", "[NAME]", "check the wiring"),
    b"option": ("option", "[NAME] [KEY [VALUE]]", "list, read or change options"),
    b"reg": ("inspect", "[NAME] [REGISTER [VALUE force]]", "dump, read or write registers"),
    b"vcom": ("inspect", "[CODE | 5.2V | +1 | -1 | store]", "read, trim or store VCOM"),
    b"save": ("upkeep", "", "store the settings now"),
    b"defaults": ("upkeep", "", "go back to the board file's settings"),
    b"help": ("help", "[COMMAND]", "explain commands"),
    b"version": ("upkeep", "", "show the firmware and the last reset"),
    b"reboot": ("upkeep", "", "go dark and restart"),
    b"repl": ("upkeep", "", "go dark and leave to Python"),
}
