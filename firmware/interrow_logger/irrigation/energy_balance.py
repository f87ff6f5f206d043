"""Canopy temperature by the energy balance. Only a site whose IRTs may see soil gets this."""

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
    def __init__(self, config: Settings, atmosphere: Atmosphere) -> None:
        self._given = given = config["rule"]["soil"]
        self._over_grass = config["over_grass"]
        self._atmosphere = atmosphere
        self._forcing = forcing.Forcing()
        set_fields(self._forcing.canopy, given.pop("canopy"))
        self._settings = set_fields(forcing.Settings(), given.pop("settings"))
        self._optics = set_fields(Optics(), given.pop("optics"))
        self._views = [set_fields(View(), it) for it in given.pop("views")]  # stationary, moving
        self._exposure = Exposure()
        self._fluxes = Fluxes()
        self._work = tseb.Workspace()
        self._sizes: list[float] = []
        self._in_view: list[Any] = [None, None]
        self._is_exposed = False

    def update(self, size_of: Callable[[str], float]) -> None:
        """Begin a record. The costly parts wait until a reading needs them."""
        self._is_exposed = False
        sizes = [size_of(variable) for variable in self._given["sizes"]]
        if sizes == self._sizes:
            return
        self._sizes, self._in_view = sizes, [None, None]
        found, canopy = dict(zip(self._given["sizes"], sizes)), self._forcing.canopy
        canopy.lai, canopy.height = found["LAI"], found["CANOPY_HEIGHT"]
        canopy.green = found.get("GREEN_FRACTION", 1.0)
        if "CANOPY_WIDTH" in found:
            width = min(found["CANOPY_WIDTH"], canopy.row_spacing)
            canopy.cover = width / canopy.row_spacing
            canopy.aspect = canopy.height / max(width, 1e-3)

    def _expose(self) -> None:
        given, air, exposure = self._forcing, self._atmosphere, self._exposure
        compute_exposure(
            exposure, given.canopy, self._optics, air.sun, air.weather.solar, air.pressure
        )
        given.shortwave, given.gaps = exposure.shortwave, exposure.gaps
        given.air_temperature, given.vapour = air.weather.t_min, air.weather.vapour
        given.pressure, given.sky_longwave = air.pressure, air.longwave
        given.wind, given.wind_height = air.wind, air.wind_height
        given.air_height = self._given["air_height"]
        if self._over_grass:
            given.air_height = height_above_crop(given.air_height, given.canopy.height)
        given.sun_elevation, given.hour_angle = air.sun.elevation, air.sun.hour_angle
        self._is_exposed = True

    def temperature(self, surface: float, is_moving: bool) -> float:
        given, limits = self._forcing, self._atmosphere.stress
        if self._in_view[is_moving] is None:
            self._in_view[is_moving] = canopy_view_fraction(given.canopy, self._views[is_moving])
        given.surface_temperature, given.in_view = surface, self._in_view[is_moving]
        if not 1.0 - given.in_view > self._given["most_in_view"]:
            return surface
        if given.canopy.lai < BARE_LAI:
            return NAN
        if not isnan(limits.dry):
            if not self._is_exposed:
                self._expose()
            tseb.solve(self._fluxes, given, self._settings, self._work)
        return closed_canopy_temperature(limits.baseline, limits.dry, self._fluxes.shortfall)
