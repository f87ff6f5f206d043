"""How far the measured energy balance closes, and H and LE corrected so that it does."""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.errors import DataIssue
from interrow.inputs.table import Inputs
from interrow.variables import ENERGY_FLUXES

_LEAST_ROWS = 10
_PERIOD_SECONDS = 15 * DAY_SECONDS  # of complete rows, that share one factor
_CORRECTABLE = (0.4, 1.5)  # ratios; beyond them a term is wrong, or there is too little energy
_USUAL = (0.7, 1.1)  # most sites' (Wilson et al. 2002)


class ClosureFit(NamedTuple):
    """Of H + LE on NETRAD - G."""

    n: int
    ratio: float
    slope: float
    intercept: float
    r2: float


class Closure(NamedTuple):
    columns: dict[str, str]
    all_rows: ClosureFit
    unflagged: ClosureFit | None
    corrected: ClosureFit | None


def _balance(terms: list[Floats]) -> tuple[Floats, Floats, np.ndarray]:
    available, turbulent = terms[0] - terms[1], terms[2] + terms[3]
    return available, turbulent, np.flatnonzero(np.isfinite(available + turbulent))


def _fit(terms: list[Floats]) -> ClosureFit | None:
    available, turbulent, rows = _balance(terms)
    x, y = available[rows], turbulent[rows]
    if len(rows) < _LEAST_ROWS or x.sum() <= 0 or not (np.ptp(x) and np.ptp(y)):
        return None
    slope, intercept = np.polyfit(x, y, 1)
    r = np.corrcoef(x, y)[0, 1]
    return ClosureFit(
        len(rows), float(y.sum() / x.sum()), float(slope), float(intercept), float(r * r)
    )


def _factors(terms: list[Floats], seconds: Floats) -> Floats:
    """One for each period, since a single interval's swings wildly where H + LE is small."""
    available, turbulent, rows = _balance(terms)
    periods = np.array_split(
        rows, min(max(int(seconds[rows].sum() // _PERIOD_SECONDS), 1), len(rows))
    )
    factors = np.full(len(seconds), np.nan)
    firsts = [0, *(period[0] for period in periods[1:])]
    for period, first, stop in zip(periods, firsts, [*firsts[1:], len(seconds)], strict=True):
        energy, measured = available[period].sum(), turbulent[period].sum()
        if energy > 0 and _CORRECTABLE[0] <= measured / energy <= _CORRECTABLE[1]:
            factors[first:stop] = energy / measured
    return factors


def compute_closure(
    given: Inputs, screened: Inputs
) -> tuple[Closure | None, dict[str, Floats], list[DataIssue]]:
    """The figures, the _CORR columns, and what is amiss."""
    names = {term: name for term in ENERGY_FLUXES if (name := given.find_column(term))}
    terms = [given.table[name].to_numpy(float) for name in names.values()]
    if len(terms) < len(ENERGY_FLUXES) or (whole := _fit(terms)) is None:
        return None, {}, []
    factors = _factors(terms, given.seconds)
    corrected = [*terms[:2], terms[2] * factors, terms[3] * factors]
    unflagged = _fit([screened.column(name) for name in names.values()])
    problems = []
    if not _USUAL[0] <= whole.ratio <= _USUAL[1]:
        text = (
            f"The measured H + LE is {whole.ratio:.2f} of NETRAD - G, where 0.7 to 1 is usual. "
            "Check each one's sign and unit, and that G includes the heat stored above its plate."
        )
        problems.append(DataIssue(min(abs(1 - whole.ratio), 1), text))
    columns = {"H_CORR": corrected[2], "LE_CORR": corrected[3]}
    columns = {} if np.isnan(factors).all() else columns
    return Closure(names, whole, unflagged, _fit(corrected)), columns, problems
