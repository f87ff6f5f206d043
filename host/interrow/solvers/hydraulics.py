"""How a soil holds and conducts water (Brooks and Corey 1964, as in Ahuja et al. 2000)."""

from math import pow
from typing import Final

from interrow_core.numeric import NAN, clamp

MIN_EFFECTIVE_SATURATION: Final = 1e-4  # of the range from residual water to saturation


class Hydraulics:
    """Conductivity falls by one power of suction down to the knee, and by Burdine's beyond it."""

    def __init__(self) -> None:
        self.saturation = NAN
        self.residual = NAN
        self.air_entry = NAN  # suction
        self.pore_size = NAN  # the index lambda
        self.conductivity = NAN  # saturated, m s-1
        self.knee = NAN  # suction, no less than the air entry
        self.knee_conductivity = NAN
        self.wet_power = NAN  # never 1
        self.field_capacity = NAN
        self.wilting_point = NAN


class HydraulicState:
    """A soil at one head. The slopes are against head."""

    def __init__(self) -> None:
        self.water = NAN
        self.water_slope = NAN
        self.conductivity = NAN
        self.conductivity_slope = NAN
        self.potential = NAN  # Kirchhoff's: the integral of conductivity from dry soil to here


def burdine_power(pore_size: float) -> float:
    return 2.0 + 3.0 * pore_size


def water_at(soil: Hydraulics, head: float) -> float:
    if head >= -soil.air_entry:
        return soil.saturation
    share = pow(-soil.air_entry / head, soil.pore_size)
    return soil.residual + (soil.saturation - soil.residual) * share


def head_at(soil: Hydraulics, water: float) -> float:
    share = (water - soil.residual) / (soil.saturation - soil.residual)
    return -soil.air_entry * pow(clamp(share, MIN_EFFECTIVE_SATURATION, 1.0), -1.0 / soil.pore_size)


def compute_hydraulic_state(found: HydraulicState, soil: Hydraulics, head: float) -> None:
    suction = max(-head, soil.air_entry)
    dry_power = burdine_power(soil.pore_size)
    if suction >= soil.knee:
        power = dry_power
        found.conductivity = soil.knee_conductivity * pow(soil.knee / suction, power)
        found.potential = found.conductivity * suction / (power - 1.0)
    else:
        power = soil.wet_power
        found.conductivity = soil.conductivity * pow(soil.air_entry / suction, power)
        at_knee = soil.knee_conductivity * soil.knee
        beyond_knee = at_knee / (dry_power - 1.0)
        found.potential = beyond_knee + (found.conductivity * suction - at_knee) / (power - 1.0)
    found.water = water_at(soil, head)
    if head > -soil.air_entry:
        found.potential += soil.conductivity * (head + soil.air_entry)
        found.water_slope = found.conductivity_slope = 0.0
    else:
        found.water_slope = soil.pore_size * (found.water - soil.residual) / suction
        found.conductivity_slope = power * found.conductivity / suction
