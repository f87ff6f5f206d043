"""Check the column's solvers against published and analytic solutions."""

import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.optimize import brentq

from interrow.compiled import over_rows, records
from interrow.models.horizons import resolve_horizons
from interrow.simulation.columns import fill_cells
from interrow.solvers import conduction, freezing, green_ampt, richards
from interrow.solvers.de_vries import thermal_conductivity
from interrow.solvers.profile import Profile, save_state, stored_water
from tests.host.support.columns import site_with

CELIAS_HEADS = [-21.94, -25.08, -37.1, -60.8]  # cm, at 5, 10, 15 and 20 cm


def horizons(**keys):
    return resolve_horizons(site_with([{"bottom": 5.0} | keys]))


def profile_of(count, thickness, water, temperature=10.0, **keys):
    (horizon,), profile = horizons(**keys), Profile()
    profile.count = profile.deep_count = count
    for index, cell in enumerate(profile.cells[:count]):
        cell.top, cell.thickness, cell.soil = index * thickness, thickness, horizon.hydraulics
        cell.bulk_density, cell.sand, cell.clay = horizon.bulk_density, horizon.sand, horizon.clay
        cell.water, cell.temperature = water, temperature
        freezing.update_heat_content(cell)
    return profile


def celia_case(monkeypatch, cells, seconds):
    """Return the water gained and four heads [cm] in the infiltration case of Celia et al. (1990).

    Their soil and fixed heads replace interrow's, but the scheme between the cells is unchanged.
    """
    heads = np.linspace(-1.0, -0.05, 20001)
    water = 0.075 + 0.212 / (1 + (-100 * heads) ** 3.96 / 1.611e6)
    conductivity = 9.44e-5 / (1 + (-100 * heads) ** 4.74 / 1.175e6)
    curves = {
        "water": water,
        "water_slope": np.gradient(water, heads),
        "conductivity": conductivity,
        "conductivity_slope": np.gradient(conductivity, heads),
        "potential": cumulative_trapezoid(conductivity, heads, initial=0),
    }

    def set_state(state, _, head):
        position = min(max((head - heads[0]) / (heads[1] - heads[0]), 0), len(heads) - 2)
        low, fraction = int(position), position % 1
        for name, curve in curves.items():
            setattr(state, name, float(curve[low] * (1 - fraction) + curve[low + 1] * fraction))

    def boundary_outflow(cell, head, downward):
        edge = richards.HydraulicState()
        set_state(edge, None, head)
        reach = 2 / cell.thickness
        flow = (
            reach * (cell.hydraulic_state.potential - edge.potential) + downward * edge.conductivity
        )
        cell.equation.residual += flow
        cell.equation.diagonal += reach * cell.hydraulic_state.conductivity
        return flow

    monkeypatch.setattr(richards, "compute_hydraulic_state", set_state)
    monkeypatch.setattr(
        richards, "head_at", lambda _, content: float(np.interp(content, water, heads))
    )
    monkeypatch.setattr(
        richards,
        "_evaporate",
        lambda flow, top: setattr(flow, "evaporation", boundary_outflow(top, -0.207, -1)),
    )
    monkeypatch.setattr(
        richards, "_drain", lambda cell: setattr(cell, "outflow", boundary_outflow(cell, -0.615, 1))
    )
    initial_water = float(np.interp(-0.615, heads, water))
    profile = profile_of(cells, 0.4 / cells, initial_water, texture="sand")
    for _ in range(360 // seconds):
        assert richards.redistribute(profile, richards.Flow(), seconds)
    middles = (np.arange(cells) + 0.5) * 0.4 / cells
    solved_heads = np.interp(
        [0.05, 0.1, 0.15, 0.2], middles, [cell.head for cell in profile.cells[:cells]]
    )
    return 100 * (stored_water(profile) - 0.4 * initial_water), 100 * solved_heads


def test_celias_infiltration(monkeypatch):
    gain, heads = celia_case(monkeypatch, 80, 2)
    assert gain == pytest.approx(2.368, rel=0.005)
    assert heads == pytest.approx(CELIAS_HEADS, rel=0.025)


def test_celias_case_converges(monkeypatch):
    errors = [
        abs(celia_case(monkeypatch, n, 360 // n)[1] - CELIAS_HEADS).max() for n in (10, 20, 40)
    ]
    assert errors[2] < 0.6 * errors[1] < 0.36 * errors[0]


def test_compiled_drainage_follows_scipys_solution_of_the_diffusion_form():
    (horizon,), size, days = horizons(texture="sandy loam"), 0.02, 3
    soil, initial_water = horizon.hydraulics, np.where(np.arange(50) < 15, 0.42, 0.2)

    def change(_, water):
        saturation = (water - soil.residual) / (soil.saturation - soil.residual)
        conductivity = soil.conductivity * saturation ** (3 + 2 / soil.pore_size)
        head = -soil.air_entry * saturation ** (-1 / soil.pore_size)
        between = (conductivity[1:] + conductivity[:-1]) / 2 * (1 - np.diff(head) / size)
        return -np.diff([0, *between, conductivity[-1]]) / size

    expected = solve_ivp(change, (0, days * 86400), initial_water, "BDF", rtol=1e-6, atol=1e-9).y[
        :, -1
    ]
    profile = records(Profile, count=50, deep_count=50)
    fill_cells(profile["cells"][0], size * np.arange(51), [horizon])
    profile["cells"]["water"][0, :50] = initial_water
    steps = np.full(days * 288, 300.0)
    assert over_rows(richards.redistribute, profile, records(richards.Flow), steps).all()
    assert profile["cells"]["water"][0, :50] == pytest.approx(expected, abs=0.002)


def conduct(profile, surface, seconds):
    """Conduct heat for one step under a fixed surface temperature, and return the surface's flux."""
    ground = conduction.SoilBoundary()
    ground.seconds = seconds
    save_state(profile)
    conduction.begin_conduction(profile)
    for _ in range(40):
        conduction.linearise(profile, ground, surface)
        if ground.is_balanced:
            return ground.flux
        conduction.update_temperatures(profile, 0.0)
    raise AssertionError("no convergence")


def heat_wave_errors(size=0.01, seconds=300):
    """Return the worst errors of temperature [K] and flux [W m-2] under a daily wave of 10 K."""
    profile = profile_of(round(0.8 / size), size, 0.25, texture="loam")
    cells, frequency = profile.cells[: profile.count], 2 * np.pi / 86400
    conductivity = thermal_conductivity(cells[0])
    damping = np.sqrt(2 * conductivity / cells[0].heat_slope / frequency)
    depths = (np.arange(len(cells)) + 0.5) * size / damping

    def wave(time):
        return 20 + 10 * np.exp(-depths) * np.sin(frequency * time - depths)

    for cell, temperature in zip(cells, wave(0), strict=True):
        cell.temperature = float(temperature)
        freezing.update_heat_content(cell)
    worst = np.zeros(2)
    for time in range(seconds, 86401, seconds):
        flux = conduct(profile, 20 + 10 * math.sin(frequency * time), seconds)
        exact = 10 * np.sqrt(2) * conductivity / damping * np.sin(frequency * time + np.pi / 4)
        temperature_error = np.abs([cell.temperature for cell in cells] - wave(time)).max()
        worst = np.maximum(worst, [temperature_error, abs(flux - exact)])
    return worst


def test_the_daily_heat_wave():
    temperature, flux = heat_wave_errors()
    assert temperature < 0.07
    assert flux < 2
    assert (heat_wave_errors(0.04, 1200) > [3 * temperature, 3 * flux]).all()


def freezing_front(days=4):
    """Return the solver's and Neumann's frost depths [m], in soil whose water freezes at 0 degC."""
    sharp = {"air_entry": 0.01, "pore_size_index": 2.0, "residual_water": 0.0}
    limits = {"field_capacity": 0.1, "wilting_point": 0.05}
    profile = profile_of(150, 0.01, 0.35, 4.0, texture="sand", **sharp, **limits)
    warm, cold = (
        profile_of(1, 1, 0.35, temperature, texture="sand", **sharp, **limits).cells[0]
        for temperature in (4, -10)
    )
    frozen, thawed = thermal_conductivity(cold), thermal_conductivity(warm)
    frozen_diffusivity, thawed_diffusivity = frozen / cold.heat_slope, thawed / warm.heat_slope

    def imbalance(root):
        thawed_root = root * math.sqrt(frozen_diffusivity / thawed_diffusivity)
        lost = (
            frozen
            * 10
            * math.exp(-(root**2))
            / (math.erf(root) * math.sqrt(math.pi * frozen_diffusivity))
        )
        gained = (
            thawed
            * 4
            * math.exp(-(thawed_root**2))
            / (math.erfc(thawed_root) * math.sqrt(math.pi * thawed_diffusivity))
        )
        return lost - gained - 334e6 * 0.35 * root * math.sqrt(frozen_diffusivity)

    for seconds in [10] * 6 + [60] * 29 + [1800] * (48 * days - 1):
        conduct(profile, -10.0, seconds)
    exact = 2 * brentq(imbalance, 0.01, 2) * math.sqrt(frozen_diffusivity * days * 86400)
    return conduction.frost_depth(profile), exact


def test_neumanns_freezing_front():
    solved, exact = freezing_front()
    assert solved == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("rain", [20.0, 60.0, 1e5], ids=["light", "heavy", "ponded"])
def test_green_and_ampts_closed_form(rain):
    """Ponding begins at Mein and Larson's time. Rain is in mm an hour, and lasts two hours."""
    profile, storm = profile_of(40, 0.05, 0.15, texture="loam"), green_ampt.Storm()
    power = 2 + 3 * 0.22
    conductivity, storage = 13.2 / 2, 111.5 * power / (power - 1) / 2 * (0.463 - 0.15)
    ponds_at = storage * conductivity / (rain - conductivity)

    def hours(depth):
        return (depth - storage * math.log(1 + depth / storage)) / conductivity

    exact = brentq(
        lambda depth: hours(depth) - hours(ponds_at) + ponds_at / rain - 2, ponds_at, 500
    )
    green_ampt.begin_storm(storm, profile)
    infiltrated = sum(green_ampt.advance_front(storm, profile, rain / 2000, 1800) for _ in range(4))
    assert 1000 * infiltrated == pytest.approx(exact, rel=0.003)
