"""The public function `simulate`, and the result that it returns."""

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
    """The tables that `simulate` computed.

    Attributes
    ----------
    intervals : pandas.DataFrame
        The weather and the simulated fluxes of each interval, as in intervals.csv.
    daily : pandas.DataFrame
        Each day's water use, water balance and crop, indexed by DATE, as in daily.csv.
    profile : pandas.DataFrame
        The water content and temperature of each soil horizon on each day, as in profile.csv.

    Examples
    --------
    >>> import interrow
    >>> site = interrow.load_site("docs/examples/sweet-corn.toml")
    >>> simulation = interrow.simulate(interrow.load_table(site), site)
    >>> len(simulation.daily)  # from 26 March to 2 June
    69
    """

    def __init__(self, trial: ColumnRun, table: pd.DataFrame) -> None:
        self._run, self._table = trial, table
        self.daily = trial.daily
        self.profile = trial.profile

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The simulated intervals, after the table's own columns unless the table is daily."""
        simulated = self._run.intervals
        if self._run.measured.is_daily:
            return simulated
        table = (
            self._table
            if self._table.index.equals(simulated.index)
            else self._table.reindex(simulated.index)
        )
        measured = {name: column for name, column in table.items() if name != END}
        # The filled columns are the weather that drove the soil, so they replace the table's.
        added = {
            name: column
            for name, column in simulated.items()
            if name not in measured or name == START or "_F" in str(name)
        }
        if screening := self._run.forcing.screening:
            for name in (
                f"{column}_QC" for column, rows in screening.flagged_rows.items() if rows.any()
            ):
                flags = pd.Series(screening.qc_columns[name], screening.table.index)
                added[name] = flags.reindex(simulated.index)
        return pd.DataFrame({START: added[START]} | measured | added, simulated.index, copy=False)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `interrow simulate` writes. Either all are replaced, or none is.

        Parameters
        ----------
        folder : str or path
            The folder to write in. It is made if it does not exist.
        """
        from interrow.reports.simulation import write_simulation

        write_simulation(self._run, self.intervals, Path(folder))


def simulate(
    table: pd.DataFrame,
    site: Site,
    *,
    model: str | None = None,
    forecast: pd.DataFrame | None = None,
) -> Simulation:
    """Simulate the soil's water and heat, and any crop, under the table's weather.

    Parameters
    ----------
    table : pandas.DataFrame
        Daily or more frequent weather, as `load_table` returns it.
    site : Site
        The field. It needs `[[soil.horizons]]`, and `[simulate]` holds the other settings.
    model : {"shaw", "lshm"}, optional
        The model of the soil column, in place of `simulate.model`.
    forecast : pandas.DataFrame, optional
        The weather of the days after the table, in place of `simulate.forecast`.

    Returns
    -------
    Simulation
        The tables of intervals, days and soil horizons.

    Raises
    ------
    InputError
        If the soil is not described, or the weather has gaps that are too long to fill.

    Examples
    --------
    >>> import interrow
    >>> site = interrow.load_site("docs/examples/sweet-corn.toml")
    >>> days = interrow.simulate(interrow.load_table(site), site, model="shaw").daily
    >>> round(days["IRRIGATION"].sum())  # two passes of 15 mm and seven of 20 mm
    170
    """
    require_site(site)
    if model is not None:
        if model not in COLUMN_MODELS:
            raise InputError(
                f'There is no model "{model}". {suggest_name(str(model), COLUMN_MODELS)}'
            )
        site = with_settings(site, model=model)
    return Simulation(ColumnRun(*prepare_inputs(table, site, forecast)), table)
