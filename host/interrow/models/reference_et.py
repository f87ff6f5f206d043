"""Reference evapotranspiration."""

import numpy as np
import pandas as pd

from interrow.compiled import across_rows
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.models.base import ModelSpec, Tables
from interrow.site.file import Site
from interrow_core.reference_et import compute_reference_depths

_BLOCK_ROWS = 65536  # few enough to stay in the processor's cache


def compute(inputs: Inputs) -> pd.DataFrame:
    if not inputs.is_daily:
        inputs.require_subdaily("Reference ET from weather that is not daily")
    blocks = [
        slice(first, first + _BLOCK_ROWS) for first in range(0, len(inputs) or 1, _BLOCK_ROWS)
    ]
    grass, alfalfa, seen = (np.empty(len(inputs)) for _ in range(3))
    for rows in blocks:
        seen[rows] = weather.observed_clearness(inputs.slice_rows(rows))
    clouds, elevation = weather.forward_fill_clearness(inputs, seen), inputs.site.site.elevation
    for rows in blocks:
        given = weather.reference_columns(inputs.slice_rows(rows), clouds[rows])
        found = {"grass": grass[rows], "alfalfa": alfalfa[rows]}
        across_rows(compute_reference_depths, found, given, elevation)
    return inputs.make_frame({"ETO": grass, "ETR": alfalfa})


def reference_et(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """ETO (grass) and ETR (alfalfa), in mm for each interval, by ASCE-EWRI (2005).

    Needs SW_IN, WS, a humidity, and TA (for whole days, TA_MIN and TA_MAX).
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="reference_et",
    title="Reference ET",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"(ETO|ETR)(_.*)?": "mm"},
    daily_et="ETO",
    reads_earlier_models=False,
    is_field_method=False,
    is_requested=lambda site: True,
)
