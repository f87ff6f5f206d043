"""The surface energy balance of the `lshm` column.

Soil and leaves share one *skin* temperature. Vapour comes from three sources: water on the leaves,
transpiration and the soil. Equation numbers are those of the study of sweet corn at Citra, Florida,
that the column follows.
"""

from math import cos, pi, pow
from typing import Final

from interrow.solvers.interval import AirAboveCanopy
from interrow.solvers.louis import Drag, drag_conductance
from interrow_core.air import saturation_vapour_pressure
from interrow_core.numeric import NAN
from interrow_core.radiometry import black_body
from interrow_core.search import RootSearch, begin_search, refine

_MAX_ITERATIONS: Final = 80
_TOLERANCE: Final = 1e-3  # W m-2
_MIN_SHORTFALL: Final = 0.5  # W m-2; a smaller loss of transpiration needs no second solution
_MAX_EXCESS: Final = 70.0  # K from the air


class Skin:
    """The inputs, and then the results, of one step's surface energy balance.

    Fluxes and their limits are in W m-2.
    """

    def __init__(self) -> None:
        self.above_canopy = AirAboveCanopy()
        self.drag = Drag()
        self.absorbed = NAN  # sunlight and longwave from the sky
        self.emissivity = NAN
        self.canopy_fraction = NAN  # fraction of the ground under plants
        self.wet = NAN  # fraction of the leaves that is wet
        self.stomata = NAN  # canopy conductance without water stress, m s-1
        self.root_zone = NAN  # fraction of that conductance that the soil's water allows
        self.pore_humidity = NAN  # relative humidity in the topsoil, from 0 to 1
        self.shelter = NAN  # resistance between the soil and the canopy's top, s m-1
        self.max_from_leaves = NAN
        self.max_from_roots = NAN
        self.max_from_soil = NAN
        # The soil heat flux is ground_slope * (temperature - ground_level).
        self.ground_slope = NAN
        self.ground_level = NAN

        self.search = RootSearch()
        self.temperature = NAN
        self.net = NAN
        self.sensible = NAN
        self.ground = NAN
        self.from_leaves = NAN  # evaporation of intercepted water; negative for dew
        self.from_roots = NAN  # transpiration
        self.from_soil = NAN  # evaporation from the soil
        self.unstressed = NAN  # transpiration without water stress


def stewart_factor(solar: float, temperature: float) -> float:
    """Return the fraction of the stomatal conductance that light and temperature allow.

    `solar` is the incoming sunlight [W m-2], and `temperature` is the air's [degC]. The functions
    are from Stewart (1988), as equations 15b and 15c of the sweet-corn study.
    """
    if not 0.0 < temperature < 40.0:
        return 0.0
    light = 12.78 * solar / (11.57 * solar + 104.4)
    return min(light, 1.0) * temperature * pow(40.0 - temperature, 1.18) / 691.0


def pore_humidity(water: float, field_capacity: float) -> float:
    """Return the relative humidity, from 0 to 1, in the pores of the topsoil.

    The water content and the field capacity are in m3 m-3. This is equation 13b of the sweet-corn
    study, with field capacity in place of saturation.
    """
    return 0.5 * (1.0 - cos(pi * water / field_capacity)) if water < field_capacity else 1.0


def _in_series(first: float, second: float) -> float:
    """Return the conductance of two conductances in series."""
    return first * second / (first + second)


def _imbalance(skin: Skin, temperature: float) -> float:
    """Set the fluxes at a skin temperature [degC], and return H + LE + G - Rn [W m-2]."""
    air = skin.above_canopy.air
    conductance = drag_conductance(skin.drag, temperature - air.temperature)
    saturation = saturation_vapour_pressure(temperature)
    latent_per_kpa = air.heat_capacity / air.psychrometric
    drive = latent_per_kpa * (saturation - air.vapour)
    if drive < 0.0:
        skin.from_leaves = skin.canopy_fraction * conductance * drive
        skin.from_soil = (1.0 - skin.canopy_fraction) * conductance * drive
        skin.from_roots = skin.unstressed = 0.0
    else:
        skin.from_leaves = min(
            skin.canopy_fraction * skin.wet * conductance * drive, skin.max_from_leaves
        )
        dry_leaves = skin.canopy_fraction * (1.0 - skin.wet) * drive
        skin.unstressed = dry_leaves * _in_series(conductance, skin.stomata)
        allowed = _in_series(conductance, skin.stomata * skin.root_zone)
        skin.from_roots = min(dry_leaves * allowed, skin.max_from_roots)
        from_pores = latent_per_kpa * max(skin.pore_humidity * saturation - air.vapour, 0.0)
        sheltered = conductance / (1.0 + conductance * skin.shelter)
        skin.from_soil = min(
            (1.0 - skin.canopy_fraction) * sheltered * from_pores, skin.max_from_soil
        )
    skin.temperature = temperature
    skin.net = skin.absorbed - skin.emissivity * black_body(temperature)
    skin.sensible = air.heat_capacity * conductance * (temperature - air.temperature)
    skin.ground = skin.ground_slope * (temperature - skin.ground_level)
    latent = skin.from_leaves + skin.from_roots + skin.from_soil
    return skin.sensible + latent + skin.ground - skin.net


def _solve_temperature(skin: Skin, guess: float) -> bool:
    """Search from `guess` [degC] for the temperature of balance, and return whether it is found."""
    air = skin.above_canopy.air
    slope = skin.ground_slope + 6.0 + 2.0 * air.heat_capacity * skin.drag.neutral
    low = max(air.temperature - _MAX_EXCESS, -99.0)
    high = min(air.temperature + _MAX_EXCESS, 99.0)
    begin_search(skin.search, guess, low, high, slope)
    for _ in range(_MAX_ITERATIONS):
        imbalance = _imbalance(skin, skin.search.guess)
        if refine(skin.search, imbalance, _TOLERANCE, 1e-12):
            return abs(imbalance) <= _TOLERANCE
    return False


def solve_skin_balance(skin: Skin, guess: float) -> bool:
    """Solve for the skin's temperature and fluxes, and return whether the balance closes.

    The balance is equation 1 of the sweet-corn study, and `guess` [degC] starts the search.
    """
    is_closed = _solve_temperature(skin, guess)
    if skin.unstressed - skin.from_roots > _MIN_SHORTFALL:
        # Well-watered leaves would be cooler, so solve again to find what they would transpire.
        temperature = skin.temperature
        root_zone = skin.root_zone
        max_from_roots = skin.max_from_roots
        skin.root_zone = 1.0
        skin.max_from_roots = skin.unstressed
        _solve_temperature(skin, temperature)
        unstressed = skin.from_roots
        skin.root_zone = root_zone
        skin.max_from_roots = max_from_roots
        _imbalance(skin, temperature)
        skin.unstressed = max(unstressed, skin.from_roots)
    return is_closed
