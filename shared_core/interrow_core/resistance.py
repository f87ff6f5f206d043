"""The resistances to heat transfer in the two-source model's series network.

r_A lies between the air in the canopy and the sensors, r_X at the leaves, and r_S above the soil
(Norman et al. 1995; Kustas and Norman 1999).
"""

from math import exp, pow, sqrt
from typing import Final

from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.numeric import NAN, divide, logarithm
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import VON_KARMAN, heat_correction, momentum_correction

MIN_WIND_SPEED: Final = 0.5  # m s-1; air is never calmer, though anemometers stall (FAO-56)
_MIN_FRICTION: Final = 0.01  # m s-1
_MIN_CANOPY_WIND: Final = 0.01  # m s-1
_SOIL_WIND_HEIGHT: Final = 0.05  # m
_FREE_CONVECTION: Final = 0.0038  # m s-1 K-1/3, for rough soil (Kustas et al. 2016)


class WindProfile:
    """The properties of the wind in and above a canopy that do not depend on stability."""

    def __init__(self) -> None:
        self.wind_height = NAN  # m, of the anemometer above the displacement height
        self.air_height = NAN  # m, of the thermometer above the displacement height
        self.roughness = NAN  # roughness length, m
        self.leaf_wind = NAN  # wind at the leaves, divided by the friction velocity
        self.soil_wind = NAN  # wind near the soil, divided by the friction velocity


class Resistances:
    """The terms of the resistance network at one wind speed and stability."""

    def __init__(self) -> None:
        self.friction = NAN  # friction velocity, m s-1
        self.air = NAN  # r_A, s m-1
        self.leaf_conductance = NAN  # 1 / r_X in m s-1, which is 0 without leaves
        self.soil_wind = NAN  # m s-1, from which `soil_conductance` finds r_S


def neutral_profile(height: float, roughness: float) -> float:
    """Return ln(height / roughness), the shape of the wind profile in neutral air.

    `height` is above the displacement height, and `roughness` is the roughness length [m].
    """
    return logarithm(divide(height, roughness))


def wind_in_canopy(canopy: Canopy, lai: float, height: float) -> float:
    """Return the wind at `height` [m] as a fraction of that at the canopy's top (Goudriaan 1977).

    `lai` is the leaf area index that slows the wind, which is the field's or that within a clump.
    """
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
    """Fill `profile` for a canopy, with the wind within it after Goudriaan (1977).

    `wind_height` and `air_height` are the sensors' heights above the ground, and `soil_roughness`
    is the roughness length of bare soil [m].
    """
    height = 0.0 if canopy.lai < BARE_LAI else canopy.height
    displacement = displacement_height(height)
    roughness = max(roughness_length(height), soil_roughness)
    profile.wind_height = wind_height - displacement
    profile.air_height = air_height - displacement
    profile.roughness = roughness
    # Seedlings and bare soil lie among the clods, where the logarithmic profile ends.
    top_height = max(height - displacement, _SOIL_WIND_HEIGHT, 2.0 * roughness)
    top_wind = neutral_profile(top_height, roughness) / VON_KARMAN
    profile.leaf_wind = profile.soil_wind = top_wind
    if canopy.lai >= BARE_LAI:
        clump_lai = divide(canopy.lai, canopy.cover)
        profile.leaf_wind *= wind_in_canopy(canopy, clump_lai, displacement + roughness)
        profile.soil_wind *= wind_in_canopy(canopy, canopy.lai, _SOIL_WIND_HEIGHT)


def compute_resistances(
    resistances: Resistances, profile: WindProfile, canopy: Canopy, wind: float, stability: float
) -> None:
    """Fill `resistances` (Norman et al. 1995; Kustas and Norman 1999).

    `wind` is the wind speed [m s-1], and `stability` is the inverse of the Obukhov length [m-1].
    """
    momentum = neutral_profile(profile.wind_height, profile.roughness)
    heat = neutral_profile(profile.air_height, profile.roughness)
    if stability != 0.0:
        roughness_zeta = profile.roughness * stability
        momentum -= momentum_correction(profile.wind_height * stability)
        momentum += momentum_correction(roughness_zeta)
        heat -= heat_correction(profile.air_height * stability)
        heat += heat_correction(roughness_zeta)
    resistances.friction = max(
        divide(VON_KARMAN * max(wind, MIN_WIND_SPEED), momentum), _MIN_FRICTION
    )
    resistances.air = heat / (VON_KARMAN * resistances.friction)
    resistances.soil_wind = max(resistances.friction * profile.soil_wind, _MIN_CANOPY_WIND)
    resistances.leaf_conductance = 0.0
    if not canopy.lai < BARE_LAI:
        leaf_wind = max(resistances.friction * profile.leaf_wind, _MIN_CANOPY_WIND)
        ventilation = divide(leaf_wind, canopy.leaf_width)
        resistances.leaf_conductance = canopy.lai / 90.0 * sqrt(abs(ventilation))


def soil_conductance(soil_wind: float, soil_excess: float) -> float:
    """Return 1 / r_S [m s-1], the conductance of the air above the soil (Kustas and Norman 1999).

    `soil_wind` is the wind near the soil [m s-1]. The soil is `soil_excess` [K] warmer than the
    leaves, which drives free convection.
    """
    return _FREE_CONVECTION * pow(max(soil_excess, 0.0), 1.0 / 3.0) + 0.012 * soil_wind
