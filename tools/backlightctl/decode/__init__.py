"""Explains register dumps and I2C captures, by the drivers' own tables."""
