"""The main models against real measurements and reference programs.

Run with -s for the figures of docs/explanation/validation.md.
"""

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.site.soil import Soil
from interrow_hil.demo.station import START
from interrow_hil.field.signals import Signals, simulate_field
from tests.host.support.tables import site_with


def run(path):
    site = interrow.load_site(path)
    return interrow.run(interrow.load_table(site), site)


def rmse(label, modelled, measured):
    """Print the errors, and return the RMSE and the number of pairs."""
    error = (modelled - measured).dropna()
    value = float(np.sqrt((error**2).mean()))
    print(f"{label}: RMSE {value:.4g}, bias {error.mean():.3g}, n {len(error)}")
    return value, len(error)


@pytest.mark.parametrize(
    ("step", "column", "limit", "rows"),
    [
        ("daily", "ETO", 0.015, 364),
        ("daily", "ETR", 0.015, 364),
        ("hourly", "ETO", 0.009, 8758),
        ("hourly", "ETR", 0.012, 8758),
    ],
)
def test_reference_et_against_ref_et(data, step, column, limit, rows):
    folder = data / "nevada-reference-et"
    result = run(folder / f"{step}.toml")
    answers = pd.read_csv(folder / f"{step}-answers.csv", index_col=0, parse_dates=True)
    result_table = result.daily if step == "daily" else result.intervals
    if step == "daily":  # REF-ET took the one missing wind as 0
        result_table = result_table[result_table[f"{column}_FILLED"] == 0]
    error, count = rmse(f"{step} {column}", result_table[column], answers[column])
    assert error <= limit
    assert count == rows


def test_soil_heat_against_the_stations(data):
    intervals = run(data / "oklahoma-soil-heat/site.toml").intervals
    error, count = rmse("G0", intervals["G0"], intervals["G"])
    assert error <= 2
    assert count == 46


@pytest.mark.parametrize(
    ("form", "limits"), [("PM", {"NETRAD": 20, "H": 37, "LE": 59}), ("PT", {"H": 46, "LE": 76})]
)
def test_tseb_on_the_shrubland(data, form, limits):
    intervals = run(data / "shrubland-tseb/site.toml").intervals
    model = {name: intervals[f"{name}_TSEB_{form}"] for name in ("NETRAD", "G", "H", "LE")}
    day = intervals["SW_IN"] > 100
    errors = {
        name: rmse(f"{form} {name}", flux[day], intervals[name])[0] for name, flux in model.items()
    }
    assert day.sum() == 151
    assert [name for name, limit in limits.items() if errors[name] > limit] == []
    assert rmse(f"{form} G, all hours", model["G"], intervals["G"])[0] <= 36
    closure = model["NETRAD"] - model["G"] - model["H"] - model["LE"]
    assert (closure.abs() < 0.1).sum() == 321
    raw = pd.read_csv(data / "shrubland-tseb/hourly.txt", sep="\t").set_index(intervals.index)
    for name, column, limit in (("T_SOIL", "T_S", 6), ("T_CANOPY", "T_C", 3)):
        modelled = intervals[f"{name}_TSEB_{form}"][day] + 273.15
        assert rmse(f"{form} {name}", modelled, raw[column])[0] < limit


def soil_heat_errors(label, table, site):
    return {
        method: rmse(
            f"{label}, {method}", interrow.tseb(table, site, "pm", method)["G_TSEB_PM"], table["G"]
        )[0]
        for method in ("ratio", "phase", "normalized", "inertia", "combined")
    }


def test_soil_heat_models_on_the_shrubland(data):
    site = interrow.load_site(data / "shrubland-tseb/site.toml")
    errors = soil_heat_errors("shrubland", interrow.load_table(site), site)
    assert min(errors, key=errors.get) == "combined"


@pytest.mark.parametrize(("lai", "height"), [(0.05, 0.05), (1, 0.4), (2.5, 0.8), (5, 0.9)])
def test_soil_heat_models_on_the_simulated_field(tmp_path, lai, height):
    site = site_with(
        tmp_path, f"wind_height = 3\nair_height = 3\n[canopy]\nlai = {lai}\nheight = {height}"
    )
    layers = [{"bottom": 0.08, "temperature": "TS", "water": "SWC"}]
    strips = [
        {"name": f"p{n}", "position": 0.076 + 0.152 * n, "plate": "G_PLATE", "layers": layers}
        for n in range(5)
    ]
    across = site.model_copy(update={"soil": Soil(bulk_density=1.35, pits=strips)})
    field = simulate_field(across, START, 14 * 86400, 3)
    measured_series = {
        name: field.series[name] for name in ("SW_IN", "LW_IN", "TA", "EA", "WS", "T_CANOPY")
    }
    table = Signals(field.times, {}, measured_series | {"G": field.truth["G"]}).interval_truth(
        1800, -6
    )[:-1]
    table["TIMESTAMP_START"] = table.index - pd.Timedelta(minutes=30)
    errors = soil_heat_errors(f"simulated LAI {lai}", table, site)
    assert errors["combined"] < min(errors["ratio"], errors["phase"], errors["normalized"])


@pytest.mark.parametrize(
    ("name", "place", "limit"),
    [
        ("US-UTD_fluxes.dat", (38.1038, -109.5952, 1580), 30),
        ("US-UTE_2024.csv", (37.7353, -111.5708, 1729), 40),
    ],
)
def test_sky_longwave_against_pyrgeometers(data, tmp_path, name, place, limit):
    raw = pd.read_csv(data / "utah-cropland" / name, na_values=["NAN", -9999])
    raw = raw.drop_duplicates("TIMESTAMP_END")
    raw[["TIMESTAMP_START", "TIMESTAMP_END", "TA_1_1_1", "RH_1_1_1", "SW_IN"]].to_csv(
        tmp_path / "a.csv", index=False
    )
    (tmp_path / "site.toml").write_text(
        "[site]\nlatitude = {}\nlongitude = {}\nelevation = {}\nutc_offset = -7".format(*place)
    )
    modelled = interrow.load_table(interrow.load_site(tmp_path / "site.toml"), tmp_path / "a.csv")
    measured = raw.set_index(pd.to_datetime(raw["TIMESTAMP_END"].astype(str)))["LW_IN"]
    assert rmse(name, modelled["LW_IN_F"], measured)[0] < limit
