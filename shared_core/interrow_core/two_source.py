"""Soil and canopy as two sources in series: their fluxes for a given split of temperature.

The radiometer fixes one mix of the two temperatures (Colaizzi et al. 2014, equation 7). What is
left free is the contrast, (T_S^4 - T_C^4) / T_R^4. Unlike either temperature, it stays well
conditioned from bare soil to full cover.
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
    """Net radiation is positive toward the surface, and the other fluxes away from it."""

    def __init__(self) -> None:
        self.canopy_net = NAN
        self.soil_net = NAN
        self.ground = NAN
        self.canopy_sensible = NAN
        self.soil_sensible = NAN
        self.canopy_latent = NAN
        self.soil_latent = NAN
        self.canopy_temperature = NAN
        self.soil_temperature = NAN
        self.shortfall = NAN  # the share of its unstressed transpiration that the canopy lacks


class Network:
    """All that the fluxes depend on, but for the contrast."""

    def __init__(self) -> None:
        self.air = Air()
        self.resistances = Resistances()
        self.shortwave = NetRadiation()
        self.longwave = Longwave()
        self.net_longwave = NetRadiation()
        self.surface_temperature = NAN
        self.in_view = NAN  # share of the radiometer's view that is leaves
        self.hour_angle = NAN
        self.known_ground = NAN
        self.measured_net = NAN


def clear_fluxes(fluxes: Fluxes) -> None:
    fluxes.canopy_net = fluxes.soil_net = fluxes.ground = NAN
    fluxes.canopy_sensible = fluxes.soil_sensible = NAN
    fluxes.canopy_latent = fluxes.soil_latent = NAN
    fluxes.canopy_temperature = fluxes.soil_temperature = fluxes.shortfall = NAN


def compute_net_radiation(
    fluxes: Fluxes, network: Network, canopy_share: float, soil_share: float
) -> None:
    """Each source's net radiation, given its T^4 over the surface's."""
    black = black_body(network.surface_temperature)
    net_longwave = network.net_longwave
    exchange_longwave(net_longwave, network.longwave, black * canopy_share, black * soil_share)
    fluxes.canopy_net = network.shortwave.canopy + net_longwave.canopy
    fluxes.soil_net = network.shortwave.soil + net_longwave.soil
    if not isnan(network.measured_net):
        excess = network.measured_net - fluxes.canopy_net - fluxes.soil_net
        share = canopy_radiation_fraction(
            network.shortwave, network.longwave.sky, network.longwave.gaps
        )
        fluxes.canopy_net += share * excess
        fluxes.soil_net += (1.0 - share) * excess


def balance_sources(
    fluxes: Fluxes, network: Network, canopy: Canopy, ground: GroundFluxModel, contrast: float
) -> None:
    """Fill `fluxes`, with each latent heat as the rest of its source's balance (equations 4, 6)."""
    air = network.air
    resistances = network.resistances
    canopy_share = 1.0 - (1.0 - network.in_view) * contrast
    soil_share = 1.0 + network.in_view * contrast
    surface = network.surface_temperature
    # As departures from the surface's, the temperatures keep their digits in 32-bit floats.
    canopy_temperature = surface + (surface + KELVIN) * (fourth_root(canopy_share) - 1.0)
    soil_temperature = surface + (surface + KELVIN) * (fourth_root(soil_share) - 1.0)
    fluxes.canopy_temperature = canopy_temperature
    fluxes.soil_temperature = soil_temperature

    compute_net_radiation(fluxes, network, canopy_share, soil_share)
    fluxes.ground = ground_flux(ground, fluxes.soil_net, network.hour_angle, network.known_ground)

    above_soil = air.temperature if canopy.lai < BARE_LAI else canopy_temperature
    soil = soil_conductance(resistances.soil_wind, soil_temperature - above_soil)
    leaves = resistances.leaf_conductance
    canopy_excess = canopy_temperature - air.temperature
    soil_excess = soil_temperature - air.temperature
    canopy_air_excess = divide(
        leaves * canopy_excess + soil * soil_excess, divide(1.0, resistances.air) + leaves + soil
    )
    fluxes.canopy_sensible = air.heat_capacity * leaves * (canopy_excess - canopy_air_excess)
    fluxes.soil_sensible = air.heat_capacity * soil * (soil_excess - canopy_air_excess)
    fluxes.canopy_latent = fluxes.canopy_net - fluxes.canopy_sensible
    fluxes.soil_latent = fluxes.soil_net - fluxes.ground - fluxes.soil_sensible
