"""The TPS65149."""
