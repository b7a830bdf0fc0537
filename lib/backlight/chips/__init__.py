"""Chip drivers: buses and pins in, typed values out. No policy and no asyncio."""
