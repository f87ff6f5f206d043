"""Check the quality of the data before any model uses them.

`screening` runs every check. `flags` marks single readings, `diagnostics` and `sunlight` look for
wrong settings, and `closure` measures the energy balance. `summary` condenses the outcome for the
reports.
"""
