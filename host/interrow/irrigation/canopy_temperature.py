"""Canopy temperature from an IRT's readings, and the limits that it is judged between."""

from functools import cached_property

import numpy as np

from interrow.compiled import Floats, Records, over_rows
from interrow.errors import UnmetNeedError
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.irrigation.rule import IrrigationRule
from interrow.models import cwsi, radiation, tseb
from interrow.site.file import Site
from interrow.variables import sensor_columns
from interrow_core import irrigation as core
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.footprint import canopy_view_fraction
from interrow_core.forcing import Forcing
from interrow_core.radiometry import radiometric_temperature


class CanopyTemperature:
    """With no weather, only what needs none is known: the limits are NaN, and readings stand."""

    def __init__(self, inputs: Inputs, rule: IrrigationRule) -> None:
        self._inputs, self._rule = inputs, rule
        nothing = np.full(len(inputs), np.nan)
        self.baseline = self.dry_limit = self.well_watered = nothing
        self.error: UnmetNeedError | None = None
        try:
            limits = cwsi.compute_stress(inputs, nothing)
        except UnmetNeedError as lack:
            self.error = lack
            return
        self.well_watered = limits["baseline"].copy()  # Idso's is for midday alone
        if rule.idso_baseline:
            air, vapour = inputs.required("TA"), weather.vapour_pressure(inputs)
            over_rows(core.use_idso_limits, limits, air, vapour, *rule.idso_baseline)
        self.baseline, self.dry_limit = limits["baseline"], limits["dry"]

    @cached_property
    def _sky(self) -> Floats:
        try:
            return weather.sky_longwave(self._inputs)
        except UnmetNeedError:
            return np.full(len(self._inputs), np.nan)

    def radiometric_temperature(self, column: str, key: str) -> Floats:
        """Radiometric temperature. Where the sky is not known, the reading stands for it."""
        reading = self._inputs.configured_column(column, key)
        if column.startswith("T_SURFACE"):
            return reading
        emissivity = self._inputs.site.radiometer.emissivity
        corrected = over_rows(radiometric_temperature, reading, self._sky, emissivity)
        return np.where(np.isnan(corrected), reading, corrected)

    @cached_property
    def _plants(self) -> Records[Canopy] | None:
        try:
            return canopy.build_records(self._inputs)
        except UnmetNeedError:
            return None

    def canopy_view_fraction(self, site: Site) -> Floats:
        """The share that is leaves, for this site's radiometer. With no leaf area given, all."""
        if self._plants is None:
            return np.ones(len(self._inputs))
        return over_rows(canopy_view_fraction, self._plants, radiation.view_record(site.radiometer))

    @cached_property
    def _forcing(self) -> Records[Forcing]:
        """Measured radiation belongs to one spot, and so to no zone."""
        table = self._inputs.table.drop(
            columns=sensor_columns("SW_OUT", self._inputs.table.columns)
        )
        forcing = tseb.forcing_without_surface(Inputs(table, self._inputs.site))
        forcing["net_radiation"] = np.nan
        return forcing

    def from_radiometric(self, surface: Floats, in_view: Floats) -> Floats:
        """The surface's, or where too much soil is in view, that which TSEB's stress implies."""
        among_soil = (1 - in_view > self._rule.settings.most_soil_in_view) & ~np.isnan(surface)
        if self._plants is None or not among_soil.any():
            return surface
        if self.error:
            raise UnmetNeedError(
                f"Soil is in the IRT's view, so the weather is needed. {self.error}"
            )
        rows = np.flatnonzero(among_soil & ~np.isnan(self.dry_limit))
        forcing, shortfall = self._forcing[rows], np.full(len(surface), np.nan)
        forcing["surface_temperature"], forcing["in_view"] = surface[rows], in_view[rows]
        shortfall[rows] = tseb.transpiration_deficit(self._inputs, forcing)
        leaves = over_rows(core.closed_canopy_temperature, self.baseline, self.dry_limit, shortfall)
        return np.where(
            among_soil, np.where(self._plants["lai"] < BARE_LAI, np.nan, leaves), surface
        )
