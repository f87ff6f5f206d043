"""The recursive combination method (Lascano and van Bavel 2007)."""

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

_MOST_STEPS = 20
_TOLERANCE = 1e-3  # K


def solve_surface_temperature(
    air: Records[Air], energy: Floats, r_air: Floats, r_canopy: Floats
) -> Floats:
    """The surface's, by Newton's method. Penman-Monteith is its first step."""
    for_heat = air["heat_capacity"] / r_air
    for_vapour = air["heat_capacity"] / (air["psychrometric"] * (r_air + r_canopy))
    surface = air["temperature"]
    for _ in range(_MOST_STEPS):
        latent = for_vapour * (over_rows(saturation_vapour_pressure, surface) - air["vapour"])
        excess = for_heat * (surface - air["temperature"]) + latent - energy
        step = excess / (for_heat + for_vapour * over_rows(saturation_slope, surface))
        surface = np.clip(surface - step, MIN_TEMPERATURE, MAX_TEMPERATURE)
        if not (np.abs(step) > _TOLERANCE).any():
            break
    return np.where(np.abs(step) > _TOLERANCE, np.nan, surface)


def compute(inputs: Inputs) -> pd.DataFrame:
    inputs.require_subdaily("The recursive combination method")
    plants, given = canopy.build_records(inputs), inputs.site.models
    layer, energy = SurfaceLayer(inputs, plants), available_energy(inputs)
    leaves = np.maximum(plants["lai"] * plants["green"], BARE_LAI)
    r_canopy = np.where(inputs.sun["elevation"] > 0, given.day_resistance, given.night_resistance)
    r_canopy = r_canopy * np.maximum(given.full_canopy_lai / leaves, 1)
    r_air, air = layer.neutral_resistance(), layer.air
    surface = solve_surface_temperature(air, energy, r_air, r_canopy)
    sensible = air["heat_capacity"] * (surface - air["temperature"]) / r_air
    frame = inputs.make_frame(
        {"LE_RECURSIVE": energy - sensible, "H_RECURSIVE": sensible, "T_AERO_RECURSIVE": surface}
    )
    frame["FLAG_RECURSIVE"] = layer.flags(surface, energy + leaves)
    return frame


def recursive_et(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """LE_RECURSIVE and H_RECURSIVE [W m-2] of the site's canopy, were it well watered.

    T_AERO_RECURSIVE [degC] is the surface temperature that balances them. Needs TA, WS, a humidity,
    the canopy's size, and NETRAD or SW_IN. FLAG_RECURSIVE says why a row has no result.
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="recursive",
    title="Recursive combination, if well watered",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"T_AERO(_.*)?": "degC"},
    figures=(Figure("Recursive combination fluxes", "(LE|H)_RECURSIVE", ("LE", "H")),),
)
