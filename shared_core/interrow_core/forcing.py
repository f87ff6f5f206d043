"""The inputs of the two-source energy balance: a site's settings and an interval's forcing.

The module also has the two calculations that go before and after the solver in tseb.py: a first
estimate of the soil's net radiation, and the exact closure of a solved balance.
"""

from math import isnan, pi

from interrow_core.air import MAX_TEMPERATURE, MIN_TEMPERATURE
from interrow_core.canopy import BARE_LAI, Canopy, is_valid_canopy
from interrow_core.ground_flux import MEASURED, GroundFluxModel, ground_flux
from interrow_core.numeric import NAN, divide
from interrow_core.radiometry import black_body
from interrow_core.shortwave import NetRadiation
from interrow_core.transpiration import (
    DAY_RESISTANCE,
    FULL_CANOPY_LAI,
    NIGHT_RESISTANCE,
    PRIESTLEY_TAYLOR,
)
from interrow_core.two_source import Fluxes, Network, compute_net_radiation


class Settings:
    """The energy balance's parameters, which are the same for every interval of a site."""

    def __init__(self) -> None:
        self.penman_monteith = True  # False selects the Priestley-Taylor form.
        self.alpha = PRIESTLEY_TAYLOR  # the Priestley-Taylor coefficient
        self.day_resistance = DAY_RESISTANCE  # s m-1, of a well-watered canopy
        self.night_resistance = NIGHT_RESISTANCE  # s m-1
        self.full_canopy_lai = FULL_CANOPY_LAI  # With less leaf area, the resistances are higher.
        self.ground = GroundFluxModel()
        self.leaf_emissivity = 0.98
        self.soil_emissivity = 0.95
        self.soil_roughness = 0.01  # roughness length, m


class Forcing:
    """The weather, radiation and canopy of one interval."""

    def __init__(self) -> None:
        self.surface_temperature = NAN  # radiometric, degC
        self.air_temperature = NAN  # degC
        self.vapour = NAN  # vapour pressure, kPa
        self.pressure = NAN  # kPa
        self.wind = NAN  # m s-1
        self.wind_height = NAN  # m, of the anemometer
        self.air_height = NAN  # m, of the air's thermometer
        self.shortwave = NetRadiation()  # absorbed sunlight, W m-2
        self.gaps = NAN  # fraction of the sky that the soil sees between the leaves
        self.in_view = NAN  # fraction of the radiometer's view that is leaves
        self.sky_longwave = NAN  # W m-2
        self.sun_elevation = NAN  # rad
        self.hour_angle = NAN  # rad, negative before solar noon
        self.ground = NAN  # soil heat flux, W m-2; NaN to use the model in the settings
        self.net_radiation = NAN  # measured, W m-2; NaN to model it
        self.canopy = Canopy()


def has_missing_input(forcing: Forcing, settings: Settings) -> bool:
    """Return whether any input that the energy balance needs is NaN."""
    canopy = forcing.canopy
    return (
        isnan(forcing.surface_temperature + forcing.air_temperature + forcing.vapour)
        or isnan(forcing.pressure + forcing.wind + forcing.sky_longwave)
        or (is_valid_canopy(canopy) and isnan(forcing.shortwave.soil))
        or isnan(forcing.sun_elevation + forcing.hour_angle + canopy.lai)
        or (canopy.lai >= BARE_LAI and isnan(canopy.height + canopy.cover + canopy.green))
        or (settings.ground.method == MEASURED and isnan(forcing.ground))
    )


def is_valid_forcing(forcing: Forcing, settings: Settings) -> bool:
    """Return whether the forcing and the settings are within their physically possible ranges."""
    return (
        MIN_TEMPERATURE < forcing.surface_temperature < MAX_TEMPERATURE
        and -70.0 <= forcing.air_temperature <= 70.0
        and 0.0 <= forcing.vapour <= 15.0
        and 30.0 <= forcing.pressure <= 120.0
        and 0.0 <= forcing.wind <= 100.0
        and 0.0 <= forcing.shortwave.canopy + forcing.shortwave.soil <= 2000.0
        and 0.0 <= forcing.gaps <= 1.0
        and 0.0 <= forcing.in_view <= 1.0
        and (0.0 <= forcing.canopy.green <= 1.0 or forcing.canopy.lai < BARE_LAI)
        and 0.0 <= forcing.sky_longwave <= 1000.0
        and abs(forcing.sun_elevation) <= 0.5 * pi
        and 0.0 < forcing.wind_height <= 1000.0
        and 0.0 < forcing.air_height <= 1000.0
        and 1e-5 <= settings.soil_roughness <= 1.0
        and 0.0 <= settings.leaf_emissivity <= 1.0
        and 0.0 <= settings.soil_emissivity <= 1.0
        and 0.0 <= settings.alpha <= 10.0
        and is_valid_canopy(forcing.canopy)
    )


def set_radiation_inputs(network: Network, forcing: Forcing, settings: Settings) -> None:
    """Copy into `network` the values on which net radiation depends."""
    network.shortwave.canopy = forcing.shortwave.canopy
    network.shortwave.soil = forcing.shortwave.soil
    network.longwave.sky = forcing.sky_longwave
    network.longwave.gaps = forcing.gaps
    network.longwave.leaf_emissivity = settings.leaf_emissivity
    network.longwave.soil_emissivity = settings.soil_emissivity
    network.in_view = forcing.in_view
    network.surface_temperature = forcing.surface_temperature
    network.measured_net = forcing.net_radiation


def initial_soil_net_radiation(
    fluxes: Fluxes, network: Network, forcing: Forcing, settings: Settings
) -> float:
    """Return the soil's net radiation [W m-2] with soil and leaves at the radiometric temperature.

    This estimate is available before the balance is solved. `fluxes` and `network` are overwritten.
    """
    set_radiation_inputs(network, forcing, settings)
    compute_net_radiation(fluxes, network, 1.0, 1.0)
    return fluxes.soil_net


def close_balance(fluxes: Fluxes, network: Network, forcing: Forcing, settings: Settings) -> None:
    """Recompute net radiation and soil heat flux in `fluxes` from the solved temperatures.

    Sensible heat takes up any change. A balance that was solved in 32-bit floats then closes
    exactly in 64-bit floats.
    """
    if isnan(fluxes.soil_temperature):
        return
    set_radiation_inputs(network, forcing, settings)
    surface_emission = black_body(forcing.surface_temperature)
    canopy_ratio = divide(black_body(fluxes.canopy_temperature), surface_emission)
    soil_ratio = divide(black_body(fluxes.soil_temperature), surface_emission)
    compute_net_radiation(fluxes, network, 1.0 if isnan(canopy_ratio) else canopy_ratio, soil_ratio)
    fluxes.ground = ground_flux(
        settings.ground, fluxes.soil_net, forcing.hour_angle, forcing.ground
    )
    fluxes.canopy_sensible = fluxes.canopy_net - fluxes.canopy_latent
    fluxes.soil_sensible = fluxes.soil_net - fluxes.ground - fluxes.soil_latent
