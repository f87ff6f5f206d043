"""ET by the single and dual crop coefficients of FAO-56, each with its root zone's balance.

A crop's coefficients, height and roots through its four stages (FAO-56).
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

_LEAST_ADJUSTED = 0.45  # a crop that dries in the field feels little of the wind


class CropParameters(NamedTuple):
    stages: list[int]
    single: list[float]
    basal: list[float]
    height: float
    root_depth: float
    depletion: float


def crop_parameters(season: Season, given: CropCoefficients) -> CropParameters:
    own = given.model_dump() | {"root_depth": season.canopy.root_depth}
    usual = CROPS[season.canopy.crop].fao56._asdict().items()
    values: dict[str, Any] = {key: own[key] or it for key, it in usual}
    keys = {key: f"crop_coefficients.{key}" for key in values}
    keys["root_depth"] = f"{season.key}.root_depth"
    if lacking := [keys[key] for key, it in values.items() if it is None]:
        raise UnmetNeedError(f'The crop "{season.canopy.crop}" needs {", ".join(lacking)}.')
    return CropParameters(**values)


def climate_adjustment(
    wind: Floats | float, humidity: Floats | float, height: Floats | float
) -> Floats:
    """Of equations 62, 70 and 72, from the wind at 2 m and the least relative humidity."""
    windy, humid = np.clip(wind, 1, 6) - 2, np.clip(humidity, 20, 80) - 45
    return np.asarray((0.04 * windy - 0.004 * humid) * (height / 3) ** 0.3)


def adjust_for_climate(
    crop: CropParameters, age: Floats, wind: Floats, humidity: Floats
) -> CropParameters:
    """For the mean weather of the middle and late stages, so far as the record has them."""
    ends, terms = np.cumsum(crop.stages), [0.0]
    for first, last in (ends[1:3], ends[2:4]):
        days = (age >= first) & (age < last)
        term = (
            climate_adjustment(wind[days].mean(), humidity[days].mean(), crop.height)
            if days.any()
            else 0
        )
        terms.append(float(term))
    single, basal = (
        [it + term * (it >= _LEAST_ADJUSTED) for it, term in zip(curve, terms, strict=True)]
        for curve in (crop.single, crop.basal)
    )
    return crop._replace(single=single, basal=basal)


def coefficient_at_age(crop: CropParameters, curve: list[float], age: Floats) -> Floats:
    """Equation 66, at each age in days."""
    initial, middle, end = curve
    return np.asarray(np.interp(age, np.cumsum(crop.stages), [initial, middle, middle, end]))


def size_at_age(crop: CropParameters, first: float, full: float, age: Floats) -> Floats:
    """A size that is reached over the stage of development."""
    return coefficient_at_age(crop, [min(first, full), full, full], age)


_SEEDLING = 0.05  # m
_OF_ONE_CROP = ("stages", "single", "basal", "height", "depletion")


def _daily_weather(supply: WaterSupply, given: CropCoefficients) -> pd.DataFrame:
    """`filled` and `unwatched` are the shares of a day without reference ET, and without rain."""
    inputs, days = supply.inputs, DayGroups(supply.inputs)
    if supply.rain is None:
        raise UnmetNeedError("A water balance needs rain. Map P in [input.columns].")
    demand = supply.reference_et("ETO" if given.reference == "grass" else "ETR")
    filled, unwatched = (
        (1 - days.sum(inputs.seconds * ~np.isnan(it)) / DAY_SECONDS).round(9)
        for it in (demand, supply.rain + supply.irrigation)
    )
    if not inputs.is_daily and np.isnan(demand).any():
        demand = GapFiller(inputs).fill(demand, False).values
    rows = weather.reference_weather(inputs)
    humidity = 100 * rows["vapour"] / over_rows(air.saturation_vapour_pressure, rows["t_max"])
    if inputs.is_daily and (least := inputs.optional("RH_MIN")) is not None:
        humidity = np.where(np.isnan(least), humidity, least)
    net_rain = np.nan_to_num(supply.rain) - np.nan_to_num(supply.measured_or_zero("RUNOFF"))
    columns = {
        "demand": np.maximum(days.complete_sum(demand), 0),
        "rain": np.maximum(days.sum(net_rain), 0),
        "applied": given.efficiency * days.sum(np.nan_to_num(supply.irrigation)),
        "wind": np.nan_to_num(days.mean(rows["wind"]), nan=2.0),
        "humidity": np.nan_to_num(days.minimum(humidity), nan=45.0),
        "filled": filled,
        "unwatched": unwatched,
    }
    return pd.DataFrame(columns, days.dates)


def _unbroken(inputs: Inputs, days: pd.DataFrame) -> pd.DataFrame:
    """From the first day with weather until a gap that is too long to carry the balance over."""
    filling = inputs.site.filling
    share = days[["filled", "unwatched"]].max(axis="columns")
    is_poor = days["demand"].isna() | (share > (filling.most_filled if filling.enabled else 0))
    if is_poor.all():
        raise UnmetNeedError("No day of the crop's season has both reference ET and rain.")
    good = days.index[~is_poor]
    breaks = np.diff(good) > np.timedelta64(1 + filling.window * filling.enabled, "D")
    last = good[int(breaks.argmax())] if breaks.any() else good[-1]
    if breaks.any():
        inputs.notes.append(
            f"The crop coefficients stop on {last:%Y-%m-%d}, at a gap in the weather or rain. "
            "Fill it from a station nearby, or set crop_coefficients.start after it."
        )
    days = days.assign(filled=share).loc[good[0] : last]
    if unwatched := int((days["unwatched"] > 0).sum()):
        inputs.notes.append(
            f"Rain or irrigation has gaps on {format_count(unwatched, 'day')}. The crop coefficients "
            "count none there, so the root zone may be wetter than they say."
        )
    return days.assign(demand=days["demand"].interpolate())


def _surface_soil(horizons: list[SoilHorizon], given: CropCoefficients) -> EvaporationLayer:
    total = water_above_depth(
        horizons,
        given.evaporation_depth,
        lambda it: it.hydraulics.field_capacity - it.hydraulics.wilting_point / 2,
    )
    if (ready := given.readily_evaporable) is None:
        ready = min(0.45 * total, 12)  # about the middle of each range in table 19
    if ready >= total:
        raise UnmetNeedError(
            f"crop_coefficients.readily_evaporable must be under the {total:.1f} mm that the "
            "surface layer can lose in all."
        )
    return EvaporationLayer(total, ready, given.wetted)


def _evaporation_coefficients(
    days: pd.DataFrame,
    crop: CropParameters,
    given: CropCoefficients,
    soil: EvaporationLayer,
    basal: Floats,
) -> Floats:
    height = size_at_age(crop, _SEEDLING, crop.height, days["age"].to_numpy())
    climate = climate_adjustment(days["wind"].to_numpy(), days["humidity"].to_numpy(), height)
    most = np.maximum(1.2 + climate if given.reference == "grass" else 1, basal + 0.05)
    bare = min(crop.basal[0], 0.15)
    leafy = np.maximum(basal - bare, 0) / (most - bare)
    cover = np.minimum(leafy ** (1 + height / 2), 0.99)  # equation 76
    each = zip(days["demand"], days["rain"], days["applied"], basal, most, cover, strict=True)
    return np.array([soil.step(*it) for it in each])


def _balance(
    days: pd.DataFrame, crop: CropParameters, given: CropCoefficients, horizons: list[SoilHorizon]
) -> dict[str, Floats]:
    age, demand = days["age"].to_numpy(), days["demand"].to_numpy()
    roots = size_at_age(crop, given.initial_root_depth, crop.root_depth, age)
    single, basal = (coefficient_at_age(crop, it, age) for it in (crop.single, crop.basal))
    wet = _evaporation_coefficients(days, crop, given, _surface_soil(horizons, given), basal)
    columns = {"KC": single, "KCB": basal, "KE": wet, "ROOT_DEPTH_KC": roots}
    for name, uptake, evaporation in (
        ("KC_SINGLE", single * demand, 0 * demand),
        ("KC_DUAL", basal * demand, wet * demand),
    ):
        zone = RootZone(horizons, roots[0], crop.root_depth, crop.depletion)
        each = zip(roots, days["rain"] + days["applied"], uptake, evaporation, strict=True)
        found = RootZoneDay(*np.array([zone.step(*it) for it in each]).T)._asdict()
        columns[f"ET_{name}"] = found["stress"] * uptake + evaporation
        if days["filled"].any():
            columns[f"ET_{name}_FILLED"] = days["filled"].to_numpy()
        columns |= {
            f"KS_{name}": found["stress"],
            f"DEPLETION_{name}": found["depletion"],
            f"RAW_{name}": found["readily_available"],
            f"DRAINAGE_{name}": found["drainage"],
        }
    transpiration = columns["ET_KC_DUAL"] - evaporation
    parts = {"EVAP_KC_DUAL": evaporation, "TRANSP_KC_DUAL": transpiration}
    return columns | parts | {"TAW_KC": found["available"]}


def _one_crop(
    inputs: Inputs, days: pd.DataFrame, season: Season, given: CropCoefficients
) -> pd.DataFrame:
    site = inputs.site
    crop, horizons = crop_parameters(season, given), require_horizons(site)
    if horizons[-1].bottom < max(crop.root_depth, given.evaporation_depth):
        raise UnmetNeedError(
            f"The roots reach {crop.root_depth:g} m, below the last of [[soil.horizons]]. "
            f"Describe the soil that deep, or set {season.key}.root_depth."
        )
    dates, planted = pd.DatetimeIndex(days.index), pd.Timestamp(str(season.canopy.planted))
    start = pd.Timestamp(given.start or (site.simulate and site.simulate.start) or planted)
    days = days.assign(age=(dates - planted) / pd.Timedelta(days=1))
    days = _unbroken(inputs, days[(dates >= start) & days["age"].between(0, sum(crop.stages))])
    if days.index[0] > max(start, planted) + pd.Timedelta(days=1):
        inputs.notes.append(
            f"The crop coefficients start on {days.index[0]:%Y-%m-%d}, with the weather, and take "
            "each horizon's initial_water for that day."
        )
    if given.adjust and given.reference == "grass":
        climate = (days[it].to_numpy() for it in ("age", "wind", "humidity"))
        crop = adjust_for_climate(crop, *climate)
    return pd.DataFrame(_balance(days, crop, given, horizons), days.index)


def _in_turn(inputs: Inputs, days: pd.DataFrame, given: CropCoefficients) -> pd.DataFrame:
    """A season that cannot be done does not stop the others."""
    found, lacks = [], []
    for season in crop_seasons(inputs.site):
        if (own := season.contains(days.index.to_numpy())).any():
            try:
                found.append(_one_crop(inputs, days[own], season, given))
            except UnmetNeedError as lack:
                lacks.append(f"{season.key}: {lack}" if inputs.site.season else str(lack))
    if not found:
        raise UnmetNeedError(next(iter(lacks), "No crop stands on any day of the data."))
    inputs.notes += [f"The crop coefficients leave out {it}" for it in lacks]
    if len(found) > 1:
        inputs.notes.append(
            "The crop coefficients start each season from the horizons' initial_water. "
            "`interrow simulate` carries the soil's water from one crop to the next."
        )
    joined = pd.concat(found)
    return joined.fillna(dict.fromkeys(joined.filter(regex="_FILLED$"), 0))


def compute(inputs: Inputs) -> pd.DataFrame:
    site = inputs.site
    given = site.crop_coefficients or CropCoefficients()
    if site.crops[0].planted is None:
        raise UnmetNeedError("The crop's stages count from planted, under [canopy]. Add it.")
    own = [key for key in _OF_ONE_CROP if getattr(given, key)]
    if own and single_crop(site) is None:
        raise UnmetNeedError(
            f"crop_coefficients.{own[0]} is for one crop, but [[season]] has several. "
            "Remove it, or run each crop with a site file of its own."
        )
    days = _daily_weather(WaterSupply(inputs), given)
    return _in_turn(inputs, days, given).reindex(days.index)


def crop_coefficient_et(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """ET_KC_SINGLE and ET_KC_DUAL [mm], with a row for each DATE, by FAO-56.

    Needs the weather of reference ET, P, the crop's planting date and [[soil.horizons]]. The other
    columns are the coefficients, the dual split, and each root zone's depletion and drainage.
    Days outside each crop's stages, or after its harvest, have NaN.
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
