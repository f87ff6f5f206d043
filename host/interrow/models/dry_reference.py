"""Evaporation of bare soil, from how much cooler it is than a dry one (Evett et al. 1994)."""

import pandas as pd

from interrow.compiled import Floats, over_rows, records
from interrow.errors import UnmetNeedError
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.surface_layer import SurfaceLayer
from interrow.site.file import Site
from interrow_core.canopy import Canopy
from interrow_core.radiometry import black_body


def _surface(inputs: Inputs, column: str, key: str) -> Floats:
    reading = inputs.configured_column(column, f"dry_reference.{key}")
    if column.startswith("T_SURFACE"):
        return reading
    source = "T_CANOPY" if column.startswith("T_CANOPY") else "LW_OUT"
    emissivity = inputs.site.canopy.optics.soil_emissivity
    return weather.to_radiometric_temperature(
        source, reading, weather.sky_longwave(inputs), emissivity
    )


def compute(inputs: Inputs) -> pd.DataFrame:
    if (given := inputs.site.dry_reference) is None:
        raise UnmetNeedError("The site file has no [dry_reference].")
    inputs.require_subdaily("Evaporation against a dry reference")
    dry, drying = _surface(inputs, given.dry, "dry"), _surface(inputs, given.drying, "drying")
    layer = SurfaceLayer(inputs, records(Canopy, len(inputs), lai=0, height=0))
    r_field, air = layer.resistance(drying), layer.air["temperature"]
    r_dry = r_field if given.resistance is None else given.resistance
    sensible = layer.air["heat_capacity"] * ((dry - air) / r_dry - (drying - air) / r_field)
    emitted = over_rows(black_body, dry) - over_rows(black_body, drying)
    latent = sensible + inputs.site.canopy.optics.soil_emissivity * emitted
    frame = inputs.make_frame({"LE_SOIL_DRY_REFERENCE": latent})
    frame["FLAG_DRY_REFERENCE"] = layer.flags(latent, dry + drying)
    return frame


def bare_soil_evaporation(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """LE_SOIL_DRY_REFERENCE [W m-2], from the two surfaces of [dry_reference], TA, WS and humidity.

    Trust its daily sum more than its intervals, since the two soils store heat differently.
    FLAG_DRY_REFERENCE says why a row has no result.
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="dry_reference",
    title="Bare soil against a dry reference",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    is_requested=lambda site: site.dry_reference is not None,
    figures=(Figure("Evaporation against a dry reference", "LE_.*", ("LE",)),),
)
