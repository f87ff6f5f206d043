"""Canopy temperature from an IRT's reading, and the limits that it is judged between."""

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
    """For one record at a time. With no weather the limits are NaN, and readings stand."""

    def __init__(self, config: Settings) -> None:
        self._rule = rule = config["rule"]
        self._emissivity = config["emissivity"]
        self.atmosphere = Atmosphere(config, rule["names"])
        self.limits = self.atmosphere.stress
        self.well_watered = NAN
        self._among_soil: Any = None
        if rule["soil"]:
            self._among_soil = load_module("irrigation.energy_balance").SoilCorrection(
                config, self.atmosphere
            )

    def _size(self, day: DayRecords, variable: str) -> float:
        measured = day.value(variable)
        if isnan(measured):
            return interpolate(self._rule["sizes"].get(variable), day.midpoint)
        return measured

    def update(self, day: DayRecords) -> None:
        atmosphere, weather = self.atmosphere, self.atmosphere.weather
        atmosphere.set_time(day.midpoint, day.seconds)
        atmosphere.set_weather(day.values)
        atmosphere.assess_stress(self._size(day, "CANOPY_HEIGHT"), NAN)
        self.well_watered = self.limits.baseline  # Idso's is for midday alone
        if self._rule["idso"]:
            use_idso_limits(self.limits, weather.t_min, weather.vapour, *self._rule["idso"])
        if self._among_soil:
            self._among_soil.update(lambda variable: self._size(day, variable))

    def surface(self, day: DayRecords, column: str) -> float:
        reading: float = day.values[column]
        if column.startswith("T_SURFACE"):
            return reading
        corrected = radiometric_temperature(reading, self.atmosphere.longwave, self._emissivity)
        return reading if isnan(corrected) else corrected

    def temperature(self, surface: float, is_moving: bool) -> float:
        if not self._among_soil or isnan(surface):
            return surface
        return float(self._among_soil.temperature(surface, is_moving))
