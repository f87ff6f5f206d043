"""A soil's water retention and hydraulic conductivity.

The curves are those of Brooks and Corey (1964), in the form of Ahuja et al. (2000).
"""

from math import pow
from typing import Final

from interrow_core.numeric import NAN, clamp

MIN_EFFECTIVE_SATURATION: Final = 1e-4  # of the range from residual water to saturation


class Hydraulics:
    """The parameters of a soil's retention and conductivity curves.

    Conductivity falls as one power of suction from the air entry to the *knee*, and as Burdine's
    power in drier soil. Water contents are in m3 m-3.
    """

    def __init__(self) -> None:
        self.saturation = NAN
        self.residual = NAN
        self.air_entry = NAN  # suction, m
        self.pore_size = NAN  # the pore-size index, lambda
        self.conductivity = NAN  # saturated, m s-1
        self.knee = NAN  # suction in m, no less than the air entry
        self.knee_conductivity = NAN  # m s-1
        self.wet_power = NAN  # the power between the air entry and the knee, which must not be 1
        self.field_capacity = NAN
        self.wilting_point = NAN


class HydraulicState:
    """A soil's water content and conductivity at one head, with their slopes against head."""

    def __init__(self) -> None:
        self.water = NAN  # m3 m-3
        self.water_slope = NAN
        self.conductivity = NAN  # m s-1
        self.conductivity_slope = NAN
        self.potential = NAN  # Kirchhoff's, m2 s-1: conductivity integrated over head from dry soil


def burdine_power(pore_size: float) -> float:
    """Return the power of suction by which conductivity falls in Burdine's model, 2 + 3 lambda."""
    return 2.0 + 3.0 * pore_size


def water_at(soil: Hydraulics, head: float) -> float:
    """Return the water content [m3 m-3] at a pressure head [m] (Brooks and Corey 1964)."""
    if head >= -soil.air_entry:
        return soil.saturation
    effective_saturation = pow(-soil.air_entry / head, soil.pore_size)
    return soil.residual + (soil.saturation - soil.residual) * effective_saturation


def head_at(soil: Hydraulics, water: float) -> float:
    """Return the pressure head [m] at a water content [m3 m-3] (Brooks and Corey 1964).

    For saturated soil, it is the head at which air enters.
    """
    effective_saturation = (water - soil.residual) / (soil.saturation - soil.residual)
    return -soil.air_entry * pow(
        clamp(effective_saturation, MIN_EFFECTIVE_SATURATION, 1.0), -1.0 / soil.pore_size
    )


def compute_hydraulic_state(state: HydraulicState, soil: Hydraulics, head: float) -> None:
    """Fill `state` for a soil at a pressure head [m] (Ahuja et al. 2000)."""
    suction = max(-head, soil.air_entry)
    dry_power = burdine_power(soil.pore_size)
    if suction >= soil.knee:
        power = dry_power
        state.conductivity = soil.knee_conductivity * pow(soil.knee / suction, power)
        state.potential = state.conductivity * suction / (power - 1.0)
    else:
        power = soil.wet_power
        state.conductivity = soil.conductivity * pow(soil.air_entry / suction, power)
        at_knee = soil.knee_conductivity * soil.knee
        beyond_knee = at_knee / (dry_power - 1.0)
        state.potential = beyond_knee + (state.conductivity * suction - at_knee) / (power - 1.0)
    state.water = water_at(soil, head)
    if head > -soil.air_entry:
        state.potential += soil.conductivity * (head + soil.air_entry)
        state.water_slope = state.conductivity_slope = 0.0
    else:
        state.water_slope = soil.pore_size * (state.water - soil.residual) / suction
        state.conductivity_slope = power * state.conductivity / suction
