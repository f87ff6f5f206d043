"""Print the manual's figures for calibration. Usage: -m tests.benchmarks.calibration
coverage|greeley
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import interrow
from tests.conftest import SHARED_DATA
from tests.host.support.fits import FIELD, GUESS, NOISE, PARAMETERS, TRUTH, calibrated, noise
from tests.host.support.tables import site_with, weather

REPEATS = 30
GREELEY = """
[[observations]]
files = "measured.csv"

[calibrate]
fitting = { end = 2023-08-15 }
starts = 1
parameters = [
  { key = "soil.horizons[*].field_capacity", bounds = [0.1, 0.36] },
  { key = "soil.horizons[0].wilting_point", bounds = [0.03, 0.16] },
  { key = "soil.horizons[1].root_weight", bounds = [0, 1] },
  { key = "soil.horizons[2].root_weight", bounds = [0, 1] },
  { key = "soil.horizons[3].root_weight", bounds = [0, 1] },
  { key = "simulate.shaw.leaf_resistance", bounds = [100, 2000], log = true },
]
"""


def coverage(folder):
    table, truth = weather(days=4, minutes=60), np.array(list(TRUTH.values()))
    fluxes = interrow.tseb(table, site_with(folder, FIELD.format(**TRUTH)))
    site = site_with(folder, f"{FIELD.format(**GUESS)}[calibrate]\nstarts = 1\n{PARAMETERS}]")
    for persistence in (0.0, 0.7):
        inside, misses = 0, []
        for repeat in range(REPEATS):
            noisy = {
                name: fluxes[f"{name}_TSEB_PM"]
                + size * noise([repeat, stream], len(table), persistence)
                for stream, (name, size) in enumerate(NOISE.items())
            }
            parameters = interrow.calibrate(table.assign(**noisy), site).parameters
            inside += ((parameters["LOW_95"] < truth) & (truth < parameters["HIGH_95"])).sum()
            misses += list((parameters["FITTED"] - truth) / parameters["STANDARD_ERROR"])
        print(
            f"Lag-one correlation {persistence}: {inside} of {len(misses)} intervals hold the truth; "
            f"RMS miss {np.sqrt(np.mean(np.square(misses))):.2f} standard errors",
            flush=True,
        )


def greeley(folder):
    source = SHARED_DATA / "colorado-maize-soil-water"
    for name in ("weather.csv", "measured.csv"):
        (folder / name).symlink_to(source / name)
    site = site_with(folder, GREELEY, station=(source / "site.toml").read_text())
    fit = calibrated(site, workers=None)
    print(fit.parameters.to_string(), fit.scores.to_string(), *fit.warnings, sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"coverage": coverage, "greeley": greeley}[sys.argv[1]](Path(scratch))
