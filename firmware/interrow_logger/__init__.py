"""The field logger's firmware, for MicroPython.

`boot` starts a `station.Station`, whose tasks are generators that `scheduler` runs in turn.
`sampler` reads the `drivers`, `recorder` turns each interval into a record, `storage` keeps the
records, `irrigation` makes the daily decision, and `telemetry` sends them all to the host. The
build strips docstrings and annotations, so they cost a board nothing.
"""
