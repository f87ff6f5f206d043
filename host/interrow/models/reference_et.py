"""Standardized reference evapotranspiration for grass and alfalfa (ASCE-EWRI 2005)."""

import numpy as np
import pandas as pd

from interrow.compiled import across_rows
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.models.base import ModelSpec, Tables
from interrow.site.file import Site
from interrow_core.reference_et import compute_reference_depths

_BLOCK_ROWS = 65536  # A block of this size stays in the processor's cache.


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `reference_et` describes."""
    if not inputs.is_daily:
        inputs.require_subdaily("Reference ET from weather that is not daily")
    blocks = [
        slice(first, first + _BLOCK_ROWS) for first in range(0, len(inputs) or 1, _BLOCK_ROWS)
    ]
    grass, alfalfa, observed_clearness = (np.empty(len(inputs)) for _ in range(3))
    for rows in blocks:
        observed_clearness[rows] = weather.observed_clearness(inputs.slice_rows(rows))
    clearness = weather.forward_fill_clearness(inputs, observed_clearness)
    elevation = inputs.site.site.elevation
    for rows in blocks:
        conditions = weather.reference_columns(inputs.slice_rows(rows), clearness[rows])
        depths = {"grass": grass[rows], "alfalfa": alfalfa[rows]}
        across_rows(compute_reference_depths, depths, conditions, elevation)
    return inputs.make_frame({"ETO": grass, "ETR": alfalfa})


def reference_et(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate standardized reference evapotranspiration (ASCE-EWRI 2005).

    Parameters
    ----------
    table : pandas.DataFrame
        Weather, as `load_table` returns it. It needs SW_IN [W/m2], WS [m/s], a humidity
        (EA, T_DP, RH or VPD) and TA [degC]. Daily rows need TA_MIN and TA_MAX instead of TA.
    site : Site
        The station's position, elevation and wind height.

    Returns
    -------
    pandas.DataFrame
        ETO (grass) and ETR (alfalfa) in mm for each row, or NaN where an input is missing.

    Raises
    ------
    InputError
        If a column is missing, or the rows are longer than 3 hours but are not whole days.

    Examples
    --------
    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(site=dict(latitude=50.8, longitude=4.35, elevation=100, utc_offset=1))
    >>> day = dict(TA_MIN=12.3, TA_MAX=21.5, EA=1.409, WS=2.078, SW_IN=255.4)
    >>> table = pd.DataFrame(day, index=pd.to_datetime(["2026-07-07"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-06")
    >>> interrow.reference_et(table, site)["ETO"].round(1).item()  # FAO-56, example 18
    3.9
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
