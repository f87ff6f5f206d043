"""The full properties of a site's soil horizons, derived from the few that its file gives.

A horizon starts from the typical values of its texture, or of the texture most like it. Values in
the site file replace those, and the hydraulic curves are fitted to any field capacity and wilting
point that it gives.
"""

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
# The suction [m] at which a soil has drained to its measured field capacity. The textures'
# conductivities fall to 1 mm a day between 7 kPa (sand) and 15 kPa (clay).
_DRAINED_SUCTION = 1.02
WILTING_SUCTION = 153.0  # m; 1,500 kPa
_MM_PER_HOUR = 1e-3 / HOUR_SECONDS  # m s-1
# The drainage [m s-1] at which field capacity is measured in the field (Ratliff et al. 1983).
_FIELD_CAPACITY_DRAINAGE = 1e-3 / DAY_SECONDS
_RESIDUAL_FRACTION = 0.4  # of the wilting point; the mean over the textures


class _TextureClass(NamedTuple):
    """The typical properties of a soil texture."""

    saturation: float  # m3 m-3
    residual_water: float  # m3 m-3
    air_entry: float  # m
    pore_size_index: float
    conductivity: float  # mm h-1, when saturated
    sand: float  # fraction
    clay: float  # fraction


# The values are from Rawls et al. (1982), with sand and clay from the middle of each class.
TEXTURES: dict[Texture, _TextureClass] = {
    "sand": _TextureClass(0.437, 0.020, 0.0726, 0.592, 210.0, 0.92, 0.03),
    "loamy sand": _TextureClass(0.437, 0.035, 0.0869, 0.474, 61.1, 0.82, 0.06),
    "sandy loam": _TextureClass(0.453, 0.041, 0.1466, 0.322, 25.9, 0.65, 0.10),
    "loam": _TextureClass(0.463, 0.027, 0.1115, 0.220, 13.2, 0.42, 0.18),
    "silt loam": _TextureClass(0.501, 0.015, 0.2076, 0.211, 6.8, 0.20, 0.15),
    "sandy clay loam": _TextureClass(0.398, 0.068, 0.2808, 0.250, 4.3, 0.60, 0.27),
    "clay loam": _TextureClass(0.464, 0.075, 0.2589, 0.194, 2.3, 0.32, 0.34),
    "silty clay loam": _TextureClass(0.471, 0.040, 0.3256, 0.151, 1.5, 0.10, 0.34),
    "sandy clay": _TextureClass(0.430, 0.109, 0.2917, 0.168, 1.2, 0.52, 0.42),
    "silty clay": _TextureClass(0.479, 0.056, 0.3419, 0.127, 0.9, 0.07, 0.47),
    "clay": _TextureClass(0.475, 0.090, 0.3730, 0.131, 0.6, 0.20, 0.60),
}


@dataclass(frozen=True)
class SoilHorizon:
    """A horizon with every property filled in."""

    top: float  # m
    bottom: float  # m
    hydraulics: Hydraulics
    bulk_density: float  # Mg m-3
    sand: float  # fraction
    clay: float  # fraction
    initial_water: float  # m3 m-3
    root_weight: float | None


def _brooks_corey_curves(texture: _TextureClass) -> Hydraulics:
    """Return the Brooks-Corey curves of a texture, with its field capacity and wilting point."""
    soil = Hydraulics()
    soil.saturation, soil.residual = texture.saturation, texture.residual_water
    soil.air_entry = soil.knee = texture.air_entry
    soil.pore_size = texture.pore_size_index
    soil.conductivity = soil.knee_conductivity = texture.conductivity * _MM_PER_HOUR
    soil.wet_power = burdine_power(soil.pore_size)
    soil.field_capacity = water_at(soil, -FIELD_CAPACITY_SUCTION)
    soil.wilting_point = water_at(soil, -WILTING_SUCTION)
    return soil


_CURVES = {texture: _brooks_corey_curves(texture) for texture in TEXTURES.values()}


def _configured_values(horizon: Horizon, *keys: str) -> dict[str, float]:
    """Return those of the named settings that the site file gives for this horizon."""
    return {key: value for key in keys if (value := getattr(horizon, key)) is not None}


def _nearest_texture(horizon: Horizon, key: str) -> _TextureClass:
    """Return the horizon's texture, or else the texture that is closest to its given values."""
    if horizon.texture:
        return TEXTURES[horizon.texture]
    if len(limits := _configured_values(horizon, "field_capacity", "wilting_point")) == 2:
        return min(
            _CURVES,
            key=lambda texture: sum(
                (getattr(_CURVES[texture], name) - value) ** 2 for name, value in limits.items()
            ),
        )
    if len(shape := _configured_values(horizon, "air_entry", "pore_size_index")) == 2:
        return min(
            TEXTURES.values(),
            key=lambda texture: sum(
                log(getattr(texture, name) / value) ** 2 for name, value in shape.items()
            ),
        )
    raise InputError(
        f"{key} needs a texture, or field_capacity and wilting_point, "
        "or air_entry and pore_size_index."
    )


def _require_rising_water_contents(soil: Hydraulics, key: str) -> None:
    levels = {
        "residual_water": soil.residual,
        "wilting_point": soil.wilting_point,
        "field_capacity": soil.field_capacity,
        "saturation": soil.saturation,
    }
    if not soil.residual < soil.wilting_point < soil.field_capacity < soil.saturation < 1:
        listing = ", ".join(f"{name} {value:.3f}" for name, value in levels.items())
        raise InputError(
            f"{key} has {listing}, given or implied, and each must be below the next. "
            "Correct them, in m3/m3, or its bulk_density."
        )


def _fit_retention_curve(soil: Hydraulics) -> None:
    """Make the soil's retention curve pass through its field capacity and wilting point."""
    wettest, wet, dry = (
        water - soil.residual
        for water in (soil.saturation, soil.field_capacity, soil.wilting_point)
    )
    soil.pore_size = log(wet / dry) / log(WILTING_SUCTION / _DRAINED_SUCTION)
    soil.air_entry = _DRAINED_SUCTION * (wet / wettest) ** (1 / soil.pore_size)


def _fit_conductivity_curve(soil: Hydraulics) -> None:
    """Make the soil's conductivity fall to a slow drainage just as it reaches field capacity.

    With Burdine's power alone, a coarse soil would stay far wetter than field capacity for months.
    """
    soil.knee = _DRAINED_SUCTION
    soil.knee_conductivity = min(_FIELD_CAPACITY_DRAINAGE, 0.1 * soil.conductivity)
    power = log(soil.conductivity / soil.knee_conductivity) / log(soil.knee / soil.air_entry)
    soil.wet_power = power if abs(power - 1) > 1e-6 else 1 + 1e-6


def _hydraulics(
    horizon: Horizon, texture: _TextureClass, density: float | None, key: str
) -> Hydraulics:
    """Return a horizon's hydraulic curves. `key` names the horizon in error messages."""
    if density is not None:
        texture = texture._replace(saturation=1 - density / PARTICLE_DENSITY)
    soil = _brooks_corey_curves(
        texture._replace(**_configured_values(horizon, *_TextureClass._fields[:5]))
    )
    limits = _configured_values(horizon, "field_capacity", "wilting_point")
    vars(soil).update(limits)
    is_fitted = (
        bool(limits) and len(_configured_values(horizon, "air_entry", "pore_size_index")) < 2
    )
    if is_fitted and horizon.residual_water is None:
        soil.residual = _RESIDUAL_FRACTION * soil.wilting_point
    if horizon.saturation is None and density is None:
        soil.saturation = max(soil.saturation, min(soil.field_capacity + 0.03, 0.99))
    _require_rising_water_contents(soil, key)
    if horizon.texture is None and horizon.conductivity is None:
        drainable = soil.saturation - soil.field_capacity
        soil.conductivity = soil.knee_conductivity = 7645 * _MM_PER_HOUR * drainable**3.29
    if is_fitted:
        _fit_retention_curve(soil)
        _fit_conductivity_curve(soil)
    return soil


def resolve_horizons(site: Site) -> list[SoilHorizon]:
    """Return the site's horizons from the top down, with every property filled in.

    Values in the site file take precedence. If a horizon has neither a texture nor a conductivity,
    its conductivity is estimated by Ahuja et al. (1989).
    """
    if not site.soil.horizons:
        raise UnmetNeedError(
            f"{site.path}: the soil is not described. Add [[soil.horizons]], "
            'each with keys such as bottom = 1.5 and texture = "loam".'
        )
    if len(site.soil.horizons) > MAX_HORIZONS:
        raise InputError(
            f"{site.path}: soil has over {MAX_HORIZONS} horizons. Merge those that are alike."
        )
    resolved: list[SoilHorizon] = []
    for number, horizon in enumerate(site.soil.horizons):
        key = f"{site.path}: soil.horizons[{number}]"
        texture = _nearest_texture(horizon, key)
        density = horizon.bulk_density or site.soil.bulk_density
        soil = _hydraulics(horizon, texture, density, key)
        water = soil.field_capacity if horizon.initial_water is None else horizon.initial_water
        if water > soil.saturation:
            raise InputError(
                f"{key}.initial_water is {water:g}, over its saturation of {soil.saturation:.3f}. "
                "Lower it, or set the horizon's saturation."
            )
        resolved.append(
            SoilHorizon(
                resolved[-1].bottom if resolved else 0.0,
                horizon.bottom,
                soil,
                density or PARTICLE_DENSITY * (1 - soil.saturation),
                texture.sand,
                texture.clay,
                water,
                horizon.root_weight,
            )
        )
    return resolved
