"""Statistics of how well modelled values agree with measured ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats

DAYTIME_MIN_SW_IN = 100.0  # W m-2


class Score(NamedTuple):
    """The errors of a modelled column against a measured one, over `n` pairs of values.

    `bias` is the mean of modelled minus measured. `agreement` is the first-order index of Legates
    and McCabe (1999), from 0 to 1. `efficiency` is that of Nash and Sutcliffe (1970), which is 0
    for a model no better than the measured mean and 1 at best.
    """

    modelled: str
    measured: str
    period: str  # "all", "daytime" or "daily"
    n: int
    rmse: float
    mae: float
    bias: float
    agreement: float | None
    efficiency: float | None


def compute_score(names: tuple[str, str, str], modelled: Floats, measured: Floats) -> Score | None:
    """Score the rows that have both values, or return None if there are none.

    `names` holds the score's first three fields: the two columns' names and the period.
    """
    is_paired = ~np.isnan(modelled + measured)
    if not is_paired.any():
        return None
    modelled, measured = modelled[is_paired], measured[is_paired]
    error = modelled - measured
    spread = (np.abs(modelled - measured.mean()) + np.abs(measured - measured.mean())).sum()
    variance = measured.var() if np.ptp(measured) else 0.0
    return Score(
        *names,
        n=int(is_paired.sum()),
        rmse=float(np.sqrt(np.mean(error**2))),
        mae=float(np.abs(error).mean()),
        bias=float(error.mean()),
        agreement=float(1 - np.abs(error).sum() / spread)
        if is_paired.sum() > 1 and spread
        else None,
        efficiency=float(1 - np.mean(error**2) / variance) if variance else None,
    )


def score_days(
    name: str, values: Floats, daily: pd.DataFrame, measured_column: str
) -> Score | None:
    """Score daily values against a column of `daily`, or return None if it has no such values."""
    if measured_column not in daily:
        return None
    return compute_score(
        (name, measured_column, "daily"), values, daily[measured_column].to_numpy()
    )
