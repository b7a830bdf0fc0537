"""A folder for each chip family: its supervisor, options, fault table and console commands."""
