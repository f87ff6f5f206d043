"""The `shaw` column, after the RZ-SHAW model (Fang et al. 2014).

`advance` takes the column through one interval. Each step first moves water, by infiltration
(green_ampt.py), root uptake (uptake.py) and redistribution (richards.py). It then solves the
temperatures of canopy and soil (canopy_heat.py). docs/explanation/soil-column.md lists the
departures from RZ-SHAW.
"""

from typing import Final

from interrow.solvers.canopy_heat import EnergyBalance, leaf_temperature, solve_energy_balance
from interrow.solvers.conduction import frost_depth, stored_heat
from interrow.solvers.freezing import update_heat_content, update_ice_impedance
from interrow.solvers.green_ampt import Storm, advance_front, begin_storm, fill_from_top
from interrow.solvers.interval import (
    Cover,
    IntervalResult,
    Weather,
    compute_water_storage,
    set_roots,
)
from interrow.solvers.layers import SOIL, divide_canopy
from interrow.solvers.potential import Demand
from interrow.solvers.profile import MAX_CELLS, MM_PER_M, Profile, restore_state, save_state
from interrow.solvers.richards import Flow, redistribute
from interrow.solvers.uptake import extract_water, root_supply
from interrow_core.air import latent_heat
from interrow_core.numeric import NAN
from interrow_core.radiometry import temperature_from_longwave

_MAX_ATTEMPTS: Final = 5000
_MIN_STEP: Final = 1e-3  # s
_STORM_GAP: Final = 7200.0  # s without water, after which a storm is over


class StepWater:
    """The depths of water [m] that one step moved."""

    def __init__(self) -> None:
        self.pond = 0.0  # left on the surface
        self.evaporation = 0.0
        self.transpiration = 0.0
        self.supply = 0.0  # that the roots could have taken
        self.runoff = 0.0
        self.is_wet = False  # whether there was rain, irrigation or a pond


class Column:
    """The parameters and state of a `shaw` column."""

    def __init__(self) -> None:
        self.max_step = NAN  # s
        self.max_ponding = NAN  # m
        self.soil_roughness = NAN  # roughness length, m
        self.emissivity = NAN  # that is assumed for the radiometric temperature
        self.profile = Profile()
        self.pond = 0.0  # m of water on the soil
        self.dry_seconds = _STORM_GAP  # since the surface last had water
        self.storm = Storm()
        self.flow = Flow()
        self.step_water = StepWater()
        self.balance = EnergyBalance()


class ProfileState:
    """The water content [m3 m-3] and temperature [degC] of each cell at an interval's end."""

    def __init__(self) -> None:
        self.water = [0.0] * MAX_CELLS
        self.temperature = [0.0] * MAX_CELLS


def refresh_heat(profile: Profile) -> float:
    """Update each cell's ice and heat content, and return the heat in the soil [J m-2].

    Call this after setting the cells' water or temperature directly.
    """
    for index in range(profile.deep_count):
        update_heat_content(profile.cells[index])
    return stored_heat(profile)


def _infiltrate(column: Column, arriving: float, seconds: float) -> None:
    """Divide the pond and the `arriving` water [m] among infiltration, ponding and runoff."""
    moved = column.step_water
    supply = column.pond + arriving
    infiltrated = 0.0
    if supply > 0.0:
        if column.dry_seconds >= _STORM_GAP:
            begin_storm(column.storm, column.profile)
        infiltrated = fill_from_top(
            column.profile, advance_front(column.storm, column.profile, supply, seconds)
        )
    moved.pond = min(max(supply - infiltrated, 0.0), column.max_ponding)
    moved.runoff = max(supply - infiltrated - moved.pond, 0.0)
    column.balance.ground.inflow = infiltrated


def _move_water(column: Column, weather: Weather, demand: Demand, seconds: float) -> bool:
    """Move one step's water, set its latent heat fluxes, and return whether the flow converged."""
    moved = column.step_water
    profile = column.profile
    depth_per_flux = seconds / (MM_PER_M * latent_heat(weather.temperature))
    for index in range(profile.count):
        update_ice_impedance(profile.cells[index])
    applied = (weather.rain + weather.irrigation) * seconds / (MM_PER_M * weather.seconds)
    dew = max(-demand.evaporation, 0.0) * depth_per_flux
    _infiltrate(column, applied + dew, seconds)
    moved.is_wet = applied > 0.0 or moved.pond > 0.0

    # The roots' supply is a daily mean, so it is compared with the day's mean demand.
    supply = root_supply(profile)
    moved.supply = supply * seconds
    moved.transpiration = 0.0
    if supply > 0.0 and demand.transpiration > 0.0:
        mean_seconds = max(demand.daily_mean_transpiration * depth_per_flux / supply, seconds)
        uptake_seconds = demand.transpiration * depth_per_flux / supply
        moved.transpiration = extract_water(profile, uptake_seconds * seconds / mean_seconds)

    potential_evaporation = max(demand.evaporation, 0.0) * depth_per_flux
    from_pond = min(potential_evaporation, moved.pond)
    moved.pond -= from_pond
    column.flow.demand = (potential_evaporation - from_pond) / seconds
    is_solved = redistribute(profile, column.flow, seconds)
    moved.evaporation = from_pond + column.flow.evaporation * seconds - dew
    column.balance.soil_latent = moved.evaporation / depth_per_flux
    column.balance.canopy_latent = moved.transpiration / depth_per_flux
    return is_solved


def _try_step(
    column: Column, weather: Weather, demand: Demand, cover: Cover, seconds: float
) -> bool:
    """Try one step, and return whether it converged. If it did not, the state is restored."""
    front = column.storm.front
    save_state(column.profile)
    column.balance.ground.seconds = seconds
    column.balance.ground.inflow_temperature = max(weather.temperature, 0.0)
    if _move_water(column, weather, demand, seconds) and solve_energy_balance(
        column.balance, column.profile, demand, cover.canopy
    ):
        column.pond = column.step_water.pond
        column.dry_seconds = 0.0 if column.step_water.is_wet else column.dry_seconds + seconds
        return True
    restore_state(column.profile)
    column.storm.front = front
    return False


def _add_step(result: IntervalResult, column: Column, demand: Demand, fraction: float) -> None:
    """Add to the result one step, which is this `fraction` of the interval."""
    balance = column.balance
    sunlight = demand.exposure.shortwave.canopy + demand.exposure.shortwave.soil
    result.net += fraction * (sunlight + balance.net_longwave)
    result.sensible += fraction * balance.sensible
    result.soil_latent += fraction * balance.soil_latent
    result.canopy_latent += fraction * balance.canopy_latent
    result.ground += fraction * balance.ground.flux
    result.advected += fraction * balance.ground.advected
    sky = demand.longwave.sky
    radiometric = temperature_from_longwave(sky - balance.net_longwave, sky, column.emissivity)
    result.surface_temperature += fraction * radiometric
    result.canopy_temperature += fraction * leaf_temperature(balance)
    result.soil_temperature += fraction * balance.network.nodes[SOIL].temperature
    result.evaporation += MM_PER_M * column.step_water.evaporation
    result.transpiration += MM_PER_M * column.step_water.transpiration
    result.supply += MM_PER_M * column.step_water.supply
    result.runoff += MM_PER_M * column.step_water.runoff
    result.drainage += MM_PER_M * column.profile.cells[column.profile.count - 1].passed


def advance(
    column: Column,
    weather: Weather,
    cover: Cover,
    demand: Demand,
    result: IntervalResult,
    end_state: ProfileState,
) -> None:
    """Advance the column through one interval, and fill `result` and `end_state`.

    A step that does not converge is shortened and tried again. If even the shortest fails,
    `result.converged` is False. `result` must be a new record, because the steps are added to it.
    """
    profile = column.profile
    set_roots(profile, cover)
    divide_canopy(column.balance.canopy_layers, demand, cover.canopy, column.soil_roughness)
    longest = weather.seconds / (int(weather.seconds / column.max_step - 1e-9) + 1)
    seconds = longest
    seconds_left = weather.seconds
    for _ in range(_MAX_ATTEMPTS):
        if seconds > 0.999999 * seconds_left:
            seconds = seconds_left
        if _try_step(column, weather, demand, cover, seconds):
            _add_step(result, column, demand, seconds / weather.seconds)
            seconds_left -= seconds
            seconds = min(2.0 * seconds, longest)
        else:
            result.retries += 1
            seconds *= 0.25
        if seconds_left <= 0.0 or seconds < _MIN_STEP:
            break
    result.converged = seconds_left <= 0.0
    result.unstressed = demand.transpiration * weather.seconds / latent_heat(weather.temperature)
    compute_water_storage(result, profile, column.pond)
    result.heat = stored_heat(profile)
    result.frost_depth = frost_depth(profile)
    for index in range(profile.count):
        end_state.water[index] = profile.cells[index].water
        end_state.temperature[index] = profile.cells[index].temperature
