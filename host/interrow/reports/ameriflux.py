"""Export of a run's measurements as an AmeriFlux BASE table."""

import re
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.errors import InputError, format_count
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.pipeline.results import RunResults
from interrow.reports.tables import write_table
from interrow.variables import END, START, VARIABLES, split_column_name
from interrow.version import __version__
from interrow_core.air import saturation_vapour_pressure
from interrow_core.sampling import IMPLAUSIBLE, SPIKE, STUCK

# These variables have the same names and units in AmeriFlux.
_VARIABLES = {
    *("TA", "RH", "VPD", "PA", "WS", "WD", "USTAR", "P", "T_CANOPY", "TS", "SWC"),
    *("SW_IN", "SW_OUT", "LW_IN", "LW_OUT", "NETRAD", "G", "SG", "H", "LE"),
}
_QUALIFIERS = re.compile(r"(_PI)?(_F)?(_\d+_\d+_(?:\d+|A)|_\d+)?(_F)?")
# Low turbulence is not a fault. Those fluxes stay, and users can filter them by USTAR.
_FAULTS = SPIKE | STUCK | IMPLAUSIBLE
_PERIODS = {1800: "half-hours", 3600: "hours"}
_MAX_STRADDLING_FRACTION = 0.05  # of rows that span two periods, as after a clock is set
_REMEDY = "Run again without that export."


def _ameriflux_name(column: str) -> str | None:
    """Return a column's AmeriFlux name, or None if it has none. There, _F precedes a position."""
    variable, suffix = split_column_name(column) or ("", "")
    if variable not in _VARIABLES or not (parts := _QUALIFIERS.fullmatch(suffix)):
        return None
    return "".join(filter(None, (variable, parts[1], parts[2] or parts[4], parts[3])))


def _accepted_values(results: RunResults, inputs: Inputs, name: str) -> Floats:
    """Return a column with NaN for what the checks rejected, because BASE has no flags."""
    values, flagged = inputs.column(name), results.quality.flagged_fraction
    if results.site.checks.exclude and name in flagged and flagged[name].any():
        flags = inputs.table[f"{name}_QC"].fillna(0).to_numpy(int)
        return np.where(flags & _FAULTS, np.nan, values)
    return values


def _measurements(results: RunResults, inputs: Inputs) -> dict[str, Floats]:
    """Return the columns to export, by AmeriFlux name. RH is derived if it and VPD are absent."""
    readings = {
        name: _accepted_values(results, inputs, name)
        for name in results.quality.good_fraction.columns
    }
    columns = {
        exported_name: readings[name] if name in readings else inputs.column(name)
        for name in map(str, inputs.table.columns)
        if (exported_name := _ameriflux_name(name))
    }
    if inputs.find_column("LW_IN") == "LW_IN_F":  # The longwave was modelled throughout.
        del columns["LW_IN_F"]
    accepted = Inputs(inputs.make_frame({START: inputs.start, **readings}), results.site)
    has_humidity = inputs.find_column("RH") or inputs.find_column("VPD")
    if (
        not has_humidity
        and accepted.find_column("TA")
        and (accepted.find_column("EA") or accepted.find_column("T_DP"))
    ):
        saturated = over_rows(saturation_vapour_pressure, accepted.required("TA"))
        columns["RH"] = np.minimum(100 * weather.vapour_pressure(accepted) / saturated, 100)
    return columns


class _PeriodGrid:
    """Every half-hour from the first row to the last, or every hour if rows span half-hours."""

    def __init__(self, inputs: Inputs) -> None:
        start = (inputs.start - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        for self.step in _PERIODS:
            self.fits = start % self.step + inputs.seconds <= self.step
            if self.fits.mean() >= 1 - _MAX_STRADDLING_FRACTION:
                break
        else:
            row = int(self.fits.argmin())
            raise InputError(
                "AmeriFlux BASE holds the clock's half-hours or hours, and the interval from "
                f"{pd.Timestamp(inputs.start[row])} to {inputs.table.index[row]} does not lie "
                f"within one. {_REMEDY}"
            )
        slots = (start[self.fits] // self.step).astype(np.int64)
        self.edges = (np.arange(slots[0], slots[-1] + 2) * self.step).astype("datetime64[s]")
        self._slots, self._period_fraction = slots - slots[0], inputs.seconds[self.fits] / self.step
        self._is_complete = np.isclose(np.bincount(self._slots, self._period_fraction), 1)
        self.is_coarser = bool((self._period_fraction < 1).any())

    def _total(self, values: Floats) -> Floats:
        return np.where(self._is_complete, np.bincount(self._slots, values), np.nan)

    def aggregate(self, name: str, values: Floats) -> Floats:
        """Return a column's sum or mean in each period, or NaN where the period is incomplete."""
        variable, values = (split_column_name(name) or name)[0], values[self.fits]
        if VARIABLES[variable].is_summed:
            return self._total(values)
        if variable == "WD" and self.is_coarser:
            east, north = (
                self._total(component(np.radians(values)) * self._period_fraction)
                for component in (np.sin, np.cos)
            )
            return np.asarray(np.degrees(np.arctan2(east, north)).round(6) % 360)
        return self._total(values * self._period_fraction)


def _timestamp_digits(stamps: np.ndarray) -> np.ndarray:
    """Return times as integers of the form YYYYMMDDHHMM."""
    times = pd.DatetimeIndex(stamps)
    date = (times.year.to_numpy(np.int64) * 100 + times.month) * 100 + times.day
    return np.asarray((date * 100 + times.hour) * 100 + times.minute)


def _export_notes(results: RunResults, grid: _PeriodGrid) -> list[str]:
    notes, periods = [], _PERIODS[grid.step]
    if grid.is_coarser:
        notes.append(
            f"The AmeriFlux export has {periods}: means of the shorter intervals, and sums of P. "
            "A period with any gap is missing."
        )
    if straddling := int((~grid.fits).sum()):
        notes.append(
            f"The AmeriFlux export leaves out {format_count(straddling, 'row')} "
            f"spanning two {periods}."
        )
    if unnamed := [
        name for name in map(str, results.quality.good_fraction) if not _ameriflux_name(name)
    ]:
        notes.append(
            f"AmeriFlux has no name for {', '.join(unnamed)}, so the export leaves them out."
        )
    return notes


class AmeriFluxExport(NamedTuple):
    """An AmeriFlux BASE table, with the site's name and notes on what was changed or left out."""

    site: str
    table: pd.DataFrame
    notes: list[str]

    @classmethod
    def from_results(cls, results: RunResults) -> Self:
        """Build the export, or raise InputError if the run has nothing that BASE can hold."""
        inputs, station = Inputs(results.intervals, results.site), results.site.site
        grid = _PeriodGrid(inputs)
        columns = {
            name: grid.aggregate(name, values)
            for name, values in _measurements(results, inputs).items()
        }
        if all(np.isnan(values).all() for values in columns.values()):
            raise InputError(
                f"No AmeriFlux variable was measured through whole {_PERIODS[grid.step]}. {_REMEDY}"
            )
        stamps = _timestamp_digits(grid.edges)
        table = pd.DataFrame({START: stamps[:-1], END: stamps[1:], **columns}, copy=False)
        site = re.sub(r"[^\w.-]+", " ", station.id or station.name).strip()
        return cls(site, table, _export_notes(results, grid))

    def write(self, path: Path) -> None:
        """Write the table as CSV, with -9999 for missing values."""
        comments = [f"Site: {self.site}", f"Version: interrow {__version__}"]
        write_table(self.table, path, missing="-9999", comments=comments)
