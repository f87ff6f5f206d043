"""Turbulent exchange in the `lshm` column, from the bulk Richardson number (Louis 1979)."""

from math import log, sqrt
from typing import Final

from interrow.solvers.interval import AirAboveCanopy
from interrow_core.air import KELVIN
from interrow_core.numeric import NAN
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import GRAVITY, VON_KARMAN

# roughness length for heat over that for momentum (sweet-corn study)
_HEAT_ROUGHNESS: Final = 0.2


class Drag:
    """The terms of the turbulent exchange that do not depend on the surface's temperature."""

    def __init__(self) -> None:
        self.neutral = NAN  # conductance for heat in neutral air, m s-1
        self.friction = NAN  # friction velocity in neutral air, m s-1
        # Richardson number for each K that the surface is cooler than the air
        self.richardson = NAN
        self.convection = NAN  # Louis' coefficient c, for unstable air


def compute_drag(drag: Drag, above: AirAboveCanopy, soil_roughness: float) -> None:
    """Fill `drag` for the air above a canopy (Louis 1979).

    `soil_roughness` is the roughness length of bare soil [m].
    """
    roughness = max(roughness_length(above.canopy_height), soil_roughness)
    displacement = displacement_height(above.canopy_height)
    height = max(above.wind_height - displacement, 2.0 * roughness)
    air_height = max(above.air_height - displacement, 2.0 * roughness)
    momentum = VON_KARMAN / log(height / roughness)
    heat = VON_KARMAN / log(air_height / (_HEAT_ROUGHNESS * roughness))
    drag.friction = momentum * above.wind
    drag.neutral = momentum * heat * above.wind
    drag.richardson = (
        GRAVITY * height / ((above.air.temperature + KELVIN) * above.wind * above.wind)
    )
    drag.convection = 9.4 * 5.3 * momentum * momentum * sqrt(height / roughness)


def drag_conductance(drag: Drag, surface_excess: float) -> float:
    """Return the aerodynamic conductance for heat [m s-1] (Louis 1979).

    The surface is `surface_excess` [K] warmer than the air.
    """
    richardson = -drag.richardson * surface_excess
    if richardson >= 0.0:
        damping = 1.0 + 4.7 * richardson
        return drag.neutral / (damping * damping)
    return drag.neutral * (1.0 - 9.4 * richardson / (1.0 + drag.convection * sqrt(-richardson)))
