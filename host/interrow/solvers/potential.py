"""Potential evaporation and transpiration (Shuttleworth and Wallace 1985), with residue."""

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

_MOST_LEAVES: Final = 6.0  # more leaf area than this opens no more stomata
_DECAY: Final = 2.5  # of eddies, down the canopy
_LEAF_AIR_RESISTANCE: Final = 10.0  # s m-1, for one side of a leaf
_LOWEST_CANOPY: Final = 0.05  # m; the clods of bare soil
_DIM_LIGHT: Final = 20.0  # W m-2, by which stomata are open


class Surface:
    """What holds for every interval."""

    def __init__(self) -> None:
        self.station = Station()
        self.optics = Optics()
        self.leaf_emissivity = NAN
        self.soil_emissivity = NAN
        self.leaf_resistance = NAN  # of stomata, by day and with water to spare
        self.soil_resistance = NAN  # of a wet surface
        self.ground_ratio = NAN  # of the soil's net radiation


class Source:
    """Its latent heat flux is `fixed` + `by_deficit` times the deficit among the leaves."""

    def __init__(self) -> None:
        self.fixed = 0.0
        self.by_deficit = 0.0


class Demand:
    def __init__(self) -> None:
        self.above_canopy = AirAboveCanopy()
        self.exposure = Exposure()
        self.mulch = Mulch()
        self.longwave = Longwave()
        self.thermal = NetRadiation()
        self.r_above = NAN
        self.r_below = NAN
        self.leaves = Source()
        self.soil = Source()
        self.evaporation = NAN  # W m-2; negative for dew
        self.transpiration = NAN
        self.daily_mean_transpiration = NAN  # the mean of its day


def _find_resistances(demand: Demand, lai: float, mast: Station) -> None:
    aloft = demand.above_canopy
    soil_roughness = mast.soil_roughness
    height = max(aloft.canopy_height, _LOWEST_CANOPY, 2.0 * soil_roughness)
    drag = 0.07 * lai
    displacement = min(1.1 * log(1.0 + sqrt(sqrt(drag))), 0.8) * height
    roughness = 0.3 * (height - displacement)
    if drag <= 0.2:
        roughness = soil_roughness + 0.3 * height * sqrt(drag)
    wind_height = max(aloft.wind_height - displacement, 2.0 * roughness)
    mixing = VON_KARMAN * VON_KARMAN * aloft.wind / log(wind_height / roughness)
    within = height / (_DECAY * mixing * (height - displacement))
    top = BLENDING_HEIGHT if mast.is_over_grass else aloft.air_height
    above = log(max((top - displacement) / (height - displacement), 1.0)) / mixing
    demand.r_above = above + within * (exp(0.24 * _DECAY) - 1.0)
    at_soil = exp(_DECAY * (1.0 - soil_roughness / height))
    demand.r_below = within * (at_soil - exp(0.24 * _DECAY))


def _add(source: Source, air: Air, share: float, energy: float, r_air: float, r: float) -> None:
    total = (air.slope + air.psychrometric) * r_air + air.psychrometric * r
    source.fixed += share * air.slope * energy * r_air / total
    source.by_deficit += share * air.heat_capacity / total


def _closing(solar: float) -> float:
    """What darkness multiplies the resistance of stomata by."""
    return 1.0 + max(1.0 - solar / _DIM_LIGHT, 0.0) * (NIGHT_RESISTANCE / DAY_RESISTANCE - 1.0)


def _add_leaves(
    demand: Demand, surface: Surface, canopy: Canopy, energy: float, solar: float
) -> None:
    open_area = 2.0 * min(canopy.lai * canopy.green, _MOST_LEAVES)
    if canopy.lai >= BARE_LAI and open_area > 0.0:
        stomata = _closing(solar) * surface.leaf_resistance / open_area
        r_air = _LEAF_AIR_RESISTANCE / (2.0 * canopy.lai)
        _add(demand.leaves, demand.above_canopy.air, 1.0, energy, r_air, stomata)


def _drying(air: Air, energy: float, latent: float) -> float:
    """How much the deficit grows downward, for each s m-1, over a surface with these fluxes."""
    return (air.slope * energy - (air.slope + air.psychrometric) * latent) / air.heat_capacity


def _deficit_above_grass(air: Air, mast: Station, weather: Weather, energy: float) -> float:
    """At the blending height (Shuttleworth 2006). The grass has the field's energy."""
    displacement = displacement_height(GRASS_HEIGHT)
    roughness = roughness_length(GRASS_HEIGHT)
    mixing = VON_KARMAN * VON_KARMAN * max(weather.wind, MIN_WIND_SPEED)
    mixing /= log((mast.wind_height - displacement) / roughness)
    height = mast.air_height - displacement
    r_air = log(height / (0.1 * roughness)) / mixing
    latent = penman_monteith_flux(air, energy, r_air, DAY_RESISTANCE * _closing(weather.solar))
    return air.deficit - _drying(air, energy, latent) * log(BLENDING_HEIGHT / height) / mixing


def compute_demand(
    demand: Demand, surface: Surface, weather: Weather, sun: Sun, cover: Cover
) -> None:
    """For a field at the air's temperature, with all the water that it could use."""
    air = demand.above_canopy.air
    compute_air_above(demand.above_canopy, surface.station, weather, cover.canopy)
    compute_exposure(
        demand.exposure, cover.canopy, surface.optics, sun, weather.solar, weather.pressure
    )
    compute_mulch(demand.mulch, cover.residue, weather.temperature, demand.above_canopy.wind)
    _find_resistances(demand, cover.canopy.lai, surface.station)
    demand.longwave.sky = weather.sky
    demand.longwave.gaps = demand.exposure.gaps
    demand.longwave.leaf_emissivity = surface.leaf_emissivity
    demand.longwave.soil_emissivity = surface.soil_emissivity
    black = black_body(weather.temperature)
    exchange_longwave(demand.thermal, demand.longwave, black, black)
    leaves = demand.exposure.shortwave.canopy + demand.thermal.canopy
    soil = (demand.exposure.shortwave.soil + demand.thermal.soil) * (1.0 - surface.ground_ratio)

    demand.leaves.fixed = demand.leaves.by_deficit = 0.0
    demand.soil.fixed = demand.soil.by_deficit = 0.0
    _add_leaves(demand, surface, cover.canopy, leaves, weather.solar)
    covered = surface.soil_resistance + demand.mulch.resistance
    _add(demand.soil, air, 1.0 - demand.mulch.cover, soil, demand.r_below, surface.soil_resistance)
    _add(demand.soil, air, demand.mulch.cover, soil, demand.r_below, covered)

    deficit = air.deficit
    if surface.station.is_over_grass:
        deficit = _deficit_above_grass(air, surface.station, weather, leaves + soil)
    fixed = demand.leaves.fixed + demand.soil.fixed
    by_deficit = demand.leaves.by_deficit + demand.soil.by_deficit
    deficit += demand.r_above * _drying(air, leaves + soil, fixed)
    deficit /= 1.0 - demand.r_above * _drying(air, 0.0, by_deficit)
    demand.transpiration = max(demand.leaves.fixed + demand.leaves.by_deficit * deficit, 0.0)
    demand.evaporation = demand.soil.fixed + demand.soil.by_deficit * deficit
