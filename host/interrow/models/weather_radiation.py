"""The parts of the radiation balance, from weather alone."""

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

_WET_OVER_DRY = 0.55  # albedos of 0.11 and 0.2, for a smooth clay loam at Bushland


def daily_diffuse_fraction(transmitted: Floats) -> Floats:
    """Spitters et al. (1986). `transmitted` is sunlight over that above the atmosphere."""
    overcast = 1 - 2.3 * np.maximum(transmitted - 0.07, 0) ** 2
    return np.where(transmitted < 0.35, overcast, np.maximum(1.33 - 1.46 * transmitted, 0.23))


def hourly_diffuse_fraction(transmitted: Floats, sun_sine: Floats) -> Floats:
    overcast = 1 - 6.4 * np.maximum(transmitted - 0.22, 0) ** 2
    clear = 0.847 - 1.61 * sun_sine + 1.04 * sun_sine**2
    return np.where(transmitted <= 0.35, overcast, np.maximum(1.47 - 1.66 * transmitted, clear))


def sky_emissivities(temperature: Floats, vapour: Floats, clearness: Floats) -> dict[str, Floats]:
    """Clear: Idso (1981), Brunt (1932), Brutsaert (1975). Cloudy: Crawford and Duchon (1999)."""
    kelvin = temperature + KELVIN
    brutsaert = 1.24 * (10 * vapour / kelvin) ** (1 / 7)
    return {
        "IDSO": 0.70 + 5.95e-4 * vapour * np.exp(1500 / kelvin),
        "BRUNT": 0.52 + 0.206 * np.sqrt(vapour),
        "BRUTSAERT": brutsaert,
        "CRAWFORD": 1 - clearness * (1 - brutsaert),
    }


def _sun_sine(inputs: Inputs) -> Floats:
    """For a day, its mean weighted by sunlight, as at an equinox."""
    if inputs.is_daily:
        return np.asarray(np.pi / 4 * np.sin(inputs.sun["noon_elevation"]).clip(0))
    return np.asarray(np.sin(inputs.sun["elevation"]).clip(0))


def bare_soil_fraction(inputs: Inputs) -> Floats:
    """The share of the ground that shows from straight above."""
    return 1 - radiation.canopy_view_fraction(canopy.build_records(inputs), records(footprint.View))


def albedo(inputs: Inputs) -> Floats:
    """Dvoracek and Hannabas (1990) for the crop. Soil darkens in line with its water."""
    given = inputs.site.albedo
    crop = given.colour ** (given.roughness * _sun_sine(inputs) + 1)
    try:
        bare = bare_soil_fraction(inputs)
    except UnmetNeedError:
        return np.asarray(crop)
    dry = given.dry_soil or float(np.mean(inputs.site.canopy.optics.soil_reflectance))
    wet, water = given.wet_soil or _WET_OVER_DRY * dry, shallowest_water_content(inputs)
    wetness = 0 if water is None else np.minimum(water / given.wet_at, 1)
    # A low sun adds as much to wet soil as to dry (Idso et al. 1975).
    soil = dry + (wet - dry) * wetness + crop - given.colour ** (given.roughness + 1)
    return np.asarray(np.minimum(bare * soil + (1 - bare) * crop, 1))


def net_radiation(inputs: Inputs, reflected: Floats) -> Floats:
    """With the net longwave of ASCE-EWRI (2005), for a surface as warm as the air."""
    (low, high), vapour = weather.temperature_range(inputs), weather.vapour_pressure(inputs)
    dark = records(
        reference_et.Weather,
        len(inputs),
        t_min=low,
        t_max=high,
        vapour=vapour,
        solar=0,
        clearness=weather.clearness(inputs, vapour),
    )
    longwave = over_rows(reference_et.reference_net_radiation, dark)
    return np.asarray(net_shortwave(inputs, reflected) + longwave)


def net_shortwave(inputs: Inputs, reflected: Floats) -> Floats:
    solar = inputs.required("SW_IN")
    return np.where(solar <= 0, 0, (1 - reflected) * solar)


def compute(inputs: Inputs) -> pd.DataFrame:
    if not inputs.is_daily:
        inputs.require_subdaily("Radiation from weather that is not daily")
    solar, above = np.maximum(inputs.required("SW_IN"), 0), inputs.sun["extraterrestrial"]
    (low, high), vapour = weather.temperature_range(inputs), weather.vapour_pressure(inputs)
    transmitted = np.divide(solar, above, np.zeros(len(inputs)), where=above > 0)
    if inputs.is_daily:
        diffuse = daily_diffuse_fraction(transmitted)
    else:
        diffuse = hourly_diffuse_fraction(transmitted, _sun_sine(inputs))
    air, reflected = (low + high) / 2, albedo(inputs)
    skies = sky_emissivities(air, vapour, weather.clearness(inputs, vapour))
    full, glow = inputs.site.models.clear_sky == "full", over_rows(black_body, air)
    return inputs.make_frame(
        {
            "SW_IN_CLEAR": over_rows(sky.clear_sky, inputs.sun, inputs.location, vapour, full),
            "SW_DIF_WEATHER": diffuse * solar,
            "ALB_WEATHER": np.where(above > 0, 100 * reflected, np.nan),
            **{f"LW_IN_{name}": emissivity * glow for name, emissivity in skies.items()},
            "NETRAD_WEATHER": net_radiation(inputs, reflected),
        }
    )


def weather_radiation(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Radiation [W m-2] from SW_IN, a humidity, and TA (for whole days, TA_MIN and TA_MAX).

    SW_IN_CLEAR is sunlight under a clear sky, SW_DIF_WEATHER the diffuse part of SW_IN, and
    ALB_WEATHER the albedo [%]. LW_IN_IDSO, LW_IN_BRUNT and LW_IN_BRUTSAERT are a clear sky's
    longwave, and LW_IN_CRAWFORD allows for cloud. NETRAD_WEATHER is net radiation.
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
