"""The inputs and results of one interval, which the `shaw` and `lshm` columns share."""

from math import isnan
from typing import Final

from interrow.solvers.profile import MM_PER_M, Profile, rooted_thickness, stored_water
from interrow.solvers.uptake import set_root_density
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.numeric import NAN
from interrow_core.resistance import MIN_WIND_SPEED
from interrow_core.roughness import height_above_crop, wind_over_crop
from interrow_core.transpiration import Air, compute_air_properties

CLEARANCE: Final = 0.2  # m; sensors must be this far above the canopy to count as above it


class Weather:
    """One interval's weather, as the station measured it."""

    def __init__(self) -> None:
        self.seconds = NAN  # length of the interval
        self.temperature = NAN  # degC
        self.vapour = NAN  # vapour pressure, kPa
        self.pressure = NAN  # kPa
        self.wind = NAN  # m s-1
        self.solar = NAN  # incoming sunlight, W m-2
        self.sky = NAN  # incoming longwave, W m-2
        self.rain = 0.0  # mm
        self.irrigation = 0.0  # mm


class Residue:
    """The crop residue that lies on the soil."""

    def __init__(self) -> None:
        self.mass = 0.0  # kg ha-1
        self.diameter = 0.01  # of its stalks, m
        self.density = 150.0  # of its stalks, kg m-3


class Cover:
    """The plants and the residue on the soil."""

    def __init__(self) -> None:
        self.canopy = Canopy()
        self.root_depth = NAN  # m
        self.root_density = NAN  # cm cm-3 in the best soil; NaN if a crop model grows the roots
        self.residue = Residue()


class Station:
    """The heights [m] of the weather sensors, and the surface below them."""

    def __init__(self) -> None:
        self.wind_height = NAN
        self.air_height = NAN
        self.is_over_grass = False
        self.soil_roughness = NAN  # roughness length of the field's bare soil, m


class AirAboveCanopy:
    """The air and wind [m s-1] over the simulated field, and the heights [m] that they refer to."""

    def __init__(self) -> None:
        self.air = Air()
        self.wind = NAN
        self.wind_height = NAN
        self.air_height = NAN
        self.canopy_height = NAN  # 0 for bare soil


class IntervalResult:
    """A column's results for one interval.

    Fluxes [W m-2] and temperatures [degC] are means over the interval, and depths of water [mm] are
    sums.
    """

    def __init__(self) -> None:
        self.net = 0.0  # net radiation
        self.sensible = 0.0
        self.soil_latent = 0.0
        self.canopy_latent = 0.0
        self.ground = 0.0  # soil heat flux
        self.advected = 0.0  # heat that water carried into the soil
        self.surface_temperature = 0.0  # radiometric
        self.canopy_temperature = 0.0
        self.soil_temperature = 0.0
        self.evaporation = 0.0
        self.transpiration = 0.0
        self.unstressed = 0.0  # transpiration if the soil had been wet
        self.supply = 0.0  # water that the roots could have taken
        self.runoff = 0.0
        self.drainage = 0.0
        # At the interval's end:
        self.storage = NAN  # mm, in and on the soil and on leaves
        self.heat = NAN  # J m-2
        self.depletion = NAN  # mm below field capacity, in the root zone
        self.available = NAN  # mm between field capacity and wilting point, in the root zone
        self.frost_depth = 0.0  # m
        self.retries = 0  # number of times that a step was shortened
        self.converged = False


def compute_air_above(
    above: AirAboveCanopy, station: Station, weather: Weather, canopy: Canopy
) -> None:
    """Fill `above` with the air and the wind over the crop.

    Weather from a station over grass, or from sensors that the crop has outgrown, is transferred to
    a height above the crop.
    """
    compute_air_properties(above.air, weather.temperature, weather.vapour, weather.pressure)
    height = above.canopy_height = canopy.height if canopy.lai >= BARE_LAI else 0.0
    above.wind = weather.wind
    above.wind_height = station.wind_height
    above.air_height = station.air_height
    if station.is_over_grass or min(station.wind_height, station.air_height) < height + CLEARANCE:
        above.wind = wind_over_crop(weather.wind, station.wind_height, height)
        above.wind_height = height_above_crop(station.wind_height, height)
        above.air_height = height_above_crop(station.air_height, height)
    above.wind = max(above.wind, MIN_WIND_SPEED)


def set_roots(profile: Profile, cover: Cover) -> None:
    """Copy the cover's root depth to the profile, and its root density if it has one."""
    profile.root_depth = cover.root_depth
    if not isnan(cover.root_density):
        set_root_density(profile, cover.root_density)


def compute_water_storage(result: IntervalResult, profile: Profile, surface_water: float) -> None:
    """Set the result's total storage, and the root zone's depletion and available water [mm].

    `surface_water` [m] is the water that is ponded or held on leaves.
    """
    result.storage = MM_PER_M * (stored_water(profile) + surface_water)
    result.depletion = result.available = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        rooted = MM_PER_M * rooted_thickness(profile, cell)
        result.depletion += rooted * (cell.soil.field_capacity - cell.water)
        result.available += rooted * (cell.soil.field_capacity - cell.soil.wilting_point)
