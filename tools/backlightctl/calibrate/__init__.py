"""Measures a light, and writes its table into the board file."""
