"""What either column is given for an interval, and what it gives back."""

from math import isnan
from typing import Final

from interrow.solvers.profile import MM_PER_M, Profile, rooted_thickness, stored_water
from interrow.solvers.uptake import set_root_density
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.numeric import NAN
from interrow_core.resistance import MIN_WIND_SPEED
from interrow_core.roughness import height_above_crop, wind_over_crop
from interrow_core.transpiration import Air, compute_air_properties

CLEARANCE: Final = 0.2  # m; sensors nearer the canopy's top than this are not above it


class Weather:
    def __init__(self) -> None:
        self.seconds = NAN
        self.temperature = NAN
        self.vapour = NAN
        self.pressure = NAN
        self.wind = NAN
        self.solar = NAN
        self.sky = NAN  # longwave
        self.rain = 0.0  # mm
        self.irrigation = 0.0  # mm


class Residue:
    def __init__(self) -> None:
        self.mass = 0.0  # kg ha-1
        self.diameter = 0.01  # of its stalks
        self.density = 150.0  # of its stalks, kg m-3


class Cover:
    """What grows and lies on the soil."""

    def __init__(self) -> None:
        self.canopy = Canopy()
        self.root_depth = NAN
        self.root_density = NAN  # cm cm-3, in the best soil; NaN where a crop grows its own
        self.residue = Residue()


class Station:
    """Where the weather was measured."""

    def __init__(self) -> None:
        self.wind_height = NAN
        self.air_height = NAN
        self.is_over_grass = False
        self.soil_roughness = NAN


class AirAboveCanopy:
    """The air over this field."""

    def __init__(self) -> None:
        self.air = Air()
        self.wind = NAN
        self.wind_height = NAN
        self.air_height = NAN
        self.canopy_height = NAN  # 0 for bare soil


class IntervalResult:
    """Fluxes are the interval's means [W m-2], and depths its sums [mm]."""

    def __init__(self) -> None:
        self.net = 0.0
        self.sensible = 0.0
        self.soil_latent = 0.0
        self.canopy_latent = 0.0
        self.ground = 0.0
        self.advected = 0.0  # into the soil, by water
        self.surface_temperature = 0.0  # radiometric
        self.canopy_temperature = 0.0
        self.soil_temperature = 0.0
        self.evaporation = 0.0
        self.transpiration = 0.0
        self.unstressed = 0.0  # transpiration, had the soil been wet
        self.supply = 0.0  # that the roots could have taken
        self.runoff = 0.0
        self.drainage = 0.0
        # At the interval's end:
        self.storage = NAN  # mm, in and on the soil and on leaves
        self.heat = NAN  # J m-2
        self.depletion = NAN  # mm below field capacity, in the root zone
        self.available = NAN  # mm from there to the wilting point
        self.frost_depth = 0.0
        self.retries = 0  # times that a step was cut shorter
        self.converged = False


def compute_air_above(
    aloft: AirAboveCanopy, mast: Station, weather: Weather, canopy: Canopy
) -> None:
    """Weather from grass, or from sensors that the crop has outgrown, is moved above the crop."""
    compute_air_properties(aloft.air, weather.temperature, weather.vapour, weather.pressure)
    height = aloft.canopy_height = canopy.height if canopy.lai >= BARE_LAI else 0.0
    aloft.wind = weather.wind
    aloft.wind_height = mast.wind_height
    aloft.air_height = mast.air_height
    if mast.is_over_grass or min(mast.wind_height, mast.air_height) < height + CLEARANCE:
        aloft.wind = wind_over_crop(weather.wind, mast.wind_height, height)
        aloft.wind_height = height_above_crop(mast.wind_height, height)
        aloft.air_height = height_above_crop(mast.air_height, height)
    aloft.wind = max(aloft.wind, MIN_WIND_SPEED)


def set_roots(profile: Profile, cover: Cover) -> None:
    profile.root_depth = cover.root_depth
    if not isnan(cover.root_density):
        set_root_density(profile, cover.root_density)


def compute_water_storage(outcome: IntervalResult, profile: Profile, on_top: float) -> None:
    outcome.storage = MM_PER_M * (stored_water(profile) + on_top)
    outcome.depletion = outcome.available = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        rooted = MM_PER_M * rooted_thickness(profile, cell)
        outcome.depletion += rooted * (cell.soil.field_capacity - cell.water)
        outcome.available += rooted * (cell.soil.field_capacity - cell.soil.wilting_point)
