"""ET from surface temperature, as the residual of a one-source energy balance."""

import numpy as np
import pandas as pd

from interrow.inputs import canopy, weather
from interrow.inputs import surface as readings
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.surface_layer import SurfaceLayer, available_energy
from interrow.site.file import Site


def compute(inputs: Inputs) -> pd.DataFrame:
    inputs.require_subdaily("The one-source energy balance")
    is_given = weather.surface_source(inputs) == "T_SURFACE"  # then no sky is needed
    surface = inputs.required("T_SURFACE") if is_given else readings.radiometric_temperature(inputs)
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
    """H_ONE_SOURCE from the surface's temperature, and LE_ONE_SOURCE as what is left [W m-2].

    For a full canopy (Kimball et al. 1999). Needs a surface temperature, TA, WS, a humidity, the
    canopy's size, and NETRAD or SW_IN. FLAG_ONE_SOURCE says why a row has no result.
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="one_source",
    title="One-source residual",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    figures=(Figure("One-source fluxes", "(LE|H)_ONE_SOURCE", ("LE", "H")),),
)
