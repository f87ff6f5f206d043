"""The field methods against real measurements.

Run with -s for the figures of docs/explanation/validation.md.
"""

import pandas as pd

import interrow
from tests.host.models.test_real_data import rmse, run
from tests.host.support.tables import site_with

UTAH = "[site]\nlatitude = 38.1038\nlongitude = -109.5952\nelevation = 1580\nutc_offset = -7\n"


def table_from(path, names):
    raw = pd.read_csv(path, na_values=["NAN", -9999]).drop_duplicates("TIMESTAMP_END")
    for stamp in ("TIMESTAMP_START", "TIMESTAMP_END"):
        raw[stamp] = pd.to_datetime(raw[stamp].astype(str))
    return raw.set_index("TIMESTAMP_END")[["TIMESTAMP_START", *names]].rename(columns=names)


def test_bowen_ratio_against_the_stations(data):
    rows = run(data / "oklahoma-soil-heat/site.toml").intervals.query("NETRAD > 100")
    error, count = rmse("Bowen LE", rows["LE_BOWEN"], rows["LE"])
    assert error < 8 and count == len(rows)


def test_net_radiation_and_one_source_on_the_shrubland(data):
    rows = run(data / "shrubland-tseb/site.toml").intervals.query("SW_IN > 100")
    assert rmse("net radiation", rows["NETRAD_WEATHER"], rows["NETRAD"])[0] < 45
    # One source is known to overstate H over sparse cover.
    rmse("one source LE", rows["LE_ONE_SOURCE"], rows["LE"])
    assert (rows["H_ONE_SOURCE"] - rows["H"]).mean() > 0


def test_radiation_from_weather_matches_utah_radiometers(data, tmp_path):
    names = {column: column for column in ("TA_1_1_1", "RH_1_1_1", "SW_IN", "LW_IN", "NETRAD")}
    table = table_from(data / "utah-cropland/US-UTD_fluxes.dat", names)
    modelled = interrow.weather_radiation(table, site_with(tmp_path, station=UTAH))
    for name in modelled.filter(regex="LW_IN|NETRAD"):
        assert rmse(name, modelled[name], table[name.rpartition("_")[0]])[0] < 60


def test_the_utah_profile_is_believable(data, tmp_path):
    depths = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
    names, text = {}, "[soil]\nbulk_density = 1.4\n"
    for n, depth in enumerate(depths, 1):
        names |= {f"T_1_{n}_1": f"TS_{n}", f"Ka_1_{n}_1": f"PERMITTIVITY_{n}"}
        text += f'[[soil.probes]]\ndepth = {depth}\ntemperature = "TS_{n}"\n'
        text += f'water = "PERMITTIVITY_{n}"\n'
    table = table_from(data / "utah-cropland/US-UTD_profile_1.dat", names)
    site = site_with(tmp_path, text, UTAH)
    diffusivity = interrow.soil_diffusivity(table, site)
    print(diffusivity.describe().T[["count", "25%", "50%", "75%"]].round(2))
    assert diffusivity.median().between(0.1, 1.5).all()  # mineral soils, from dry clay to wet sand
    fluxes = interrow.soil_heat_combinations(table, site)
    print(fluxes.describe().round(1))
    for name in ("G0_GRADIENT", "G0_HARMONIC"):
        rmse(name, fluxes[name], fluxes["G0_PROFILE"])
        assert fluxes[name].corr(fluxes["G0_PROFILE"]) > 0.8
