"""A simulated lysimeter, minute by minute, that uses none of the product's formulas."""

import numpy as np
import pandas as pd

from tests.host.support.tables import table_of

DAYS = 20
# Each event is its day, its starting hour, its length in minutes and its depth in mm.
RAIN = [(2, 15, 45, 22), (5, 2, 240, 6), (8, 23, 120, 12), (12, 10, 180, 4), (16, 18, 20, 9)]
IRRIGATION = [(3, 9, 90, 25), (14, 13, 60, 18)]
TANK_EMPTIED = [(4, 11, 10, 14), (15, 8, 5, 7)]


def _depths_by_minute(events):
    depths = np.zeros(DAYS * 1440)
    for day, hour, minutes, depth in events:
        first = day * 1440 + hour * 60
        depths[first : first + minutes] += depth / minutes
    return depths


def simulated(seed=0, minutes=5, noise=0.05, seepage=0.0):
    """Return a table and the true daily terms. `noise` [mm] is that of a row at the mean wind.

    The gauge tips at 0.254 mm and catches 0.9 of the rain. Someone stands on the scale on day 6,
    and 3 mm of plants are cut on day 10.
    """
    random, time = np.random.default_rng(seed), np.arange(DAYS * 1440)
    hour = time / 60 % 24
    rain, irrigation = _depths_by_minute(RAIN), _depths_by_minute(IRRIGATION)
    sun = np.maximum(np.cos((hour - 12.87) * np.pi / 14.2), 0) * (abs(hour - 12.87) < 7.1)
    cloud = np.interp(time, time[::90], random.uniform(0.6, 1, len(time[::90])))
    light = 980 * sun**1.3 * np.where(rain > 0, 0.15, cloud)
    wind = np.interp(time, time[::360], random.uniform(1, 5, len(time[::360]))) * (0.8 + sun / 2)
    air = 25 + 6 * np.cos((hour - 16) * np.pi / 12)
    humidity = np.where(rain > 0, 97, 125 - 2.8 * air)
    et = (light / 1150 + wind * (100 - humidity) * (0.0003 + 0.0005 * sun)) / 60
    seeping = seepage * np.convolve(rain + irrigation, np.exp(-time[:4000] / 900) / 900)[time]
    drainage, cut = _depths_by_minute(TANK_EMPTIED) + seeping, _depths_by_minute([(10, 14, 10, 3)])
    mass = 600 + np.cumsum(rain + irrigation - drainage - cut - et)
    mass[6 * 1440 + 600 : 6 * 1440 + 620] += 8.5

    def rows(values):
        return values.reshape(-1, minutes).mean(axis=1)

    tips = np.diff(np.floor(np.cumsum(0.9 * rain) / 0.254), prepend=0) * 0.254
    table = table_of(
        days=DAYS,
        minutes=minutes,
        LYSIMETER=rows(mass) + random.normal(0, noise * rows(wind) / wind.mean()),
        P=rows(tips) * minutes,
        IRRIGATION=rows(irrigation) * minutes,
        TA=rows(air),
        RH=rows(humidity),
        WS=rows(wind),
        SW_IN=rows(light),
    )
    if seepage:
        table["DRAINAGE"] = rows(seeping) * minutes
    terms = {"ET": et, "P": rain, "IRRIGATION": irrigation, "DRAINAGE": drainage, "SERVICE": -cut}
    daily = {
        f"{name}_LYSIMETER": depths.reshape(DAYS, -1).sum(axis=1) for name, depths in terms.items()
    }
    return table, pd.DataFrame(daily, pd.date_range("2026-07-01", periods=DAYS))
