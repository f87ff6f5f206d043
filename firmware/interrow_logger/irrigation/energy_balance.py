"""Canopy temperature by the two-source energy balance (TSEB), where soil is in view.

A board gets this module only if one of its infrared thermometers may see too much soil.
"""

from collections.abc import Callable
from math import isnan
from typing import Any

from interrow_core import forcing, tseb
from interrow_core.canopy import BARE_LAI
from interrow_core.exposure import Exposure, Optics, compute_exposure
from interrow_core.footprint import View, canopy_view_fraction
from interrow_core.irrigation import closed_canopy_temperature
from interrow_core.numeric import NAN
from interrow_core.roughness import height_above_crop
from interrow_core.two_source import Fluxes
from interrow_logger.atmosphere import Atmosphere
from interrow_logger.hints import Settings
from interrow_logger.irrigation.settings import set_fields


class SoilCorrection:
    """Removes the soil's effect from a radiometric temperature, for one record at a time."""

    def __init__(self, config: Settings, atmosphere: Atmosphere) -> None:
        self._config = soil = config["rule"]["soil"]
        self._over_grass = config["over_grass"]
        self._atmosphere = atmosphere
        self._forcing = forcing.Forcing()
        set_fields(self._forcing.canopy, soil.pop("canopy"))
        self._settings = set_fields(forcing.Settings(), soil.pop("settings"))
        self._optics = set_fields(Optics(), soil.pop("optics"))
        self._views = [set_fields(View(), view) for view in soil.pop("views")]  # stationary, moving
        self._exposure = Exposure()
        self._fluxes = Fluxes()
        self._workspace = tseb.Workspace()
        self._sizes: list[float] = []
        self._in_view: list[Any] = [None, None]
        self._has_forcing = False

    def update(self, canopy_size: Callable[[str], float]) -> None:
        """Begin a record. `canopy_size` returns a size such as LAI.

        The costly calculations wait until a reading needs them.
        """
        self._has_forcing = False
        sizes = [canopy_size(variable) for variable in self._config["sizes"]]
        if sizes == self._sizes:
            return
        self._sizes, self._in_view = sizes, [None, None]
        by_name, canopy = dict(zip(self._config["sizes"], sizes)), self._forcing.canopy
        canopy.lai, canopy.height = by_name["LAI"], by_name["CANOPY_HEIGHT"]
        canopy.green = by_name.get("GREEN_FRACTION", 1.0)
        if "CANOPY_WIDTH" in by_name:
            width = min(by_name["CANOPY_WIDTH"], canopy.row_spacing)
            canopy.cover = width / canopy.row_spacing
            canopy.aspect = canopy.height / max(width, 1e-3)

    def _prepare_forcing(self) -> None:
        inputs, air, exposure = self._forcing, self._atmosphere, self._exposure
        compute_exposure(
            exposure, inputs.canopy, self._optics, air.sun, air.weather.solar, air.pressure
        )
        inputs.shortwave, inputs.gaps = exposure.shortwave, exposure.gaps
        inputs.air_temperature, inputs.vapour = air.weather.t_min, air.weather.vapour
        inputs.pressure, inputs.sky_longwave = air.pressure, air.longwave
        inputs.wind, inputs.wind_height = air.wind, air.wind_height
        inputs.air_height = self._config["air_height"]
        if self._over_grass:
            inputs.air_height = height_above_crop(inputs.air_height, inputs.canopy.height)
        inputs.sun_elevation, inputs.hour_angle = air.sun.elevation, air.sun.hour_angle
        self._has_forcing = True

    def temperature(self, surface: float, is_moving: bool) -> float:
        """Return the temperature [degC] of a closed canopy that is as stressed as this surface.

        Return `surface` itself if little soil is in view, and NaN if the soil is bare.
        """
        inputs, limits = self._forcing, self._atmosphere.stress
        if self._in_view[is_moving] is None:
            self._in_view[is_moving] = canopy_view_fraction(inputs.canopy, self._views[is_moving])
        inputs.surface_temperature, inputs.in_view = surface, self._in_view[is_moving]
        if not 1.0 - inputs.in_view > self._config["most_in_view"]:
            return surface
        if inputs.canopy.lai < BARE_LAI:
            return NAN
        if not isnan(limits.dry):
            if not self._has_forcing:
                self._prepare_forcing()
            tseb.solve(self._fluxes, inputs, self._settings, self._workspace)
        return closed_canopy_temperature(limits.baseline, limits.dry, self._fluxes.shortfall)
