"""`interrow hil`, which runs a logger, a broker and a host under seeded faults and checks them.

`file` reads a scenario, `setup` plans its field and faults, `runner` runs it on a `bench` and
applies the `checks`, and `outputs` writes the report.
"""
