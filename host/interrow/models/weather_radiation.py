"""The parts of the radiation balance, estimated from weather alone."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows, records
from interrow.errors import UnmetNeedError
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.models import radiation
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.profiles import shallowest_water_content
from interrow.site.file import Site
from interrow_core import footprint, reference_et, sky
from interrow_core.air import KELVIN
from interrow_core.radiometry import black_body

_WET_OVER_DRY = 0.55  # From albedos of 0.11 and 0.2, for a smooth clay loam at Bushland.


def daily_diffuse_fraction(transmitted: Floats) -> Floats:
    """Return the diffuse fraction of a day's sunlight (Spitters et al. 1986).

    `transmitted` is the sunlight at the ground divided by that above the atmosphere.
    """
    overcast = 1 - 2.3 * np.maximum(transmitted - 0.07, 0) ** 2
    return np.where(transmitted < 0.35, overcast, np.maximum(1.33 - 1.46 * transmitted, 0.23))


def hourly_diffuse_fraction(transmitted: Floats, sun_sine: Floats) -> Floats:
    """Return the diffuse fraction of an hour's sunlight (Spitters et al. 1986).

    `transmitted` is as for a day, and `sun_sine` is the sine of the sun's elevation.
    """
    overcast = 1 - 6.4 * np.maximum(transmitted - 0.22, 0) ** 2
    clear = 0.847 - 1.61 * sun_sine + 1.04 * sun_sine**2
    return np.where(transmitted <= 0.35, overcast, np.maximum(1.47 - 1.66 * transmitted, clear))


def sky_emissivities(temperature: Floats, vapour: Floats, clearness: Floats) -> dict[str, Floats]:
    """Return the sky's emissivity by four models, from air temperature [degC] and vapour [kPa].

    Idso (1981), Brunt (1932) and Brutsaert (1975) are for a clear sky. Crawford and Duchon (1999)
    allow for cloud through `clearness`, the ratio of sunlight to its clear-sky value.
    """
    kelvin = temperature + KELVIN
    brutsaert = 1.24 * (10 * vapour / kelvin) ** (1 / 7)
    return {
        "IDSO": 0.70 + 5.95e-4 * vapour * np.exp(1500 / kelvin),
        "BRUNT": 0.52 + 0.206 * np.sqrt(vapour),
        "BRUTSAERT": brutsaert,
        "CRAWFORD": 1 - clearness * (1 - brutsaert),
    }


def _sun_sine(inputs: Inputs) -> Floats:
    """Return the sine of the sun's elevation, or 0 at night.

    A daily row gets the mean weighted by sunlight, as it would be at an equinox.
    """
    if inputs.is_daily:
        return np.asarray(np.pi / 4 * np.sin(inputs.sun["noon_elevation"]).clip(0))
    return np.asarray(np.sin(inputs.sun["elevation"]).clip(0))


def bare_soil_fraction(inputs: Inputs) -> Floats:
    """Return the fraction of the ground that is visible from straight above."""
    return 1 - radiation.canopy_view_fraction(canopy.build_records(inputs), records(footprint.View))


def albedo(inputs: Inputs) -> Floats:
    """Return the field's albedo as a fraction, mixing crop and soil by their cover.

    The crop's is by Dvoracek and Hannabas (1990), and the soil's falls linearly with its water
    content. If the canopy's size is unknown, the crop's albedo is returned.
    """
    settings = inputs.site.albedo
    crop = settings.colour ** (settings.roughness * _sun_sine(inputs) + 1)
    try:
        bare = bare_soil_fraction(inputs)
    except UnmetNeedError:
        return np.asarray(crop)
    dry = settings.dry_soil or float(np.mean(inputs.site.canopy.optics.soil_reflectance))
    wet, water = settings.wet_soil or _WET_OVER_DRY * dry, shallowest_water_content(inputs)
    wetness = 0 if water is None else np.minimum(water / settings.wet_at, 1)
    # A low sun adds as much to wet soil as to dry (Idso et al. 1975).
    soil = dry + (wet - dry) * wetness + crop - settings.colour ** (settings.roughness + 1)
    return np.asarray(np.minimum(bare * soil + (1 - bare) * crop, 1))


def net_radiation(inputs: Inputs, surface_albedo: Floats) -> Floats:
    """Return net radiation [W m-2] for a surface that is as warm as the air.

    The net longwave is that of ASCE-EWRI (2005).
    """
    (low, high), vapour = weather.temperature_range(inputs), weather.vapour_pressure(inputs)
    without_sun = records(
        reference_et.Weather,
        len(inputs),
        t_min=low,
        t_max=high,
        vapour=vapour,
        solar=0,
        clearness=weather.clearness(inputs, vapour),
    )
    longwave = over_rows(reference_et.reference_net_radiation, without_sun)
    return np.asarray(net_shortwave(inputs, surface_albedo) + longwave)


def net_shortwave(inputs: Inputs, surface_albedo: Floats) -> Floats:
    """Return the sunlight [W m-2] that a surface with this albedo absorbs."""
    solar = inputs.required("SW_IN")
    return np.where(solar <= 0, 0, (1 - surface_albedo) * solar)


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `weather_radiation` describes."""
    if not inputs.is_daily:
        inputs.require_subdaily("Radiation from weather that is not daily")
    solar = np.maximum(inputs.required("SW_IN"), 0)
    extraterrestrial = inputs.sun["extraterrestrial"]
    (low, high), vapour = weather.temperature_range(inputs), weather.vapour_pressure(inputs)
    transmitted = np.divide(
        solar, extraterrestrial, np.zeros(len(inputs)), where=extraterrestrial > 0
    )
    if inputs.is_daily:
        diffuse = daily_diffuse_fraction(transmitted)
    else:
        diffuse = hourly_diffuse_fraction(transmitted, _sun_sine(inputs))
    air, surface_albedo = (low + high) / 2, albedo(inputs)
    emissivities = sky_emissivities(air, vapour, weather.clearness(inputs, vapour))
    uses_full_model = inputs.site.models.clear_sky == "full"
    air_emission = over_rows(black_body, air)
    return inputs.make_frame(
        {
            "SW_IN_CLEAR": over_rows(
                sky.clear_sky, inputs.sun, inputs.location, vapour, uses_full_model
            ),
            "SW_DIF_WEATHER": diffuse * solar,
            "ALB_WEATHER": np.where(extraterrestrial > 0, 100 * surface_albedo, np.nan),
            **{
                f"LW_IN_{name}": emissivity * air_emission
                for name, emissivity in emissivities.items()
            },
            "NETRAD_WEATHER": net_radiation(inputs, surface_albedo),
        }
    )


def weather_radiation(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Estimate the parts of the radiation balance from ordinary weather data.

    Parameters
    ----------
    table : pandas.DataFrame
        Weather, as `load_table` returns it. It needs SW_IN [W/m2], a humidity and TA [degC].
        Daily rows need TA_MIN and TA_MAX instead of TA.
    site : Site
        The station's position and elevation. The albedo follows `[albedo]`, and the canopy's
        size and the soil's water if those are known.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table. All but the albedo are in W/m2.

        - SW_IN_CLEAR, the sunlight under a clear sky.
        - SW_DIF_WEATHER, the diffuse part of SW_IN.
        - ALB_WEATHER [%], the albedo.
        - LW_IN_IDSO, LW_IN_BRUNT and LW_IN_BRUTSAERT, three estimates of a clear sky's longwave.
        - LW_IN_CRAWFORD, the sky's longwave with an allowance for cloud.
        - NETRAD_WEATHER, the net radiation.

    Raises
    ------
    InputError
        If a column is missing, or the rows are longer than 3 hours but are not whole days.

    Examples
    --------
    In example 18 of FAO-56, grass with an albedo of 0.23 has a net radiation of 13.28 MJ/m2 in
    the day, which is 154 W/m2.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=50.8, longitude=4.35, elevation=100, utc_offset=1),
    ...     albedo=dict(colour=0.23, roughness=0),
    ... )
    >>> day = dict(TA_MIN=12.3, TA_MAX=21.5, EA=1.409, SW_IN=255.4)
    >>> table = pd.DataFrame(day, index=pd.to_datetime(["2026-07-07"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-06")
    >>> interrow.weather_radiation(table, site)["NETRAD_WEATHER"].round().item()
    154.0
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="radiation",
    title="Radiation from weather",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"SW_DIF(_.*)?": "W/m2", "ALB_.*": "%"},
    is_requested=lambda site: bool(site.albedo.model_fields_set),
    figures=(
        Figure("Sunlight: clear-sky and diffuse", "SW_.*", ("SW_IN",)),
        Figure("Sky longwave by four models", "LW_IN_.*", ("LW_IN",)),
        Figure("Net radiation from weather", "NETRAD_.*", ("NETRAD",)),
    ),
    suffixes=("WEATHER", "IDSO", "BRUNT", "BRUTSAERT", "CRAWFORD"),
)
