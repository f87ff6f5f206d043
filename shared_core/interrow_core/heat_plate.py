"""Conversion, correction and self-calibration of soil heat-flux plates."""

from typing import Final

from interrow_core.numeric import divide

_SHUNT_OHMS: Final = 10.0
_HEATER_AREA: Final = 38.85e-4  # m2, of the Hukseflux HFP01SC


def thermopile_flux(voltage: float, sensitivity: float) -> float:
    """Return the heat flux [W m-2] from a plate's voltage [mV] and sensitivity [uV per W m-2]."""
    return divide(1000.0 * voltage, sensitivity)


def philip_ratio(shape: float, plate_conductivity: float, soil_conductivity: float) -> float:
    """Return the flux through a plate divided by the flux in the soil around it (Philip 1961).

    `shape` is the plate's thickness divided by its diameter. The thermal conductivities are in W
    m-1 K-1.
    """
    return divide(1.0, 1.0 - 1.92 * shape * (1.0 - divide(soil_conductivity, plate_conductivity)))


def self_calibration(
    before: float, heated: float, after: float, shunt: float, heater_ohms: float
) -> float:
    """Return a buried plate's sensitivity [uV per W m-2], by the Hukseflux HFP01SC's manual.

    `before`, `heated` and `after` are the plate's voltages [mV] before, at the end of and after a
    pulse of its heater. `shunt` is the voltage [mV] across the resistor in series with the heater.
    Half of the heat passes through the plate.
    """
    current = shunt / 1000.0 / _SHUNT_OHMS
    heater_flux = current * current * heater_ohms / _HEATER_AREA
    return divide(1000.0 * abs(heated - 0.5 * (before + after)), 0.5 * heater_flux)
