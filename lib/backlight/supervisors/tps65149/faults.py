"""The likely cause of each fault that a TPS65149 can show, and what is done about it."""

FAULTS = {
    "panel_power": ("XAO is low: the panel's supply fell", "backlight off"),
    "rail": ("power_good is low: a rail has failed, or latched off", "backlight off"),
    "no_response": ("check VIN, EN, SDA and SCL", "backlight off"),
    "config_lost": ("the VCOM code changed by itself", "restoring it"),
    "vcom_limit": (
        "the EEPROM's VCOM is outside the board file's limits",
        "kept within them; trim it, then `vcom store`",
    ),
}
