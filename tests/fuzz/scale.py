"""Scales the number of fuzz cases by the variable INTERROW_FUZZ, for a long run."""

import os


def scaled(cases):
    return round(cases * float(os.environ.get("INTERROW_FUZZ", "1")))
