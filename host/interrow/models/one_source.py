"""ET from surface temperature, as the residual of a one-source energy balance."""

import numpy as np
import pandas as pd

from interrow.inputs import canopy, weather
from interrow.inputs.surface import radiometric_temperature
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.surface_layer import SurfaceLayer, available_energy
from interrow.site.file import Site


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `one_source` describes."""
    inputs.require_subdaily("The one-source energy balance")
    is_radiometric = weather.surface_source(inputs) == "T_SURFACE"  # If so, no sky is needed.
    surface = inputs.required("T_SURFACE") if is_radiometric else radiometric_temperature(inputs)
    layer = SurfaceLayer(inputs, canopy.build_records(inputs))
    energy, air = available_energy(inputs, surface), layer.air
    sensible = air["heat_capacity"] * (surface - air["temperature"]) / layer.resistance(surface)
    latent = energy - sensible
    frame = inputs.make_frame(
        {"LE_ONE_SOURCE": latent, "H_ONE_SOURCE": np.where(np.isnan(latent), np.nan, sensible)}
    )
    frame["FLAG_ONE_SOURCE"] = layer.flags(latent, energy + surface)
    return frame


def one_source(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate latent heat as the residual of a one-source energy balance.

    Soil and crop are treated as one surface, whose temperature gives the sensible heat (Kimball et
    al. 1999). This suits a full canopy. For sparse cover, use `tseb`.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs a surface
        temperature (T_CANOPY, T_SURFACE or LW_OUT), TA [degC], WS [m/s], a humidity, and NETRAD
        or SW_IN [W/m2]. Soil heat flux is modelled unless G or soil pits measure it.
    site : Site
        The station's position and heights, and the canopy's size unless the table has it.

    Returns
    -------
    pandas.DataFrame
        LE_ONE_SOURCE and H_ONE_SOURCE [W/m2] for each row, and FLAG_ONE_SOURCE, which is
        "solved" or the reason that the row has no result.

    Raises
    ------
    InputError
        If a column or the canopy's size is missing, or the intervals are too long.

    Examples
    --------
    A surface as warm as the air gives off no sensible heat, so LE is all of NETRAD - G.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     canopy=dict(lai=4.0, height=0.8),
    ... )
    >>> noon = dict(T_SURFACE=30.0, TA=30.0, RH=30.0, WS=3.0, NETRAD=600.0, G=50.0)
    >>> table = pd.DataFrame(noon, index=pd.to_datetime(["2026-07-01 13:00"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-01 12:30")
    >>> interrow.one_source(table, site).iloc[0].to_dict()
    {'LE_ONE_SOURCE': 550.0, 'H_ONE_SOURCE': 0.0, 'FLAG_ONE_SOURCE': 'solved'}
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="one_source",
    title="One-source residual",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    figures=(Figure("One-source fluxes", "(LE|H)_ONE_SOURCE", ("LE", "H")),),
)
