"""The ET of a well-watered crop by recursive combination (Lascano and van Bavel 2007)."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.surface_layer import SurfaceLayer, available_energy
from interrow.site.file import Site
from interrow_core.air import (
    MAX_TEMPERATURE,
    MIN_TEMPERATURE,
    saturation_slope,
    saturation_vapour_pressure,
)
from interrow_core.canopy import BARE_LAI
from interrow_core.transpiration import Air

_MAX_ITERATIONS = 20
_TOLERANCE = 1e-3  # K


def solve_surface_temperature(
    air: Records[Air], energy: Floats, r_air: Floats, r_canopy: Floats
) -> Floats:
    """Return the surface temperature [degC] at which H and LE add up to `energy` [W m-2].

    The resistances are in s m-1. Newton's method is used, and its first step is the Penman-Monteith
    equation. A row that does not converge gets NaN.
    """
    heat_conductance = air["heat_capacity"] / r_air
    vapour_conductance = air["heat_capacity"] / (air["psychrometric"] * (r_air + r_canopy))
    surface = air["temperature"]
    for _ in range(_MAX_ITERATIONS):
        latent = vapour_conductance * (
            over_rows(saturation_vapour_pressure, surface) - air["vapour"]
        )
        excess = heat_conductance * (surface - air["temperature"]) + latent - energy
        step = excess / (
            heat_conductance + vapour_conductance * over_rows(saturation_slope, surface)
        )
        surface = np.clip(surface - step, MIN_TEMPERATURE, MAX_TEMPERATURE)
        if not (np.abs(step) > _TOLERANCE).any():
            break
    return np.where(np.abs(step) > _TOLERANCE, np.nan, surface)


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `recursive_et` describes."""
    inputs.require_subdaily("The recursive combination method")
    plants, settings = canopy.build_records(inputs), inputs.site.models
    layer, energy = SurfaceLayer(inputs, plants), available_energy(inputs)
    green_lai = np.maximum(plants["lai"] * plants["green"], BARE_LAI)
    r_canopy = np.where(
        inputs.sun["elevation"] > 0, settings.day_resistance, settings.night_resistance
    )
    r_canopy = r_canopy * np.maximum(settings.full_canopy_lai / green_lai, 1)
    r_air, air = layer.neutral_resistance(), layer.air
    surface = solve_surface_temperature(air, energy, r_air, r_canopy)
    sensible = air["heat_capacity"] * (surface - air["temperature"]) / r_air
    frame = inputs.make_frame(
        {"LE_RECURSIVE": energy - sensible, "H_RECURSIVE": sensible, "T_AERO_RECURSIVE": surface}
    )
    frame["FLAG_RECURSIVE"] = layer.flags(surface, energy + green_lai)
    return frame


def recursive_et(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate the fluxes that the canopy would have if it were well watered.

    The recursive combination method (Lascano and van Bavel 2007) solves for the surface
    temperature, which the Penman-Monteith equation eliminates by a linear approximation.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs TA [degC], WS [m/s],
        a humidity, and NETRAD or SW_IN [W/m2]. Soil heat flux is modelled unless G or soil pits
        measure it.
    site : Site
        The station's position and heights, and the canopy's size unless the table has it. The
        canopy resistances come from `[models]`.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table:

        - LE_RECURSIVE and H_RECURSIVE [W/m2].
        - T_AERO_RECURSIVE [degC], the surface temperature that balances the energy.
        - FLAG_RECURSIVE, which is "solved" or the reason that the row has no result.

    Raises
    ------
    InputError
        If a column or the canopy's size is missing, or the intervals are too long.

    Examples
    --------
    The fluxes add up to NETRAD - G. In this hot, dry air the crop is cooler than the air.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     canopy=dict(lai=4.0, height=0.8),
    ... )
    >>> noon = dict(TA=35.0, RH=20.0, WS=3.0, NETRAD=600.0, G=50.0)
    >>> table = pd.DataFrame(noon, index=pd.to_datetime(["2026-07-01 13:00"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-01 12:30")
    >>> fluxes = interrow.recursive_et(table, site).iloc[0]
    >>> print(round(fluxes.LE_RECURSIVE + fluxes.H_RECURSIVE), fluxes.T_AERO_RECURSIVE < 35)
    550 True
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="recursive",
    title="Recursive combination, if well watered",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"T_AERO(_.*)?": "degC"},
    figures=(Figure("Recursive combination fluxes", "(LE|H)_RECURSIVE", ("LE", "H")),),
)
