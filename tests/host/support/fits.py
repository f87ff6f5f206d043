"""Small calibration problems with known answers."""

import numpy as np

import interrow
from tests.host.support.tables import as_csv, site_with, weather

FIELD = """
[[input]]
files = ["data.csv"]  # from the mast

# Sampled on the first day.
[canopy]
lai = {lai}  # a guess
height = 0.7

[models]
soil_heat = "ratio"
soil_heat_ratio = {ratio}
day_resistance = {resistance}
"""
TRUTH = {"lai": 1.2, "ratio": 0.22, "resistance": 110.0}
GUESS = {"lai": 2.5, "ratio": 0.35, "resistance": 50.0}
PARAMETERS = """parameters = [
  { key = "canopy.lai", bounds = [0.5, 4] },
  { key = "models.soil_heat_ratio", bounds = [0.05, 0.6] },
  { key = "models.day_resistance", bounds = [20, 400], log = true },
"""
NOISE = {"NETRAD": 10, "G": 5, "H": 15, "LE": 20}


def noise(seed, count, persistence=0.0):
    """Return seeded noise of unit variance, with the lag-one autocorrelation `persistence`."""
    values = np.random.default_rng(seed).normal(size=count)
    for row in range(1, count):
        values[row] = persistence * values[row - 1] + (1 - persistence**2) ** 0.5 * values[row]
    return values


def balance_site(folder, settings="starts = 1", extra_parameters="", days=3):
    """Return a site with the settings of GUESS, whose data are the fluxes of TRUTH with noise."""
    folder.mkdir(exist_ok=True)
    (folder / "data.csv").write_text(as_csv(table := weather(days=days, minutes=60)))
    true_site = site_with(folder, FIELD.format(**TRUTH))
    fluxes = interrow.tseb(interrow.load_table(true_site), true_site)
    for seed, (name, size) in enumerate(NOISE.items()):
        table[name] = fluxes[f"{name}_TSEB_PM"].to_numpy() + size * noise(seed, len(table))
    (folder / "data.csv").write_text(as_csv(table))
    text = f"{FIELD.format(**GUESS)}\n[calibrate]\n{settings}\n{PARAMETERS}{extra_parameters}]\n"
    return site_with(folder, text)


def calibrated(site, **options):
    """Return the calibration of a site against its own files."""
    return interrow.calibrate(interrow.load_table(site), site, **options)
