"""Years of seeded daily weather, made by giving the simulated summer seasons and a monsoon.

`python -m interrow_hil.field.climate SITE` prints the weather for a site's simulation as CSV.
"""

import sys

import numpy as np
import pandas as pd

from interrow.errors import InputError
from interrow.site.file import Site, load_site
from interrow_hil.field.weather import MEAN_AIR_TEMPERATURE, dew_point_from_vapour, simulate_weather

# Roughly the North China Plain: cold dry winters, and most of the rain from July to September.
_MEAN_AIR, _YEARLY_SWING, _WARMEST_DAY = 13.2, 14.3, 200
_DAILY_SWING, _HAZE, _SHELTER = 0.75, 0.78, 0.65  # of the summer's range, sunlight and wind
_MONSOON_DAY, _MONSOON_WIDTH = 213, 38
_DRY_RAIN, _MONSOON_RAIN = 0.18, 1.55  # multiples of the summer's rain
_HOURS = 24


def daily_weather(site: Site, seed: int = 0) -> pd.DataFrame:
    """Return daily weather from the start of the site's simulation to its end."""
    if not (site.simulate and site.simulate.start and site.simulate.end):
        raise InputError(f"{site.path}: needs start and end under [simulate].")
    dates = pd.date_range(site.simulate.start, site.simulate.end, name="DATE")
    hours = np.arange(len(dates) * _HOURS) + 0.5 - site.site.utc_offset
    summer = simulate_weather(dates[0].timestamp() + 3600 * hours, site.site, seed)
    air, dew_point, solar, wind, rain = (
        hourly.reshape(-1, _HOURS)
        for hourly in (
            summer.air_temperature,
            dew_point_from_vapour(summer.vapour_pressure),
            summer.solar,
            summer.wind,
            summer.rain,
        )
    )
    day = dates.day_of_year.to_numpy()
    seasonal_mean = _MEAN_AIR + _YEARLY_SWING * np.cos(2 * np.pi * (day - _WARMEST_DAY) / 365.25)
    monsoon = np.exp(-0.5 * ((day - _MONSOON_DAY) / _MONSOON_WIDTH) ** 2)
    daily_mean = air.mean(axis=1)
    air = (seasonal_mean + daily_mean - MEAN_AIR_TEMPERATURE)[:, None] + _DAILY_SWING * (
        air - daily_mean[:, None]
    )
    dew = seasonal_mean + dew_point.mean(axis=1) - MEAN_AIR_TEMPERATURE + 4 + 4 * monsoon
    columns = {
        "TA_MIN": air.min(axis=1),
        "TA_MAX": air.max(axis=1),
        "T_DP": np.minimum(dew, air.min(axis=1)),
        "SW_IN": _HAZE * solar.mean(axis=1),
        "WS": _SHELTER * wind.mean(axis=1),
        "P": rain.sum(axis=1) * (_DRY_RAIN + _MONSOON_RAIN * monsoon),
    }
    return pd.DataFrame(columns, dates).round(1) + 0.0


if __name__ == "__main__":
    daily_weather(load_site(sys.argv[1])).to_csv(sys.stdout, lineterminator="\n")
