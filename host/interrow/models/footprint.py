"""Where a measured flux comes from: the footprint of Schuepp et al. (1990)."""

from math import inf, log

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from interrow.compiled import Floats, over_rows
from interrow.errors import InputError
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import VON_KARMAN, momentum_correction

_SHARES = (50, 70, 80, 90)  # %
_MOST_STABILITY = 1.0  # similarity is poorly known beyond this z/L, of either sign
_NUDGE = 1e-4


def _wind_shear(zeta: Floats) -> Floats:
    """The dimensionless shear that the core's wind profile implies: 1 - zeta d(psi)/d(zeta)."""
    above, below = (over_rows(momentum_correction, zeta * (1 + it)) for it in (_NUDGE, -_NUDGE))
    return np.asarray(1 - (above - below) / (2 * _NUDGE))


def flux_footprint(
    height: float,
    canopy_height: float,
    obukhov_length: ArrayLike = inf,
    *,
    fetch: float | None = None,
) -> pd.DataFrame:
    """Distances upwind [m] that a flux measured at `height` [m] comes from, a row a length.

    FETCH_MAX contributes most, and FETCH_50 to FETCH_90 enclose those percentages of the flux.
    With a `fetch` [m], FETCH_SHARE is the percentage from within it. The default is neutral air.
    """
    if not 0 < canopy_height < height < inf:
        raise InputError(
            f"A sensor height of {height:g} m and a canopy height of {canopy_height:g} m give no "
            "footprint. The sensor must be above the canopy. For bare soil, give 0.05."
        )
    if fetch is not None and not fetch > 0:
        raise InputError(f"The fetch is {fetch:g} m. Give a distance above 0.")
    above = height - displacement_height(canopy_height)
    ratio = roughness_length(canopy_height) / above
    wind = (ratio - 1 - log(ratio)) / (1 - ratio) / VON_KARMAN  # mean below the sensor, over u*
    with np.errstate(divide="ignore"):
        zeta = above / np.atleast_1d(np.asarray(obukhov_length, float))
    shear = _wind_shear(zeta.clip(-_MOST_STABILITY, _MOST_STABILITY))
    scale = wind * above / VON_KARMAN * shear
    columns = {"FETCH_MAX": scale / 2} | {f"FETCH_{it}": -scale / log(it / 100) for it in _SHARES}
    if fetch is not None:
        columns["FETCH_SHARE"] = 100 * np.exp(-scale / fetch)
    index = obukhov_length.index if isinstance(obukhov_length, pd.Series) else None
    return pd.DataFrame(columns, index)
