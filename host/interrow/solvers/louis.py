"""Turbulent exchange from the bulk Richardson number (Louis 1979)."""

from math import log, sqrt
from typing import Final

from interrow.solvers.interval import AirAboveCanopy
from interrow_core.air import KELVIN
from interrow_core.numeric import NAN
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import GRAVITY, VON_KARMAN

_HEAT_ROUGHNESS: Final = 0.2  # over that for momentum, as in the sweet-corn study


class Drag:
    def __init__(self) -> None:
        self.neutral = NAN  # conductance, m s-1
        self.friction = NAN  # velocity, in neutral air
        self.richardson = NAN  # for each kelvin that the surface is cooler than the air
        self.convection = NAN  # Louis' c


def compute_drag(drag: Drag, aloft: AirAboveCanopy, soil_roughness: float) -> None:
    roughness = max(roughness_length(aloft.canopy_height), soil_roughness)
    displacement = displacement_height(aloft.canopy_height)
    height = max(aloft.wind_height - displacement, 2.0 * roughness)
    air_height = max(aloft.air_height - displacement, 2.0 * roughness)
    momentum = VON_KARMAN / log(height / roughness)
    heat = VON_KARMAN / log(air_height / (_HEAT_ROUGHNESS * roughness))
    drag.friction = momentum * aloft.wind
    drag.neutral = momentum * heat * aloft.wind
    drag.richardson = (
        GRAVITY * height / ((aloft.air.temperature + KELVIN) * aloft.wind * aloft.wind)
    )
    drag.convection = 9.4 * 5.3 * momentum * momentum * sqrt(height / roughness)


def drag_conductance(drag: Drag, surface_excess: float) -> float:
    """[m s-1], for a surface that is this much warmer than the air."""
    richardson = -drag.richardson * surface_excess
    if richardson >= 0.0:
        damping = 1.0 + 4.7 * richardson
        return drag.neutral / (damping * damping)
    return drag.neutral * (1.0 - 9.4 * richardson / (1.0 + drag.convection * sqrt(-richardson)))
