"""Evaporation from bare soil, by how much cooler it is than dry soil (Evett et al. 1994)."""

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


def _read_surface_temperature(inputs: Inputs, column: str, key: str) -> Floats:
    """Return the radiometric temperature [degC] of one of the two soils."""
    reading = inputs.configured_column(column, f"dry_reference.{key}")
    if column.startswith("T_SURFACE"):
        return reading
    source = "T_CANOPY" if column.startswith("T_CANOPY") else "LW_OUT"
    emissivity = inputs.site.canopy.optics.soil_emissivity
    return weather.to_radiometric_temperature(
        source, reading, weather.sky_longwave(inputs), emissivity
    )


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `bare_soil_evaporation` describes."""
    if (settings := inputs.site.dry_reference) is None:
        raise UnmetNeedError("The site file has no [dry_reference].")
    inputs.require_subdaily("Evaporation against a dry reference")
    dry = _read_surface_temperature(inputs, settings.dry, "dry")
    drying = _read_surface_temperature(inputs, settings.drying, "drying")
    layer = SurfaceLayer(inputs, records(Canopy, len(inputs), lai=0, height=0))
    r_field, air = layer.resistance(drying), layer.air["temperature"]
    r_dry = r_field if settings.resistance is None else settings.resistance
    sensible = layer.air["heat_capacity"] * ((dry - air) / r_dry - (drying - air) / r_field)
    emitted = over_rows(black_body, dry) - over_rows(black_body, drying)
    latent = sensible + inputs.site.canopy.optics.soil_emissivity * emitted
    frame = inputs.make_frame({"LE_SOIL_DRY_REFERENCE": latent})
    frame["FLAG_DRY_REFERENCE"] = layer.flags(latent, dry + drying)
    return frame


def bare_soil_evaporation(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Estimate evaporation from how much cooler bare soil is than a dry soil beside it.

    The method is that of Evett et al. (1994). Trust its daily sum more than its intervals, because
    the two soils store heat differently.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs TA [degC], WS [m/s],
        a humidity, and the two surface temperatures [degC].
    site : Site
        Its `[dry_reference]` section names the temperatures of the dry and the drying soil.

    Returns
    -------
    pandas.DataFrame
        LE_SOIL_DRY_REFERENCE [W/m2] for each row, and FLAG_DRY_REFERENCE, which is "solved" or
        the reason that the row has no result.

    Raises
    ------
    InputError
        If the site has no `[dry_reference]`, a column is missing, or the intervals are too long.

    Examples
    --------
    The field is as warm as the air, and the dry soil is 10 K warmer. The dry soil loses 120 W/m2
    more as sensible heat and 57 W/m2 more as radiation, so the field evaporates their sum.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=100, utc_offset=-6),
    ...     dry_reference=dict(dry="T_SURFACE_DRY", drying="T_SURFACE", resistance=100),
    ... )
    >>> noon = dict(TA=20.0, EA=1.0, PA=100.0, WS=2.0, T_SURFACE=20.0, T_SURFACE_DRY=30.0)
    >>> table = pd.DataFrame(noon, index=pd.to_datetime(["2026-07-01 12:30"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-01 12:00")
    >>> interrow.bare_soil_evaporation(table, site)["LE_SOIL_DRY_REFERENCE"].round().item()
    177.0
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="dry_reference",
    title="Bare soil against a dry reference",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    is_requested=lambda site: site.dry_reference is not None,
    figures=(Figure("Evaporation against a dry reference", "LE_.*", ("LE",)),),
)
