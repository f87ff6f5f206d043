"""TODO"""

import os
from functools import cached_property
from pathlib import Path

import pandas as pd

from interrow.errors import InputError, suggest_name
from interrow.simulation.columns import COLUMN_MODELS
from interrow.simulation.run import ColumnRun
from interrow.simulation.setup import prepare_inputs
from interrow.simulation.weather import with_settings
from interrow.site.file import Site, require_site
from interrow.variables import END, START


class Simulation:
    """The tables of a simulation, and the means to write its outputs."""

    def __init__(self, trial: ColumnRun, table: pd.DataFrame) -> None:
        self._trial, self._table = trial, table
        self.daily = trial.daily
        self.profile = trial.profile

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The table's own columns come first, unless it is daily."""
        own = self._trial.intervals
        if self._trial.measured.is_daily:
            return own
        table = (
            self._table if self._table.index.equals(own.index) else self._table.reindex(own.index)
        )
        measured = {name: it for name, it in table.items() if name != END}
        # Our filled columns are what the column was given, and so replace the table's.
        added = {
            name: it
            for name, it in own.items()
            if name not in measured or name == START or "_F" in str(name)
        }
        if screening := self._trial.forcing.screening:
            for name in (f"{it}_QC" for it, rows in screening.flagged_rows.items() if rows.any()):
                flags = pd.Series(screening.qc_columns[name], screening.table.index)
                added[name] = flags.reindex(own.index)
        return pd.DataFrame({START: added[START]} | measured | added, own.index, copy=False)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `interrow simulate` does, all or none."""
        from interrow.reports.simulation import write_simulation

        write_simulation(self._trial, self.intervals, Path(folder))


def simulate(
    table: pd.DataFrame,
    site: Site,
    *,
    model: str | None = None,
    forecast: pd.DataFrame | None = None,
) -> Simulation:
    """Run the soil-plant column through the table's weather.

    `model` is "shaw" or "lshm", and `forecast` a table of the weather to come. Each replaces
    what [simulate] says.
    """
    require_site(site)
    if model is not None:
        if model not in COLUMN_MODELS:
            raise InputError(
                f'There is no model "{model}". {suggest_name(str(model), COLUMN_MODELS)}'
            )
        site = with_settings(site, model=model)
    return Simulation(ColumnRun(*prepare_inputs(table, site, forecast)), table)
