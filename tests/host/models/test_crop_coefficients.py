"""FAO-56's crop coefficients, checked against pyfao56.

Run with -s for the figures of docs/explanation/validation.md.
"""

import numpy as np
import pandas as pd
import pyfao56
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interrow
from interrow.models.horizons import resolve_horizons
from interrow.models.root_zone import EvaporationLayer, RootZone, water_above_depth
from interrow.pipeline.run import run_models
from tests.host.support.tables import site_with, table_of, weather

MAIZE = '[canopy]\ncrop = "maize"\nplanted = 2026-05-01\nroot_depth = 1.05\n'
SOIL = """
[soil]
horizons = [
  { bottom = 0.3, field_capacity = 0.3, wilting_point = 0.14, initial_water = 0.26 },
  { bottom = 1.5, field_capacity = 0.24, wilting_point = 0.11, initial_water = 0.2 },
]
"""
COEFFICIENT_SETTINGS = "[crop_coefficients]\nreadily_evaporable = 8\n"


def season(seed=0, showers=0.15):
    random, days = np.random.default_rng(seed), 151
    table = table_of("2026-05-01", days, 1440)
    t_max = random.uniform(24, 36, days)
    return table.assign(
        TA_MAX=t_max,
        TA_MIN=t_max - 14,
        T_DP=t_max - random.uniform(15, 22, days),
        WS=random.uniform(1, 5, days),
        SW_IN=random.uniform(170, 290, days),
        P=random.exponential(10, days) * (random.random(days) < showers),
    )


def irrigation_every(days, depth=30):
    dates = pd.date_range("2026-06-01", "2026-09-01", freq=f"{days}D")
    listed = ", ".join(f"{{ date = {date:%Y-%m-%d}, depth = {depth} }}" for date in dates)
    return f"[management]\nirrigation = [{listed}]\n"


def run_pyfao56(table, site):
    """Return pyfao56's results with our reference ET, and maize as in FAO-56's tables."""
    coefficients, first = site.crop_coefficients, pd.Timestamp(site.canopy.planted)
    keys = list(table["TIMESTAMP_START"].dt.strftime("%Y-%j"))
    crop = pyfao56.Parameters(
        Kcmini=0.3,
        Kcmmid=1.2,
        Kcmend=0.35,
        Kcbini=0.15,
        Kcbmid=1.15,
        Kcbend=0.15,
        Lini=30,
        Ldev=40,
        Lmid=50,
        Lend=30,
        hini=0.05,
        hmax=2.0,
        Zrini=0.15,
        Zrmax=1.05,
        pbase=0.55,
        Ze=0.1,
        REW=8.0,
    )
    air = pyfao56.Weather()
    air.wndht, air.rfcrp = 2.0, "S"
    vapour = table["EA"] if "EA" in table else 0.6108 * np.exp(17.27 / (1 + 237.3 / table["T_DP"]))
    columns = {
        "ETref": interrow.reference_et(table, site)["ETO"],
        "Rain": table["P"],
        "Wndsp": table["WS"],
        "RHmin": 100 * vapour / (0.6108 * np.exp(17.27 / (1 + 237.3 / table["TA_MAX"]))),
    }
    air.wdata = pd.DataFrame(columns).set_axis(keys).reindex(columns=air.cnames)
    soil, water = pyfao56.SoilProfile(), pyfao56.Irrigation()
    for horizon in site.soil.horizons:
        limits = [horizon.field_capacity, horizon.wilting_point, horizon.initial_water]
        soil.sdata.loc[round(horizon.bottom * 100)] = limits
    for event in site.management.irrigation:
        water.addevent(
            event.date.year, event.date.timetuple().tm_yday, event.depth, coefficients.wetted
        )
    span = (f"{date:%Y-%j}" for date in (first, first + pd.Timedelta(days=150)))
    model = pyfao56.Model(*span, crop, air, irr=water, sol=soil, K_adj=coefficients.adjust)
    with np.errstate(invalid="ignore"):  # pyfao56's last Kcb rounds to below the initial one.
        model.run()
    return model.odata.loc[:, ~model.odata.columns.duplicated()]


def assert_agrees_with_pyfao56(label, table, site):
    ours, theirs = interrow.crop_coefficient_et(table, site)[:151], run_pyfao56(table, site)
    total, expected = ours["ET_KC_DUAL"].sum(), theirs["ETa"].sum()
    worst = np.abs(ours["ET_KC_DUAL"].to_numpy() - theirs["ETa"].to_numpy()).max()
    print(f"{label}: {total:.1f} against {expected:.1f} mm, worst day {worst:.2f}")
    assert total == pytest.approx(expected, rel=0.02)
    assert ours["EVAP_KC_DUAL"].sum() == pytest.approx(theirs["E"].sum(), rel=0.01)
    assert ours["DRAINAGE_KC_DUAL"].sum() == pytest.approx(theirs["DP"].sum(), abs=3)
    np.testing.assert_allclose(ours["KC"], theirs["Kcm"].astype(float), atol=0.002)


@pytest.mark.parametrize(
    ("label", "text", "showers"),
    [
        ("well watered", COEFFICIENT_SETTINGS + irrigation_every(4), 0.15),
        (
            "deficit drip",
            COEFFICIENT_SETTINGS + "wetted = 0.35\nadjust = false\n" + irrigation_every(6, 15),
            0.1,
        ),
        ("dryland", COEFFICIENT_SETTINGS, 0.08),
    ],
)
def test_a_simulated_season_agrees_with_pyfao56(tmp_path, label, text, showers):
    assert_agrees_with_pyfao56(label, season(1, showers), site_with(tmp_path, MAIZE + SOIL + text))


def test_colorado_maize_agrees_with_pyfao56_and_measured_soil_water(data, tmp_path):
    folder = data / "colorado-maize-soil-water"
    plain = interrow.load_site(folder / "site.toml")
    table, text = interrow.load_table(plain), (folder / "site.toml").read_text()
    site = site_with(tmp_path, f"{text}\n{COEFFICIENT_SETTINGS}start = 2023-05-02\n", station="")
    assert_agrees_with_pyfao56("Colorado", table, site)

    measured = pd.read_csv(folder / "measured.csv", parse_dates=["DATE"]).query("BOTTOM <= 1.05")
    stored = (
        (10 * measured["SWC"] * (measured["BOTTOM"] - measured["TOP"]))
        .groupby(measured["DATE"])
        .sum()
    )
    daily = interrow.run(table, plain).daily
    full = water_above_depth(
        resolve_horizons(plain), 1.05, lambda horizon: horizon.hydraulics.field_capacity
    )
    grown = daily[daily["ROOT_DEPTH_KC"] == 1.05]
    for name in ("DEPLETION_KC_DUAL", "DEPLETION_KC_SINGLE"):
        error = (full - grown[name].shift() - stored).dropna()
        print(
            f"{name}: RMSE {np.sqrt((error**2).mean()):.1f}, bias {error.mean():.1f}, n {len(error)}"
        )
        assert np.sqrt((error**2).mean()) < 25


def test_water_stress_as_in_example_37(tmp_path):
    """FAO-56: tomatoes, 0.8 m of roots, p = 0.4, 55 mm depleted, and 6 mm a day if unstressed."""
    soil = "[[soil.horizons]]\nbottom = 0.8\nfield_capacity = 0.32\nwilting_point = 0.12\n"
    horizons = resolve_horizons(site_with(tmp_path, soil + "initial_water = 0.25125\n"))
    zone = RootZone(horizons, 0.8, 0.8, 0.44)  # the example does not adjust p
    days = [zone.step(0.8, 0, 6, 0) for _ in range(10)]
    assert (days[0].available, days[0].readily_available) == pytest.approx((160, 64))
    assert days[-1].depletion == pytest.approx(104.5, abs=0.2)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.floats(0, 80), st.floats(0, 12)), min_size=1, max_size=40))
def test_the_root_zone_conserves_water(tmp_path_factory, days):
    horizons = resolve_horizons(site_with(tmp_path_factory.mktemp("site"), SOIL))
    zone, surface, depletion = RootZone(horizons, 0.1, 1, 0.5), EvaporationLayer(23, 9, 1), 40.0
    for depth, (rain, demand) in zip(np.linspace(1, 0.1, len(days))[::-1], days, strict=True):
        evaporation = demand * surface.step(demand, rain, 0, 0.6, 1.2, 0.4)
        day = zone.step(depth, rain, 0.6 * demand, evaporation)
        depletion += day.stress * 0.6 * demand + evaporation + day.drainage - rain
        assert 0 <= day.stress <= 1 and evaporation >= 0
    end = zone.step(1, 0, 0, 0)
    assert end.depletion == pytest.approx(depletion, abs=1e-6)


def test_half_hours_give_a_day_that_follows_reference_et(tmp_path):
    table = weather(first="2026-07-20", days=6).assign(P=0.0)
    table = table.drop(table.index[120:124])
    text = MAIZE + SOIL + COEFFICIENT_SETTINGS + "adjust = false\n"
    daily = interrow.run(table, site_with(tmp_path, text)).daily
    expected = 1.2 * daily["KS_KC_SINGLE"] * daily["ETO"]
    np.testing.assert_allclose(daily["ET_KC_SINGLE"], expected, rtol=0.01)
    assert daily["ET_KC_DUAL_FILLED"].tolist() == pytest.approx([0, 0, 4 / 48, 0, 0, 0])


def test_a_short_gap_is_marked_and_a_long_one_ends_the_balance(tmp_path):
    table = season()
    table = table.drop(table.index[[20, 21, *range(100, 110)]])
    results = run_models(table, site_with(tmp_path, MAIZE + SOIL))
    assert results.daily["ET_KC_DUAL"].notna().tolist() == [True] * 100 + [False] * 51
    assert np.flatnonzero(results.daily["ET_KC_DUAL_FILLED"] > 0).tolist() == [20, 21]
    assert any("stop on 2026-08-08" in note for note in results.notes)
    assert any("has gaps on 2 days" in note for note in results.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOIL, "planted"),
        (MAIZE, "soil.horizons"),
        (MAIZE + "[[soil.horizons]]\nbottom = 2\n", "needs a texture"),
        (MAIZE.replace("1.05", "2") + SOIL, "roots reach 2 m"),
        (MAIZE.replace("maize", "wheat") + SOIL, "needs crop_coefficients.stages"),
        (MAIZE.replace("2026", "2020") + SOIL, "No day of the crop's season"),
    ],
)
def test_a_missing_setting_is_named_in_the_skip_reason(tmp_path, text, message):
    assert (
        message
        in run_models(season(), site_with(tmp_path, text + COEFFICIENT_SETTINGS)).skip_reasons[
            "crop_coefficients"
        ]
    )


def rotation(*crops):
    return "".join(
        f'[[season]]\ncrop = "{crop}"\nplanted = 2026-{planted}\nharvested = 2026-{harvested}\n'
        for crop, planted, harvested in crops
    )


def test_each_season_of_a_rotation_matches_its_crop_run_alone(tmp_path):
    crops = ("sorghum", "05-01", "06-20"), ("soybean", "07-01", "09-10")
    daily = interrow.crop_coefficient_et(season(), site_with(tmp_path, rotation(*crops) + SOIL))
    for crop, planted, harvested in crops:
        site = site_with(tmp_path, f'[canopy]\ncrop = "{crop}"\nplanted = 2026-{planted}\n{SOIL}')
        alone = interrow.crop_coefficient_et(season().loc[: f"2026-{harvested}"], site).dropna()
        shared = alone.index[:20]  # later, the climate's adjustment depends on the last day
        pd.testing.assert_frame_equal(daily.loc[shared], alone.loc[shared])
    assert daily["KC"].loc[["2026-05-01", "2026-07-01"]].tolist() == [0.3, 0.4]  # table 12
    assert daily["KC"].count() == 51 + 72


def test_a_rotation_reports_the_seasons_that_cannot_be_run(tmp_path):
    text = rotation(("wheat", "03-01", "06-20"), ("maize", "07-01", "10-10")) + SOIL
    results = run_models(season(), site_with(tmp_path, text))
    assert results.daily["KC"].first_valid_index() == pd.Timestamp("2026-07-01")
    assert any('leave out season[0]: The crop "wheat" needs' in note for note in results.notes)
    site = site_with(tmp_path, f"{text}[crop_coefficients]\nstages = [20, 30, 40, 30]")
    assert "stages is for one crop" in run_models(season(), site).skip_reasons["crop_coefficients"]
