"""The likely cause of each fault that an LM3492 can show, and what is done about it."""

STRING_FAULTS = ("open_led", "short_led")
_STRING_ACTION = "the string is off, except while it is tried again"
FAULTS = {
    "open_led": ("broken LED or loose connector", _STRING_ACTION),
    "short_led": ("shorted LEDs", _STRING_ACTION),
    "over_temperature": ("the die reached 135 C", "derating until cool"),
    "no_power_good": ("COMM stays low: no output, no pull-up, or heat", "cycling EN"),
    "no_response": ("COMM did not go low as EN rose: no VIN, no chip, or no wire", "cycling EN"),
    "restart": ("the chip went through its soft start again: VIN dipped?", "ramping back"),
}
