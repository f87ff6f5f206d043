"""Print the soil columns' accuracy on real fields, and their speed through a season of 150 days.

The peer is pyfao56's daily water balance of the same season. Usage: -m tests.benchmarks.columns
"""

import time

import numpy as np
import pandas as pd

import interrow
from interrow.simulation.pairs import pair_measurements, score_pairs
from interrow.simulation.run import ColumnRun
from interrow.simulation.setup import prepare_inputs
from interrow.simulation.weather import with_settings
from interrow.site.soil import Horizon
from tests.conftest import SHARED_DATA
from tests.host.support.columns import MODELS, days_of, hours_of, showers, site_with

DAYS = 150
LIMITS = {"lshm": 0.05, "shaw": 1.0}  # s


def colorado(folder, model):
    """Return the RMSE of water content [%] and of storage to 1.05 m [mm], and how its changes
    correlate.
    """
    site = interrow.load_site(folder / "site.toml")
    profile = interrow.simulate(interrow.load_table(site), site, model=model).profile
    measured = pd.read_csv(folder / "measured.csv", parse_dates=["DATE"])
    both = measured.merge(profile, on=["DATE", "TOP", "BOTTOM"], validate="1:1")
    assert len(both) == len(measured)
    top = both[both["BOTTOM"] <= 1.05]
    storage = top[["SWC_x", "SWC_y"]].mul(10 * (top["BOTTOM"] - top["TOP"]), axis="index")
    storage = storage.groupby(top["DATE"]).sum()
    errors = (np.sqrt(((pairs["SWC_x"] - pairs["SWC_y"]) ** 2).mean()) for pairs in (both, storage))
    return *errors, storage.diff().corr().iloc[0, 1]


def shrubland(folder, model, water=None):
    """Return the scores on the shrubland, assuming no rain and a metre of sandy loam."""
    site = interrow.load_site(folder / "site.toml")
    horizons = [Horizon(bottom=1.0, texture="sandy loam", initial_water=water)]
    site = site.model_copy(update={"soil": site.soil.model_copy(update={"horizons": horizons})})
    run = ColumnRun(*prepare_inputs(interrow.load_table(site), with_settings(site, model=model)))
    return {
        (score.measured, score.period): score for score in score_pairs(run, pair_measurements(run))
    }


def best_of(work, times=7):
    spent = []
    for _ in range(times):
        began = time.perf_counter()
        work()
        spent.append(time.perf_counter() - began)
    return min(spent)


def peer():
    import pyfao56

    weather = pyfao56.Weather()
    weather.z, weather.lat, weather.wndht, weather.rfcrp = 1400, 40, 2, "S"
    dates = pd.date_range("2025-05-01", periods=DAYS).strftime("%Y-%j")
    days = {"Srad": 25.0, "Tmax": 30.0, "Tmin": 14.0, "Vapr": 1.2, "Wndsp": 2.0, "RHmin": 28.0}
    rain = {"Rain": showers(DAYS, 6, 35)}
    weather.wdata = pd.DataFrame(days | rain, dates).reindex(columns=weather.cnames)
    pyfao56.Model(dates[0], dates[-1], pyfao56.Parameters(), weather).run()


def speed():
    slow = best_of(peer, 2)
    print(f"pyfao56, daily: {slow:.3f} s")
    for model, minutes in (("lshm", 15), ("shaw", 60)):
        rows = DAYS * 1440 // minutes
        site = site_with(simulate={"model": model, "step": 60 * minutes})
        tables = {
            "daily weather": days_of(DAYS, "2025-05-01", P=showers(DAYS, 6, 35)),
            "intervals": hours_of(DAYS, minutes, "2025-05-01", P=showers(rows, rows // 25, 35)),
        }
        for name, table in tables.items():
            ready = prepare_inputs(table, site)
            column = best_of(lambda ready=ready: ColumnRun(*ready).daily)
            call = best_of(lambda table=table, site=site: interrow.simulate(table, site).intervals)
            print(
                f"{model} at {minutes} min, from {name}: the column {column:.3f} s "
                f"({column / slow:.2f} of the peer's), the whole call {call:.3f} s "
                f"({call / slow:.2f}); the limit is {LIMITS[model]} s"
            )


def accuracy():
    for model in MODELS:
        errors = colorado(SHARED_DATA / "colorado-maize-soil-water", model)
        print("Colorado, {}: {:.2f} %, {:.1f} mm, r {:.2f}".format(model, *errors))
        for water in (None, 0.12):
            scores = shrubland(SHARED_DATA / "shrubland-tseb", model, water)
            print(f"Shrubland, {model}, initial water {water or 'at field capacity'}:")
            for (name, period), score in scores.items():
                print(
                    f"  {name} {period}: RMSE {score.rmse:.1f}, bias {score.bias:+.1f}, n {score.n}"
                )


if __name__ == "__main__":
    speed()
    if SHARED_DATA.is_dir():
        accuracy()
