"""The types that describe a plot, with its colours and units, and the encoding of its data."""

import base64
from math import isnan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from interrow.pipeline.registry import unit_label
from interrow.readers.observations import OBSERVED_VARIABLES
from interrow.units import format_unit

BLACK, BLUE, ORANGE = "#222222", "#0072b2", "#e69f00"
GREEN, BROWN, RED, LIGHT_GREY = "#009e73", "#a6761d", "#d55e00", "#b9b9b9"
PINK, DARK_GREY = "#cc79a7", "#333333"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, BROWN, BLACK, LIGHT_GREY)


def variable_unit(name: str) -> str:
    """Return the unit to show for a column, or for a variable that only observations have."""
    observed = OBSERVED_VARIABLES.get(name)
    return format_unit(observed.unit) if observed else unit_label(name)


def title_with_depth(title: str, top: float, bottom: float) -> str:
    """Return a title with its depth or layer [m] added, unless `top` is NaN."""
    if isnan(top):
        return title
    return f"{title} at {top:g} m" if top == bottom else f"{title}, {top:g} to {bottom:g} m"


class Series(NamedTuple):
    """One column of a table, as it is drawn in a plot."""

    column: str
    label: str
    colour: str
    style: str = "line"  # or "dots", "points" (larger), "bar", "dashed", "band", "level"
    upper: str | None = None  # a band runs from `column` up to this one


class Plot(NamedTuple):
    """One plot of a report. Its series are columns of the table that `table` names."""

    title: str
    unit: str
    table: str  # "daily" or "intervals"
    series: list[Series]
    against: str | None = None  # a measured column for the x axis, in place of time


def encode_array(values: ArrayLike, dtype: str) -> str:
    """Return an array's bytes in base64, for a page's script to read back."""
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


def attach_plot_data(
    candidates: dict[str, list[Plot]], tables: dict[str, pd.DataFrame]
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    """Return the plots that have something to show, by section, and the data that they need."""
    data: dict[str, Any] = {
        name: {"time": encode_array(table.index.to_numpy("datetime64[ms]").view("i8"), "<f8")}
        for name, table in tables.items()
    }
    sections: dict[str, list[Plot]] = {}
    for section, plots in candidates.items():
        sections[section] = []
        for plot in plots:
            table = tables[plot.table]
            series = [
                line for line in plot.series if line.column in table and table[line.column].count()
            ]
            needed = [
                plot.against,
                *(name for line in series for name in (line.column, line.upper)),
            ]
            needed += [name for line in series if (name := f"{line.column}_FILLED") in table]
            for column in filter(None, needed):
                data[plot.table][column] = encode_array(table[column].to_numpy(), "<f4")
            if series:
                sections[section].append(plot._replace(series=series))
    return sections, data
