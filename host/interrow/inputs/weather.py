"""The weather that the models need, from whichever columns a table has."""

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
    """A day's extremes; for part of a day, its mean twice."""
    if inputs.is_daily:
        return inputs.required("TA_MIN"), inputs.required("TA_MAX")
    mean = inputs.required("TA")
    return mean, mean


def vapour_pressure(inputs: Inputs) -> Floats:
    """From the first of these that is there, in the order that ASCE-EWRI (2005) prefers."""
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
    """As measured, and else the elevation's mean."""
    usual = np.full(len(inputs), air.standard_pressure(inputs.site.site.elevation))
    measured = inputs.optional("PA")
    return usual if measured is None else np.where(np.isnan(measured), usual, measured)


def observed_clearness(inputs: Inputs, vapour: Floats | None = None) -> Floats:
    """Sunlight over its clear-sky value. NaN while the sun is low."""
    if inputs.site.models.clear_sky == "full":
        vapour = vapour_pressure(inputs) if vapour is None else vapour
        clear = across_rows(sky.clear_sky, inputs.sun, inputs.location, vapour, True)
    else:
        clear = over_rows(sky.clear_sky, inputs.sun, inputs.location, np.nan, False)
    return over_rows(sky.observed_clearness, inputs.sun, inputs.required("SW_IN"), clear)


def forward_fill_clearness(inputs: Inputs, seen: Floats) -> Floats:
    """Each gap in the clearness takes the last value before it in time."""
    if inputs.table.index.is_monotonic_increasing:
        return over_rows(sky.hold_clearness, records(sky.Cloudiness), seen)
    order = np.argsort(inputs.table.index.to_numpy().view(np.int64), kind="stable")
    found = np.empty(len(inputs))
    found[order] = over_rows(sky.hold_clearness, records(sky.Cloudiness), seen[order])
    return found


def clearness(inputs: Inputs, vapour: Floats, *, hold_overnight: bool = True) -> Floats:
    """With `carry`, the evening's stands through the night."""
    seen = observed_clearness(inputs, vapour)
    if hold_overnight:
        return forward_fill_clearness(inputs, seen)
    return over_rows(sky.hold_clearness, records(sky.Cloudiness, len(inputs)), seen)


def sky_longwave(inputs: Inputs, *, hold_overnight: bool = True) -> Floats:
    """LW_IN_F: as measured, and else modelled."""
    if "LW_IN_F" in inputs.table:
        inputs.used["LW_IN"] = "LW_IN_F"
        filled = inputs.column("LW_IN_F")
        if "LW_IN" not in inputs.table:
            return filled
        measured = inputs.column("LW_IN")  # it may have been added since the table was loaded
        return np.where(np.isnan(measured), filled, measured)
    known = inputs.optional("LW_IN")
    try:
        vapour = vapour_pressure(inputs)
        low, high = temperature_range(inputs)
        clouds = clearness(inputs, vapour, hold_overnight=hold_overnight)
    except UnmetNeedError:
        if known is None:
            raise
        return known
    modelled = over_rows(sky.sky_longwave, (low + high) / 2, vapour, clouds)
    return modelled if known is None else np.where(np.isnan(known), modelled, known)


def refresh_sky_longwave(table: pd.DataFrame, site: Site, stale: np.ndarray) -> pd.DataFrame:
    """The table, with LW_IN_F worked out anew in the rows that are stale."""
    if not stale.any():
        return table
    try:
        fresh = sky_longwave(Inputs(table.drop(columns="LW_IN_F"), site))
    except UnmetNeedError:
        fresh = np.full(len(table), np.nan)
    return table.assign(LW_IN_F=np.where(stale, fresh, table["LW_IN_F"]))


def surface_source(inputs: Inputs) -> str:
    """The variable that the radiometric temperature comes from."""
    found = [name for name in SURFACE_VARIABLES if inputs.find_column(name)]
    found += [name for name in SURFACE_VARIABLES if name in inputs.table]
    if not found:
        raise UnmetNeedError(
            "There is no surface temperature. Map T_CANOPY (an infrared thermometer), "
            "T_SURFACE or LW_OUT in [input.columns]."
        )
    return found[0]


def surface_temperature(inputs: Inputs, longwave: Floats) -> Floats:
    source = surface_source(inputs)
    return to_radiometric_temperature(
        source, inputs.required(source), longwave, inputs.site.radiometer.emissivity
    )


def to_radiometric_temperature(
    source: str, reading: Floats, longwave: Floats, emissivity: float
) -> Floats:
    if source == "T_SURFACE":
        return reading
    if source == "T_CANOPY":
        return over_rows(radiometry.radiometric_temperature, reading, longwave, emissivity)
    return over_rows(radiometry.temperature_from_longwave, reading, longwave, emissivity)


def wind_above_canopy(inputs: Inputs, canopy_height: Floats) -> tuple[Floats, Floats, Floats]:
    """Wind speed, its height and the thermometer's height, over the crop."""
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
    inputs: Inputs, clouds: Floats | None = None
) -> Columns[reference_et.Weather]:
    """The core's Weather. `clouds` is the clearness, if that is known already."""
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
        clearness=clearness(inputs, vapour) if clouds is None else clouds,
    )


def reference_weather(inputs: Inputs) -> Records[reference_et.Weather]:
    return records(reference_et.Weather, len(inputs), **reference_columns(inputs))
