"""How well modelled values agree with measured ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.variables import ENERGY_FLUXES

DAYTIME_MIN_SW_IN = 100.0  # W m-2
# What begins a model's column, and the measured variable that it estimates.
_ESTIMATES = {name: name for name in (*ENERGY_FLUXES, "LW_IN")} | {"G0": "G"}


class Score(NamedTuple):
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
    """`agreement` is the first-order index of Legates and McCabe (1999), from 0 to 1.

    `efficiency` is Nash and Sutcliffe's (1970): 0 for the measured mean, and 1 at best.
    """
    both = ~np.isnan(modelled + measured)
    if not both.any():
        return None
    modelled, measured = modelled[both], measured[both]
    error = modelled - measured
    spread = (np.abs(modelled - measured.mean()) + np.abs(measured - measured.mean())).sum()
    variance = measured.var() if np.ptp(measured) else 0.0
    return Score(
        *names,
        n=int(both.sum()),
        rmse=float(np.sqrt(np.mean(error**2))),
        mae=float(np.abs(error).mean()),
        bias=float(error.mean()),
        agreement=float(1 - np.abs(error).sum() / spread) if both.sum() > 1 and spread else None,
        efficiency=float(1 - np.mean(error**2) / variance) if variance else None,
    )


def score_days(
    name: str, values: Floats, daily: pd.DataFrame, measured_column: str
) -> Score | None:
    if measured_column not in daily:
        return None
    return compute_score(
        (name, measured_column, "daily"), values, daily[measured_column].to_numpy()
    )
