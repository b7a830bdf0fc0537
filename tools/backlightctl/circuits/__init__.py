"""The datasheets' equations and limits, which `check` and `design` share.

Nothing here reads a file or knows a pin. Values are in volts, amps, ohms, henries and hertz,
unless a name says otherwise.
"""
