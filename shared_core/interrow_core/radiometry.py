"""Thermal radiation, and the temperature of a surface from a radiometer's reading."""

from typing import Final

from interrow_core.air import KELVIN
from interrow_core.numeric import NAN, fourth_power, fourth_root

STEFAN_BOLTZMANN: Final = 5.670374e-8  # W m-2 K-4


def black_body(temperature: float) -> float:
    """Return a black body's emission [W m-2] at a temperature [degC] (the Stefan-Boltzmann law)."""
    if temperature < -KELVIN:
        return NAN
    return STEFAN_BOLTZMANN * fourth_power(temperature + KELVIN)


def temperature_from_longwave(outgoing: float, sky: float, emissivity: float) -> float:
    """Return the radiometric temperature [degC] of a surface from its outgoing longwave [W m-2].

    The reflected part of the incoming longwave `sky` [W m-2] is subtracted first.
    """
    if not 0.1 <= emissivity <= 1.0:
        return NAN
    emitted = outgoing - (1.0 - emissivity) * sky
    return fourth_root(emitted / (emissivity * STEFAN_BOLTZMANN)) - KELVIN


def radiometric_temperature(brightness: float, sky: float, emissivity: float) -> float:
    """Return the radiometric temperature [degC] of a surface (Norman and Becker 1995).

    `brightness` [degC] is what an infrared thermometer reads with its emissivity set to 1. `sky` is
    the incoming longwave [W m-2], and `emissivity` is the surface's.
    """
    return temperature_from_longwave(black_body(brightness), sky, emissivity)
