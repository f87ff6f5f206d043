"""Canopy temperature from an infrared thermometer (IRT), and its wet and dry limits."""

from math import isnan
from typing import Any

from interrow_core.irrigation import use_idso_limits
from interrow_core.numeric import NAN
from interrow_core.radiometry import radiometric_temperature
from interrow_logger.atmosphere import Atmosphere, interpolate
from interrow_logger.device import load_module
from interrow_logger.hints import Settings
from interrow_logger.irrigation.day import DayRecords


class CanopyTemperature:
    """Converts the IRT readings of one record at a time. Temperatures are in degC.

    If there is no weather, the limits are NaN and readings are used uncorrected.
    """

    def __init__(self, config: Settings) -> None:
        self._rule = rule = config["rule"]
        self._emissivity = config["emissivity"]
        self.atmosphere = Atmosphere(config, rule["names"])
        self.limits = self.atmosphere.stress
        self.well_watered = NAN
        self._soil_correction: Any = None
        if rule["soil"]:
            self._soil_correction = load_module("irrigation.energy_balance").SoilCorrection(
                config, self.atmosphere
            )

    def _canopy_size(self, day: DayRecords, variable: str) -> float:
        """Return a size such as LAI as it was measured, or else from the site file."""
        measured = day.value(variable)
        if isnan(measured):
            return interpolate(self._rule["sizes"].get(variable), day.midpoint)
        return measured

    def update(self, day: DayRecords) -> None:
        """Compute the weather and the limits for the record that `day` is at."""
        atmosphere, weather = self.atmosphere, self.atmosphere.weather
        atmosphere.set_time(day.midpoint, day.seconds)
        atmosphere.set_weather(day.values)
        atmosphere.assess_stress(self._canopy_size(day, "CANOPY_HEIGHT"), NAN)
        self.well_watered = self.limits.baseline  # Idso's baseline holds only near midday
        if self._rule["idso"]:
            use_idso_limits(self.limits, weather.t_min, weather.vapour, *self._rule["idso"])
        if self._soil_correction:
            self._soil_correction.update(lambda variable: self._canopy_size(day, variable))

    def surface(self, day: DayRecords, column: str) -> float:
        """Return the radiometric temperature from an IRT's column, corrected for reflected sky."""
        reading: float = day.values[column]
        if column.startswith("T_SURFACE"):
            return reading
        corrected = radiometric_temperature(reading, self.atmosphere.longwave, self._emissivity)
        return reading if isnan(corrected) else corrected

    def temperature(self, surface: float, is_moving: bool) -> float:
        """Return the canopy's temperature, corrected if the IRT sees too much soil."""
        if not self._soil_correction or isnan(surface):
            return surface
        return float(self._soil_correction.temperature(surface, is_moving))
