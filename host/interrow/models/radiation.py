"""The sunlight that leaves and soil absorb, and what the radiometer sees of each."""

from typing import Any

import numpy as np

from interrow.compiled import Floats, Records, across_rows, over_rows, records
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.models.shared_work import compute_cached
from interrow.site.canopy import Radiometer
from interrow.site.file import Site
from interrow_core import exposure, footprint
from interrow_core.canopy import Canopy
from interrow_core.net_radiation import scale_to_reflected
from interrow_core.shortwave import NetRadiation


def optics_record(site: Site) -> Records[exposure.Optics]:
    found, given = records(exposure.Optics), site.canopy.optics
    for position, band in enumerate(("visible", "infrared")):
        found[band]["leaf_absorptance"] = given.leaf_absorptance[position]
        found[band]["soil_reflectance"] = given.soil_reflectance[position]
    return found


def _exposure(plants: Records[Canopy], *others: Any) -> Records[exposure.Exposure]:
    found = records(exposure.Exposure, len(plants))
    across_rows(exposure.compute_exposure, found, plants, *others)
    return found


def modelled_exposure(inputs: Inputs, plants: Records[Canopy]) -> Records[exposure.Exposure]:
    """The core's Exposure for each row."""
    solar, pressure = inputs.required("SW_IN"), weather.pressure(inputs)
    return compute_cached(
        _exposure, plants, optics_record(inputs.site), inputs.sun, solar, pressure
    )


def match_measured_reflection(inputs: Inputs, shortwave: Records[NetRadiation]) -> None:
    """Scale what is absorbed to the measured SW_OUT, where there is one."""
    if (reflected := inputs.optional("SW_OUT")) is not None:
        over_rows(scale_to_reflected, shortwave, inputs.required("SW_IN"), reflected)


def adjusted_exposure(inputs: Inputs, plants: Records[Canopy]) -> Records[exposure.Exposure]:
    found = modelled_exposure(inputs, plants)
    match_measured_reflection(inputs, found["shortwave"])
    return found


def view_record(given: Radiometer, hemispherical: bool = False) -> Records[footprint.View]:
    return records(
        footprint.View,
        hemispherical=hemispherical,
        zenith=np.radians(given.zenith),
        azimuth=np.radians(given.azimuth),
        half_angle=np.radians(given.half_angle or 0),
        height=(given.height or 0) if given.half_angle else 0,  # a footprint needs both
        position=given.position,
    )


def _leaves_seen(plants: Records[Canopy], view: Records[footprint.View]) -> Floats:
    """Once for each stretch of rows in which the canopy stays the same."""
    numbers, fields = np.ascontiguousarray(plants).view(np.int64), plants.itemsize // 8
    is_new = np.arange(len(plants)) == 0
    is_new[np.flatnonzero(numbers[fields:] != numbers[:-fields]) // fields + 1] = True
    firsts = np.flatnonzero(is_new)
    seen = across_rows(footprint.canopy_view_fraction, plants[firsts], view)
    return np.repeat(seen, np.diff(firsts, append=len(plants)))


def canopy_view_fraction(plants: Records[Canopy], view: Records[footprint.View]) -> Floats:
    return compute_cached(_leaves_seen, plants, view)


def radiometer_canopy_fraction(inputs: Inputs, plants: Records[Canopy]) -> Floats:
    view = view_record(inputs.site.radiometer, weather.surface_source(inputs) == "LW_OUT")
    return canopy_view_fraction(plants, view)
