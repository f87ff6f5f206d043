"""A simulated season of irrigated cotton, with the settings of Colaizzi et al. (2014, 2016).

The place, planting, rows, radiometer and pits are the papers'. The canopy's sizes are rough ones
that pass through the few that their text gives. Weather and soil are interrow_hil's.
"""

import numpy as np
import pandas as pd

from interrow_hil.field.crop import STEP_SECONDS
from interrow_hil.field.signals import simulate_field
from tests.host.support.tables import site_with, table_of

NORTH_SOUTH, EAST_WEST = 0, 90
# The ten-day periods of sparse, middling and full cover begin on these days.
BEGINNING, MIDDLE, END = "2008-06-29", "2008-07-23", "2008-08-26"
SEASON = "2008-06-26", 90

SETTINGS = """
[canopy]
crop = "cotton"
planted = 2008-05-17
row_spacing = 0.76
row_azimuth = {azimuth}
observations = [
  {{ date = 2008-06-26, lai = 0.1, height = 0.15, width = 0.13 }},
  {{ date = 2008-07-12, lai = 0.4, height = 0.28, width = 0.25 }},
  {{ date = 2008-07-23, lai = 0.9, height = 0.42, width = 0.36 }},
  {{ date = 2008-08-09, lai = 2.2, height = 0.68, width = 0.55 }},
  {{ date = 2008-08-25, lai = 3.0, height = 0.90, width = 0.76 }},
  {{ date = 2008-08-27, lai = 2.8, height = 0.92, width = 0.76 }},
  {{ date = 2008-09-23, lai = 1.8, height = 1.00, width = 0.76 }},
]
optics = {{ soil_emissivity = 0.98 }}

[radiometer]
height = 1.5
half_angle = 5.7

[soil]
bulk_density = 1.35
"""
PIT = """
[[soil.pits]]
name = "{n}"
position = {position:.3f}
plate = "G_PLATE_{n}"
layers = [
  {{ bottom = 0.04, temperature = "TS_{n}_1_1", water = "SWC_{n}_1_1" }},
  {{ bottom = 0.08, temperature = "TS_{n}_2_1", water = "SWC_{n}_2_1" }},
]
"""


def site(folder, azimuth=NORTH_SOUTH, more=""):
    """Return the site with five pits. `more` is TOML to add, such as a [models] section."""
    pits = "".join(PIT.format(n=n, position=0.15 * n - 0.075) for n in range(1, 6))
    return site_with(folder, SETTINGS.format(azimuth=azimuth) + pits + more)


def season(folder, azimuth=NORTH_SOUTH, first=SEASON[0], days=SEASON[1], more="", seed=3):
    """Return the site, and a half-hourly table of weather, T_CANOPY and five pits.

    The simulated T_CANOPY is that of a uniform canopy, whatever the radiometer's footprint.
    """
    field, table = site(folder, azimuth, more), table_of(first, days)
    start = int(pd.Timestamp(first).timestamp() - field.site.utc_offset * 3600)
    series = simulate_field(field, start, days * 86400, seed).series
    names = ["TA", "RH", "WS", "SW_IN", "T_CANOPY"]
    names += [column for pit in field.soil.pits for column in pit.columns]
    steps = slice(1, 1 + days * 86400 // STEP_SECONDS)
    means = {name: np.reshape(series[name][steps], (len(table), -1)).mean(axis=1) for name in names}
    return field, table.assign(**means)
