"""Simulated weather and small sites for the soil column."""

import numpy as np
import pandas as pd

from interrow.site.file import Site

PLACE = {"latitude": 40.0, "longitude": -105.0, "elevation": 1400, "utc_offset": -7}
LOAM = [{"bottom": 1.2, "texture": "loam"}]
CROP = {"lai": 3.0, "height": 1.0, "root_depth": 1.0}
BARE = {"lai": 0.0}
MODELS = ("shaw", "lshm")


def site_with(horizons=LOAM, canopy=CROP, station=(), **sections):
    """Return a site with these horizons and canopy, and any other sections of a site file."""
    soil = {"horizons": horizons} | sections.pop("soil", {})
    settings = {"site": PLACE | dict(station), "soil": soil, "canopy": canopy}
    return Site.model_validate(settings | sections)


def days_of(count, first="2025-06-01", **columns):
    """Return a daily table of fair summer weather, except for the columns given."""
    starts = pd.date_range(first, periods=count)
    defaults = {"TA_MIN": 14.0, "TA_MAX": 30.0, "EA": 1.2, "WS": 2.0, "SW_IN": 290.0, "P": 0.0}
    ends = (starts + pd.Timedelta(days=1)).rename("TIMESTAMP_END")
    return pd.DataFrame({"TIMESTAMP_START": starts} | defaults | columns, ends)


def hours_of(days, minutes=60, first="2025-06-01", **columns):
    """Return the weather of `days_of` in intervals, with a little seeded noise."""
    step = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(first, periods=days * 1440 // minutes, freq=step)
    hour = ((starts + step / 2 - starts.normalize()) / pd.Timedelta(hours=1)).to_numpy()
    noise = np.random.default_rng(1).uniform(-1, 1, (3, len(starts)))
    defaults = {
        "TA": 22 + 8 * np.cos((hour - 15) * np.pi / 12) + 0.1 * noise[0],
        "EA": 1.2 + 0.02 * noise[1],
        "WS": 2.0 + 0.2 * noise[2],
        "SW_IN": np.maximum(800 * (np.cos((hour - 12) * np.pi / 12) + 0.15) / 1.15, 0),
        "P": 0.0,
    }
    ends = (starts + step).rename("TIMESTAMP_END")
    return pd.DataFrame({"TIMESTAMP_START": starts} | defaults | columns, ends)


def showers(count, every, depth):
    """Return `count` rows of rain, with `depth` mm in the middle of each `every` rows."""
    return np.where(np.arange(count) % every == every // 2, float(depth), 0.0)
