"""The kind and the likely cause of each fault that a TPS9239x or LP886x can show."""

# A kind is named by what the firmware does about it.
NOTICE = "the light stays as it is"
PARTIAL = "the rest stays lit"
SUPPLY = "waiting for the supply"
OVERLOAD = "restarting dim"
HEAT = "derating until cool"
WRONG_CURRENT = "`status` shows the light that it gives"
NONE_LEFT = "no string is left"

FAULTS = {
    "vin_uvlo": (SUPPLY, "VIN is under the UVLO threshold"),
    "vin_ovp": (SUPPLY, "VIN is over 43 V"),
    "vdd_uvlo": (SUPPLY, "VDD fell under 2.8 V"),
    "vin_ocp": (OVERLOAD, "input over-current: low VIN or a shorted boost"),
    "cp_cap": (NOTICE, "charge pump capacitor missing"),
    "cp": (OVERLOAD, "charge pump under 4.2 V"),
    "bst_sync": (NOTICE, "the BST_SYNC clock stopped"),
    "crc": (NOTICE, "factory trim did not load"),
    "bst_ovp_low": (NOTICE, "boost overshoot after a load step"),
    "bst_ovp_high": (OVERLOAD, "boost over-voltage: check the FB divider"),
    "bst_ocp": (OVERLOAD, "boost output shorted or overloaded"),
    "fset": (NOTICE, "BST_FSET or PWM_FSET resistor invalid"),
    "mode_sel": (NOTICE, "MODE resistor invalid"),
    "led_set": (NOTICE, "LED_SET resistor invalid"),
    "iset": (WRONG_CURRENT, "ISET shorted to ground: full scale is now 70 mA"),
    "thermal_shutdown": (HEAT, "the die reached 165 C"),
    "open_led": (PARTIAL, "broken LED or loose connector"),
    "short_led": (PARTIAL, "shorted LEDs or unequal strings"),
    "gnd_led": (OVERLOAD, "an output is shorted to ground"),
    "invalid_string": (NOTICE, "an unused output is not grounded"),
    "i2c_timeout": (NOTICE, "a transfer had no STOP"),
}

# The chip looks for these once, as it starts, so clearing the bit mends nothing.
FOUND_AT_START = ("cp_cap", "crc", "fset", "mode_sel", "led_set", "invalid_string")

# Trying the other overloads again could drive a short, or the boost past its ratings.
HARMLESS = ("cp",)

# Those that a stronger supply may cure.
WEAK_SUPPLY = ("vin_uvlo", "vdd_uvlo", "vin_ocp", "bst_ocp")
