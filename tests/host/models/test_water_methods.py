"""Microlysimeters, sap flow, the soil's water balance and tipping buckets."""

import json

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.pipeline.run import run_models
from interrow.reports.parquet import column_unit
from tests.host.models.test_crop_coefficients import MAIZE, SOIL
from tests.host.support.lysimeters import simulated
from tests.host.support.tables import CANOPY, as_csv, site_with, table_of, weather

# Cores of 100 cm2, so that 10 g is 1 mm.
CORES = """
[microlysimeter]
diameter = 0.112838
weighings = [
  { start = 2026-07-01T00:00:00, end = 2026-07-02T00:00:00, before = [900, 950], after = [880, 920] },
  { start = 2026-07-02T06:00:00, end = 2026-07-02T12:00:00, before = [900], after = [895] },
  { start = 2026-07-02T12:00:00, end = 2026-07-02T20:00:00, before = [895], after = [885] },
  { start = 2026-07-03T10:00:00, end = 2026-07-03T12:00:00, before = [900], after = [897] },
]
"""
GAUGE = """
[sap_flow]
plants = 8
[[sap_flow.gauges]]
name = "a"
heater = "SAP_HEATER_1"
ah = "SAP_AH_1"
bh = "SAP_BH_1"
ch = "SAP_CH_1"
resistance = 100
diameter = 0.016
spacing = 0.005
"""
PROBES = "".join(
    f'[[soil.probes]]\ndepth = {depth}\nwater = "SWC_{n}"\n'
    for n, depth in enumerate((0.1, 0.3, 0.9, 1.1), 1)
)
NO_FLUX = '[water_balance]\ndrainage = "none"\n'
LOAM = '[[soil.horizons]]\nbottom = 2\ntexture = "loam"\n'


def test_weighings_become_daily_evaporation(tmp_path):
    result = interrow.microlysimeter_evaporation(weather(days=4), site_with(tmp_path, CORES))
    assert list(result.iloc[0]) == pytest.approx([2.5, 0, 0.5], abs=1e-4)
    depth, filled, _ = result.iloc[1]
    assert 0 < filled < 0.06 and depth * (1 - filled) == pytest.approx(1.5, abs=1e-4)
    assert result[2:].isna().all(axis=None)  # two hours cannot stand for a day


def test_weighings_in_rain_or_mistyped_are_left_out(tmp_path):
    table = weather(days=3).assign(P=0.0)
    table.loc["2026-07-01 15:00", "P"] = 4
    results = run_models(table, site_with(tmp_path, CORES.replace("[885]", "[88.5]")))
    assert results.daily["EVAP_MICROLYSIMETER"].isna().all()
    assert sum("left out" in note for note in results.notes) == 2


def heated_stem(table):
    """Return a flow [g/h], and a table of its gauge's signals at 0.16 W with a 0.8 W/mV sheath."""
    flow = 0.12 * table["SW_IN"].to_numpy()
    warming = 0.16 / (0.04 + 4.186 * flow / 3600)
    along, around = 0.01 * warming, 0.03 * warming
    apart = along * 0.005 / (0.54 * np.pi * 0.008**2) * 0.04
    signals = {
        "AH": 0.04 * warming - apart / 2,
        "BH": 0.04 * warming + apart / 2,
        "CH": around / 0.8,
    }
    return flow, table.assign(
        SAP_HEATER_1=4.0, **{f"SAP_{name}_1": volts for name, volts in signals.items()}
    )


@pytest.mark.parametrize("sheath", ["", "sheath = 0.8"])
def test_a_stems_heat_balance_gives_back_its_flow(tmp_path, sheath):
    flow, table = heated_stem(weather())
    table.loc["2026-07-02 12:00", "SAP_HEATER_1"] = 0
    flow[71] = np.nan
    result = interrow.sap_flow(table, site_with(tmp_path, GAUGE + sheath))
    np.testing.assert_allclose(result["SAP_RATE_GAUGE_a"], flow, atol=1e-6)
    np.testing.assert_allclose(result["TRANSP_SAP_FLOW"], flow * 8 / 2000, atol=1e-6)


def test_rates_are_scaled_by_size_and_density(tmp_path):
    table = table_of(days=1, minutes=60, SAP_RATE_1=100.0, SAP_RATE_2=50.0)
    plain = interrow.sap_flow(table, site_with(tmp_path, "[canopy.growth]\npopulation = 8"))
    assert plain["TRANSP_SAP_FLOW"].iloc[0] == pytest.approx(0.6)
    assert plain["LE_CANOPY_SAP_FLOW"].iloc[0] == pytest.approx(0.6 * 2.45e6 / 3600, rel=0.005)
    text = '[sap_flow]\nplants = 8\ngauges = [{ name = "big", rate = "SAP_RATE_1", size = 2 }]'
    sized = interrow.sap_flow(table, site_with(tmp_path, text))
    assert sized["TRANSP_SAP_FLOW"].iloc[0] == pytest.approx(0.4)


def test_sap_flow_takes_each_seasons_population(tmp_path):
    text = """
[[season]]
planted = 2026-05-01
harvested = 2026-07-01
growth.population = 8
[[season]]
planted = 2026-07-03
growth.population = 30
"""
    table = table_of(days=3, minutes=60, SAP_RATE=100.0)
    result = interrow.sap_flow(table, site_with(tmp_path, text))["TRANSP_SAP_FLOW"]
    assert result.iloc[12::24].tolist() == pytest.approx([0.8, np.nan, 3], nan_ok=True)


def profile(table, used, rain=0.0):
    """Add rain and soil water to a table. The top 0.2 m takes the rain and supplies the ET."""
    gained = np.cumsum(rain - used) - (rain - used) / 2
    return table.assign(SWC_1=30 + gained / 2, SWC_2=25.0, SWC_3=25.0, SWC_4=25.0, P=rain)


def test_et_is_what_the_profile_lost_with_the_rain(tmp_path):
    table = weather(days=5)
    used, rain = table["SW_IN"].to_numpy() / 3000, np.where(np.arange(240) == 110, 12.0, 0)
    result = interrow.soil_water_balance(
        profile(table, used, rain), site_with(tmp_path, PROBES + NO_FLUX)
    )
    np.testing.assert_allclose(result["ET_WATER_BALANCE"], used[:48].sum(), atol=1e-6)
    assert result["STORAGE_WATER_BALANCE"].iloc[0] == pytest.approx(
        260 - used[:48].sum() / 2, abs=0.3
    )


def test_even_wetness_drains_at_its_conductivity_and_equilibrium_not_at_all(tmp_path):
    """Brooks and Corey's curves, with the loam of Rawls et al. (1982)."""
    site, table = site_with(tmp_path, PROBES + LOAM), profile(weather(), np.zeros(96))
    result = interrow.soil_water_balance(table.assign(SWC_3=33.0, SWC_4=33.0), site)
    conductivity = 13.2 * 24 * ((0.33 - 0.027) / 0.436) ** (3 + 2 / 0.22)
    np.testing.assert_allclose(result["DRAINAGE_WATER_BALANCE"], conductivity)
    np.testing.assert_allclose(result["ET_WATER_BALANCE"], -conductivity, rtol=0.02)
    upper, lower = (2.7 + 43.6 * (0.1115 / suction) ** 0.22 for suction in (0.7, 0.5))
    still = interrow.soil_water_balance(table.assign(SWC_3=upper, SWC_4=lower), site)
    np.testing.assert_allclose(still["DRAINAGE_WATER_BALANCE"], 0, atol=1e-9)


def test_weekly_readings_are_shared_among_the_days_between(tmp_path):
    table = profile(table_of(days=60, minutes=1440), np.full(60, 0.5))
    table.loc[~np.isin(np.arange(60), [0, 7, 14, 21, 59]), "SWC_1"] = np.nan
    table.iloc[17, -1] = np.nan  # the rain
    site = site_with(tmp_path, PROBES + NO_FLUX + 'read_at = "end"')
    result = interrow.soil_water_balance(table, site)
    assert np.flatnonzero(result["ET_WATER_BALANCE"].notna()).tolist() == list(range(1, 15))
    assert result["ET_WATER_BALANCE"].sum() == pytest.approx(7)
    assert result["ET_WATER_BALANCE_FILLED"].sum() == 12


def test_colorado_neutron_probes_agree_with_the_crop_coefficients(data, tmp_path):
    folder = data / "colorado-maize-soil-water"
    table = interrow.load_table(interrow.load_site(folder / "site.toml"))
    measured, text = pd.read_csv(folder / "measured.csv", parse_dates=["DATE"]), ""
    for n, ((top, bottom), layer) in enumerate(measured.groupby(["TOP", "BOTTOM"]), 1):
        table[f"SWC_{n}"] = table["TIMESTAMP_START"].map(layer.set_index("DATE")["SWC"])
        text += f'[[soil.probes]]\ndepth = {(top + bottom) / 2}\nwater = "SWC_{n}"\n'
    text = f'{(folder / "site.toml").read_text()}\n{text}[water_balance]\nread_at = "start"\n'
    daily = interrow.run(table, site_with(tmp_path, text, station="")).daily
    both = daily[
        ["ET_WATER_BALANCE", "DRAINAGE_WATER_BALANCE", "ET_KC_DUAL", "ET_KC_SINGLE"]
    ].dropna()
    print(len(both), both.sum().round(), sep="\n")
    assert both["ET_WATER_BALANCE"].sum() == pytest.approx(both["ET_KC_DUAL"].sum(), rel=0.25)


def test_a_bucket_that_spills_as_it_tips_is_corrected(tmp_path):
    """Tip by tip: each takes the time to fill, and then half a second more."""
    rates = np.array([0, 5, 50, 200.0])
    tips = [
        len(np.arange(0, 36e4, 0.254 / (rate / 3600) + 0.5)) / 1200 if rate else 0 for rate in rates
    ]
    table = table_of(minutes=5)[:4].assign(P=np.multiply(tips, 0.254))
    site = site_with(tmp_path, "[rain]\nbuckets = [{ tip = 0.254, seconds = 0.5 }]")
    result = interrow.corrected_rain(table, site)
    assert table["P"].iloc[3] < 0.91 * 200 / 12
    np.testing.assert_allclose(result["P_F"], rates / 12, rtol=0.001)
    assert result["P_F_QC"].tolist() == [0, 5, 5, 5]
    rows = interrow.run(table, site).intervals
    assert rows["P"].equals(table["P"]) and rows["P_F"].equals(result["P_F"])


def test_only_the_named_gauge_is_corrected(tmp_path):
    table = table_of(days=1, minutes=1, P_1=2.0, P_2=1.0)
    text = '[rain]\ncombine = "mean"\nbuckets = [{ gauge = "P_1", tip = 0.2, seconds = 0.6 }]'
    result = interrow.corrected_rain(table, site_with(tmp_path, text))
    np.testing.assert_allclose(result["P_F"], (2 / 0.9 + 1) / 2)
    with pytest.raises(
        interrow.InputError, match=r'rain\.buckets names "P_1", which the data lack'
    ):
        interrow.corrected_rain(table.drop(columns="P_1"), site_with(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CORES.replace("[880, 920]", "[880]"), "one mass in before and one in after"),
        (CORES.replace("02T06", "01T06"), "before the one above it ends"),
        (CORES.replace("01T00:00:00", "01"), r"weighings\[0\].start must be a date and time"),
        (CORES.replace("0.112838", "11"), "diameter is 11"),
        (GAUGE.replace("spacing = 0.005", ""), "or else spacing"),
        (GAUGE.replace("SAP_AH_1", "TS_1"), "Name a column of SAP_AH"),
        ('[crop_coefficients]\nreference = "alfalfa"', "its own single and basal"),
    ],
)
def test_wrong_settings_are_explained(tmp_path, text, message):
    with pytest.raises(interrow.InputError, match=message):
        site_with(tmp_path, text)


def test_the_field_methods_reach_the_report_from_a_file(tmp_path):
    table = heated_stem(weather(days=3))[1]
    table = profile(table, table["SW_IN"].to_numpy() / 3000)
    table["Scale"] = 9 * simulated(minutes=30)[0]["LYSIMETER"]
    (tmp_path / "rows.csv").write_text(as_csv(table))
    source = '[[input]]\nfiles = ["rows.csv"]\n[input.columns]\nLYSIMETER = { from = "Scale", scale = 0.1111 }\n'
    crop = MAIZE + CANOPY.removeprefix("[canopy]")
    site = site_with(tmp_path, source + crop + SOIL + PROBES + CORES + GAUGE)
    result = interrow.run(interrow.load_table(site), site)
    result.write(tmp_path / "out")
    run_json = json.loads((tmp_path / "out/run.json").read_text())
    listed = {
        name: [entry["column"] for entry in entries]
        for name, entries in run_json["comparisons"].items()
    }
    assert listed["EVAP"] == ["EVAP_MICROLYSIMETER", "EVAP_TSEB_PM", "EVAP_TSEB_PT", "EVAP_KC_DUAL"]
    assert listed["TRANSP"][:2] == ["TRANSP_SAP_FLOW", "TRANSP_TSEB_PM"]
    assert listed["ET"][0] == "ET_LYSIMETER" and "ET_WATER_BALANCE" in listed["ET"]
    pairs = {(score["modelled"], score["measured"]) for score in run_json["scores"]}
    assert {("EVAP_TSEB_PM", "EVAP_MICROLYSIMETER"), ("TRANSP_TSEB_PT", "TRANSP_SAP_FLOW")} < pairs
    assert [
        column for column in result.daily if not column_unit(column) and not column.endswith("_N")
    ] == []
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<td>TRANSP_TSEB_PM</td><td>TRANSP_SAP_FLOW</td>" in page
    assert '<td title="EVAP_MICROLYSIMETER">Microlysimeters</td>' in page
