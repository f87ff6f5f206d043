"""Measures on real data the error of a day's temperature scaled from one reading. Run with -s."""

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.compiled import over_rows
from interrow.inputs.table import Inputs
from interrow.inputs.weather import surface_temperature
from interrow.irrigation.canopy_temperature import CanopyTemperature
from interrow.irrigation.decisions import DecisionDays
from interrow.irrigation.rule import resolve_rule
from interrow.irrigation.zone_readings import ReferenceCurve
from interrow_core import scaling

HOURS = range(7, 19)
# Heights are not known. They touch only the baseline's resistance.
UTAH = """
[site]
latitude = 38.1038
longitude = -109.5952
elevation = 1580
utc_offset = -7
[canopy]
height = 0.3
[[input]]
files = ['{0}/US-UTD_fluxes.dat']
[[input]]
files = ['{0}/US-UTD_profile_1.dat']
"""


def shrubland(data, folder):
    site = interrow.load_site(data / "shrubland-tseb/site.toml")
    table = interrow.load_table(site)
    leaves = pd.read_csv(data / "shrubland-tseb/hourly.txt", sep="\t")["T_C"].to_numpy() - 273.15
    return Inputs(table, site), table["T_SURFACE"].to_numpy(), leaves


def utah(data, folder):
    (folder / "site.toml").write_text(UTAH.format(data / "utah-cropland"))
    site = interrow.load_site(folder / "site.toml")
    table = interrow.load_table(site)
    sky, without = table["LW_IN_F"].to_numpy(), Inputs(table.drop(columns="T_CANOPY"), site)
    inputs = Inputs(table, site)
    return inputs, surface_temperature(inputs, sky), surface_temperature(without, sky)


def errors_by_hour(inputs, measured, curve):
    """Return the daylight RMSE and the days scaled, by hour of reading. Only a 2 K rise is
    required.
    """
    days, rows = DecisionDays(inputs, 24), {}
    reference = ReferenceCurve.from_values(curve, days)
    for hour in HOURS:
        chosen = (days.second_of_day // 3600 == hour) & ~np.isnan(measured + curve)
        reading, curve_at_reading = (
            pd.Series(values[chosen])
            .groupby(days.day_of_row[chosen])
            .last()
            .reindex(days.day_of_row)
            for values in (measured, curve)
        )
        rebuilt = over_rows(
            scaling.scaled_temperature,
            reading,
            curve_at_reading,
            curve,
            reference.minimum[days.day_of_row],
        )
        error = np.where(inputs.sun["elevation"] > 0, rebuilt - measured, np.nan)
        scaled = len(set(days.day_of_row[~np.isnan(error)]))
        rows[hour] = np.sqrt(np.nanmean(error**2)) if scaled else np.nan, scaled
    return pd.DataFrame(rows, ["rmse", "days"]).T


@pytest.mark.parametrize("series", [shrubland, utah])
def test_readings_near_noon_scale_best(data, tmp_path, series):
    inputs, measured, other = series(data, tmp_path)
    baseline = CanopyTemperature(inputs, resolve_rule(inputs.site)).well_watered
    for name, curve in (("baseline", baseline), ("second sensor", other)):
        errors = errors_by_hour(inputs, measured, curve)
        print(
            series.__name__,
            name,
            *(f"{hour}h {row.rmse:.1f} ({row.days:.0f})" for hour, row in errors.iterrows()),
        )
        assert errors["rmse"].loc[11:14].mean() < min(errors["rmse"][[7, 18]])
        assert errors["rmse"].loc[11:14].max() < 0.6 * np.nanstd(measured)
