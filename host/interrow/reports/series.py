"""How a plot is described, and its colours.

Arrays as text that a page's script can read back.
"""

import base64
from math import isnan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

BLACK, BLUE, ORANGE = "#222222", "#0072b2", "#e69f00"
GREEN, BROWN, RED, LIGHT_GREY = "#009e73", "#a6761d", "#d55e00", "#b9b9b9"
PINK, DARK_GREY = "#cc79a7", "#333333"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, BROWN, BLACK, LIGHT_GREY)


def title_with_depth(title: str, top: float, bottom: float) -> str:
    """With its depth in the soil, if it has one."""
    if isnan(top):
        return title
    return f"{title} at {top:g} m" if top == bottom else f"{title}, {top:g} to {bottom:g} m"


class Series(NamedTuple):
    column: str
    label: str
    colour: str
    style: str = "line"  # or "dots", "points" (larger), "bar", "dashed", "band", "level"
    upper: str | None = None  # a band runs from `column` up to this one


class Plot(NamedTuple):
    title: str
    unit: str
    table: str  # "daily" or "intervals"
    series: list[Series]
    against: str | None = None  # a measured column for the x axis, in place of time


def encode_array(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


def attach_plot_data(
    offered: dict[str, list[Plot]], tables: dict[str, pd.DataFrame]
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    """The plots that have something to show, by section, and the numbers that they need."""
    data: dict[str, Any] = {
        name: {"time": encode_array(table.index.to_numpy("datetime64[ms]").view("i8"), "<f8")}
        for name, table in tables.items()
    }
    sections: dict[str, list[Plot]] = {}
    for section, plots in offered.items():
        sections[section] = []
        for plot in plots:
            table = tables[plot.table]
            series = [it for it in plot.series if it.column in table and table[it.column].count()]
            needed = [plot.against, *(name for it in series for name in (it.column, it.upper))]
            needed += [name for it in series if (name := f"{it.column}_FILLED") in table]
            for column in filter(None, needed):
                data[plot.table][column] = encode_array(table[column].to_numpy(), "<f4")
            if series:
                sections[section].append(plot._replace(series=series))
    return sections, data
