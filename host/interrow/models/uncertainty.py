"""A band on daily ET from biases of the radiometer, the air thermometer and leaf area."""

from collections.abc import Callable
from math import hypot

import numpy as np

from interrow.compiled import Floats
from interrow.errors import UnmetNeedError
from interrow.inputs import canopy, weather
from interrow.inputs import surface as readings
from interrow.inputs.daily import DayGroups, flux_to_depth
from interrow.inputs.table import Inputs
from interrow.models import tseb
from interrow.models.scaling import EtScaler

CONFIDENCE_LABEL = "90 %"
_DEVIATIONS = 1.645  # of a normal error, either side, for that coverage


def summed_et(inputs: Inputs) -> Floats:
    latent = tseb.compute(inputs, "pm")["LE_TSEB_PM"]
    return DayGroups(inputs).complete_sum(flux_to_depth(inputs, latent))


def scaled_et(inputs: Inputs) -> Floats:
    method = inputs.site.scaling.method
    return (
        EtScaler(inputs, "pm")
        .scale(readings.radiometric_temperature(inputs), method)
        .whole_day["ET"]
    )


def _modelled_sky(inputs: Inputs) -> Floats:
    table = inputs.table.drop(columns="LW_IN_F", errors="ignore")
    return weather.sky_longwave(inputs.view(table))


def _with_warmer_air(inputs: Inputs, warming: float, sky: Floats) -> Inputs:
    """The air keeps its vapour pressure. The sky follows it only where it was modelled from it."""
    table = inputs.table.assign(
        TA=inputs.required("TA") + warming, EA=weather.vapour_pressure(inputs)
    )
    given = weather.sky_longwave(inputs)
    table["LW_IN_F"] = np.where(given == sky, _modelled_sky(inputs.view(table)), given)
    return inputs.view(table)


def error_band(
    inputs: Inputs, daily_et: Callable[[Inputs], Floats], et: Floats
) -> tuple[Floats, Floats]:
    """The low and high limits about `et`, which `daily_et` gives for these inputs.

    Three passes serve. The two temperatures act mostly through their difference, so they move
    together, to the likeliest pair of biases that puts it at each limit. That keeps the band
    lopsided where a dry soil cannot evaporate less. Leaf area is added in quadrature.
    """
    errors = inputs.site.uncertainty
    spread = hypot(errors.surface_temperature, errors.air_temperature)
    if not (spread or errors.lai_fraction):
        raise UnmetNeedError("Every error under [uncertainty] is zero.")
    rise, fall, leaves = np.zeros((3, len(et)))
    if spread:
        surface, sky = readings.radiometric_temperature(inputs), _modelled_sky(inputs)
        for step in (_DEVIATIONS / spread, -_DEVIATIONS / spread):
            warmed = _with_warmer_air(inputs, step * errors.air_temperature**2, sky)
            cooled = surface - step * errors.surface_temperature**2
            change = daily_et(readings.with_surface_temperature(warmed, cooled)) - et
            rise, fall = np.maximum(rise, change), np.maximum(fall, -change)
    if errors.lai_fraction:
        # The effect of leaves saturates, so fewer is the side that errs toward a wide band.
        lai = canopy.required_size(inputs, "LAI") * (1 - _DEVIATIONS * errors.lai_fraction)
        leaves = daily_et(inputs.view(inputs.table.assign(LAI=lai))) - et
    low = np.maximum(et - np.hypot(fall, leaves), np.minimum(et, 0))
    return low, et + np.hypot(rise, leaves)
