"""Run every quality check on a table, flag the bad readings, and hide them from the models."""

from functools import cached_property

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import DataIssue, format_count
from interrow.inputs.table import Inputs, is_out_of_range
from interrow.inputs.weather import refresh_sky_longwave
from interrow.qc import sunlight
from interrow.qc.closure import Closure, compute_closure
from interrow.qc.diagnostics import diagnose_inputs
from interrow.qc.flags import Mask, find_flags, net_radiation_residual
from interrow.site.file import Site
from interrow.variables import CANOPY_VARIABLES, find_variable
from interrow_core.sampling import IMPLAUSIBLE, LOW_TURBULENCE, OUT_OF_RANGE, SPIKE, STUCK

_DERIVED_SUFFIXES = ("_END", "_LOGGER", "_F", "_CORR")


def _describe_flag(inputs: Inputs, name: str, bit: int, rows: Mask) -> DataIssue:
    """Return the warning for the rows of a column that got one flag."""
    variable, first_time = find_variable(name), inputs.table.index[rows][0]
    assert variable is not None
    fault = {
        OUT_OF_RANGE: f"is outside {variable.low:g} to {variable.high:g} {variable.unit}",
        SPIKE: "has a spike",
        STUCK: "is stuck at one value",
        IMPLAUSIBLE: "cannot be the sun's light"
        if name.startswith("SW_IN")
        else "is not the sum of its four parts",
        LOW_TURBULENCE: f"was measured with USTAR under {inputs.site.checks.ustar:g} m/s",
    }[bit]
    outcome = (
        "and not used" if bit == OUT_OF_RANGE or inputs.site.checks.exclude else "but still used"
    )
    message = (
        f"{name} {fault} in {format_count(int(rows.sum()), 'interval')}, first at {first_time}."
    )
    if (
        name.startswith("NETRAD")
        and (residual := net_radiation_residual(inputs))
        and bit == IMPLAUSIBLE
    ):
        difference = np.median(residual[0][rows])
        message += f" The difference is {difference:+.0f} W/m2: check all five sensors."
    # Calm air is not a fault that the user can correct, so it ranks lower.
    severity = rows.mean() / (10 if bit == LOW_TURBULENCE else 1)
    return DataIssue(float(severity), f"{message} These are flagged in {name}_QC, {outcome}.")


def _out_of_range(table: pd.DataFrame) -> dict[str, Mask]:
    """Return the rows with impossible values, for each numeric column of a known variable."""
    variables = {name: find_variable(name) for name in map(str, table.columns)}
    return {
        name: is_out_of_range(table[name].to_numpy(float, na_value=np.nan), variable)
        for name, variable in variables.items()
        if variable and table[name].dtype.kind in "fiu"
    }


def _merge_flags(table: pd.DataFrame, name: str, bits: np.ndarray) -> Floats:
    """Return a column's _QC values: the new bits added to any flags from the file or logger.

    A missing reading that had no flag gets NaN.
    """
    existing = table.get(f"{name}_QC")
    if existing is None or existing.dtype.kind not in "fiu":
        return np.where(table[name].isna(), np.nan, bits)
    return np.where(bits > 0, existing.fillna(0).to_numpy(int) | bits, existing.to_numpy(float))


class Screening:
    """The outcome of the quality checks on one table.

    The flags are found at once. The closure, the output columns and the warnings are computed only
    when they are asked for.

    Attributes
    ----------
    table : pandas.DataFrame
        The table for the models. Flagged readings are NaN, unless checks.exclude is false.
    flagged_rows : dict
        For each column of readings, a mask of the rows that a check flagged.
    """

    def __init__(self, table: pd.DataFrame, site: Site) -> None:
        self._inputs = Inputs(table, site)
        out_of_range = _out_of_range(table)
        flags = [(name, OUT_OF_RANGE, rows) for name, rows in out_of_range.items()]
        flags += find_flags(self._inputs, is_clock_right=lambda: self._clock_issue is None)
        self._flags = [(name, bit, rows) for name, bit, rows in flags if rows.any()]
        self._bits = {name: np.zeros(len(table), np.int16) for name in out_of_range}
        for name, bit, rows in self._flags:
            self._bits[name][rows] |= bit

        self.flagged_rows: dict[str, Mask] = {
            name: bits > 0
            for name, bits in self._bits.items()
            if bits.any() or not (name.endswith(_DERIVED_SUFFIXES) or name in CANOPY_VARIABLES)
        }
        self.table = self._without_rejected() if site.checks.exclude else table

    def _without_rejected(self) -> pd.DataFrame:
        """Return the table without its flagged readings, or any sky longwave derived from them."""
        table, site = self._inputs.table, self._inputs.site
        rejected = {name: rows for name, rows in self.flagged_rows.items() if rows.any()}
        table = table.assign(**{name: table[name].mask(rows) for name, rows in rejected.items()})
        stale = [rows for name, rows in rejected.items() if name.startswith(("LW_IN", "SW_IN"))]
        if stale and "LW_IN_F" in table:
            return refresh_sky_longwave(table, site, np.any(stale, axis=0))
        return table

    @cached_property
    def _clock_issue(self) -> DataIssue | None:
        return sunlight.check_clock(self._inputs)

    @cached_property
    def _closure_results(self) -> tuple[Closure | None, dict[str, Floats], list[DataIssue]]:
        return compute_closure(self._inputs, self._inputs.view(self.table))

    @property
    def closure(self) -> Closure | None:
        """The closure of the energy balance, or None if it was not measured."""
        return self._closure_results[0]

    @cached_property
    def qc_columns(self) -> dict[str, Floats]:
        """The _QC column of each reading, and H_CORR and LE_CORR, for the outputs."""
        table = self._inputs.table
        flags = {
            f"{name}_QC": _merge_flags(table, name, self._bits[name]) for name in self.flagged_rows
        }
        return flags | {
            name: values for name, values in self._closure_results[1].items() if name not in table
        }

    @cached_property
    def issues(self) -> list[DataIssue]:
        """The warnings from all the checks."""
        inputs = self._inputs
        issues = [
            issue for issue in (self._clock_issue, sunlight.check_brightness(inputs)) if issue
        ]
        issues += diagnose_inputs(inputs, is_clock_right=self._clock_issue is None)
        return (
            issues
            + [_describe_flag(inputs, *flag) for flag in self._flags]
            + self._closure_results[2]
        )


def screen_table(table: pd.DataFrame, site: Site) -> Screening:
    """Run the quality checks on a table."""
    return Screening(table, site)
