"""The resistances of the series network (Norman et al. 1995; Kustas and Norman 1999)."""

from math import exp, pow, sqrt
from typing import Final

from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.numeric import NAN, divide, logarithm
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import VON_KARMAN, heat_correction, momentum_correction

MIN_WIND_SPEED: Final = 0.5  # m s-1; an interval's air is never stiller, though cups stall (FAO-56)
_LEAST_FRICTION: Final = 0.01
_LEAST_CANOPY_WIND: Final = 0.01
_SOIL_WIND_HEIGHT: Final = 0.05
_FREE_CONVECTION: Final = 0.0038  # m s-1 K-1/3, for rough soil (Kustas et al. 2016)


class WindProfile:
    """The shape of the wind in and above the canopy, which stability does not alter."""

    def __init__(self) -> None:
        self.wind_height = NAN  # above the displacement height
        self.air_height = NAN
        self.roughness = NAN
        self.leaf_wind = NAN  # over the friction velocity
        self.soil_wind = NAN


class Resistances:
    def __init__(self) -> None:
        self.friction = NAN  # velocity, m s-1
        self.air = NAN  # r_A
        self.leaf_conductance = NAN  # 1 / r_X, so that no leaves is 0
        self.soil_wind = NAN  # m s-1


def neutral_profile(height: float, roughness: float) -> float:
    """The logarithmic profile, at a height above the displacement height."""
    return logarithm(divide(height, roughness))


def wind_in_canopy(canopy: Canopy, lai: float, height: float) -> float:
    """Wind at a height, over wind at the canopy's top (Goudriaan 1977)."""
    shelter = divide(lai * lai * canopy.height, canopy.leaf_width)
    if not (shelter >= 0.0 and canopy.height > 0.0):
        return NAN
    below_top = max(1.0 - height / canopy.height, 0.0)
    return exp(-0.28 * pow(shelter, 1.0 / 3.0) * below_top)


def compute_wind_profile(
    profile: WindProfile,
    canopy: Canopy,
    wind_height: float,
    air_height: float,
    soil_roughness: float,
) -> None:
    height = 0.0 if canopy.lai < BARE_LAI else canopy.height
    displacement = displacement_height(height)
    roughness = max(roughness_length(height), soil_roughness)
    profile.wind_height = wind_height - displacement
    profile.air_height = air_height - displacement
    profile.roughness = roughness
    # Seedlings and bare soil lie among the clods, where the logarithmic profile ends.
    top_height = max(height - displacement, _SOIL_WIND_HEIGHT, 2.0 * roughness)
    top = neutral_profile(top_height, roughness) / VON_KARMAN
    profile.leaf_wind = profile.soil_wind = top
    if canopy.lai >= BARE_LAI:
        in_clump = divide(canopy.lai, canopy.cover)
        profile.leaf_wind *= wind_in_canopy(canopy, in_clump, displacement + roughness)
        profile.soil_wind *= wind_in_canopy(canopy, canopy.lai, _SOIL_WIND_HEIGHT)


def compute_resistances(
    found: Resistances, profile: WindProfile, canopy: Canopy, wind: float, stability: float
) -> None:
    """Fill `found` for a wind speed and an inverse Obukhov length."""
    momentum = neutral_profile(profile.wind_height, profile.roughness)
    heat = neutral_profile(profile.air_height, profile.roughness)
    if stability != 0.0:
        lowest = profile.roughness * stability
        momentum -= momentum_correction(profile.wind_height * stability)
        momentum += momentum_correction(lowest)
        heat -= heat_correction(profile.air_height * stability)
        heat += heat_correction(lowest)
    found.friction = max(divide(VON_KARMAN * max(wind, MIN_WIND_SPEED), momentum), _LEAST_FRICTION)
    found.air = heat / (VON_KARMAN * found.friction)
    found.soil_wind = max(found.friction * profile.soil_wind, _LEAST_CANOPY_WIND)
    found.leaf_conductance = 0.0
    if not canopy.lai < BARE_LAI:
        leaf_wind = max(found.friction * profile.leaf_wind, _LEAST_CANOPY_WIND)
        ventilation = divide(leaf_wind, canopy.leaf_width)
        found.leaf_conductance = canopy.lai / 90.0 * sqrt(abs(ventilation))


def soil_conductance(soil_wind: float, soil_excess: float) -> float:
    """One over r_S, for a soil that is `soil_excess` [K] warmer than the leaves."""
    return _FREE_CONVECTION * pow(max(soil_excess, 0.0), 1.0 / 3.0) + 0.012 * soil_wind
