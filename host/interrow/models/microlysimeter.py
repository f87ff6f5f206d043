"""Evaporation from the soil, by cores that are weighed by hand (Boast and Robertson 1982).

Each weighing's loss is shared among the days that it spans, in proportion to clear-sky sunshine.
"""

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError, format_count
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models.base import ModelSpec, Tables
from interrow.models.water_supply import WaterSupply, clear_sky_demand, inputs_with_rain
from interrow.site.file import Site
from interrow.site.water import Weighing
from interrow.variables import START

_STEP = pd.Timedelta(minutes=15)
_MIN_COVERAGE = 0.75  # The fraction of a day's sunshine that weighings must cover.
_MAX_WETTING = 0.3  # mm; more than one tip of a gauge
_LOSS_RANGE = (-2.0, 20.0)  # mm a day


def _clear_sky_demand_by_day(site: Site, weighing: Weighing) -> pd.DataFrame:
    """Return the clear-sky demand [mm] on each date that a weighing touches.

    The column `all_day` is the day's total, and `exposed` is the part while the cores were out.
    """
    start, end = pd.Timestamp(weighing.start), pd.Timestamp(weighing.end)
    starts = pd.date_range(start.floor("D"), end.ceil("D"), freq=_STEP, inclusive="left", unit="us")
    grid = Inputs(pd.DataFrame({START: starts}, starts + _STEP), site)
    exposed = np.clip((end - starts) / _STEP, 0, 1) - np.clip((start - starts) / _STEP, 0, 1)
    days, demand = DayGroups(grid), clear_sky_demand(grid)
    return pd.DataFrame(
        {"all_day": days.sum(demand), "exposed": days.sum(demand * exposed)}, days.dates
    )


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `microlysimeter_evaporation` describes."""
    if (settings := inputs.site.microlysimeter) is None:
        raise UnmetNeedError("The site file has no [microlysimeter].")
    supply, dates = WaterSupply(inputs), DayGroups(inputs).dates
    water = np.nan_to_num(supply.measured_or_zero("P")) + np.nan_to_num(supply.irrigation)
    area, wet_starts = np.pi * settings.diameter**2 / 4, []
    sums = pd.DataFrame(0.0, dates, ["covered", "depth", "error"])
    for number, weighing in enumerate(settings.weighings):
        losses = np.subtract(weighing.before, weighing.after) / (1000 * area)
        length_days = max((weighing.end - weighing.start).total_seconds() / DAY_SECONDS, 1)
        if (
            losses.min() < _LOSS_RANGE[0] * length_days
            or losses.max() > _LOSS_RANGE[1] * length_days
        ):
            inputs.notes.append(
                f"microlysimeter.weighings[{number}] has losses of {losses.min():.1f} to "
                f"{losses.max():.1f} mm, and was left out. Check its grams, and the diameter in m."
            )
            continue
        rows = (supply.inputs.table.index > weighing.start) & (supply.inputs.start < weighing.end)
        if water[rows].sum() > _MAX_WETTING:
            wet_starts.append(weighing.start)
            continue
        demand = _clear_sky_demand_by_day(inputs.site, weighing)
        share = demand["exposed"] / demand["exposed"].sum()
        error = pd.Series(losses).sem()
        parts = {"covered": demand["exposed"] / demand["all_day"], "depth": share * losses.mean()}
        sums += pd.DataFrame(parts | {"error": share * error}).reindex(dates, fill_value=0)
    if wet_starts:
        inputs.notes.append(
            f"Rain or irrigation fell in {format_count(len(wet_starts), 'weighing')} of the "
            f"microlysimeters, first from {wet_starts[0]}. Those were left out."
        )
    min_coverage = _MIN_COVERAGE if inputs.site.filling.enabled else 1
    covered = sums["covered"].round(9).where(lambda fraction: fraction >= min_coverage)
    columns = {
        "EVAP_MICROLYSIMETER": sums["depth"] / covered,
        "EVAP_MICROLYSIMETER_FILLED": 1 - covered,
        "EVAP_MICROLYSIMETER_SE": sums["error"] / covered,
    }
    return pd.DataFrame(columns)


def microlysimeter_evaporation(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate daily soil evaporation from weighed cores (Boast and Robertson 1982).

    Parameters
    ----------
    table : pandas.DataFrame
        Measurements, as `load_table` returns them, which set the dates of the result. If it has
        P or IRRIGATION [mm], weighings during which water fell are left out.
    site : Site
        Its `[microlysimeter]` section gives the cores' diameter [m] and their masses [g].

    Returns
    -------
    pandas.DataFrame
        These columns, with a row for each DATE:

        - EVAP_MICROLYSIMETER [mm], or NaN if the weighings cover too little of the day.
        - EVAP_MICROLYSIMETER_FILLED, the fraction of the day's sunshine that no weighing covers.
        - EVAP_MICROLYSIMETER_SE [mm], the standard error among the cores.

    Raises
    ------
    InputError
        If the site has no `[microlysimeter]`, or the table is empty or repeats an interval.

    Examples
    --------
    Two cores of 100 cm2 lose 20 g and 30 g in a day, which is 2 mm and 3 mm.

    >>> from datetime import datetime
    >>> import pandas as pd
    >>> import interrow
    >>> start, end = datetime(2026, 7, 1), datetime(2026, 7, 2)
    >>> weighing = dict(start=start, end=end, before=[900, 950], after=[880, 920])
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     microlysimeter=dict(diameter=0.1128, weighings=[weighing]),
    ... )
    >>> table = pd.DataFrame(dict(TIMESTAMP_START=[start], P=0.0), index=[end])
    >>> interrow.microlysimeter_evaporation(table, site)["EVAP_MICROLYSIMETER"].round(1).item()
    2.5
    """
    return compute(inputs_with_rain(table, site))


MODEL = ModelSpec(
    name="microlysimeter",
    title="Microlysimeters",
    compute=lambda inputs: Tables(daily=compute(inputs)),
    is_requested=lambda site: site.microlysimeter is not None,
    is_reference_measurement=True,
)
