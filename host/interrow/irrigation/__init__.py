"""Decides when and where to irrigate, from canopy temperatures.

`fixed` serves a field with one fixed infrared thermometer (IRT), and `zones` serves the zones of a
centre pivot. Both apply a `rule` to the day's `stress_sums`, and pass the grades to `decisions`.
`prescription` turns a pivot's latest decisions into depths and speeds.
"""
