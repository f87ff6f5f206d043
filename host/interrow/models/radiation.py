"""The sunlight that leaves and soil absorb, and what the radiometer sees of each."""

import numpy as np

from interrow.compiled import Floats, Records, across_rows, over_rows, records
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.models.passes import shared
from interrow.site.canopy import Radiometer
from interrow.site.file import Site
from interrow_core import exposure, footprint
from interrow_core.net_radiation import match_reflected


def optics(site: Site) -> Records:
    found, given = records(exposure.Optics), site.canopy.optics
    for position, band in enumerate(("visible", "infrared")):
        found[band]["leaf_absorptance"] = given.leaf_absorptance[position]
        found[band]["soil_reflectance"] = given.soil_reflectance[position]
    return found


def _exposure(plants: Records, *others: Records | Floats) -> Records:
    found = records(exposure.Exposure, len(plants))
    across_rows(exposure.expose, found, plants, *others)
    return found


def modelled_exposure(inputs: Inputs, plants: Records) -> Records:
    """The core's Exposure for each row."""
    solar, pressure = inputs.required("SW_IN"), weather.pressure(inputs)
    return shared(_exposure, plants, optics(inputs.site), inputs.sun, solar, pressure)


def hold_to_reflected(inputs: Inputs, shortwave: Records) -> None:
    """Scale what is absorbed to the measured SW_OUT, where there is one."""
    if (reflected := inputs.optional("SW_OUT")) is not None:
        over_rows(match_reflected, shortwave, inputs.required("SW_IN"), reflected)


def expose(inputs: Inputs, plants: Records) -> Records:
    found = modelled_exposure(inputs, plants)
    hold_to_reflected(inputs, found["shortwave"])
    return found


def view_of(given: Radiometer, hemispherical: bool = False) -> Records:
    return records(
        footprint.View,
        hemispherical=hemispherical,
        zenith=np.radians(given.zenith),
        azimuth=np.radians(given.azimuth),
        half_angle=np.radians(given.half_angle or 0),
        height=(given.height or 0) if given.half_angle else 0,  # a footprint needs both
        position=given.position,
    )


def _leaves_seen(plants: Records, view: Records) -> Floats:
    """Once for each stretch of rows in which the canopy stays the same."""
    numbers, fields = np.ascontiguousarray(plants).view(np.int64), plants.itemsize // 8
    is_new = np.arange(len(plants)) == 0
    is_new[np.flatnonzero(numbers[fields:] != numbers[:-fields]) // fields + 1] = True
    firsts = np.flatnonzero(is_new)
    seen = across_rows(footprint.leaves_in_view, plants[firsts], view)
    return np.repeat(seen, np.diff(firsts, append=len(plants)))


def leaves_seen(plants: Records, view: Records) -> Floats:
    return shared(_leaves_seen, plants, view)


def leaves_in_view(inputs: Inputs, plants: Records) -> Floats:
    view = view_of(inputs.site.radiometer, weather.surface_source(inputs) == "LW_OUT")
    return leaves_seen(plants, view)
