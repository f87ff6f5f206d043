"""The adapter that lets a calibration run the soil-plant column and its crop."""

from dataclasses import replace

import numpy as np
import pandas as pd

from interrow.calibration.adapter import PREPROCESSING_PREFIXES, ModelAdapter
from interrow.errors import InputError, suggest_name
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models.scores import DAYTIME_MIN_SW_IN
from interrow.pipeline.load import add_canopy_and_longwave
from interrow.simulation.forcing import Forcing
from interrow.simulation.pairs import modelled_column, pair_measurements
from interrow.simulation.run import ColumnRun
from interrow.simulation.setup import prepare_inputs
from interrow.simulation.weather import with_settings
from interrow.site.calibrate import Target
from interrow.site.file import Site

_FORCING_PREFIXES = (*PREPROCESSING_PREFIXES, "simulate.rain_hours")
_CANOPY_SIZE_KEYS = {*canopy.SITE_KEYS.values(), "base_temperature"}
_HARVEST_VARIABLES = ("BIOMASS", "GRAIN")
_ROW_KEYS = ["VARIABLE", "PERIOD", "TOP", "BOTTOM", "TIME"]


def _with_unique_index(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs with an index that identifies each row, even among replicates."""
    names = pairs[_ROW_KEYS].fillna({"TOP": -1.0, "BOTTOM": -1.0})
    return pairs.set_index(
        pd.MultiIndex.from_frame(names.assign(N=names.groupby(_ROW_KEYS).cumcount()))
    )


class ColumnAdapter(ModelAdapter):
    """The soil column SHAW or LSHM, paired with its measurements."""

    def _set_up(self, site: Site) -> None:
        self._checked, self._forcing = self._prepare(self.table, site)
        run = self._simulate(site)
        self.notes += run.warnings
        if run.settings.reset:
            self.notes.append("With simulate.reset, each score is only of the days since a reset.")
        pairs = _with_unique_index(pair_measurements(run))
        self.targets = self.targets or self._default_targets(run, pairs)
        self._rows = [
            self._measured_rows(target, run, pairs, f"{site.path}: calibrate.targets[{number}]")
            for number, target in enumerate(self.targets)
        ]

    @staticmethod
    def _prepare(table: pd.DataFrame, site: Site) -> tuple[pd.DataFrame, Forcing]:
        """Return the checked table and the forcing, without reading a forecast or observations."""
        without_files = with_settings(site, forecast=None).model_copy(update={"observations": []})
        checked, forcing, _ = prepare_inputs(add_canopy_and_longwave(table, site), without_files)
        return checked.table, forcing

    def _simulate(self, site: Site) -> ColumnRun:
        """Run the column, preparing its forcing again only if a varied setting affects it."""
        site = with_settings(site, model=self.model)
        checked, forcing = self._checked, self._forcing
        if self.varies_any(*_FORCING_PREFIXES) or any(
            key[-1] in _CANOPY_SIZE_KEYS for key in self.keys
        ):
            checked, forcing = self._prepare(self.table_for(site), site)
        forcing = replace(forcing, inputs=Inputs(forcing.inputs.table, site))
        return ColumnRun(Inputs(checked, site), forcing, self.observations)

    def _default_targets(self, run: ColumnRun, pairs: pd.DataFrame) -> list[Target]:
        variables = list(dict.fromkeys(pairs["VARIABLE"]))
        is_et_measured = (
            run.measured.find_column("ET") or (self.observations["VARIABLE"] == "ET").any()
        )
        # ET that is not measured is only the sum of LE, which would then count twice.
        return [Target(variable=name) for name in variables if name != "ET" or is_et_measured]

    @staticmethod
    def _measured_rows(
        target: Target, run: ColumnRun, pairs: pd.DataFrame, key: str
    ) -> pd.DataFrame | None:
        """Return a target's measurements, or None if it is modelled but not measured."""
        if target.modelled:
            raise InputError(f"{key} has modelled, which a soil column does not take. Drop it.")
        rows = pairs[pairs["VARIABLE"] == target.variable]
        if rows.empty and not (target.depths or target.daytime):
            if modelled_column(run, target.variable):
                return None
            measured = dict.fromkeys(pairs["VARIABLE"])
            raise InputError(
                f"{key}: there is no measured {target.variable} within the simulation, that "
                f"it also models. {suggest_name(target.variable, measured)}"
            )
        if target.depths:
            rows = rows[(rows["TOP"] >= target.depths[0]) & (rows["BOTTOM"] <= target.depths[1])]
        if target.daytime:
            weather = run.forcing.inputs
            daytime = weather.table.index[weather.column("SW_IN") > DAYTIME_MIN_SW_IN]
            rows = rows[(rows["PERIOD"] == "all") & rows["TIME"].isin(daytime)]
        time_in_interval = rows["TIME"].mask(
            rows["PERIOD"] == "all", rows["TIME"] - pd.Timedelta(seconds=1)
        )
        return rows[["TIME", "TOP", "BOTTOM", "MEASURED"]].assign(
            DAY=time_in_interval.dt.normalize()
        )

    @staticmethod
    def _unmeasured_rows(target: Target, run: ColumnRun) -> pd.DataFrame:
        """Return a target's daily values, or only the greatest for biomass and grain."""
        values = run.daily[str(modelled_column(run, target.variable))]
        if target.variable in _HARVEST_VARIABLES:
            values = values.fillna(0).cummax().tail(1)
        rows = pd.DataFrame({"TIME": values.index, "DAY": values.index, "MODELLED": values})
        return rows.assign(TOP=np.nan, BOTTOM=np.nan, MEASURED=np.nan)

    def compute_pairs(self, site: Site) -> list[pd.DataFrame]:
        run = self._simulate(site)
        modelled = _with_unique_index(pair_measurements(run))["MODELLED"]
        return [
            self._unmeasured_rows(target, run)
            if rows is None
            else rows.assign(MODELLED=modelled.reindex(rows.index).to_numpy())
            for target, rows in zip(self.targets, self._rows, strict=True)
        ]
