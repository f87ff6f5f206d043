"""The models, with one module for each published method.

A model's `compute` takes an `Inputs` and returns new columns, and its `ModelSpec` tells the
pipeline how to run it. No model reads or writes files.
"""
