"""One interval of the column after LSHM (Barros 1995; Devonec and Barros 2002)."""

from math import exp, pi, pow, sqrt
from typing import Final

from interrow.solvers.interval import (
    Cover,
    IntervalResult,
    Station,
    Weather,
    compute_air_above,
    compute_water_storage,
    set_roots,
)
from interrow.solvers.louis import compute_drag
from interrow.solvers.lshm_surface import Skin, pore_humidity, solve_skin_balance, stewart_factor
from interrow.solvers.profile import MM_PER_M, Profile
from interrow.solvers.three_layers import (
    LAYERS,
    Seepage,
    infiltrate,
    partition_uptake,
    percolate,
    root_zone_wetness,
)
from interrow.solvers.uptake import DAY_SECONDS, root_supply
from interrow_core.air import latent_heat
from interrow_core.canopy import beam_optical_depth
from interrow_core.numeric import NAN

_DAILY_CYCLE: Final = 2.0 * pi / DAY_SECONDS
_LEAF_STORE: Final = 2e-4  # m for each unit of leaf area (Dickinson 1984)
_MOST_LEAVES: Final = 6.0
_SHELTER: Final = 14.0  # m-1
_CLOSED_CONDUCTANCE: Final = 2e-4  # m s-1, through cuticles


class Column:
    def __init__(self) -> None:
        self.max_step = NAN
        self.max_ponding = NAN
        self.station = Station()
        self.seepage = Seepage()
        self.soil_albedo = NAN
        self.plant_albedo = NAN
        self.soil_emissivity = NAN
        self.leaf_emissivity = NAN
        self.canopy_resistance = NAN  # the least
        self.thermal_inertia = NAN
        self.deep_capacity = NAN  # J m-2 K-1, of the depth that the yearly wave warms
        self.profile = Profile()
        self.surface_temperature = NAN
        self.deep_temperature = NAN
        self.intercepted = 0.0  # m
        self.pond = 0.0
        self.skin = Skin()


class ProfileState:
    """Every layer at an interval's end."""

    def __init__(self) -> None:
        self.water = [0.0] * LAYERS
        self.temperature = [0.0] * LAYERS


def _surface_capacity(column: Column) -> float:
    """[J m-2 K-1], of the depth that gives the daily wave its true size and lag."""
    return column.thermal_inertia / sqrt(2.0 * _DAILY_CYCLE)


def heat_content(column: Column) -> float:
    surface = _surface_capacity(column) * column.surface_temperature
    return surface + column.deep_capacity * column.deep_temperature


def _describe_skin(column: Column, weather: Weather, cover: Cover) -> None:
    skin = column.skin
    compute_air_above(skin.above_canopy, column.station, weather, cover.canopy)
    compute_drag(skin.drag, skin.above_canopy, column.station.soil_roughness)
    plants = skin.canopy_fraction = 1.0 - exp(-beam_optical_depth(cover.canopy, 0.0))
    albedo = plants * column.plant_albedo + (1.0 - plants) * column.soil_albedo
    skin.emissivity = plants * column.leaf_emissivity + (1.0 - plants) * column.soil_emissivity
    skin.absorbed = (1.0 - albedo) * weather.solar + skin.emissivity * weather.sky
    # Leaves conduct side by side (Noilhan and Planton 1989).
    leaves = min(cover.canopy.lai / plants, _MOST_LEAVES) if plants > 0.0 else 0.0
    # Erisman et al. (1994). Without it, shaded soil would dry as if it stood above the crop.
    skin.shelter = (
        _SHELTER * cover.canopy.lai * skin.above_canopy.canopy_height / skin.drag.friction
    )
    opening = stewart_factor(weather.solar, weather.temperature) / column.canopy_resistance
    skin.stomata = cover.canopy.green * leaves * max(opening, _CLOSED_CONDUCTANCE)


def _find_sources(column: Column, leaf_store: float, per_watt: float) -> None:
    skin = column.skin
    top = column.profile.cells[0]
    is_wet = column.intercepted > 0.0 and leaf_store > 0.0
    skin.wet = pow(min(column.intercepted / leaf_store, 1.0), 2.0 / 3.0) if is_wet else 0.0
    skin.max_from_leaves = column.intercepted / per_watt
    skin.root_zone = root_zone_wetness(column.profile)
    # Roots and air draw on the same top layer, so each may take half of what it holds.
    skin.max_from_roots = 0.5 * partition_uptake(column.profile) / per_watt
    in_soil = 0.5 * max(top.water - top.soil.residual, 0.0) * top.thickness
    skin.max_from_soil = (column.pond + in_soil) / per_watt
    is_ponded = column.pond > 0.0
    skin.pore_humidity = 1.0 if is_ponded else pore_humidity(top.water, top.soil.field_capacity)


def _conduct(column: Column, seconds: float) -> bool:
    """Force and restore, with both temperatures taken at the step's end."""
    skin = column.skin
    holding = _surface_capacity(column) / seconds
    restoring = _surface_capacity(column) * _DAILY_CYCLE
    restoring /= 1.0 + restoring * seconds / column.deep_capacity
    skin.ground_slope = holding + restoring
    pull = holding * column.surface_temperature + restoring * column.deep_temperature
    skin.ground_level = pull / skin.ground_slope
    is_closed = solve_skin_balance(skin, column.surface_temperature)
    column.surface_temperature = skin.temperature
    to_depth = restoring * (skin.temperature - column.deep_temperature)
    column.deep_temperature += to_depth * seconds / column.deep_capacity
    return is_closed


def _withdraw(column: Column, per_watt: float) -> None:
    skin = column.skin
    column.intercepted = max(column.intercepted - skin.from_leaves * per_watt, 0.0)
    column.pond -= skin.from_soil * per_watt
    if column.pond < 0.0:
        column.profile.cells[0].water += column.pond / column.profile.cells[0].thickness
        column.pond = 0.0
    for index in range(LAYERS):
        cell = column.profile.cells[index]
        cell.water -= cell.supply * skin.from_roots * per_watt / cell.thickness


def _wet(column: Column, weather: Weather, leaf_store: float, share: float) -> float:
    """Rain falls through the leaves, and irrigation under them. Returns the runoff."""
    rain = share * weather.rain / MM_PER_M
    caught = column.intercepted + column.skin.canopy_fraction * rain
    kept = min(caught, leaf_store)
    offered = column.pond + share * weather.irrigation / MM_PER_M + rain
    offered -= kept - column.intercepted
    column.intercepted = kept
    left = offered - infiltrate(column.profile, offered, share * weather.seconds)
    column.pond = min(max(left, 0.0), column.max_ponding)
    return max(left - column.pond, 0.0)


def _add_step(outcome: IntervalResult, skin: Skin, share: float, millimetres: float) -> None:
    outcome.net += share * skin.net
    outcome.sensible += share * skin.sensible
    outcome.ground += share * skin.ground
    outcome.soil_latent += share * (skin.from_soil + skin.from_leaves)
    outcome.canopy_latent += share * skin.from_roots
    outcome.surface_temperature += share * skin.temperature
    outcome.evaporation += millimetres * (skin.from_soil + skin.from_leaves)
    outcome.transpiration += millimetres * skin.from_roots
    outcome.unstressed += millimetres * skin.unstressed


def advance(
    column: Column, weather: Weather, cover: Cover, outcome: IntervalResult, sounding: ProfileState
) -> None:
    profile = column.profile
    set_roots(profile, cover)
    _describe_skin(column, weather, cover)
    outcome.supply = MM_PER_M * root_supply(profile) * weather.seconds
    steps = int(weather.seconds / column.max_step - 1e-9) + 1
    seconds = weather.seconds / steps
    per_watt = seconds / (MM_PER_M * latent_heat(weather.temperature))
    leaf_store = _LEAF_STORE * cover.canopy.lai
    outcome.converged = True
    for _ in range(steps):
        outcome.runoff += MM_PER_M * _wet(column, weather, leaf_store, 1.0 / steps)
        outcome.drainage += MM_PER_M * percolate(profile, column.seepage, seconds)
        _find_sources(column, leaf_store, per_watt)
        if not _conduct(column, seconds):
            outcome.converged = False
        _withdraw(column, per_watt)
        _add_step(outcome, column.skin, 1.0 / steps, MM_PER_M * per_watt)
    outcome.canopy_temperature = outcome.soil_temperature = outcome.surface_temperature
    compute_water_storage(outcome, profile, column.pond + column.intercepted)
    outcome.heat = heat_content(column)
    for index in range(LAYERS):
        cell = profile.cells[index]
        cell.temperature = column.deep_temperature if index else column.surface_temperature
        sounding.water[index] = cell.water
        sounding.temperature[index] = cell.temperature
