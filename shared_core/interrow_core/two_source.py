"""The fluxes of soil and canopy, as two sources in series, for a given split of temperature.

The radiometer fixes a weighted mean of the two temperatures' fourth powers (Colaizzi et al. 2014,
equation 7). The remaining unknown is the *contrast*, (T_S^4 - T_C^4) / T_R^4, where S is the soil,
C the canopy and R the radiometer. Unlike either temperature, the contrast stays well conditioned
from bare soil to full cover. tseb.py solves for it.
"""

from math import isnan

from interrow_core.air import KELVIN
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.ground_flux import GroundFluxModel, ground_flux
from interrow_core.longwave import Longwave, exchange_longwave
from interrow_core.net_radiation import canopy_radiation_fraction
from interrow_core.numeric import NAN, divide, fourth_root
from interrow_core.radiometry import black_body
from interrow_core.resistance import Resistances, soil_conductance
from interrow_core.shortwave import NetRadiation
from interrow_core.transpiration import Air


class Fluxes:
    """The energy fluxes [W m-2] and temperatures [degC] of the canopy and the soil.

    Net radiation is positive toward the surface, and the other fluxes are positive away from it.
    """

    def __init__(self) -> None:
        self.canopy_net = NAN
        self.soil_net = NAN
        self.ground = NAN  # soil heat flux
        self.canopy_sensible = NAN
        self.soil_sensible = NAN
        self.canopy_latent = NAN
        self.soil_latent = NAN
        self.canopy_temperature = NAN
        self.soil_temperature = NAN
        self.shortfall = NAN  # 1 minus the ratio of actual to unstressed transpiration


class Network:
    """Everything on which the fluxes depend, except the contrast."""

    def __init__(self) -> None:
        self.air = Air()
        self.resistances = Resistances()
        self.shortwave = NetRadiation()  # absorbed sunlight, W m-2
        self.longwave = Longwave()
        self.net_longwave = NetRadiation()
        self.surface_temperature = NAN  # radiometric, degC
        self.in_view = NAN  # fraction of the radiometer's view that is leaves
        self.hour_angle = NAN  # rad
        self.known_ground = NAN  # soil heat flux, W m-2; NaN to model it
        self.measured_net = NAN  # net radiation, W m-2; NaN to model it


def clear_fluxes(fluxes: Fluxes) -> None:
    """Set every field of `fluxes` to NaN."""
    fluxes.canopy_net = fluxes.soil_net = fluxes.ground = NAN
    fluxes.canopy_sensible = fluxes.soil_sensible = NAN
    fluxes.canopy_latent = fluxes.soil_latent = NAN
    fluxes.canopy_temperature = fluxes.soil_temperature = fluxes.shortfall = NAN


def compute_net_radiation(
    fluxes: Fluxes, network: Network, canopy_ratio: float, soil_ratio: float
) -> None:
    """Set the net radiation [W m-2] of the canopy and of the soil in `fluxes`.

    Each ratio is that source's T^4 divided by the radiometric T^4, in kelvin. If net radiation was
    measured, the two results are adjusted to sum to it.
    """
    emission = black_body(network.surface_temperature)
    net_longwave = network.net_longwave
    exchange_longwave(
        net_longwave, network.longwave, emission * canopy_ratio, emission * soil_ratio
    )
    fluxes.canopy_net = network.shortwave.canopy + net_longwave.canopy
    fluxes.soil_net = network.shortwave.soil + net_longwave.soil
    if not isnan(network.measured_net):
        excess = network.measured_net - fluxes.canopy_net - fluxes.soil_net
        canopy_fraction = canopy_radiation_fraction(
            network.shortwave, network.longwave.sky, network.longwave.gaps
        )
        fluxes.canopy_net += canopy_fraction * excess
        fluxes.soil_net += (1.0 - canopy_fraction) * excess


def balance_sources(
    fluxes: Fluxes, network: Network, canopy: Canopy, ground: GroundFluxModel, contrast: float
) -> None:
    """Fill `fluxes` for one value of the contrast, (T_S^4 - T_C^4) / T_R^4.

    Sensible heat flows through the series network, and each latent heat flux is the residual of its
    source's energy balance (Colaizzi et al. 2014, equations 4 and 6).
    """
    air = network.air
    resistances = network.resistances
    canopy_ratio = 1.0 - (1.0 - network.in_view) * contrast
    soil_ratio = 1.0 + network.in_view * contrast
    surface = network.surface_temperature
    # Working with differences from the surface's temperature keeps precision in 32-bit floats.
    canopy_temperature = surface + (surface + KELVIN) * (fourth_root(canopy_ratio) - 1.0)
    soil_temperature = surface + (surface + KELVIN) * (fourth_root(soil_ratio) - 1.0)
    fluxes.canopy_temperature = canopy_temperature
    fluxes.soil_temperature = soil_temperature

    compute_net_radiation(fluxes, network, canopy_ratio, soil_ratio)
    fluxes.ground = ground_flux(ground, fluxes.soil_net, network.hour_angle, network.known_ground)

    above_soil = air.temperature if canopy.lai < BARE_LAI else canopy_temperature
    # Conductances [m s-1] to the air in the canopy, and excesses [K] over the air above it.
    g_soil = soil_conductance(resistances.soil_wind, soil_temperature - above_soil)
    g_leaves = resistances.leaf_conductance
    canopy_excess = canopy_temperature - air.temperature
    soil_excess = soil_temperature - air.temperature
    canopy_air_excess = divide(
        g_leaves * canopy_excess + g_soil * soil_excess,
        divide(1.0, resistances.air) + g_leaves + g_soil,
    )
    fluxes.canopy_sensible = air.heat_capacity * g_leaves * (canopy_excess - canopy_air_excess)
    fluxes.soil_sensible = air.heat_capacity * g_soil * (soil_excess - canopy_air_excess)
    fluxes.canopy_latent = fluxes.canopy_net - fluxes.canopy_sensible
    fluxes.soil_latent = fluxes.soil_net - fluxes.ground - fluxes.soil_sensible
