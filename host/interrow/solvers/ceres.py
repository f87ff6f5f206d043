"""What CERES-Maize and CERES-Wheat share (Ritchie 1998). Nitrogen is taken as ample.

A step is a day. As in their sources, masses are in g and areas in cm2, for one plant, and thermal
time is in degC days.
"""

from math import acos, cos, exp, pi, sin
from typing import Final

from interrow_core.numeric import NAN, clamp
from interrow_core.sun import DEGREE

# Between these lie each crop's own stages, numbered 1 to 3 as in CERES.
SOWN: Final = -1
GERMINATED: Final = 0
EMERGED: Final = 1
FLOWERING: Final = 4
FILLING: Final = 5
MATURE: Final = 6
FAILED: Final = 7

CM_PER_M: Final = 100.0  # in a metre
_SQUARE_CENTIMETRES: Final = 1e4
_VISIBLE_SHARE: Final = 0.5
_TWILIGHT: Final = 6.0 * DEGREE  # below the horizon; plants still count it as day


class Day:
    def __init__(self) -> None:
        self.t_min = NAN
        self.t_max = NAN
        self.solar = NAN  # MJ m-2
        self.latitude = NAN  # degrees
        self.declination = NAN  # rad
        self.supply = 0.0  # mm that the roots could have taken
        self.demand = 0.0  # mm that the leaves would have transpired from wet soil
        self.allowed = 0.0  # mm of that which the soil's water allowed


class Plant:
    def __init__(self) -> None:
        self.population = NAN  # plants m-2
        self.sowing_depth = NAN  # m
        self.full_height = NAN  # m
        self.max_root_depth = NAN  # m

        self.stage = SOWN
        self.has_flowered = False
        self.leaves = 0.0  # on the main stem
        self.area = 0.0  # of all the leaves that it has grown
        self.dead_area = 0.0
        self.leaf = 0.0
        self.stem = 0.0
        self.ear = 0.0  # without its grain
        self.reserve = 0.0
        self.grain = 0.0
        self.kernels = 0.0
        self.root = 0.0
        self.seed = 0.0  # what is left of its store

        self.assimilate = 0.0  # today's
        self.stress = 0.0  # the share of today's assimilate that drought cost
        self.lai = 0.0  # green
        self.biomass = 0.0  # above the ground
        self.height = 0.0  # m
        self.root_depth = 0.0  # m


def trapezoid(value: float, start: float, full: float, last: float, end: float) -> float:
    """1 from `full` to `last`, falling to 0 at `start` and at `end`."""
    return clamp(min((value - start) / (full - start), (end - value) / (end - last)), 0.0, 1.0)


def _hours_above(day: Day, elevation: float) -> float:
    latitude = day.latitude * DEGREE
    steady = sin(latitude) * sin(day.declination)
    swing = max(cos(latitude) * cos(day.declination), 1e-9)
    return 24.0 / pi * acos(clamp((sin(elevation) - steady) / swing, -1.0, 1.0))


def day_length(day: Day) -> float:
    """Hours from sunrise to sunset."""
    return _hours_above(day, 0.0)


def photoperiod(day: Day) -> float:
    """Hours, with civil twilight."""
    return _hours_above(day, -_TWILIGHT)


def mean_temperature(day: Day) -> float:
    return 0.5 * (day.t_min + day.t_max)


def water_stress_factor(day: Day, margin: float) -> float:
    """From 0 to 1, for what slows once the roots supply less than `margin` times the demand."""
    if day.demand <= 0.0:
        return 1.0
    return clamp(min(day.supply / margin, day.allowed) / day.demand, 0.0, 1.0)


def green_area(plant: Plant) -> float:
    return max(plant.area - plant.dead_area, 0.0)


def potential_assimilation(plant: Plant, day: Day, efficiency: float, extinction: float) -> float:
    """With nothing in short supply. `efficiency` is in g for a MJ of visible light caught."""
    caught = _VISIBLE_SHARE * day.solar * (1.0 - exp(-extinction * plant.lai))
    return efficiency * caught / plant.population


def update_totals(plant: Plant) -> None:
    plant.lai = plant.population * green_area(plant) / _SQUARE_CENTIMETRES
    plant.biomass = plant.leaf + plant.stem + plant.ear + plant.reserve + plant.grain
