"""An uncertainty band on daily ET, from biases in the radiometer, air temperature and leaf area."""

from collections.abc import Callable
from math import hypot

import numpy as np

from interrow.compiled import Floats
from interrow.errors import UnmetNeedError
from interrow.inputs import canopy, weather
from interrow.inputs.daily import DayGroups, flux_to_depth
from interrow.inputs.surface import radiometric_temperature, with_surface_temperature
from interrow.inputs.table import Inputs
from interrow.models import tseb
from interrow.models.scaling import EtScaler

CONFIDENCE_LABEL = "90 %"
_DEVIATIONS = 1.645  # The standard deviations on each side that cover 90 % of a normal error.


def summed_et(inputs: Inputs) -> Floats:
    """Return daily ET [mm] as the sum of the Penman-Monteith two-source model's intervals."""
    latent = tseb.compute(inputs, "pm")["LE_TSEB_PM"]
    return DayGroups(inputs).complete_sum(flux_to_depth(inputs, latent))


def scaled_et(inputs: Inputs) -> Floats:
    """Return daily ET [mm] scaled from the day's readings by the site's chosen method."""
    scaler, method = EtScaler(inputs, "pm"), inputs.site.scaling.method
    return scaler.scale(radiometric_temperature(inputs), method).whole_day["ET"]


def _modelled_sky(inputs: Inputs) -> Floats:
    table = inputs.table.drop(columns="LW_IN_F", errors="ignore")
    return weather.sky_longwave(inputs.view(table))


def _with_warmer_air(inputs: Inputs, warming: float, modelled_sky: Floats) -> Inputs:
    """Return the inputs with the air warmer by `warming` [K], at the same vapour pressure.

    The sky's longwave changes too, but only in the rows where it was modelled from the air.
    """
    table = inputs.table.assign(
        TA=inputs.required("TA") + warming, EA=weather.vapour_pressure(inputs)
    )
    current_sky = weather.sky_longwave(inputs)
    table["LW_IN_F"] = np.where(
        current_sky == modelled_sky, _modelled_sky(inputs.view(table)), current_sky
    )
    return inputs.view(table)


def error_band(
    inputs: Inputs, daily_et: Callable[[Inputs], Floats], et: Floats
) -> tuple[Floats, Floats]:
    """Return the low and high limits [mm] about `et`, which is the result of `daily_et(inputs)`.

    The model is run three more times. Surface and air temperature act mostly through their
    difference, so they are moved together, to the likeliest pair of biases that puts the difference
    at each limit. That keeps the band lopsided where a dry soil cannot evaporate less. The effect
    of leaf area is added in quadrature.
    """
    errors = inputs.site.uncertainty
    spread = hypot(errors.surface_temperature, errors.air_temperature)
    if not (spread or errors.lai_fraction):
        raise UnmetNeedError("Every error under [uncertainty] is zero.")
    rise, fall, lai_effect = np.zeros((3, len(et)))
    if spread:
        surface, sky = radiometric_temperature(inputs), _modelled_sky(inputs)
        for step in (_DEVIATIONS / spread, -_DEVIATIONS / spread):
            warmed = _with_warmer_air(inputs, step * errors.air_temperature**2, sky)
            cooled = surface - step * errors.surface_temperature**2
            change = daily_et(with_surface_temperature(warmed, cooled)) - et
            rise, fall = np.maximum(rise, change), np.maximum(fall, -change)
    if errors.lai_fraction:
        # The effect of leaf area saturates, so lowering it gives the wider, safer band.
        lai = canopy.required_size(inputs, "LAI") * (1 - _DEVIATIONS * errors.lai_fraction)
        lai_effect = daily_et(inputs.view(inputs.table.assign(LAI=lai))) - et
    low = np.maximum(et - np.hypot(fall, lai_effect), np.minimum(et, 0))
    return low, et + np.hypot(rise, lai_effect)
