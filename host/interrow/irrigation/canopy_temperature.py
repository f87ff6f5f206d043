"""Canopy temperature from an infrared thermometer (IRT), and its wet and dry limits."""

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
    """Converts a table's IRT readings to canopy temperatures. All temperatures are in degC.

    `baseline` and `dry_limit` are the limits of the stress index in each row, and `well_watered` is
    the modelled baseline even if the rule uses Idso's. If the weather is missing, they are NaN,
    `error` says what is needed, and readings are used uncorrected.
    """

    def __init__(self, inputs: Inputs, rule: IrrigationRule) -> None:
        self._inputs, self._rule = inputs, rule
        missing = np.full(len(inputs), np.nan)
        self.baseline = self.dry_limit = self.well_watered = missing
        self.error: UnmetNeedError | None = None
        try:
            limits = cwsi.compute_stress(inputs, missing)
        except UnmetNeedError as error:
            self.error = error
            return
        self.well_watered = limits["baseline"].copy()  # Idso's baseline holds only near midday
        if rule.idso_baseline:
            air, vapour = inputs.required("TA"), weather.vapour_pressure(inputs)
            over_rows(core.use_idso_limits, limits, air, vapour, *rule.idso_baseline)
        self.baseline, self.dry_limit = limits["baseline"], limits["dry"]

    @cached_property
    def _sky_longwave(self) -> Floats:
        try:
            return weather.sky_longwave(self._inputs)
        except UnmetNeedError:
            return np.full(len(self._inputs), np.nan)

    def radiometric_temperature(self, column: str, key: str) -> Floats:
        """Return an IRT's readings corrected for reflected sky, wherever the sky is known.

        `key` is the setting that names the column, for the error if the column is missing.
        """
        reading = self._inputs.configured_column(column, key)
        if column.startswith("T_SURFACE"):
            return reading
        emissivity = self._inputs.site.radiometer.emissivity
        corrected = over_rows(radiometric_temperature, reading, self._sky_longwave, emissivity)
        return np.where(np.isnan(corrected), reading, corrected)

    @cached_property
    def _canopy_records(self) -> Records[Canopy] | None:
        try:
            return canopy.build_records(self._inputs)
        except UnmetNeedError:
            return None

    def canopy_view_fraction(self, site: Site) -> Floats:
        """Return the share of leaves in the view of `site`'s radiometer, or 1 with no leaf area."""
        if self._canopy_records is None:
            return np.ones(len(self._inputs))
        return over_rows(
            canopy_view_fraction, self._canopy_records, radiation.view_record(site.radiometer)
        )

    @cached_property
    def _forcing(self) -> Records[Forcing]:
        """The inputs of TSEB, without measured net or reflected radiation, which are local."""
        table = self._inputs.table.drop(
            columns=sensor_columns("SW_OUT", self._inputs.table.columns)
        )
        forcing = tseb.forcing_without_surface(Inputs(table, self._inputs.site))
        forcing["net_radiation"] = np.nan
        return forcing

    def from_radiometric(self, surface: Floats, in_view: Floats) -> Floats:
        """Return canopy temperatures, given `surface` ones and the share of leaves `in_view`.

        Where too much soil is in view, the result is the temperature of a closed canopy with the
        stress that the two-source energy balance (TSEB) finds. Elsewhere it is `surface` itself.
        """
        sees_soil = (1 - in_view > self._rule.settings.most_soil_in_view) & ~np.isnan(surface)
        if self._canopy_records is None or not sees_soil.any():
            return surface
        if self.error:
            raise UnmetNeedError(
                f"Soil is in the IRT's view, so the weather is needed. {self.error}"
            )
        rows = np.flatnonzero(sees_soil & ~np.isnan(self.dry_limit))
        forcing, shortfall = self._forcing[rows], np.full(len(surface), np.nan)
        forcing["surface_temperature"], forcing["in_view"] = surface[rows], in_view[rows]
        shortfall[rows] = tseb.transpiration_deficit(self._inputs, forcing)
        closed_canopy = over_rows(
            core.closed_canopy_temperature, self.baseline, self.dry_limit, shortfall
        )
        return np.where(
            sees_soil,
            np.where(self._canopy_records["lai"] < BARE_LAI, np.nan, closed_canopy),
            surface,
        )
