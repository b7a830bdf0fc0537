"""The only code that touches a runtime: one module for each, shaped as in `interface`."""
