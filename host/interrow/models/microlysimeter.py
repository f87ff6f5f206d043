"""Evaporation from the soil, by cores weighed by hand (Boast and Robertson 1982)."""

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
_LEAST_COVERED = 0.75  # of a day's sunshine
_WETTING = 0.3  # mm; more than one tip of a gauge
_POSSIBLE = (-2.0, 20.0)  # mm a day


def _sunshine(site: Site, weighing: Weighing) -> pd.DataFrame:
    """For each date that it touches: the day's pace in all, and while the cores were out."""
    start, end = pd.Timestamp(weighing.start), pd.Timestamp(weighing.end)
    starts = pd.date_range(start.floor("D"), end.ceil("D"), freq=_STEP, inclusive="left", unit="us")
    grid = Inputs(pd.DataFrame({START: starts}, starts + _STEP), site)
    out = np.clip((end - starts) / _STEP, 0, 1) - np.clip((start - starts) / _STEP, 0, 1)
    days, pace = DayGroups(grid), clear_sky_demand(grid)
    return pd.DataFrame({"whole": days.sum(pace), "out": days.sum(pace * out)}, days.dates)


def compute(inputs: Inputs) -> pd.DataFrame:
    if (given := inputs.site.microlysimeter) is None:
        raise UnmetNeedError("The site file has no [microlysimeter].")
    supply, dates = WaterSupply(inputs), DayGroups(inputs).dates
    water = np.nan_to_num(supply.measured_or_zero("P")) + np.nan_to_num(supply.irrigation)
    area, wetted = np.pi * given.diameter**2 / 4, []
    sums = pd.DataFrame(0.0, dates, ["covered", "depth", "error"])
    for number, it in enumerate(given.weighings):
        losses = np.subtract(it.before, it.after) / (1000 * area)
        length = max((it.end - it.start).total_seconds() / DAY_SECONDS, 1)
        if losses.min() < _POSSIBLE[0] * length or losses.max() > _POSSIBLE[1] * length:
            inputs.notes.append(
                f"microlysimeter.weighings[{number}] has losses of {losses.min():.1f} to "
                f"{losses.max():.1f} mm, and was left out. Check its grams, and the diameter in m."
            )
            continue
        rows = (supply.inputs.table.index > it.start) & (supply.inputs.start < it.end)
        if water[rows].sum() > _WETTING:
            wetted.append(it.start)
            continue
        sun = _sunshine(inputs.site, it)
        share = sun["out"] / sun["out"].sum()
        error = pd.Series(losses).sem()
        parts = {"covered": sun["out"] / sun["whole"], "depth": share * losses.mean()}
        sums += pd.DataFrame(parts | {"error": share * error}).reindex(dates, fill_value=0)
    if wetted:
        inputs.notes.append(
            f"Rain or irrigation fell in {format_count(len(wetted), 'weighing')} of the "
            f"microlysimeters, first from {wetted[0]}. Those were left out."
        )
    least = _LEAST_COVERED if inputs.site.filling.enabled else 1
    covered = sums["covered"].round(9).where(lambda it: it >= least)
    columns = {
        "EVAP_MICROLYSIMETER": sums["depth"] / covered,
        "EVAP_MICROLYSIMETER_FILLED": 1 - covered,
        "EVAP_MICROLYSIMETER_SE": sums["error"] / covered,
    }
    return pd.DataFrame(columns)


def microlysimeter_evaporation(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """EVAP_MICROLYSIMETER [mm] from the weighings of [microlysimeter], for each DATE of the table.

    _SE is the standard error among the cores, and _FILLED the share of the day's sunshine that no
    weighing covers. Weighings with rain or irrigation in them are left out.
    """
    return compute(inputs_with_rain(table, site))


MODEL = ModelSpec(
    name="microlysimeter",
    title="Microlysimeters",
    compute=lambda inputs: Tables(daily=compute(inputs)),
    is_requested=lambda site: site.microlysimeter is not None,
    is_reference_measurement=True,
)
