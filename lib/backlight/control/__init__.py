"""The decisions: brightness, faults, power order, inputs and stored settings."""
