"""The parts that CERES-Maize and CERES-Wheat share (Ritchie 1998).

The time step is a day, and nitrogen is assumed to be ample. As in the sources, masses are in g and
areas in cm2, for one plant, and thermal time is in degC days.
"""

from math import acos, cos, exp, pi, sin
from typing import Final

from interrow_core.numeric import NAN, clamp
from interrow_core.sun import DEGREE

# The growth stages, numbered as in CERES. Each crop's module names its own stages 2 and 3.
SOWN: Final = -1
GERMINATED: Final = 0
EMERGED: Final = 1
FLOWERING: Final = 4
FILLING: Final = 5
MATURE: Final = 6
FAILED: Final = 7

CM_PER_M: Final = 100.0
_SQUARE_CENTIMETRES: Final = 1e4  # in a square metre
_VISIBLE_FRACTION: Final = 0.5  # of sunlight
_TWILIGHT: Final = 6.0 * DEGREE  # below the horizon; plants still respond to this light as day


class Day:
    """One day's weather, and the crop's water supply and demand."""

    def __init__(self) -> None:
        self.t_min = NAN  # degC
        self.t_max = NAN  # degC
        self.solar = NAN  # MJ m-2
        self.latitude = NAN  # degrees
        self.declination = NAN  # of the sun, rad
        self.supply = 0.0  # mm that the roots could have taken
        self.demand = 0.0  # mm that the leaves would have transpired from wet soil
        self.allowed = 0.0  # mm of the demand that the soil's water allowed


class Plant:
    """The parameters and state of one average plant. Masses are in g, and areas in cm2."""

    def __init__(self) -> None:
        self.population = NAN  # plants m-2
        self.sowing_depth = NAN  # m
        self.full_height = NAN  # m
        self.max_root_depth = NAN  # m

        self.stage = SOWN
        self.has_flowered = False
        self.leaves = 0.0  # number of leaves on the main stem
        self.area = 0.0  # of all the leaves that it has grown, alive or dead
        self.dead_area = 0.0
        self.leaf = 0.0  # From here to `seed`, each field but `kernels` is a dry mass.
        self.stem = 0.0
        self.ear = 0.0  # without its grain
        self.reserve = 0.0
        self.grain = 0.0
        self.kernels = 0.0  # number
        self.root = 0.0
        self.seed = 0.0  # what is left of the seed's store

        self.assimilate = 0.0  # dry mass made today
        self.stress = 0.0  # fraction of today's assimilate that was lost to drought
        self.lai = 0.0  # green leaf area index of the field
        self.biomass = 0.0  # above the ground
        self.height = 0.0  # m
        self.root_depth = 0.0  # m


def trapezoid(
    value: float, start: float, plateau_start: float, plateau_end: float, end: float
) -> float:
    """Return a response that is 1 on a plateau, and falls linearly to 0 at `start` and `end`."""
    return clamp(
        min((value - start) / (plateau_start - start), (end - value) / (end - plateau_end)),
        0.0,
        1.0,
    )


def _hours_above(day: Day, elevation: float) -> float:
    """Return the hours for which the sun is above an elevation [rad]."""
    latitude = day.latitude * DEGREE
    sin_product = sin(latitude) * sin(day.declination)
    cos_product = max(cos(latitude) * cos(day.declination), 1e-9)
    return 24.0 / pi * acos(clamp((sin(elevation) - sin_product) / cos_product, -1.0, 1.0))


def day_length(day: Day) -> float:
    """Return the time from sunrise to sunset [h]."""
    return _hours_above(day, 0.0)


def photoperiod(day: Day) -> float:
    """Return the length of the day including civil twilight [h]."""
    return _hours_above(day, -_TWILIGHT)


def mean_temperature(day: Day) -> float:
    """Return the mean of the day's lowest and highest temperatures [degC]."""
    return 0.5 * (day.t_min + day.t_max)


def water_stress_factor(day: Day, margin: float) -> float:
    """Return the factor by which drought slows a process, from 0 (stopped) to 1 (no stress).

    The process slows once the roots' supply is less than `margin` times the demand (Ritchie 1998).
    """
    if day.demand <= 0.0:
        return 1.0
    return clamp(min(day.supply / margin, day.allowed) / day.demand, 0.0, 1.0)


def green_area(plant: Plant) -> float:
    """Return the plant's living leaf area [cm2]."""
    return max(plant.area - plant.dead_area, 0.0)


def potential_assimilation(plant: Plant, day: Day, efficiency: float, extinction: float) -> float:
    """Return the dry mass [g] that a plant makes in a day without stress.

    `efficiency` is the mass made from intercepted visible light [g MJ-1], and `extinction` is the
    canopy's extinction coefficient in Beer's law.
    """
    intercepted = _VISIBLE_FRACTION * day.solar * (1.0 - exp(-extinction * plant.lai))
    return efficiency * intercepted / plant.population


def update_totals(plant: Plant) -> None:
    """Update the leaf area index and the biomass [g] from the plant's parts."""
    plant.lai = plant.population * green_area(plant) / _SQUARE_CENTIMETRES
    plant.biomass = plant.leaf + plant.stem + plant.ear + plant.reserve + plant.grain
