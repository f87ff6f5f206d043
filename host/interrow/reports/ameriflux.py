"""The measurements as an AmeriFlux BASE table."""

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

# Those of ours that are also theirs. The units are the same.
_VARIABLES = {
    *("TA", "RH", "VPD", "PA", "WS", "WD", "USTAR", "P", "T_CANOPY", "TS", "SWC"),
    *("SW_IN", "SW_OUT", "LW_IN", "LW_OUT", "NETRAD", "G", "SG", "H", "LE"),
}
_QUALIFIERS = re.compile(r"(_PI)?(_F)?(_\d+_\d+_(?:\d+|A)|_\d+)?(_F)?")
# Calm is no fault: those fluxes stay, for each user to filter by the USTAR beside them.
_FAULTS = SPIKE | STUCK | IMPLAUSIBLE
_PERIODS = {1800: "half-hours", 3600: "hours"}
_MOST_ASTRIDE = 0.05  # of the rows, as after a clock is set
_CURE = "Run again without that export."


def _their_name(column: str) -> str | None:
    """Their _F comes before the position, and ours after."""
    variable, suffix = split_column_name(column) or ("", "")
    if variable not in _VARIABLES or not (parts := _QUALIFIERS.fullmatch(suffix)):
        return None
    return "".join(filter(None, (variable, parts[1], parts[2] or parts[4], parts[3])))


def _passed(findings: RunResults, inputs: Inputs, name: str) -> Floats:
    """BASE has no flags, so what the checks reject is missing."""
    values, flagged = inputs.column(name), findings.quality.flagged_fraction
    if findings.site.checks.exclude and name in flagged and flagged[name].any():
        flags = inputs.table[f"{name}_QC"].fillna(0).to_numpy(int)
        return np.where(flags & _FAULTS, np.nan, values)
    return values


def _measurements(findings: RunResults, inputs: Inputs) -> dict[str, Floats]:
    readings = {
        name: _passed(findings, inputs, name) for name in findings.quality.good_fraction.columns
    }
    columns = {
        theirs: readings[name] if name in readings else inputs.column(name)
        for name in map(str, inputs.table.columns)
        if (theirs := _their_name(name))
    }
    if inputs.find_column("LW_IN") == "LW_IN_F":  # the sky is modelled throughout
        del columns["LW_IN_F"]
    passed = Inputs(inputs.make_frame({START: inputs.start, **readings}), findings.site)
    has_theirs = inputs.find_column("RH") or inputs.find_column("VPD")
    if (
        not has_theirs
        and passed.find_column("TA")
        and (passed.find_column("EA") or passed.find_column("T_DP"))
    ):
        saturated = over_rows(saturation_vapour_pressure, passed.required("TA"))
        columns["RH"] = np.minimum(100 * weather.vapour_pressure(passed) / saturated, 100)
    return columns


class _Grid:
    """Every half-hour from the first row to the last, or every hour if rows span half-hours."""

    def __init__(self, inputs: Inputs) -> None:
        start = (inputs.start - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        for self.step in _PERIODS:
            self.fits = start % self.step + inputs.seconds <= self.step
            if self.fits.mean() >= 1 - _MOST_ASTRIDE:
                break
        else:
            row = int(self.fits.argmin())
            raise InputError(
                "AmeriFlux BASE holds the clock's half-hours or hours, and the interval from "
                f"{pd.Timestamp(inputs.start[row])} to {inputs.table.index[row]} does not lie "
                f"within one. {_CURE}"
            )
        slots = (start[self.fits] // self.step).astype(np.int64)
        self.edges = (np.arange(slots[0], slots[-1] + 2) * self.step).astype("datetime64[s]")
        self._slots, self._share = slots - slots[0], inputs.seconds[self.fits] / self.step
        self._is_whole = np.isclose(np.bincount(self._slots, self._share), 1)
        self.is_coarser = bool((self._share < 1).any())

    def _total(self, values: Floats) -> Floats:
        return np.where(self._is_whole, np.bincount(self._slots, values), np.nan)

    def gather(self, name: str, values: Floats) -> Floats:
        variable, values = (split_column_name(name) or name)[0], values[self.fits]
        if VARIABLES[variable].is_summed:
            return self._total(values)
        if variable == "WD" and self.is_coarser:
            east, north = (
                self._total(it(np.radians(values)) * self._share) for it in (np.sin, np.cos)
            )
            return np.asarray(np.degrees(np.arctan2(east, north)).round(6) % 360)
        return self._total(values * self._share)


def _as_digits(stamps: np.ndarray) -> np.ndarray:
    """YYYYMMDDHHMM"""
    it = pd.DatetimeIndex(stamps)
    date = (it.year.to_numpy(np.int64) * 100 + it.month) * 100 + it.day
    return np.asarray((date * 100 + it.hour) * 100 + it.minute)


def _explain(findings: RunResults, grid: _Grid) -> list[str]:
    notes, periods = [], _PERIODS[grid.step]
    if grid.is_coarser:
        notes.append(
            f"The AmeriFlux export has {periods}: means of the shorter intervals, and sums of P. "
            "One with any gap is missing."
        )
    if astride := int((~grid.fits).sum()):
        notes.append(
            f"The AmeriFlux export leaves out {format_count(astride, 'row')} astride two {periods}."
        )
    if others := [
        name for name in map(str, findings.quality.good_fraction) if not _their_name(name)
    ]:
        notes.append(f"The AmeriFlux export has no name for {', '.join(others)}, so lacks them.")
    return notes


class AmeriFluxExport(NamedTuple):
    site: str
    table: pd.DataFrame
    notes: list[str]

    @classmethod
    def from_results(cls, findings: RunResults) -> Self:
        inputs, station = Inputs(findings.intervals, findings.site), findings.site.site
        grid = _Grid(inputs)
        columns = {
            name: grid.gather(name, it) for name, it in _measurements(findings, inputs).items()
        }
        if all(np.isnan(it).all() for it in columns.values()):
            raise InputError(
                f"No AmeriFlux variable was measured through whole {_PERIODS[grid.step]}. {_CURE}"
            )
        stamps = _as_digits(grid.edges)
        table = pd.DataFrame({START: stamps[:-1], END: stamps[1:], **columns}, copy=False)
        site = re.sub(r"[^\w.-]+", " ", station.id or station.name).strip()
        return cls(site, table, _explain(findings, grid))

    def write(self, path: Path) -> None:
        comments = [f"Site: {self.site}", f"Version: interrow {__version__}"]
        write_table(self.table, path, missing="-9999", comments=comments)
