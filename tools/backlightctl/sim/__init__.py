"""Chip models on a bench of wires, and two MCUs to put on it: the shim and the emulator."""
