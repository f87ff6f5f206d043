"""The physics that loggers and hosts share.

The same source runs in CPython, in MicroPython and, once translated, as C. It is therefore written
in a subset of Python, which tools/codegen/subset.py lists and docs/architecture.md explains. A
*record* is a class that holds only numbers and other records. A function that has several results
fills a record that the caller passes in, usually as the first argument.

Temperatures are in degC, pressures in kPa, fluxes in W m-2, lengths in m and resistances in s m-1,
unless a docstring says otherwise. A function returns NaN for input outside its domain.
docs/explanation/methods.md describes the models as a whole.
"""
