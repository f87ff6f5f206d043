"""What a field method declares, so that a run, its daily sums, scores and report can use it."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from interrow.inputs.table import Inputs
from interrow.site.file import Site


class Figure(NamedTuple):
    title: str
    unit: str
    columns: str  # a regular expression for the whole names of the method's columns to draw
    beside: tuple[str, ...] = ()  # measured variables, or other models' columns


class Tables(NamedTuple):
    """From a method that makes its own daily totals. Its figures are of the intervals."""

    intervals: pd.DataFrame
    daily: pd.DataFrame


class Method(NamedTuple):
    """`name`, in capitals, ends its columns' names: LE_BOWEN, FLAG_BOWEN."""

    name: str
    title: str
    compute: Callable[[Inputs], pd.DataFrame | Tables]  # sees the columns of the models before it
    is_asked: Callable[[Site], bool] = lambda _: False  # if so, a failure to run is told
    is_daily: bool = False  # it gives a row for each of Days(inputs).dates, not for each interval
    figures: tuple[Figure, ...] = ()
    variants: tuple[str, ...] = ()  # what ends its columns' names, if it gives several estimates
    is_yardstick: bool = False  # it measures water use directly, so the rest are scored against it
    needs_season: bool = False  # it is wrong on a piece of a record, such as the service runs
