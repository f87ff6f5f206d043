"""Small made-up sites and tables for the host's tests."""

import numpy as np
import pandas as pd

import interrow

STATION = """
[site]
latitude = 35.19
longitude = -102.1
elevation = 1170
utc_offset = -6
"""
CANOPY = "[canopy]\nlai = 2.5\nheight = 0.7\n"


def site_with(folder, text="", station=STATION):
    """Write a site file of the station followed by `text`, and load it."""
    (folder / "site.toml").write_text(station + text, encoding="utf-8")
    return interrow.load_site(folder / "site.toml")


def table_of(first="2026-07-01", days=2, minutes=30, **columns):
    """Return a table of regular intervals that starts on the date `first`."""
    start = pd.date_range(first, periods=days * 1440 // minutes, freq=f"{minutes}min", unit="us")
    end = (start + pd.Timedelta(minutes=minutes)).rename("TIMESTAMP_END")
    return pd.DataFrame({"TIMESTAMP_START": start, **columns}, end)


def weather(**options):
    """Return a table of smooth, clear summer weather. The arguments are those of `table_of`."""
    table = table_of(**options)
    hour = table.index.hour + table.index.minute / 60
    light = np.maximum(np.cos((hour - 13) * np.pi / 14), 0) * (abs(hour - 13) < 7)
    air = 25 + 6 * np.cos((hour - 16) * np.pi / 12)
    columns = {
        "TA": air,
        "RH": 110 - 2.5 * air,
        "WS": 3.0,
        "SW_IN": 950 * light,
        "T_CANOPY": air - 2 + 4 * light,
    }
    return table.assign(**{name: np.round(values, 2) for name, values in columns.items()})


def as_csv(table):
    """Return a table as CSV text, with the end of each interval as its TIMESTAMP."""
    rows = table.drop(columns="TIMESTAMP_START").rename_axis("TIMESTAMP")
    return rows.to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n")
