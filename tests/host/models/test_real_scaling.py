"""The shrubland's daily ET from one reading, against the measured sum. Run with -s to see it."""

from itertools import product

import numpy as np

import interrow
from interrow.site.methods import Filling, Scaling, format_clock_time

# Colaizzi et al. (2014) read at noon and 1.5 and 3 h either side. Noon here is at 12:26 and the
# rows are hours, so the readings at 1.5 h are taken in the hours that hold 10:56 and 13:56.
HOURS = [9.5, 10.5, 12.5, 13.5, 15.5]


def errors(label, modelled, measured):
    """Print a row of the table, and return the relative RMSE and the number of days."""
    error = (modelled - measured).dropna()
    rmse = float(np.sqrt((error**2).mean()))
    mean = measured[error.index].mean()
    print(f"| {label} | {len(error)} | {mean:.2f} | {rmse:.2f} | {error.mean():+.2f} |")
    return rmse / mean, len(error)


def test_daily_et_from_five_times_of_day(data):
    site = interrow.load_site(data / "shrubland-tseb/site.toml")
    settings = {"scaling": Scaling(hours=HOURS), "filling": Filling(enabled=False)}
    site = site.model_copy(update=settings)
    days = interrow.run(interrow.load_table(site), site).daily
    print("\n| Form | Scaled by | Reading | Days | Measured, mm | RMSE | Bias |")
    for form in ("PM", "PT"):
        assert errors(f"{form} | none | all", days[f"ET_TSEB_{form}"], days["ET"])[1] == 10
        for method, time in product(("ETO", "TEMP"), map(format_clock_time, HOURS)):
            scaled = days[f"ET_TSEB_{form}_BY_{method}_AT_{time.replace(':', '')}"]
            relative_rmse, count = errors(f"{form} | {method} | {time}", scaled, days["ET"])
            assert count >= 8
            assert relative_rmse < 0.5  # the paper's worst is 0.44, over a watered crop
    measured = days["ET"].dropna()
    inside = days["ET"].between(days["ET_TSEB_PM_LOW"], days["ET_TSEB_PM_HIGH"]).sum()
    print(f"Measured ET is within the band of ET_TSEB_PM on {inside} of {len(measured)} days")
