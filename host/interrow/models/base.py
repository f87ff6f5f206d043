"""What a model declares about itself, so that the rest of interrow can run and present it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from interrow.inputs.table import Inputs
from interrow.site.file import Site


class Figure(NamedTuple):
    """A plot of a model's columns in the report. The axis takes the unit of the first column."""

    title: str
    columns: str  # A regular expression that matches the whole name of each column to draw.
    beside: tuple[str, ...] = ()  # Measured variables or other models' columns to draw dashed.


@dataclass(frozen=True)
class Tables:
    """The columns that a model computed. Either table may be left out.

    `intervals` has the rows of the input table, and `daily` has a row for each date of
    `DayGroups(inputs)`.
    """

    intervals: pd.DataFrame = field(default_factory=pd.DataFrame)
    daily: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """The declaration of a model. List it in `pipeline/registry.py` to have it run.

    Attributes
    ----------
    name
        The model's key in run.json and in `calibrate.model`. It must not change once released.
    title
        The model's name in reports and messages.
    compute
        The function that runs the model. It raises `UnmetNeedError` to be skipped.
    units
        The unit of each column, keyed by a regular expression for the column's whole name.
        A column that begins with a variable's name, such as LE_BOWEN, needs no entry.
    suffixes
        The endings of the model's column names. The default is its name in capitals.
    daily_et
        The daily total that is recomputed from gap-filled inputs when a day has gaps. It applies
        only to a model that reads no earlier model. Other models have their fluxes interpolated.
    reads_earlier_models
        Whether `compute` also sees the columns of the models that are listed before it.
    is_field_method
        Whether the report compares and plots the model among the field methods. The other models
        run first, and have their own sections of the report.
    is_requested
        Whether the site file asks for the model. If so, users are told when it is skipped.
    is_reference_measurement
        Whether it measures water use directly, so that the other models are scored against it.
    needs_whole_season
        Whether it is wrong on part of a record. If so, the live service skips it.
    figures
        The report's plots of the model's intervals, or of its days if it has no intervals.
    """

    name: str
    title: str
    compute: Callable[[Inputs], Tables]
    units: Mapping[str, str] = field(default_factory=dict)
    suffixes: tuple[str, ...] = ()
    daily_et: str | None = None
    reads_earlier_models: bool = True
    is_field_method: bool = True
    is_requested: Callable[[Site], bool] = lambda site: False
    is_reference_measurement: bool = False
    needs_whole_season: bool = False
    figures: tuple[Figure, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "suffixes", self.suffixes or (self.name.upper(),))

    def declares(self, column: str) -> bool:
        """Return whether the column has one of this model's suffixes or declared units."""
        return column.endswith(self.suffixes) or match_unit(self.units, column) is not None


def match_unit(units: Mapping[str, str], column: str) -> str | None:
    """Return the unit of the first pattern that matches the column's whole name, if any does."""
    return next((unit for pattern, unit in units.items() if re.fullmatch(pattern, column)), None)
