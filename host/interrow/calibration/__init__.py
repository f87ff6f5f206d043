"""Calibration of a site's settings against measurements, and analysis of their sensitivity.

An `adapter` pairs a model's results with measurements, `parameters` defines what may vary, and
`objective` combines the two. `fitting` and `sensitivity` are the two analyses.
"""
