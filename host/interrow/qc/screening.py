"""Every check of a table, its flags, and the table without what they reject."""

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

_NOT_READINGS = ("_END", "_LOGGER", "_F", "_CORR")


def _describe(inputs: Inputs, name: str, bit: int, rows: Mask) -> DataIssue:
    variable, first = find_variable(name), inputs.table.index[rows][0]
    assert variable is not None
    what = {
        OUT_OF_RANGE: f"is outside {variable.low:g} to {variable.high:g} {variable.unit}",
        SPIKE: "has a spike",
        STUCK: "is stuck at one value",
        IMPLAUSIBLE: "cannot be the sun's light"
        if name.startswith("SW_IN")
        else "is not the sum of its four parts",
        LOW_TURBULENCE: f"was measured with USTAR under {inputs.site.checks.ustar:g} m/s",
    }[bit]
    fate = "and not used" if bit == OUT_OF_RANGE or inputs.site.checks.exclude else "but still used"
    text = f"{name} {what} in {format_count(int(rows.sum()), 'interval')}, first at {first}."
    if (
        name.startswith("NETRAD")
        and (apart := net_radiation_residual(inputs))
        and bit == IMPLAUSIBLE
    ):
        text += f" It is {np.median(apart[0][rows]):+.0f} W/m2 off: check all five sensors."
    weight = rows.mean() / (10 if bit == LOW_TURBULENCE else 1)  # calm is not a fault to mend
    return DataIssue(float(weight), f"{text} These are flagged in {name}_QC, {fate}.")


def _out_of_range(table: pd.DataFrame) -> dict[str, Mask]:
    variables = {name: find_variable(name) for name in map(str, table.columns)}
    return {
        name: is_out_of_range(table[name].to_numpy(float, na_value=np.nan), variable)
        for name, variable in variables.items()
        if variable and table[name].dtype.kind in "fiu"
    }


def _with_flags(table: pd.DataFrame, name: str, bits: np.ndarray) -> Floats:
    """A file's or logger's own flags stay. A gap with none has none."""
    own = table.get(f"{name}_QC")
    if own is None or own.dtype.kind not in "fiu":
        return np.where(table[name].isna(), np.nan, bits)
    return np.where(bits > 0, own.fillna(0).to_numpy(int) | bits, own.to_numpy(float))


class Screening:
    """What is rejected is found at once. The rest is worked out only if it is asked for."""

    def __init__(self, table: pd.DataFrame, site: Site) -> None:
        self._inputs = Inputs(table, site)
        ranges = _out_of_range(table)
        found = [(name, OUT_OF_RANGE, rows) for name, rows in ranges.items()]
        found += find_flags(self._inputs, is_clock_right=lambda: self._clock is None)
        self._found = [(name, bit, rows) for name, bit, rows in found if rows.any()]
        self._bits = {name: np.zeros(len(table), np.int16) for name in ranges}
        for name, bit, rows in self._found:
            self._bits[name][rows] |= bit
        # For each column of readings, the rows that a check flagged.
        self.flagged_rows: dict[str, Mask] = {
            name: it > 0
            for name, it in self._bits.items()
            if it.any() or not (name.endswith(_NOT_READINGS) or name in CANOPY_VARIABLES)
        }
        self.table = self._without_rejected() if site.checks.exclude else table  # for the models

    def _without_rejected(self) -> pd.DataFrame:
        table, site = self._inputs.table, self._inputs.site
        wrong = {name: rows for name, rows in self.flagged_rows.items() if rows.any()}
        table = table.assign(**{name: table[name].mask(rows) for name, rows in wrong.items()})
        stale = [rows for name, rows in wrong.items() if name.startswith(("LW_IN", "SW_IN"))]
        if stale and "LW_IN_F" in table:
            return refresh_sky_longwave(table, site, np.any(stale, axis=0))
        return table

    @cached_property
    def _clock(self) -> DataIssue | None:
        return sunlight.check_clock(self._inputs)

    @cached_property
    def _balance(self) -> tuple[Closure | None, dict[str, Floats], list[DataIssue]]:
        return compute_closure(self._inputs, self._inputs.view(self.table))

    @property
    def closure(self) -> Closure | None:
        return self._balance[0]

    @cached_property
    def qc_columns(self) -> dict[str, Floats]:
        """_QC and _CORR, for the outputs."""
        given = self._inputs.table
        flags = {f"{it}_QC": _with_flags(given, it, self._bits[it]) for it in self.flagged_rows}
        return flags | {name: it for name, it in self._balance[1].items() if name not in given}

    @cached_property
    def issues(self) -> list[DataIssue]:
        inputs = self._inputs
        found = [it for it in (self._clock, sunlight.check_brightness(inputs)) if it]
        found += diagnose_inputs(inputs, is_clock_right=self._clock is None)
        return found + [_describe(inputs, *it) for it in self._found] + self._balance[2]


def screen_table(table: pd.DataFrame, site: Site) -> Screening:
    return Screening(table, site)
