"""The weather that the models need, derived from whichever columns a table has.

Clearness is the ratio of measured sunlight to its value under a clear sky.
"""

import numpy as np
import pandas as pd

from interrow.compiled import Columns, Floats, Records, across_rows, columns, over_rows, records
from interrow.durations import HOUR_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.site.file import Site
from interrow.variables import SURFACE_VARIABLES
from interrow_core import air, radiometry, reference_et, roughness, sky


def temperature_range(inputs: Inputs) -> tuple[Floats, Floats]:
    """Return each row's lowest and highest air temperature [degC].

    For rows shorter than a day, both are the row's mean.
    """
    if inputs.is_daily:
        return inputs.required("TA_MIN"), inputs.required("TA_MAX")
    mean = inputs.required("TA")
    return mean, mean


def vapour_pressure(inputs: Inputs) -> Floats:
    """Return the air's vapour pressure [kPa] from the best humidity that the table has.

    The order is that of ASCE-EWRI (2005): EA, T_DP, a day's RH_MAX and RH_MIN, and RH. VPD is the
    last resort.
    """
    if (vapour := inputs.optional("EA")) is not None:
        return vapour
    if (dew_point := inputs.optional("T_DP")) is not None:
        return across_rows(air.saturation_vapour_pressure, dew_point)
    low, high = temperature_range(inputs)
    if inputs.is_daily and inputs.find_column("RH_MAX") and inputs.find_column("RH_MIN"):
        dawn = across_rows(air.vapour_from_humidity, low, inputs.required("RH_MAX"))
        afternoon = across_rows(air.vapour_from_humidity, high, inputs.required("RH_MIN"))
        return np.asarray((dawn + afternoon) / 2)
    if inputs.find_column("RH") or ("RH" in inputs.table and not inputs.find_column("VPD")):
        mean = low if low is high else (low + high) / 2
        return across_rows(air.vapour_from_humidity, mean, inputs.required("RH"))
    if (deficit := inputs.optional("VPD")) is not None:
        saturation = sum(across_rows(air.saturation_vapour_pressure, t) for t in (low, high)) / 2
        vapour = saturation - np.maximum(deficit, 0) / 10
        return np.where(vapour < 0, np.nan, vapour)
    raise UnmetNeedError("There is no humidity. Map RH, EA, T_DP or VPD in [input.columns].")


def pressure(inputs: Inputs) -> Floats:
    """Return the air pressure [kPa], using the elevation's standard value where PA is missing."""
    standard = np.full(len(inputs), air.standard_pressure(inputs.site.site.elevation))
    measured = inputs.optional("PA")
    return standard if measured is None else np.where(np.isnan(measured), standard, measured)


def observed_clearness(inputs: Inputs, vapour: Floats | None = None) -> Floats:
    """Return each row's clearness, from 0.3 to 1, or NaN while the sun is low."""
    if inputs.site.models.clear_sky == "full":
        vapour = vapour_pressure(inputs) if vapour is None else vapour
        clear = across_rows(sky.clear_sky, inputs.sun, inputs.location, vapour, True)
    else:
        clear = over_rows(sky.clear_sky, inputs.sun, inputs.location, np.nan, False)
    return over_rows(sky.observed_clearness, inputs.sun, inputs.required("SW_IN"), clear)


def forward_fill_clearness(inputs: Inputs, observed: Floats) -> Floats:
    """Fill each gap in the clearness with the last value before it in time."""
    if inputs.table.index.is_monotonic_increasing:
        return over_rows(sky.hold_clearness, records(sky.Cloudiness), observed)
    order = np.argsort(inputs.table.index.to_numpy().view(np.int64), kind="stable")
    filled = np.empty(len(inputs))
    filled[order] = over_rows(sky.hold_clearness, records(sky.Cloudiness), observed[order])
    return filled


def clearness(inputs: Inputs, vapour: Floats, *, hold_overnight: bool = True) -> Floats:
    """Return the sky's clearness in every row, including those in which the sun is low.

    With `hold_overnight`, the evening's value is kept through the night. Without it, no row depends
    on another.
    """
    observed = observed_clearness(inputs, vapour)
    if hold_overnight:
        return forward_fill_clearness(inputs, observed)
    return over_rows(sky.hold_clearness, records(sky.Cloudiness, len(inputs)), observed)


def sky_longwave(inputs: Inputs, *, hold_overnight: bool = True) -> Floats:
    """Return the sky's longwave radiation [W m-2], modelled wherever LW_IN is not measured.

    A loaded table already holds this as LW_IN_F. `hold_overnight` is passed to `clearness`.
    """
    if "LW_IN_F" in inputs.table:
        inputs.used["LW_IN"] = "LW_IN_F"
        filled = inputs.column("LW_IN_F")
        if "LW_IN" not in inputs.table:
            return filled
        measured = inputs.column("LW_IN")  # It may have been added after the table was loaded.
        return np.where(np.isnan(measured), filled, measured)
    measured_sky = inputs.optional("LW_IN")
    try:
        vapour = vapour_pressure(inputs)
        low, high = temperature_range(inputs)
        sky_clearness = clearness(inputs, vapour, hold_overnight=hold_overnight)
    except UnmetNeedError:
        if measured_sky is None:
            raise
        return measured_sky
    modelled = over_rows(sky.sky_longwave, (low + high) / 2, vapour, sky_clearness)
    if measured_sky is None:
        return modelled
    return np.where(np.isnan(measured_sky), modelled, measured_sky)


def refresh_sky_longwave(table: pd.DataFrame, site: Site, stale: np.ndarray) -> pd.DataFrame:
    """Return the table with LW_IN_F recomputed in the rows that `stale` marks."""
    if not stale.any():
        return table
    try:
        fresh = sky_longwave(Inputs(table.drop(columns="LW_IN_F"), site))
    except UnmetNeedError:
        fresh = np.full(len(table), np.nan)
    return table.assign(LW_IN_F=np.where(stale, fresh, table["LW_IN_F"]))


def surface_source(inputs: Inputs) -> str:
    """Return the variable from which the radiometric temperature will be taken."""
    candidates = [name for name in SURFACE_VARIABLES if inputs.find_column(name)]
    candidates += [name for name in SURFACE_VARIABLES if name in inputs.table]
    if not candidates:
        raise UnmetNeedError(
            "There is no surface temperature. Map T_CANOPY (an infrared thermometer), "
            "T_SURFACE or LW_OUT in [input.columns]."
        )
    return candidates[0]


def surface_temperature(inputs: Inputs, longwave: Floats) -> Floats:
    """Return the surface's radiometric temperature [degC], given the sky's longwave [W m-2]."""
    source = surface_source(inputs)
    return to_radiometric_temperature(
        source, inputs.required(source), longwave, inputs.site.radiometer.emissivity
    )


def to_radiometric_temperature(
    source: str, reading: Floats, longwave: Floats, emissivity: float
) -> Floats:
    """Convert readings of the variable `source` to radiometric temperature [degC].

    T_SURFACE needs no conversion. T_CANOPY and LW_OUT are corrected for the surface's emissivity
    and for the sky's `longwave` [W m-2] that it reflects.
    """
    if source == "T_SURFACE":
        return reading
    if source == "T_CANOPY":
        return over_rows(radiometry.radiometric_temperature, reading, longwave, emissivity)
    return over_rows(radiometry.temperature_from_longwave, reading, longwave, emissivity)


def wind_above_canopy(inputs: Inputs, canopy_height: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the wind speed [m s-1] over the crop, its height [m] and the thermometer's [m].

    Measurements from a station on grass are converted to their equivalents over the crop.
    """
    station = inputs.site.site
    wind = inputs.required("WS")
    heights = (station.wind_height, station.air_height)
    if station.weather_surface == "crop":
        return wind, np.full(len(inputs), heights[0]), np.full(len(inputs), heights[1])
    return (
        over_rows(roughness.wind_over_crop, wind, station.wind_height, canopy_height),
        over_rows(roughness.height_above_crop, heights[0], canopy_height),
        over_rows(roughness.height_above_crop, heights[1], canopy_height),
    )


def reference_columns(
    inputs: Inputs, known_clearness: Floats | None = None
) -> Columns[reference_et.Weather]:
    """Return the fields of the core's `Weather` for reference ET, with the wind at 2 m.

    The clearness is computed unless `known_clearness` is given.
    """
    low, high = temperature_range(inputs)
    vapour = vapour_pressure(inputs)
    wind = inputs.required("WS")
    return columns(
        reference_et.Weather,
        hours=inputs.seconds / HOUR_SECONDS,
        t_min=low,
        t_max=high,
        vapour=vapour,
        wind=wind * reference_et.wind_at_two_metres(1.0, inputs.site.site.wind_height),
        solar=inputs.required("SW_IN"),
        clearness=clearness(inputs, vapour) if known_clearness is None else known_clearness,
    )


def reference_weather(inputs: Inputs) -> Records[reference_et.Weather]:
    """Return the core's `Weather` record for each row."""
    return records(reference_et.Weather, len(inputs), **reference_columns(inputs))
