"""Both columns conserve water and energy, and converge, whatever the soil and the weather."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import interrow
from interrow.models.horizons import TEXTURES
from interrow.simulation import columns, tables
from interrow.solvers import shaw
from tests.host.support.columns import BARE, CROP, MODELS, days_of, hours_of, showers, site_with

WEATHERS = {
    "cloudburst": lambda: hours_of(4, 15, P=showers(384, 190, 60)),
    "monsoon": lambda: days_of(12, P=120.0, SW_IN=80.0, EA=1.6),
    "drought": lambda: days_of(90, TA_MIN=26.0, TA_MAX=44.0, EA=0.4, WS=6.0, SW_IN=330.0),
    "frost": lambda: days_of(
        30,
        "2025-01-01",
        TA_MIN=np.repeat([-25.0, -8, 2], 10),
        TA_MAX=np.repeat([-10.0, 6, 14], 10),
        EA=0.1,
        SW_IN=90.0,
        P=showers(30, 9, 25),
    ),
    "calm": lambda: days_of(5, WS=0.0),
}


def simulate_balanced(table, site, model):
    """Return a simulation, after asserting that its water and energy budgets close."""
    result, name = interrow.simulate(table, site, model=model), model.upper()
    rows, trajectory = result.intervals, result._run.trajectory
    net, *other_fluxes = (rows[f"{flux}_{name}"] for flux in ("NETRAD", "G", "H", "LE"))
    assert np.abs((net - sum(other_fluxes)).to_numpy()).max() < 0.01
    assert tables.energy_budget(trajectory).soil_error < 0.01
    inflow = trajectory.weather["rain"].sum() + trajectory.weather["irrigation"].sum()
    outflow = sum(
        rows[f"{depth}_{name}"].to_numpy().sum() for depth in ("ET", "RUNOFF", "DRAINAGE")
    )
    stored = rows[f"STORAGE_{name}"].iloc[-1] - trajectory.initial_water
    assert inflow - outflow == pytest.approx(stored, abs=1e-4)
    wettest = max(horizon.hydraulics.saturation for horizon in result._run.column.horizons)
    assert result.profile["SWC"].between(0, 100 * wettest + 0.01).all()
    assert rows[f"T_SURFACE_{name}"].between(-50, 85).all()
    return result


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("weather", WEATHERS)
def test_budgets_close_for_every_texture_in_hard_weather(model, weather):
    table = WEATHERS[weather]()
    for number, texture in enumerate(TEXTURES):
        site = site_with([{"bottom": 1.0, "texture": texture}], (CROP, BARE)[number % 2])
        simulate_balanced(table, site, model)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("weather", WEATHERS)
@pytest.mark.parametrize("textures", [("sand", "clay"), ("clay", "sand")])
def test_budgets_close_for_unlike_layers_in_hard_weather(model, weather, textures):
    horizons = [{"bottom": 0.3, "texture": textures[0]}, {"bottom": 1.0, "texture": textures[1]}]
    simulate_balanced(WEATHERS[weather](), site_with(horizons), model)


@st.composite
def soils(draw):
    horizons, bottom = [], 0.0
    for _ in range(draw(st.integers(1, 4))):
        bottom += draw(st.floats(0.02, 0.7))
        wet = draw(st.floats(0.06, 0.45))
        limits = {"field_capacity": wet, "wilting_point": wet * draw(st.floats(0.2, 0.8))}
        hydraulics = draw(
            st.sampled_from([limits, *({"texture": texture} for texture in TEXTURES)])
        )
        water = draw(st.sampled_from([{}, {"initial_water": 0.12}, {"initial_water": 0.39}]))
        horizons.append({"bottom": bottom} | hydraulics | water)
    return horizons


@settings(max_examples=60, phases=[Phase.generate])
@given(
    soils(),
    st.sampled_from(MODELS),
    st.sampled_from(list(WEATHERS)),
    st.floats(0, 8),
    st.floats(0.05, 4),
    st.sampled_from([0.0, 500, 12000]),
    st.sampled_from(["crop", "grass"]),
)
def test_budgets_close_for_any_field(horizons, model, weather, lai, height, residue, surface):
    canopy, station = {"lai": lai, "height": height}, {"weather_surface": surface}
    site = site_with(horizons, canopy, station, simulate={"residue": {"mass": residue}})
    simulate_balanced(WEATHERS[weather]().head(30 if weather == "drought" else 400), site, model)


@pytest.mark.parametrize("model", MODELS)
def test_results_converge_as_step_and_grid_shrink(model):
    table = days_of(15, P=showers(15, 7, 45))

    def outcome(step, cell):
        site = site_with(simulate={"step": step, "shaw": {"cell": cell}})
        rows = simulate_balanced(table, site, model).intervals
        return rows[[f"{name}_{model.upper()}" for name in ("STORAGE", "G", "T_SURFACE")]]

    finest = outcome(112, 0.00625)
    coarse, middle, fine = ((outcome(3600 // n, 0.1 / n) - finest).abs().mean() for n in (1, 2, 4))
    assert (fine < 0.75 * middle).all()
    assert (middle < 0.75 * coarse).all()
    assert (middle < [1, 3, 0.2]).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("wet", "dry"), [(0.09, 0.03), (0.2, 0.1), (0.3, 0.15), (0.4, 0.27)])
def test_a_soil_given_by_its_limits_drains_to_about_field_capacity(model, wet, dry):
    limits = {"field_capacity": wet, "wilting_point": dry, "initial_water": min(wet + 0.15, 0.45)}
    site = site_with([{"bottom": 0.5} | limits, {"bottom": 1.0} | limits], BARE)
    still = days_of(30, TA_MIN=10.0, TA_MAX=10.0, EA=1.22, SW_IN=0.0, WS=0.5)
    water = simulate_balanced(still, site, model).profile.query("TOP == 0")["SWC"].to_numpy() / 100
    assert water[[9, 29]] == pytest.approx(wet, abs=0.035)


def test_frost_goes_down_and_thaws_and_sheds_rain():
    site = site_with(canopy=BARE, simulate={"deep_temperature": 8.0})
    frost = simulate_balanced(WEATHERS["frost"](), site, "shaw").daily
    mild = simulate_balanced(
        WEATHERS["frost"]().assign(TA_MIN=5.0, TA_MAX=10.0), site, "shaw"
    ).daily
    assert 0.2 < frost["FROST_DEPTH_SHAW"].max() < 1
    assert mild["FROST_DEPTH_SHAW"].max() < 0.02
    assert frost["RUNOFF_SHAW"].sum() > mild["RUNOFF_SHAW"].sum() + 5


def test_residue_cuts_evaporation_and_the_soils_swing():
    table = days_of(10, P=showers(10, 3, 15))
    bare, mulched = (
        simulate_balanced(
            table,
            site_with(canopy=BARE, simulate={"residue": {"mass": mass, "crop": "wheat"}}),
            "shaw",
        ).intervals
        for mass in (0.0, 8000.0)
    )
    assert 0.3 < mulched["EVAP_SHAW"].sum() / bare["EVAP_SHAW"].sum() < 0.8
    assert mulched["G_SHAW"].std() < 0.8 * bare["G_SHAW"].std()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("lai", "height", "reference"), [(2.88, 0.12, "ETO"), (4.5, 0.5, "ETR")])
def test_watered_grass_and_alfalfa_use_about_the_reference(model, lai, height, reference):
    table = days_of(20, IRRIGATION=showers(20, 5, 40))
    site = site_with(canopy={"lai": lai, "height": height}, station={"weather_surface": "grass"})
    used = simulate_balanced(table, site, model).daily[f"ET_{model.upper()}"].sum()
    assert used == pytest.approx(interrow.reference_et(table, site)[reference].sum(), rel=0.12)


def test_an_interval_with_no_solution_is_reported(monkeypatch):
    real = columns.over_rows

    def with_a_broken_hour(function, *arguments):
        if function is shaw.advance:
            arguments[3]["longwave"]["sky"][30] = np.nan
        return real(function, *arguments)

    monkeypatch.setattr(columns, "over_rows", with_a_broken_hour)
    with pytest.raises(
        interrow.InputError, match="no solution in the interval to 2025-06-02 07:00"
    ):
        interrow.simulate(days_of(3), site_with())
