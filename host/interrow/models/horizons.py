"""A site's horizons, with all that their few given values imply."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import InputError, UnmetNeedError
from interrow.site.file import Site
from interrow.site.soil import Horizon, Texture
from interrow.solvers.hydraulics import Hydraulics, burdine_power, water_at
from interrow_core.calorimetry import PARTICLE_DENSITY

MAX_HORIZONS = 40
FIELD_CAPACITY_SUCTION = 3.365  # m; 33 kPa
# Where the textures' own conductivities fall to 1 mm a day: from 7 to 15 kPa, sand to clay.
_DRAINED_SUCTION = 1.02
WILTING_SUCTION = 153.0  # m; 1,500 kPa
_MM_AN_HOUR = 1e-3 / HOUR_SECONDS
# Drainage at field capacity as it is measured in the field (Ratliff et al. 1983).
_LAST_DRAINAGE = 1e-3 / DAY_SECONDS
_RESIDUAL_SHARE = 0.4  # of the wilting point; the mean over the textures


class _Class(NamedTuple):
    saturation: float
    residual_water: float
    air_entry: float
    pore_size_index: float
    conductivity: float
    sand: float
    clay: float


# Rawls et al. (1982), with sand and clay from the middle of each class.
TEXTURES: dict[Texture, _Class] = {
    "sand": _Class(0.437, 0.020, 0.0726, 0.592, 210.0, 0.92, 0.03),
    "loamy sand": _Class(0.437, 0.035, 0.0869, 0.474, 61.1, 0.82, 0.06),
    "sandy loam": _Class(0.453, 0.041, 0.1466, 0.322, 25.9, 0.65, 0.10),
    "loam": _Class(0.463, 0.027, 0.1115, 0.220, 13.2, 0.42, 0.18),
    "silt loam": _Class(0.501, 0.015, 0.2076, 0.211, 6.8, 0.20, 0.15),
    "sandy clay loam": _Class(0.398, 0.068, 0.2808, 0.250, 4.3, 0.60, 0.27),
    "clay loam": _Class(0.464, 0.075, 0.2589, 0.194, 2.3, 0.32, 0.34),
    "silty clay loam": _Class(0.471, 0.040, 0.3256, 0.151, 1.5, 0.10, 0.34),
    "sandy clay": _Class(0.430, 0.109, 0.2917, 0.168, 1.2, 0.52, 0.42),
    "silty clay": _Class(0.479, 0.056, 0.3419, 0.127, 0.9, 0.07, 0.47),
    "clay": _Class(0.475, 0.090, 0.3730, 0.131, 0.6, 0.20, 0.60),
}


@dataclass(frozen=True)
class SoilHorizon:
    top: float
    bottom: float
    hydraulics: Hydraulics
    bulk_density: float
    sand: float
    clay: float
    initial_water: float
    root_weight: float | None


def _plain_curve(values: _Class) -> Hydraulics:
    soil = Hydraulics()
    soil.saturation, soil.residual = values.saturation, values.residual_water
    soil.air_entry = soil.knee = values.air_entry
    soil.pore_size = values.pore_size_index
    soil.conductivity = soil.knee_conductivity = values.conductivity * _MM_AN_HOUR
    soil.wet_power = burdine_power(soil.pore_size)
    soil.field_capacity = water_at(soil, -FIELD_CAPACITY_SUCTION)
    soil.wilting_point = water_at(soil, -WILTING_SUCTION)
    return soil


_CURVES = {it: _plain_curve(it) for it in TEXTURES.values()}


def _given(horizon: Horizon, *keys: str) -> dict[str, float]:
    return {key: value for key in keys if (value := getattr(horizon, key)) is not None}


def _nearest_texture(horizon: Horizon, key: str) -> _Class:
    if horizon.texture:
        return TEXTURES[horizon.texture]
    if len(limits := _given(horizon, "field_capacity", "wilting_point")) == 2:
        return min(
            _CURVES,
            key=lambda it: sum((getattr(_CURVES[it], k) - v) ** 2 for k, v in limits.items()),
        )
    if len(shape := _given(horizon, "air_entry", "pore_size_index")) == 2:
        return min(
            TEXTURES.values(),
            key=lambda it: sum(log(getattr(it, k) / v) ** 2 for k, v in shape.items()),
        )
    raise InputError(
        f"{key} needs a texture, or field_capacity and wilting_point, "
        "or air_entry and pore_size_index."
    )


def _require_order(soil: Hydraulics, key: str) -> None:
    levels = {
        "residual_water": soil.residual,
        "wilting_point": soil.wilting_point,
        "field_capacity": soil.field_capacity,
        "saturation": soil.saturation,
    }
    if not soil.residual < soil.wilting_point < soil.field_capacity < soil.saturation < 1:
        found = ", ".join(f"{name} {value:.3f}" for name, value in levels.items())
        raise InputError(
            f"{key} has {found}, given or implied, and each must be below the next. "
            "Correct them, in m3/m3, or its bulk_density."
        )


def _pass_through_limits(soil: Hydraulics) -> None:
    wettest, wet, dry = (
        it - soil.residual for it in (soil.saturation, soil.field_capacity, soil.wilting_point)
    )
    soil.pore_size = log(wet / dry) / log(WILTING_SUCTION / _DRAINED_SUCTION)
    soil.air_entry = _DRAINED_SUCTION * (wet / wettest) ** (1 / soil.pore_size)


def _drain_to_field_capacity(soil: Hydraulics) -> None:
    """Burdine's power alone would leave a coarse soil far wetter than that, for months."""
    soil.knee = _DRAINED_SUCTION
    soil.knee_conductivity = min(_LAST_DRAINAGE, 0.1 * soil.conductivity)
    power = log(soil.conductivity / soil.knee_conductivity) / log(soil.knee / soil.air_entry)
    soil.wet_power = power if abs(power - 1) > 1e-6 else 1 + 1e-6


def _hydraulics(horizon: Horizon, usual: _Class, density: float | None, key: str) -> Hydraulics:
    if density is not None:
        usual = usual._replace(saturation=1 - density / PARTICLE_DENSITY)
    soil = _plain_curve(usual._replace(**_given(horizon, *_Class._fields[:5])))
    limits = _given(horizon, "field_capacity", "wilting_point")
    vars(soil).update(limits)
    is_fitted = bool(limits) and len(_given(horizon, "air_entry", "pore_size_index")) < 2
    if is_fitted and horizon.residual_water is None:
        soil.residual = _RESIDUAL_SHARE * soil.wilting_point
    if horizon.saturation is None and density is None:
        soil.saturation = max(soil.saturation, min(soil.field_capacity + 0.03, 0.99))
    _require_order(soil, key)
    if horizon.texture is None and horizon.conductivity is None:
        drainable = soil.saturation - soil.field_capacity
        soil.conductivity = soil.knee_conductivity = 7645 * _MM_AN_HOUR * drainable**3.29
    if is_fitted:
        _pass_through_limits(soil)
        _drain_to_field_capacity(soil)
    return soil


def resolve_horizons(site: Site) -> list[SoilHorizon]:
    """Given values win. Conductivity that no texture gives is by Ahuja et al. (1989)."""
    if not site.soil.horizons:
        raise UnmetNeedError(
            f"{site.path}: the soil is not described. Add [[soil.horizons]], "
            'each with such as bottom = 1.5 and texture = "loam".'
        )
    if len(site.soil.horizons) > MAX_HORIZONS:
        raise InputError(f"{site.path}: soil has over {MAX_HORIZONS} horizons. Join some.")
    found: list[SoilHorizon] = []
    for number, horizon in enumerate(site.soil.horizons):
        key = f"{site.path}: soil.horizons[{number}]"
        usual = _nearest_texture(horizon, key)
        density = horizon.bulk_density or site.soil.bulk_density
        soil = _hydraulics(horizon, usual, density, key)
        water = soil.field_capacity if horizon.initial_water is None else horizon.initial_water
        if water > soil.saturation:
            raise InputError(
                f"{key}.initial_water is {water:g}, over its saturation of {soil.saturation:.3f}. "
                "Lower it, or set the horizon's saturation."
            )
        found.append(
            SoilHorizon(
                found[-1].bottom if found else 0.0,
                horizon.bottom,
                soil,
                density or PARTICLE_DENSITY * (1 - soil.saturation),
                usual.sand,
                usual.clay,
                water,
                horizon.root_weight,
            )
        )
    return found
