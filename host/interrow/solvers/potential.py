"""Potential evaporation and transpiration for the `shaw` column.

The model is that of Shuttleworth and Wallace (1985), with part of the soil covered by residue.
"""

from math import exp, log, sqrt
from typing import Final

from interrow.solvers.interval import AirAboveCanopy, Cover, Station, Weather, compute_air_above
from interrow.solvers.residue import Mulch, compute_mulch
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.exposure import Exposure, Optics, compute_exposure
from interrow_core.longwave import Longwave, exchange_longwave
from interrow_core.numeric import NAN
from interrow_core.radiometry import black_body
from interrow_core.resistance import MIN_WIND_SPEED
from interrow_core.roughness import (
    BLENDING_HEIGHT,
    GRASS_HEIGHT,
    displacement_height,
    roughness_length,
)
from interrow_core.shortwave import NetRadiation
from interrow_core.stability import VON_KARMAN
from interrow_core.sun import Sun
from interrow_core.transpiration import DAY_RESISTANCE, NIGHT_RESISTANCE, Air, penman_monteith_flux

_MAX_LAI: Final = 6.0  # More leaf area index than this adds no conductance.
_DECAY: Final = 2.5  # of the eddy diffusivity with depth in the canopy
_LEAF_AIR_RESISTANCE: Final = 10.0  # s m-1, for one side of a leaf
_MIN_HEIGHT: Final = 0.05  # m, the height of the clods on bare soil
_DIM_LIGHT: Final = 20.0  # W m-2 of sunlight, at which stomata are fully open


class Surface:
    """The field's parameters, which are the same for every interval."""

    def __init__(self) -> None:
        self.station = Station()
        self.optics = Optics()
        self.leaf_emissivity = NAN
        self.soil_emissivity = NAN
        self.leaf_resistance = NAN  # s m-1, of stomata by day without water stress
        self.soil_resistance = NAN  # s m-1, of a wet surface
        self.ground_ratio = NAN  # soil heat flux over the soil's net radiation


class Source:
    """The latent heat flux of leaves or soil, as a linear function of the air's dryness.

    The flux [W m-2] is `fixed` plus `by_deficit` times the vapour pressure deficit [kPa] among the
    leaves.
    """

    def __init__(self) -> None:
        self.fixed = 0.0
        self.by_deficit = 0.0


class Demand:
    """One interval's potential latent heat fluxes, and the terms from which they follow."""

    def __init__(self) -> None:
        self.above_canopy = AirAboveCanopy()
        self.exposure = Exposure()
        self.mulch = Mulch()
        self.longwave = Longwave()
        self.thermal = NetRadiation()  # net longwave at the air's temperature, W m-2
        self.r_above = NAN  # s m-1, from the air in the canopy to the air above
        self.r_below = NAN  # s m-1, from the soil to the air in the canopy
        self.leaves = Source()
        self.soil = Source()
        self.evaporation = NAN  # W m-2; negative for dew
        self.transpiration = NAN  # W m-2
        self.daily_mean_transpiration = NAN  # W m-2; the caller sets it


def _set_resistances(demand: Demand, lai: float, station: Station) -> None:
    """Set the aerodynamic resistances above and below the air in the canopy, for neutral air."""
    air_above = demand.above_canopy
    soil_roughness = station.soil_roughness
    height = max(air_above.canopy_height, _MIN_HEIGHT, 2.0 * soil_roughness)
    drag = 0.07 * lai
    displacement = min(1.1 * log(1.0 + sqrt(sqrt(drag))), 0.8) * height
    roughness = 0.3 * (height - displacement)
    if drag <= 0.2:
        roughness = soil_roughness + 0.3 * height * sqrt(drag)
    wind_height = max(air_above.wind_height - displacement, 2.0 * roughness)
    mixing = VON_KARMAN * VON_KARMAN * air_above.wind / log(wind_height / roughness)
    r_scale = height / (_DECAY * mixing * (height - displacement))
    top = BLENDING_HEIGHT if station.is_over_grass else air_above.air_height
    r_over_top = log(max((top - displacement) / (height - displacement), 1.0)) / mixing
    demand.r_above = r_over_top + r_scale * (exp(0.24 * _DECAY) - 1.0)
    at_soil = exp(_DECAY * (1.0 - soil_roughness / height))
    demand.r_below = r_scale * (at_soil - exp(0.24 * _DECAY))


def _add_surface(
    source: Source, air: Air, fraction: float, energy: float, r_air: float, r_surface: float
) -> None:
    """Add to a source the Penman-Monteith flux of a surface that covers `fraction` of the ground.

    `energy` is its available energy [W m-2], and the resistances are in s m-1.
    """
    denominator = (air.slope + air.psychrometric) * r_air + air.psychrometric * r_surface
    source.fixed += fraction * air.slope * energy * r_air / denominator
    source.by_deficit += fraction * air.heat_capacity / denominator


def _darkness_factor(solar: float) -> float:
    """Return the factor by which dim sunlight [W m-2] raises the resistance of stomata."""
    return 1.0 + max(1.0 - solar / _DIM_LIGHT, 0.0) * (NIGHT_RESISTANCE / DAY_RESISTANCE - 1.0)


def _add_leaves(
    demand: Demand, surface: Surface, canopy: Canopy, energy: float, solar: float
) -> None:
    """Add the transpiration of leaves with this available energy and sunlight [W m-2]."""
    open_area = 2.0 * min(canopy.lai * canopy.green, _MAX_LAI)
    if canopy.lai >= BARE_LAI and open_area > 0.0:
        r_stomata = _darkness_factor(solar) * surface.leaf_resistance / open_area
        r_air = _LEAF_AIR_RESISTANCE / (2.0 * canopy.lai)
        _add_surface(demand.leaves, demand.above_canopy.air, 1.0, energy, r_air, r_stomata)


def _deficit_gradient(air: Air, energy: float, latent: float) -> float:
    """Return the rise in vapour pressure deficit [kPa] for each s m-1 of resistance downward.

    The surface below has this available energy and latent heat flux [W m-2].
    """
    return (air.slope * energy - (air.slope + air.psychrometric) * latent) / air.heat_capacity


def _deficit_above_grass(air: Air, station: Station, weather: Weather, energy: float) -> float:
    """Return the vapour pressure deficit [kPa] at the blending height (Shuttleworth 2006).

    The station's grass is assumed to have the field's available `energy` [W m-2].
    """
    displacement = displacement_height(GRASS_HEIGHT)
    roughness = roughness_length(GRASS_HEIGHT)
    mixing = VON_KARMAN * VON_KARMAN * max(weather.wind, MIN_WIND_SPEED)
    mixing /= log((station.wind_height - displacement) / roughness)
    height = station.air_height - displacement
    r_air = log(height / (0.1 * roughness)) / mixing
    latent = penman_monteith_flux(
        air, energy, r_air, DAY_RESISTANCE * _darkness_factor(weather.solar)
    )
    return (
        air.deficit
        - _deficit_gradient(air, energy, latent) * log(BLENDING_HEIGHT / height) / mixing
    )


def compute_demand(
    demand: Demand, surface: Surface, weather: Weather, sun: Sun, cover: Cover
) -> None:
    """Fill `demand` with the potential evaporation and transpiration [W m-2].

    They are those of Shuttleworth and Wallace (1985), for a field with ample water. Net radiation
    is calculated with the leaves and the soil at the air's temperature.
    """
    air = demand.above_canopy.air
    compute_air_above(demand.above_canopy, surface.station, weather, cover.canopy)
    compute_exposure(
        demand.exposure, cover.canopy, surface.optics, sun, weather.solar, weather.pressure
    )
    compute_mulch(demand.mulch, cover.residue, weather.temperature, demand.above_canopy.wind)
    _set_resistances(demand, cover.canopy.lai, surface.station)
    demand.longwave.sky = weather.sky
    demand.longwave.gaps = demand.exposure.gaps
    demand.longwave.leaf_emissivity = surface.leaf_emissivity
    demand.longwave.soil_emissivity = surface.soil_emissivity
    emission = black_body(weather.temperature)
    exchange_longwave(demand.thermal, demand.longwave, emission, emission)
    leaf_energy = demand.exposure.shortwave.canopy + demand.thermal.canopy
    soil_energy = (demand.exposure.shortwave.soil + demand.thermal.soil) * (
        1.0 - surface.ground_ratio
    )

    demand.leaves.fixed = demand.leaves.by_deficit = 0.0
    demand.soil.fixed = demand.soil.by_deficit = 0.0
    _add_leaves(demand, surface, cover.canopy, leaf_energy, weather.solar)
    r_covered = surface.soil_resistance + demand.mulch.resistance
    _add_surface(
        demand.soil,
        air,
        1.0 - demand.mulch.cover,
        soil_energy,
        demand.r_below,
        surface.soil_resistance,
    )
    _add_surface(demand.soil, air, demand.mulch.cover, soil_energy, demand.r_below, r_covered)

    deficit = air.deficit
    if surface.station.is_over_grass:
        deficit = _deficit_above_grass(air, surface.station, weather, leaf_energy + soil_energy)
    fixed = demand.leaves.fixed + demand.soil.fixed
    by_deficit = demand.leaves.by_deficit + demand.soil.by_deficit
    deficit += demand.r_above * _deficit_gradient(air, leaf_energy + soil_energy, fixed)
    deficit /= 1.0 - demand.r_above * _deficit_gradient(air, 0.0, by_deficit)
    demand.transpiration = max(demand.leaves.fixed + demand.leaves.by_deficit * deficit, 0.0)
    demand.evaporation = demand.soil.fixed + demand.soil.by_deficit * deficit
