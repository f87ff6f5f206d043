"""The functions `run`, `simulate` and `calibrate`, and their results, which write files."""
