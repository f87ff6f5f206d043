"""Measure how well the energy balance closes, and correct H and LE so that it does.

The correction multiplies both fluxes by one factor, so it keeps the Bowen ratio. In this module,
`fluxes` are NETRAD, G, H and LE in that order, in W/m2.
"""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.errors import DataIssue
from interrow.inputs.table import Inputs
from interrow.variables import ENERGY_FLUXES

_MIN_ROWS = 10
_PERIOD_SECONDS = 15 * DAY_SECONDS  # This much time in complete rows shares one factor.
# Beyond these ratios a flux is wrong, or there is too little energy to judge by.
_CORRECTABLE_RATIOS = (0.4, 1.5)
_USUAL_RATIOS = (0.7, 1.1)  # at most sites (Wilson et al. 2002)


class ClosureFit(NamedTuple):
    """The linear regression of H + LE on NETRAD - G, and the ratio of their sums."""

    n: int  # rows that have all four fluxes
    ratio: float
    slope: float
    intercept: float  # W/m2
    r2: float


class Closure(NamedTuple):
    """The closure of all rows, of the rows that pass the checks, and of the corrected fluxes."""

    columns: dict[str, str]  # the column used for each flux
    all_rows: ClosureFit
    unflagged: ClosureFit | None
    corrected: ClosureFit | None


def _balance_terms(fluxes: list[Floats]) -> tuple[Floats, Floats, np.ndarray]:
    """Return NETRAD - G, H + LE, and the positions of the rows that have both."""
    available, turbulent = fluxes[0] - fluxes[1], fluxes[2] + fluxes[3]
    return available, turbulent, np.flatnonzero(np.isfinite(available + turbulent))


def _fit_closure(fluxes: list[Floats]) -> ClosureFit | None:
    """Fit the closure, or return None if the rows are too few or show too little."""
    available, turbulent, rows = _balance_terms(fluxes)
    x, y = available[rows], turbulent[rows]
    if len(rows) < _MIN_ROWS or x.sum() <= 0 or not (np.ptp(x) and np.ptp(y)):
        return None
    slope, intercept = np.polyfit(x, y, 1)
    r = np.corrcoef(x, y)[0, 1]
    return ClosureFit(
        len(rows), float(y.sum() / x.sum()), float(slope), float(intercept), float(r * r)
    )


def _correction_factors(fluxes: list[Floats], seconds: Floats) -> Floats:
    """Return each row's factor for H and LE, or NaN where they cannot be corrected.

    A whole period shares one factor, because a single interval's is erratic where H + LE is small.
    """
    available, turbulent, rows = _balance_terms(fluxes)
    periods = np.array_split(
        rows, min(max(int(seconds[rows].sum() // _PERIOD_SECONDS), 1), len(rows))
    )
    factors = np.full(len(seconds), np.nan)
    first_rows = [0, *(period[0] for period in periods[1:])]
    for period, first, stop in zip(
        periods, first_rows, [*first_rows[1:], len(seconds)], strict=True
    ):
        energy, measured = available[period].sum(), turbulent[period].sum()
        if energy > 0 and _CORRECTABLE_RATIOS[0] <= measured / energy <= _CORRECTABLE_RATIOS[1]:
            factors[first:stop] = energy / measured
    return factors


def compute_closure(
    measured: Inputs, screened: Inputs
) -> tuple[Closure | None, dict[str, Floats], list[DataIssue]]:
    """Return the closure, the columns H_CORR and LE_CORR, and a warning if closure is unusual.

    `measured` holds the readings as they were read, and `screened` lacks the rejected ones. The
    closure is None if a flux is missing or cannot be fitted.
    """
    names = {flux: name for flux in ENERGY_FLUXES if (name := measured.find_column(flux))}
    fluxes = [measured.table[name].to_numpy(float) for name in names.values()]
    if len(fluxes) < len(ENERGY_FLUXES) or (overall := _fit_closure(fluxes)) is None:
        return None, {}, []
    factors = _correction_factors(fluxes, measured.seconds)
    corrected = [*fluxes[:2], fluxes[2] * factors, fluxes[3] * factors]
    unflagged = _fit_closure([screened.column(name) for name in names.values()])
    issues = []
    if not _USUAL_RATIOS[0] <= overall.ratio <= _USUAL_RATIOS[1]:
        message = (
            f"The measured H + LE is {overall.ratio:.2f} of NETRAD - G, where 0.7 to 1 is usual. "
            "Check each one's sign and unit, and that G includes the heat stored above its plate."
        )
        issues.append(DataIssue(min(abs(1 - overall.ratio), 1), message))
    columns = {"H_CORR": corrected[2], "LE_CORR": corrected[3]}
    columns = {} if np.isnan(factors).all() else columns
    return Closure(names, overall, unflagged, _fit_closure(corrected)), columns, issues
