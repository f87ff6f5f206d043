"""The footprint of Schuepp et al. (1990), which is the area that a measured flux comes from."""

from math import inf, log

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from interrow.compiled import Floats, over_rows
from interrow.errors import InputError
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import VON_KARMAN, momentum_correction

_PERCENTAGES = (50, 70, 80, 90)
_MAX_STABILITY = 1.0  # Similarity theory is poorly known beyond this z/L, of either sign.
_RELATIVE_STEP = 1e-4  # For the numerical derivative.


def _wind_shear(zeta: Floats) -> Floats:
    """Return the dimensionless shear of the core's wind profile, 1 - zeta d(psi)/d(zeta)."""
    above, below = (
        over_rows(momentum_correction, zeta * (1 + step))
        for step in (_RELATIVE_STEP, -_RELATIVE_STEP)
    )
    return np.asarray(1 - (above - below) / (2 * _RELATIVE_STEP))


def flux_footprint(
    height: float,
    canopy_height: float,
    obukhov_length: ArrayLike = inf,
    *,
    fetch: float | None = None,
) -> pd.DataFrame:
    """Calculate how far upwind a measured flux comes from (Schuepp et al. 1990).

    Parameters
    ----------
    height : float
        The height of the sensors above the ground [m].
    canopy_height : float
        The height of the canopy [m]. For bare soil, give 0.05.
    obukhov_length : float or array-like, optional
        One or more Obukhov lengths [m], such as MO_LENGTH from `eddy_fluxes`. The default is
        neutral air.
    fetch : float, optional
        The distance upwind to the edge of the field [m].

    Returns
    -------
    pandas.DataFrame
        These columns, with a row for each Obukhov length. A Series keeps its index.

        - FETCH_MAX [m], the distance that contributes most.
        - FETCH_50, FETCH_70, FETCH_80 and FETCH_90 [m], the distances within which those
          percentages of the flux arise.
        - FETCH_SHARE [%], the part of the flux that arises within `fetch`, if that is given.

    Raises
    ------
    InputError
        If the sensors are not above the canopy, or the fetch is not positive.

    Examples
    --------
    With sensors 3 m high over a crop of 1 m, the model's length scale is 29.4 m in neutral air.
    The peak is at half of that, and a fetch of 100 m holds exp(-29.4 / 100) of the flux.

    >>> import interrow
    >>> footprint = interrow.flux_footprint(3.0, 1.0, fetch=100.0)
    >>> footprint.loc[0, ["FETCH_MAX", "FETCH_SHARE"]].round(1).tolist()
    [14.7, 74.6]
    """
    if not 0 < canopy_height < height < inf:
        raise InputError(
            f"A sensor height of {height:g} m and a canopy height of {canopy_height:g} m give no "
            "footprint. The sensor must be above the canopy. For bare soil, give 0.05."
        )
    if fetch is not None and not fetch > 0:
        raise InputError(f"The fetch is {fetch:g} m. Give a distance above 0.")
    effective_height = height - displacement_height(canopy_height)
    ratio = roughness_length(canopy_height) / effective_height
    # This is the mean wind speed below the sensor, divided by the friction velocity.
    wind = (ratio - 1 - log(ratio)) / (1 - ratio) / VON_KARMAN
    with np.errstate(divide="ignore"):
        zeta = effective_height / np.atleast_1d(np.asarray(obukhov_length, float))
    shear = _wind_shear(zeta.clip(-_MAX_STABILITY, _MAX_STABILITY))
    scale = wind * effective_height / VON_KARMAN * shear
    columns = {"FETCH_MAX": scale / 2}
    for percent in _PERCENTAGES:
        columns[f"FETCH_{percent}"] = -scale / log(percent / 100)
    if fetch is not None:
        columns["FETCH_SHARE"] = 100 * np.exp(-scale / fetch)
    index = obukhov_length.index if isinstance(obukhov_length, pd.Series) else None
    return pd.DataFrame(columns, index)
