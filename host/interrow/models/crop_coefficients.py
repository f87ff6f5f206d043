"""Daily ET by the single and dual crop coefficients of FAO-56 (Allen et al. 1998).

A crop's coefficients, height and root depth follow its four growth stages. Each method keeps its
own water balance of the root zone, using the classes in `root_zone`, and reduces ET when that zone
is dry. The numbers of equations and tables are those of FAO-56.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError, format_count
from interrow.gapfill.series import GapFiller
from interrow.inputs import weather
from interrow.inputs.daily import DayGroups
from interrow.inputs.seasons import Season, crop_seasons, single_crop
from interrow.inputs.table import Inputs
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.horizons import SoilHorizon
from interrow.models.root_zone import EvaporationLayer, RootZone, RootZoneDay, water_above_depth
from interrow.models.water_supply import WaterSupply, inputs_with_rain, require_horizons
from interrow.site.crops import CROPS
from interrow.site.file import Site
from interrow.site.water import CropCoefficients
from interrow_core import air

# Lower coefficients are not adjusted for climate, because wind hardly affects a dried-out crop.
_MIN_ADJUSTED_COEFFICIENT = 0.45
_SEEDLING_HEIGHT = 0.05  # m
_CROP_SPECIFIC_KEYS = ("stages", "single", "basal", "height", "depletion")


class CropParameters(NamedTuple):
    """The values that describe one crop to FAO-56."""

    stages: list[int]  # The days in the initial, development, middle and late stages.
    single: list[float]  # Kc in the initial stage, in the middle stage and at the end.
    basal: list[float]  # Kcb at the same three times.
    height: float  # m, when fully grown
    root_depth: float  # m, when fully grown
    depletion: float  # p, the fraction of the available water that is used without stress.


def crop_parameters(season: Season, settings: CropCoefficients) -> CropParameters:
    """Return a season's crop parameters, with FAO-56's values for those that the site omits."""
    configured = settings.model_dump() | {"root_depth": season.canopy.root_depth}
    defaults = CROPS[season.canopy.crop].fao56._asdict().items()
    values: dict[str, Any] = {key: configured[key] or default for key, default in defaults}
    keys = {key: f"crop_coefficients.{key}" for key in values}
    keys["root_depth"] = f"{season.key}.root_depth"
    if missing := [keys[key] for key, value in values.items() if value is None]:
        raise UnmetNeedError(f'The crop "{season.canopy.crop}" needs {", ".join(missing)}.')
    return CropParameters(**values)


def climate_adjustment(
    wind: Floats | float, humidity: Floats | float, height: Floats | float
) -> Floats:
    """Return the term that equations 62, 70 and 72 add to a coefficient for the climate.

    `wind` is at 2 m [m s-1], `humidity` is the day's minimum [%], and `height` is the crop's [m].
    """
    extra_wind, extra_humidity = np.clip(wind, 1, 6) - 2, np.clip(humidity, 20, 80) - 45
    return np.asarray((0.04 * extra_wind - 0.004 * extra_humidity) * (height / 3) ** 0.3)


def adjust_for_climate(
    crop: CropParameters, age: Floats, wind: Floats, humidity: Floats
) -> CropParameters:
    """Return the crop with its middle and end coefficients adjusted for the weather.

    Each uses the mean wind and humidity of its stage, over the days that the record has. `age` is
    in days since planting.
    """
    ends, terms = np.cumsum(crop.stages), [0.0]
    for first, last in (ends[1:3], ends[2:4]):
        in_stage = (age >= first) & (age < last)
        term = (
            climate_adjustment(wind[in_stage].mean(), humidity[in_stage].mean(), crop.height)
            if in_stage.any()
            else 0
        )
        terms.append(float(term))
    single, basal = (
        [
            value + term * (value >= _MIN_ADJUSTED_COEFFICIENT)
            for value, term in zip(curve, terms, strict=True)
        ]
        for curve in (crop.single, crop.basal)
    )
    return crop._replace(single=single, basal=basal)


def coefficient_at_age(crop: CropParameters, curve: list[float], age: Floats) -> Floats:
    """Return a coefficient at each age in days, from its three values in `curve` (equation 66)."""
    initial, middle, end = curve
    return np.asarray(np.interp(age, np.cumsum(crop.stages), [initial, middle, middle, end]))


def size_at_age(crop: CropParameters, initial: float, full: float, age: Floats) -> Floats:
    """Return a size that grows from `initial` to `full` during the development stage."""
    return coefficient_at_age(crop, [min(initial, full), full, full], age)


def _daily_weather(supply: WaterSupply, settings: CropCoefficients) -> pd.DataFrame:
    """Return the daily inputs of the water balance.

    `demand` (reference ET), `rain` and `applied` (irrigation) are in mm. `filled` is the fraction
    of the day that lacks reference ET, and `ungauged` is the fraction that lacks rain or
    irrigation.
    """
    inputs, days = supply.inputs, DayGroups(supply.inputs)
    if supply.rain is None:
        raise UnmetNeedError("A water balance needs rain. Map P in [input.columns].")
    demand = supply.reference_et("ETO" if settings.reference == "grass" else "ETR")
    filled, ungauged = (
        (1 - days.sum(inputs.seconds * ~np.isnan(depths)) / DAY_SECONDS).round(9)
        for depths in (demand, supply.rain + supply.irrigation)
    )
    if not inputs.is_daily and np.isnan(demand).any():
        demand = GapFiller(inputs).fill(demand, False).values
    conditions = weather.reference_weather(inputs)
    humidity = (
        100 * conditions["vapour"] / over_rows(air.saturation_vapour_pressure, conditions["t_max"])
    )
    if inputs.is_daily and (measured_minimum := inputs.optional("RH_MIN")) is not None:
        humidity = np.where(np.isnan(measured_minimum), humidity, measured_minimum)
    net_rain = np.nan_to_num(supply.rain) - np.nan_to_num(supply.measured_or_zero("RUNOFF"))
    columns = {
        "demand": np.maximum(days.complete_sum(demand), 0),
        "rain": np.maximum(days.sum(net_rain), 0),
        "applied": settings.efficiency * days.sum(np.nan_to_num(supply.irrigation)),
        "wind": np.nan_to_num(days.mean(conditions["wind"]), nan=2.0),
        "humidity": np.nan_to_num(days.minimum(humidity), nan=45.0),
        "filled": filled,
        "ungauged": ungauged,
    }
    return pd.DataFrame(columns, days.dates)


def _first_unbroken_period(inputs: Inputs, days: pd.DataFrame) -> pd.DataFrame:
    """Return the days from the first with good weather until a gap that is too long to bridge."""
    filling = inputs.site.filling
    missing_fraction = days[["filled", "ungauged"]].max(axis="columns")
    is_poor = days["demand"].isna() | (
        missing_fraction > (filling.most_filled if filling.enabled else 0)
    )
    if is_poor.all():
        raise UnmetNeedError("No day of the crop's season has both reference ET and rain.")
    good_days = days.index[~is_poor]
    breaks = np.diff(good_days) > np.timedelta64(1 + filling.window * filling.enabled, "D")
    last = good_days[int(breaks.argmax())] if breaks.any() else good_days[-1]
    if breaks.any():
        inputs.notes.append(
            f"The crop coefficients stop on {last:%Y-%m-%d}, at a gap in the weather or rain. "
            "Fill it from a station nearby, or set crop_coefficients.start after it."
        )
    days = days.assign(filled=missing_fraction).loc[good_days[0] : last]
    if ungauged := int((days["ungauged"] > 0).sum()):
        inputs.notes.append(
            f"Rain or irrigation has gaps on {format_count(ungauged, 'day')}. The crop "
            "coefficients count none there, so the root zone may be wetter than they say."
        )
    return days.assign(demand=days["demand"].interpolate())


def _evaporation_layer(horizons: list[SoilHorizon], settings: CropCoefficients) -> EvaporationLayer:
    """Return the layer of soil that dries by evaporation, with the water that it can lose."""
    total = water_above_depth(
        horizons,
        settings.evaporation_depth,
        lambda horizon: horizon.hydraulics.field_capacity - horizon.hydraulics.wilting_point / 2,
    )
    if (readily_evaporable := settings.readily_evaporable) is None:
        readily_evaporable = min(0.45 * total, 12)  # about the middle of each range in table 19
    if readily_evaporable >= total:
        raise UnmetNeedError(
            f"crop_coefficients.readily_evaporable must be under the {total:.1f} mm that the "
            "surface layer can lose in all."
        )
    return EvaporationLayer(total, readily_evaporable, settings.wetted)


def _evaporation_coefficients(
    days: pd.DataFrame,
    crop: CropParameters,
    settings: CropCoefficients,
    soil: EvaporationLayer,
    basal: Floats,
) -> Floats:
    """Return the soil evaporation coefficient Ke for each day."""
    height = size_at_age(crop, _SEEDLING_HEIGHT, crop.height, days["age"].to_numpy())
    climate = climate_adjustment(days["wind"].to_numpy(), days["humidity"].to_numpy(), height)
    max_coefficient = np.maximum(
        1.2 + climate if settings.reference == "grass" else 1, basal + 0.05
    )
    min_coefficient = min(crop.basal[0], 0.15)
    relative_basal = np.maximum(basal - min_coefficient, 0) / (max_coefficient - min_coefficient)
    cover = np.minimum(relative_basal ** (1 + height / 2), 0.99)  # equation 76
    drivers = zip(
        days["demand"], days["rain"], days["applied"], basal, max_coefficient, cover, strict=True
    )
    return np.array([soil.step(*day) for day in drivers])


def _run_balances(
    days: pd.DataFrame,
    crop: CropParameters,
    settings: CropCoefficients,
    horizons: list[SoilHorizon],
) -> dict[str, Floats]:
    """Run the single and dual methods over one season's days, and return their columns."""
    age, demand = days["age"].to_numpy(), days["demand"].to_numpy()
    roots = size_at_age(crop, settings.initial_root_depth, crop.root_depth, age)
    single, basal = (coefficient_at_age(crop, curve, age) for curve in (crop.single, crop.basal))
    soil_coefficient = _evaporation_coefficients(
        days, crop, settings, _evaporation_layer(horizons, settings), basal
    )
    columns = {"KC": single, "KCB": basal, "KE": soil_coefficient, "ROOT_DEPTH_KC": roots}
    for name, uptake, evaporation in (
        ("KC_SINGLE", single * demand, 0 * demand),
        ("KC_DUAL", basal * demand, soil_coefficient * demand),
    ):
        zone = RootZone(horizons, roots[0], crop.root_depth, crop.depletion)
        drivers = zip(roots, days["rain"] + days["applied"], uptake, evaporation, strict=True)
        balance = RootZoneDay(*np.array([zone.step(*day) for day in drivers]).T)._asdict()
        columns[f"ET_{name}"] = balance["stress"] * uptake + evaporation
        if days["filled"].any():
            columns[f"ET_{name}_FILLED"] = days["filled"].to_numpy()
        columns |= {
            f"KS_{name}": balance["stress"],
            f"DEPLETION_{name}": balance["depletion"],
            f"RAW_{name}": balance["readily_available"],
            f"DRAINAGE_{name}": balance["drainage"],
        }
    transpiration = columns["ET_KC_DUAL"] - evaporation
    parts = {"EVAP_KC_DUAL": evaporation, "TRANSP_KC_DUAL": transpiration}
    return columns | parts | {"TAW_KC": balance["available"]}


def _run_season(
    inputs: Inputs, days: pd.DataFrame, season: Season, settings: CropCoefficients
) -> pd.DataFrame:
    """Return the daily results of one season, or raise `UnmetNeedError`."""
    site = inputs.site
    crop, horizons = crop_parameters(season, settings), require_horizons(site)
    if horizons[-1].bottom < max(crop.root_depth, settings.evaporation_depth):
        raise UnmetNeedError(
            f"The roots reach {crop.root_depth:g} m, below the last of [[soil.horizons]]. "
            f"Describe the soil that deep, or set {season.key}.root_depth."
        )
    dates, planted = pd.DatetimeIndex(days.index), pd.Timestamp(str(season.canopy.planted))
    start = pd.Timestamp(settings.start or (site.simulate and site.simulate.start) or planted)
    days = days.assign(age=(dates - planted) / pd.Timedelta(days=1))
    days = _first_unbroken_period(
        inputs, days[(dates >= start) & days["age"].between(0, sum(crop.stages))]
    )
    if days.index[0] > max(start, planted) + pd.Timedelta(days=1):
        inputs.notes.append(
            f"The crop coefficients start on {days.index[0]:%Y-%m-%d}, with the weather, and take "
            "each horizon's initial_water for that day."
        )
    if settings.adjust and settings.reference == "grass":
        climate = (days[name].to_numpy() for name in ("age", "wind", "humidity"))
        crop = adjust_for_climate(crop, *climate)
    return pd.DataFrame(_run_balances(days, crop, settings, horizons), days.index)


def _run_seasons(inputs: Inputs, days: pd.DataFrame, settings: CropCoefficients) -> pd.DataFrame:
    """Return the daily results of all seasons. One that cannot be run is noted and left out."""
    results, skip_reasons = [], []
    for season in crop_seasons(inputs.site):
        if (in_season := season.contains(days.index.to_numpy())).any():
            try:
                results.append(_run_season(inputs, days[in_season], season, settings))
            except UnmetNeedError as error:
                skip_reasons.append(f"{season.key}: {error}" if inputs.site.season else str(error))
    if not results:
        raise UnmetNeedError(next(iter(skip_reasons), "No crop stands on any day of the data."))
    inputs.notes += [f"The crop coefficients leave out {reason}" for reason in skip_reasons]
    if len(results) > 1:
        inputs.notes.append(
            "The crop coefficients start each season from the horizons' initial_water. "
            "`interrow simulate` carries the soil's water from one crop to the next."
        )
    joined = pd.concat(results)
    return joined.fillna(dict.fromkeys(joined.filter(regex="_FILLED$"), 0))


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `crop_coefficient_et` describes."""
    site = inputs.site
    settings = site.crop_coefficients or CropCoefficients()
    if site.crops[0].planted is None:
        raise UnmetNeedError(
            "The crop coefficients need the date of planting. Set planted under [canopy]."
        )
    crop_keys = [key for key in _CROP_SPECIFIC_KEYS if getattr(settings, key)]
    if crop_keys and single_crop(site) is None:
        raise UnmetNeedError(
            f"crop_coefficients.{crop_keys[0]} is for one crop, but [[season]] has several. "
            "Remove it, or run each crop with a site file of its own."
        )
    days = _daily_weather(WaterSupply(inputs), settings)
    return _run_seasons(inputs, days, settings).reindex(days.index)


def crop_coefficient_et(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate daily ET by the single and dual crop coefficients of FAO-56 (Allen et al. 1998).

    Parameters
    ----------
    table : pandas.DataFrame
        Weather, as `load_table` returns it. It needs the columns that `reference_et` does, and
        rain as P [mm]. IRRIGATION and RUNOFF [mm] are used if they are present.
    site : Site
        It needs the crop and its planting date under `[canopy]` or `[[season]]`, and
        `[[soil.horizons]]` down to the roots' depth. `[crop_coefficients]` replaces the values
        in FAO-56's tables.

    Returns
    -------
    pandas.DataFrame
        These columns, with a row for each DATE. Days outside a crop's stages, or after its
        harvest, have NaN.

        - ET_KC_SINGLE and ET_KC_DUAL [mm], each method's ET, allowing for water stress.
        - EVAP_KC_DUAL and TRANSP_KC_DUAL [mm], the two parts of the dual method's ET.
        - KC, KCB and KE, the single, basal and soil evaporation coefficients.
        - ROOT_DEPTH_KC [m], and TAW_KC [mm], the root zone's total available water.
        - For each method, the stress coefficient (as in KS_KC_DUAL), and the depletion, readily
          available water and drainage [mm] (DEPLETION_KC_DUAL, RAW_KC_DUAL, DRAINAGE_KC_DUAL).

    Raises
    ------
    InputError
        If the weather, the rain, the planting date or the soil's description is missing.

    Examples
    --------
    Newly planted maize has a coefficient of 0.3, and this weather has a reference ET of 3.9 mm
    (FAO-56, example 18).

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=50.8, longitude=4.35, elevation=100, utc_offset=1),
    ...     canopy=dict(crop="maize", planted=pd.Timestamp("2026-07-06").date()),
    ...     soil=dict(horizons=[dict(bottom=2.0, texture="loam")]),
    ... )
    >>> day = dict(TA_MIN=12.3, TA_MAX=21.5, EA=1.409, WS=2.078, SW_IN=255.4, P=0.0)
    >>> table = pd.DataFrame(day, index=pd.to_datetime(["2026-07-07"]))
    >>> table["TIMESTAMP_START"] = pd.Timestamp("2026-07-06")
    >>> daily = interrow.crop_coefficient_et(table, site)
    >>> daily.loc["2026-07-06", ["KC", "ET_KC_SINGLE"]].round(1).tolist()
    [0.3, 1.2]
    """
    return compute(inputs_with_rain(table, site))


MODEL = ModelSpec(
    name="crop_coefficients",
    title="Crop coefficients",
    compute=lambda inputs: Tables(daily=compute(inputs)),
    units={"KC|KCB|KE|KS_KC_.*": "1", "(DEPLETION|RAW|TAW)_KC.*": "mm", "ROOT_DEPTH_KC": "m"},
    is_requested=lambda site: site.crop_coefficients is not None,
    figures=(
        Figure("Crop coefficients", "KC|KCB|KE|KS_KC_DUAL"),
        Figure("Root-zone depletion", "DEPLETION_.*|RAW_KC_DUAL|TAW_KC"),
    ),
    suffixes=("KC_SINGLE", "KC_DUAL"),
    needs_whole_season=True,
)
