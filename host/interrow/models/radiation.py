"""The sunlight that leaves and soil absorb, and the part of a radiometer's view that each fills.

Throughout, `plants` holds the core's `Canopy` record for each row.
"""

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
    """Return the optical properties of the site's leaves and soil as the core's `Optics` record."""
    optics, settings = records(exposure.Optics), site.canopy.optics
    for position, band in enumerate(("visible", "infrared")):
        optics[band]["leaf_absorptance"] = settings.leaf_absorptance[position]
        optics[band]["soil_reflectance"] = settings.soil_reflectance[position]
    return optics


def _compute_exposure(plants: Records[Canopy], *arguments: Any) -> Records[exposure.Exposure]:
    result = records(exposure.Exposure, len(plants))
    across_rows(exposure.compute_exposure, result, plants, *arguments)
    return result


def modelled_exposure(inputs: Inputs, plants: Records[Canopy]) -> Records[exposure.Exposure]:
    """Return the core's `Exposure` for each row: the absorbed sunlight and the canopy's gaps."""
    solar, pressure = inputs.required("SW_IN"), weather.pressure(inputs)
    return compute_cached(
        _compute_exposure, plants, optics_record(inputs.site), inputs.sun, solar, pressure
    )


def match_measured_reflection(inputs: Inputs, shortwave: Records[NetRadiation]) -> None:
    """Scale the absorbed sunlight, in place, to agree with SW_OUT wherever that is measured."""
    if (reflected := inputs.optional("SW_OUT")) is not None:
        over_rows(scale_to_reflected, shortwave, inputs.required("SW_IN"), reflected)


def adjusted_exposure(inputs: Inputs, plants: Records[Canopy]) -> Records[exposure.Exposure]:
    """Return the modelled `Exposure` for each row, adjusted to any measured SW_OUT."""
    result = modelled_exposure(inputs, plants)
    match_measured_reflection(inputs, result["shortwave"])
    return result


def view_record(radiometer: Radiometer, hemispherical: bool = False) -> Records[footprint.View]:
    """Return a radiometer's position and aim as the core's `View` record."""
    return records(
        footprint.View,
        hemispherical=hemispherical,
        zenith=np.radians(radiometer.zenith),
        azimuth=np.radians(radiometer.azimuth),
        half_angle=np.radians(radiometer.half_angle or 0),
        height=(radiometer.height or 0) if radiometer.half_angle else 0,  # Both are needed.
        position=radiometer.position,
    )


def _compute_view_fraction(plants: Records[Canopy], view: Records[footprint.View]) -> Floats:
    """Compute the canopy's part of the view once for each run of rows with the same canopy."""
    words, fields = np.ascontiguousarray(plants).view(np.int64), plants.itemsize // 8
    is_new = np.arange(len(plants)) == 0
    is_new[np.flatnonzero(words[fields:] != words[:-fields]) // fields + 1] = True
    run_starts = np.flatnonzero(is_new)
    fractions = across_rows(footprint.canopy_view_fraction, plants[run_starts], view)
    return np.repeat(fractions, np.diff(run_starts, append=len(plants)))


def canopy_view_fraction(plants: Records[Canopy], view: Records[footprint.View]) -> Floats:
    """Return the fraction of a view that the canopy fills in each row."""
    return compute_cached(_compute_view_fraction, plants, view)


def radiometer_canopy_fraction(inputs: Inputs, plants: Records[Canopy]) -> Floats:
    """Return the fraction that the canopy fills of the surface temperature sensor's view.

    A pyrgeometer (LW_OUT) sees a whole hemisphere.
    """
    view = view_record(inputs.site.radiometer, weather.surface_source(inputs) == "LW_OUT")
    return canopy_view_fraction(plants, view)
