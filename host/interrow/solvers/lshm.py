"""The `lshm` column, after the land-surface hydrology model LSHM.

The model is that of Barros (1995) and Devonec and Barros (2002), as it was used in a study of sweet
corn at Citra, Florida. `advance` takes the column through one interval. In each step it adds rain,
moves soil water (three_layers.py), solves the surface's energy balance (lshm_surface.py), and
removes the water that evaporated. docs/explanation/soil-column.md lists the departures from LSHM.
"""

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

_DAILY_CYCLE: Final = 2.0 * pi / DAY_SECONDS  # angular frequency, rad s-1
_LEAF_STORE: Final = 2e-4  # m of water for each unit of leaf area index (Dickinson 1984)
_MAX_LAI: Final = 6.0  # More leaf area index than this adds no conductance.
_SHELTER: Final = 14.0  # m-1, in the resistance within the canopy (Erisman et al. 1994)
_CLOSED_CONDUCTANCE: Final = 2e-4  # m s-1, through cuticles


class Column:
    """The parameters and state of an `lshm` column."""

    def __init__(self) -> None:
        self.max_step = NAN  # s
        self.max_ponding = NAN  # m
        self.station = Station()
        self.seepage = Seepage()
        self.soil_albedo = NAN
        self.plant_albedo = NAN
        self.soil_emissivity = NAN
        self.leaf_emissivity = NAN
        self.canopy_resistance = NAN  # s m-1, with fully open stomata
        self.thermal_inertia = NAN  # J m-2 K-1 s-1/2
        self.deep_capacity = NAN  # J m-2 K-1, of the depth that the yearly wave warms
        self.profile = Profile()
        self.surface_temperature = NAN
        self.deep_temperature = NAN
        self.intercepted = 0.0  # m of water on the leaves
        self.pond = 0.0  # m of water on the soil
        self.skin = Skin()


class ProfileState:
    """The water content [m3 m-3] and temperature [degC] of each layer at an interval's end."""

    def __init__(self) -> None:
        self.water = [0.0] * LAYERS
        self.temperature = [0.0] * LAYERS


def _surface_capacity(column: Column) -> float:
    """Return the heat capacity [J m-2 K-1] that gives the daily wave its true size and lag."""
    return column.thermal_inertia / sqrt(2.0 * _DAILY_CYCLE)


def heat_content(column: Column) -> float:
    """Return the heat [J m-2] in the surface and deep stores, relative to 0 degC."""
    surface = _surface_capacity(column) * column.surface_temperature
    return surface + column.deep_capacity * column.deep_temperature


def _set_skin_properties(column: Column, weather: Weather, cover: Cover) -> None:
    """Set the surface's radiation, drag and stomatal conductance, which hold for the interval."""
    skin = column.skin
    compute_air_above(skin.above_canopy, column.station, weather, cover.canopy)
    compute_drag(skin.drag, skin.above_canopy, column.station.soil_roughness)
    fraction = skin.canopy_fraction = 1.0 - exp(-beam_optical_depth(cover.canopy, 0.0))
    albedo = fraction * column.plant_albedo + (1.0 - fraction) * column.soil_albedo
    skin.emissivity = fraction * column.leaf_emissivity + (1.0 - fraction) * column.soil_emissivity
    skin.absorbed = (1.0 - albedo) * weather.solar + skin.emissivity * weather.sky
    # Leaves conduct in parallel (Noilhan and Planton 1989).
    local_lai = min(cover.canopy.lai / fraction, _MAX_LAI) if fraction > 0.0 else 0.0
    # Without this resistance (Erisman et al. 1994), soil under a crop would dry as if exposed.
    skin.shelter = (
        _SHELTER * cover.canopy.lai * skin.above_canopy.canopy_height / skin.drag.friction
    )
    leaf_conductance = stewart_factor(weather.solar, weather.temperature) / column.canopy_resistance
    skin.stomata = cover.canopy.green * local_lai * max(leaf_conductance, _CLOSED_CONDUCTANCE)


def _set_water_sources(column: Column, leaf_capacity: float, depth_per_flux: float) -> None:
    """Set the wetness of leaves, root zone and soil, and the most that each can evaporate.

    `leaf_capacity` is the water [m] that the leaves can hold, and `depth_per_flux` is the depth [m]
    that 1 W m-2 evaporates in the step.
    """
    skin = column.skin
    top = column.profile.cells[0]
    is_wet = column.intercepted > 0.0 and leaf_capacity > 0.0
    skin.wet = pow(min(column.intercepted / leaf_capacity, 1.0), 2.0 / 3.0) if is_wet else 0.0
    skin.max_from_leaves = column.intercepted / depth_per_flux
    skin.root_zone = root_zone_wetness(column.profile)
    # Roots and air draw on the same top layer, so each may take half of what it holds.
    skin.max_from_roots = 0.5 * partition_uptake(column.profile) / depth_per_flux
    in_soil = 0.5 * max(top.water - top.soil.residual, 0.0) * top.thickness
    skin.max_from_soil = (column.pond + in_soil) / depth_per_flux
    is_ponded = column.pond > 0.0
    skin.pore_humidity = 1.0 if is_ponded else pore_humidity(top.water, top.soil.field_capacity)


def _solve_temperatures(column: Column, seconds: float) -> bool:
    """Solve one step's temperatures by the force-restore method, and return whether it converged.

    The step is implicit: both temperatures are taken at its end.
    """
    skin = column.skin
    storage = _surface_capacity(column) / seconds
    restoring = _surface_capacity(column) * _DAILY_CYCLE
    restoring /= 1.0 + restoring * seconds / column.deep_capacity
    skin.ground_slope = storage + restoring
    weighted_sum = storage * column.surface_temperature + restoring * column.deep_temperature
    skin.ground_level = weighted_sum / skin.ground_slope
    is_closed = solve_skin_balance(skin, column.surface_temperature)
    column.surface_temperature = skin.temperature
    deep_flux = restoring * (skin.temperature - column.deep_temperature)
    column.deep_temperature += deep_flux * seconds / column.deep_capacity
    return is_closed


def _remove_water(column: Column, depth_per_flux: float) -> None:
    """Remove the step's evaporation and transpiration from the leaves, the pond and the soil."""
    skin = column.skin
    column.intercepted = max(column.intercepted - skin.from_leaves * depth_per_flux, 0.0)
    column.pond -= skin.from_soil * depth_per_flux
    if column.pond < 0.0:
        column.profile.cells[0].water += column.pond / column.profile.cells[0].thickness
        column.pond = 0.0
    for index in range(LAYERS):
        cell = column.profile.cells[index]
        cell.water -= cell.supply * skin.from_roots * depth_per_flux / cell.thickness


def _apply_water(column: Column, weather: Weather, leaf_capacity: float, fraction: float) -> float:
    """Apply a `fraction` of the interval's rain and irrigation, and return the runoff [m].

    The leaves intercept rain, but irrigation is applied below them.
    """
    rain = fraction * weather.rain / MM_PER_M
    on_leaves = column.intercepted + column.skin.canopy_fraction * rain
    retained = min(on_leaves, leaf_capacity)
    supply = column.pond + fraction * weather.irrigation / MM_PER_M + rain
    supply -= retained - column.intercepted
    column.intercepted = retained
    excess = supply - infiltrate(column.profile, supply, fraction * weather.seconds)
    column.pond = min(max(excess, 0.0), column.max_ponding)
    return max(excess - column.pond, 0.0)


def _add_step(result: IntervalResult, skin: Skin, fraction: float, mm_per_flux: float) -> None:
    """Add to the result one step, which is this `fraction` of the interval."""
    result.net += fraction * skin.net
    result.sensible += fraction * skin.sensible
    result.ground += fraction * skin.ground
    result.soil_latent += fraction * (skin.from_soil + skin.from_leaves)
    result.canopy_latent += fraction * skin.from_roots
    result.surface_temperature += fraction * skin.temperature
    result.evaporation += mm_per_flux * (skin.from_soil + skin.from_leaves)
    result.transpiration += mm_per_flux * skin.from_roots
    result.unstressed += mm_per_flux * skin.unstressed


def advance(
    column: Column, weather: Weather, cover: Cover, result: IntervalResult, end_state: ProfileState
) -> None:
    """Advance the column through one interval, in equal steps, and fill `result` and `end_state`.

    `result` must be a new record, because the steps are added to it.
    """
    profile = column.profile
    set_roots(profile, cover)
    _set_skin_properties(column, weather, cover)
    result.supply = MM_PER_M * root_supply(profile) * weather.seconds
    steps = int(weather.seconds / column.max_step - 1e-9) + 1
    seconds = weather.seconds / steps
    depth_per_flux = seconds / (MM_PER_M * latent_heat(weather.temperature))
    leaf_capacity = _LEAF_STORE * cover.canopy.lai
    result.converged = True
    for _ in range(steps):
        result.runoff += MM_PER_M * _apply_water(column, weather, leaf_capacity, 1.0 / steps)
        result.drainage += MM_PER_M * percolate(profile, column.seepage, seconds)
        _set_water_sources(column, leaf_capacity, depth_per_flux)
        if not _solve_temperatures(column, seconds):
            result.converged = False
        _remove_water(column, depth_per_flux)
        _add_step(result, column.skin, 1.0 / steps, MM_PER_M * depth_per_flux)
    result.canopy_temperature = result.soil_temperature = result.surface_temperature
    compute_water_storage(result, profile, column.pond + column.intercepted)
    result.heat = heat_content(column)
    for index in range(LAYERS):
        cell = profile.cells[index]
        cell.temperature = column.deep_temperature if index else column.surface_temperature
        end_state.water[index] = cell.water
        end_state.temperature[index] = cell.temperature
