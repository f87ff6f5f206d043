"""One interval of the column after RZ-SHAW (Fang et al. 2014): water first, and then heat."""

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

_MOST_ATTEMPTS: Final = 5000
_SHORTEST_STEP: Final = 1e-3
_LULL: Final = 7200.0  # s without water, after which a storm is over


class StepWater:
    """What one step moved [m]."""

    def __init__(self) -> None:
        self.pond = 0.0  # left on the surface
        self.evaporation = 0.0
        self.transpiration = 0.0
        self.supply = 0.0
        self.runoff = 0.0
        self.is_wet = False  # whether water was offered to the soil


class Column:
    def __init__(self) -> None:
        self.max_step = NAN
        self.max_ponding = NAN
        self.soil_roughness = NAN
        self.emissivity = NAN  # that a radiometer assumes
        self.profile = Profile()
        self.pond = 0.0
        self.dry_seconds = _LULL
        self.storm = Storm()
        self.flow = Flow()
        self.moved = StepWater()
        self.balance = EnergyBalance()


class ProfileState:
    """Every cell at an interval's end."""

    def __init__(self) -> None:
        self.water = [0.0] * MAX_CELLS
        self.temperature = [0.0] * MAX_CELLS


def refresh_heat(profile: Profile) -> float:
    """After water or temperature has been set from outside. Returns the heat in the soil."""
    for index in range(profile.deep_count):
        update_heat_content(profile.cells[index])
    return stored_heat(profile)


def _infiltrate(column: Column, arriving: float, seconds: float) -> None:
    moved = column.moved
    offered = column.pond + arriving
    entered = 0.0
    if offered > 0.0:
        if column.dry_seconds >= _LULL:
            begin_storm(column.storm, column.profile)
        entered = fill_from_top(
            column.profile, advance_front(column.storm, column.profile, offered, seconds)
        )
    moved.pond = min(max(offered - entered, 0.0), column.max_ponding)
    moved.runoff = max(offered - entered - moved.pond, 0.0)
    column.balance.ground.inflow = entered


def _move_water(column: Column, weather: Weather, demand: Demand, seconds: float) -> bool:
    moved = column.moved
    profile = column.profile
    per_watt = seconds / (MM_PER_M * latent_heat(weather.temperature))
    for index in range(profile.count):
        update_ice_impedance(profile.cells[index])
    applied = (weather.rain + weather.irrigation) * seconds / (MM_PER_M * weather.seconds)
    dew = max(-demand.evaporation, 0.0) * per_watt
    _infiltrate(column, applied + dew, seconds)
    moved.is_wet = applied > 0.0 or moved.pond > 0.0

    # The roots' supply is a day's, so it is set against the day's demand and not this hour's.
    supply = root_supply(profile)
    moved.supply = supply * seconds
    moved.transpiration = 0.0
    if supply > 0.0 and demand.transpiration > 0.0:
        needed = max(demand.daily_mean_transpiration * per_watt / supply, seconds)
        wanted = demand.transpiration * per_watt / supply
        moved.transpiration = extract_water(profile, wanted * seconds / needed)

    wanted = max(demand.evaporation, 0.0) * per_watt
    from_pond = min(wanted, moved.pond)
    moved.pond -= from_pond
    column.flow.demand = (wanted - from_pond) / seconds
    is_solved = redistribute(profile, column.flow, seconds)
    moved.evaporation = from_pond + column.flow.evaporation * seconds - dew
    column.balance.soil_latent = moved.evaporation / per_watt
    column.balance.canopy_latent = moved.transpiration / per_watt
    return is_solved


def _attempt(
    column: Column, weather: Weather, demand: Demand, cover: Cover, seconds: float
) -> bool:
    """A step that fails leaves no trace."""
    front = column.storm.front
    save_state(column.profile)
    column.balance.ground.seconds = seconds
    column.balance.ground.inflow_temperature = max(weather.temperature, 0.0)
    if _move_water(column, weather, demand, seconds) and solve_energy_balance(
        column.balance, column.profile, demand, cover.canopy
    ):
        column.pond = column.moved.pond
        column.dry_seconds = 0.0 if column.moved.is_wet else column.dry_seconds + seconds
        return True
    restore_state(column.profile)
    column.storm.front = front
    return False


def _add_step(outcome: IntervalResult, column: Column, demand: Demand, share: float) -> None:
    balance = column.balance
    sunlight = demand.exposure.shortwave.canopy + demand.exposure.shortwave.soil
    outcome.net += share * (sunlight + balance.net_longwave)
    outcome.sensible += share * balance.sensible
    outcome.soil_latent += share * balance.soil_latent
    outcome.canopy_latent += share * balance.canopy_latent
    outcome.ground += share * balance.ground.flux
    outcome.advected += share * balance.ground.advected
    sky = demand.longwave.sky
    seen = temperature_from_longwave(sky - balance.net_longwave, sky, column.emissivity)
    outcome.surface_temperature += share * seen
    outcome.canopy_temperature += share * leaf_temperature(balance)
    outcome.soil_temperature += share * balance.network.nodes[SOIL].temperature
    outcome.evaporation += MM_PER_M * column.moved.evaporation
    outcome.transpiration += MM_PER_M * column.moved.transpiration
    outcome.supply += MM_PER_M * column.moved.supply
    outcome.runoff += MM_PER_M * column.moved.runoff
    outcome.drainage += MM_PER_M * column.profile.cells[column.profile.count - 1].passed


def advance(
    column: Column,
    weather: Weather,
    cover: Cover,
    demand: Demand,
    outcome: IntervalResult,
    sounding: ProfileState,
) -> None:
    """A step that does not converge is cut shorter. If none does, the outcome is not done."""
    profile = column.profile
    set_roots(profile, cover)
    divide_canopy(column.balance.stack, demand, cover.canopy, column.soil_roughness)
    longest = weather.seconds / (int(weather.seconds / column.max_step - 1e-9) + 1)
    seconds = longest
    left = weather.seconds
    for _ in range(_MOST_ATTEMPTS):
        if seconds > 0.999999 * left:
            seconds = left
        if _attempt(column, weather, demand, cover, seconds):
            _add_step(outcome, column, demand, seconds / weather.seconds)
            left -= seconds
            seconds = min(2.0 * seconds, longest)
        else:
            outcome.retries += 1
            seconds *= 0.25
        if left <= 0.0 or seconds < _SHORTEST_STEP:
            break
    outcome.converged = left <= 0.0
    outcome.unstressed = demand.transpiration * weather.seconds / latent_heat(weather.temperature)
    compute_water_storage(outcome, profile, column.pond)
    outcome.heat = stored_heat(profile)
    outcome.frost_depth = frost_depth(profile)
    for index in range(profile.count):
        sounding.water[index] = profile.cells[index].water
        sounding.temperature[index] = profile.cells[index].temperature
