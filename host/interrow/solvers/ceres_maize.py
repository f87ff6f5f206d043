"""CERES-Maize (Jones and Kiniry 1986), with the constants of DSSAT 4.8's generic ecotype.

`grow` advances the crop by one day. Thermal time moves it through its stages, and the stage decides
how the day's assimilate is divided among leaves, stem, ear, grain and roots. Masses are in g and
areas in cm2, for one plant, and thermal time is in degC days.
"""

from math import exp, pi, pow, sin, sqrt
from typing import Final

from interrow.solvers.ceres import (
    CM_PER_M,
    EMERGED,
    FAILED,
    FILLING,
    FLOWERING,
    GERMINATED,
    MATURE,
    SOWN,
    Day,
    Plant,
    day_length,
    green_area,
    mean_temperature,
    photoperiod,
    potential_assimilation,
    trapezoid,
    update_totals,
    water_stress_factor,
)
from interrow.solvers.ceres_roots import (
    available_water,
    cell_index_at,
    deepen_roots,
    distribute_roots,
    root_growth_factor,
)
from interrow.solvers.profile import Profile
from interrow_core.numeric import NAN, clamp

INDUCTION: Final = 2  # the stage from the end of the juvenile stage to tassel initiation
TASSEL_GROWTH: Final = 3

_BASE: Final = 8.0  # degC
_OPTIMUM: Final = 34.0  # degC
_BURIED_LEAVES: Final = 11.0  # With fewer leaves, the growing point is still in the soil.
_LIGHT_USE: Final = 4.2  # g MJ-1
_SEEDLING: Final = 0.2  # g each of leaf, stem, root and seed store, at emergence
_LAG: Final = 170.0  # thermal time from silking to grain filling
_EAR_LEAD: Final = 250.0  # thermal time by which the ear starts before silking
_SEED_LIFE: Final = 21  # days in dry soil
_IDLE_DAYS: Final = 7  # without assimilate or filling, after which the grain ripens as it is
_LEAF_HEIGHT: Final = 0.04  # m for each leaf, while the whorl stands above the stem


class Cultivar:
    """A maize cultivar's coefficients, with the names and units of DSSAT 4."""

    def __init__(self) -> None:
        self.P1 = NAN  # thermal time from emergence to the end of the juvenile stage
        self.P2 = NAN  # days of delay for each hour of photoperiod over 12.5 h
        self.P5 = NAN  # thermal time from silking to maturity
        self.G2 = NAN  # greatest number of kernels on a plant
        self.G3 = NAN  # rate of grain filling, mg per kernel per day
        self.PHINT = NAN  # thermal time between leaf tips


class Maize:
    """The parameters and state of a maize crop."""

    def __init__(self) -> None:
        self.cultivar = Cultivar()
        self.row_spacing = NAN  # m
        self.half_height_stem = NAN  # g of stem at which the plant has half its full height
        self.plant = Plant()
        self.degree_days = 0.0  # today's thermal time
        self.age = 0.0  # thermal time since germination
        self.phase_degree_days = 0.0  # since germination, emergence or silking, whichever was last
        self.induction = 0.0  # progress toward tassel initiation, from 0 to 1
        self.silking = NAN  # thermal time from emergence to silking
        self.final_leaves = NAN
        self.leaves_at_tassel = NAN
        self.min_stem = NAN  # g, down to which grain filling may draw on the stem
        self.max_stem = NAN  # g
        self.lag_assimilate = 0.0  # g made between silking and grain filling
        self.lag_days = 0
        self.idle_days = 0  # of waiting to germinate, or of no grain filling
        self.to_roots = 0.0  # g of today's assimilate


def thermal_time(day: Day, leaves: float) -> float:
    """Return the day's thermal time [degC d] for a maize plant with this number of leaves.

    While the growing point is in the soil, an estimate of the soil's temperature is used. After
    that, the air's temperature is taken to follow a sine wave through the day.
    """
    if day.t_max < _BASE:
        return 0.0
    if leaves < _BURIED_LEAVES:
        span = day.t_max - day.t_min
        by_day = min(day.t_min + (0.5902 + 0.01061 * day.solar) * span, _OPTIMUM)
        by_night = max(day.t_min + 0.36354 * span, _BASE)
        daylight_fraction = day_length(day) / 24.0
        return (
            clamp(
                daylight_fraction * by_day + (1.0 - daylight_fraction) * by_night, _BASE, _OPTIMUM
            )
            - _BASE
        )
    total = 0.0
    for hour in range(24):
        departure = 0.5 * (day.t_max - day.t_min) * sin(pi * hour / 12.0)
        total += clamp(mean_temperature(day) + departure, _BASE, _OPTIMUM) - _BASE
    return total / 24.0


def _emerge(maize: Maize, profile: Profile) -> None:
    """Give the seedling its initial masses, leaves and roots."""
    plant = maize.plant
    plant.leaf = plant.stem = plant.root = plant.seed = _SEEDLING
    plant.area = 1.0
    plant.leaves = 1.514
    distribute_roots(plant, profile, plant.root, 0.0)


def _start_tassel(maize: Maize) -> None:
    """Fix the final number of leaves and the time of silking, at tassel initiation."""
    phyllochron = maize.cultivar.PHINT
    maize.final_leaves = 2.0 * maize.phase_degree_days / phyllochron + 5.0
    maize.silking = (maize.final_leaves + 0.5) * phyllochron
    maize.leaves_at_tassel = maize.plant.leaves


def _set_kernels(maize: Maize) -> None:
    """Set the number of kernels from the mean daily assimilate since silking.

    The number allows for the barren plants of a starved or crowded crop.
    """
    plant = maize.plant
    max_kernels = maize.cultivar.G2
    daily_assimilate = maize.lag_assimilate / max(maize.lag_days, 1)
    kernels = min(max_kernels * daily_assimilate * 680.0 / 7200.0 + 50.0, max_kernels)
    fertile_fraction = 1.0
    if kernels < 0.15 * max_kernels:
        fertile_fraction = pow(kernels / (0.15 * max_kernels), 0.33)
    elif plant.population > 12.0 and kernels < 0.5 * max_kernels:
        crowding = 0.0085 * (1.0 - kernels / max_kernels) * pow(plant.population, 1.5)
        fertile_fraction = pow(kernels / (0.5 * max_kernels), crowding)
    plant.kernels = kernels * fertile_fraction
    maize.max_stem = plant.stem


def _germinate(maize: Maize, profile: Profile) -> None:
    """Germinate the seed if its soil is above the wilting point, or there is water just below.

    Seed that waits too long for water fails.
    """
    plant = maize.plant
    maize.idle_days += 1
    water_at_seed = available_water(profile.cells[cell_index_at(profile, plant.sowing_depth)])
    water_below = available_water(profile.cells[cell_index_at(profile, plant.sowing_depth + 0.1)])
    if water_at_seed > 0.0 or 0.65 * water_at_seed + 0.35 * water_below >= 0.02:
        plant.stage = GERMINATED
        maize.idle_days = 0
    elif maize.idle_days >= _SEED_LIFE:
        plant.stage = FAILED


def _develop(maize: Maize, day: Day, profile: Profile) -> None:
    """Add the day's thermal time, and move to the next stage if it is due."""
    plant = maize.plant
    cultivar = maize.cultivar
    maize.age += maize.degree_days
    maize.phase_degree_days += maize.degree_days
    emergence = 45.0 + 6.0 * CM_PER_M * plant.sowing_depth
    if plant.stage == GERMINATED and maize.phase_degree_days >= emergence:
        plant.stage = EMERGED
        maize.phase_degree_days -= emergence
        _emerge(maize, profile)
    elif plant.stage == EMERGED and maize.phase_degree_days >= cultivar.P1:
        plant.stage = INDUCTION
    elif plant.stage == INDUCTION:
        maize.induction += 1.0 / (4.0 + cultivar.P2 * max(photoperiod(day) - 12.5, 0.0))
        if maize.induction >= 1.0:
            plant.stage = TASSEL_GROWTH
            _start_tassel(maize)
    elif plant.stage == TASSEL_GROWTH and maize.phase_degree_days >= maize.silking:
        plant.stage = FLOWERING
        plant.has_flowered = True
        maize.phase_degree_days -= maize.silking
        maize.min_stem = 0.85 * plant.stem
    elif plant.stage == FLOWERING and maize.phase_degree_days >= _LAG:
        plant.stage = FILLING
        _set_kernels(maize)
    elif plant.stage == FILLING and (
        maize.phase_degree_days >= cultivar.P5 or maize.idle_days >= _IDLE_DAYS
    ):
        plant.stage = MATURE


def _add_leaf_tips(maize: Maize) -> float:
    """Advance the number of leaves, and return the day's thermal time in leaf intervals.

    The first leaves appear faster, and none appear in the last two intervals before silking.
    """
    plant = maize.plant
    phyllochron = maize.cultivar.PHINT
    tips = maize.degree_days / (phyllochron * min(0.66 + 0.068 * (plant.leaves - 1.0), 1.0))
    if plant.stage < TASSEL_GROWTH or maize.phase_degree_days <= maize.silking - 2.0 * phyllochron:
        plant.leaves += tips
    return tips


def _leaf_area(leaf_mass: float) -> float:
    """Return the area [cm2] of a plant's leaves from their mass [g]."""
    return 267.0 * pow(leaf_mass, 0.8)


def _grow_seedling(maize: Maize, expansion: float) -> None:
    """Grow leaves before tassel initiation, from the assimilate and the seed's store.

    `expansion` is the water stress factor for leaf growth, from 0 to 1.
    """
    plant = maize.plant
    tips = _add_leaf_tips(maize) * expansion
    leaf_count = plant.leaves
    if plant.stage == EMERGED:
        plant.area += tips * (
            4.0 * leaf_count if leaf_count < 4.0 else 3.0 * leaf_count * leaf_count
        )
        leaf = max(pow(plant.area / 250.0, 1.25) - plant.leaf, 0.0)
    else:
        plant.area += tips * 3.5 * leaf_count * leaf_count
        leaf = max(pow(plant.area / 267.0, 1.25) - plant.leaf, 0.0)
        plant.seed = 0.0
    shortfall = max(leaf - 0.75 * plant.assimilate, 0.0)
    from_seed = min(shortfall, plant.seed)
    plant.seed -= from_seed
    if shortfall > from_seed:
        leaf -= shortfall - from_seed
        plant.area = min(plant.area, _leaf_area(plant.leaf + leaf))
    plant.leaf += leaf
    maize.to_roots = plant.assimilate + from_seed - leaf


def _ear_fraction(since_silking: float) -> float:
    """Return the fraction of the day's assimilate that goes to the ear.

    `since_silking` is a thermal time, which is negative before silking.
    """
    age = since_silking + _EAR_LEAD
    return 0.81 / (1.0 + exp(-0.02 * (age - 210.0))) if age > 0.0 else 0.0


def _grow_stalk(maize: Maize, expansion: float) -> None:
    """Grow leaves, stem and ear between tassel initiation and silking.

    `expansion` is the water stress factor for leaf growth, from 0 to 1.
    """
    plant = maize.plant
    tips = _add_leaf_tips(maize) * expansion
    leaf_count = plant.leaves
    past_largest = leaf_count + 3.0 - maize.final_leaves
    size = 3.5 * leaf_count * leaf_count if leaf_count < 12.0 else 595.0
    if leaf_count >= 12.0 and past_largest >= 0.0:
        size /= sqrt(max(past_largest, 1.0))
    leaf = 0.00116 * size * tips * pow(plant.area, 0.25)
    since_tassel = leaf_count - maize.leaves_at_tassel
    stem = 0.0182 * leaf * since_tassel * since_tassel
    if leaf_count >= 12.0 and past_largest >= 0.0:
        stem = 9.3 * tips
    ear = _ear_fraction(maize.phase_degree_days - maize.silking) * plant.assimilate
    if ear > stem:
        ear = 0.5 * stem
    shoot = leaf + stem
    supplied = min(0.9 * plant.assimilate / shoot, 1.0) if shoot > 0.0 else 0.0
    plant.leaf += supplied * leaf
    plant.stem += supplied * (stem - ear)
    plant.ear += supplied * ear
    plant.area = _leaf_area(plant.leaf)
    maize.to_roots = plant.assimilate - supplied * shoot


def _grow_ear(maize: Maize, expansion: float) -> None:
    """Divide the assimilate among ear, stem and roots, between silking and grain filling."""
    plant = maize.plant
    ear = _ear_fraction(maize.phase_degree_days) * plant.assimilate * expansion
    maize.to_roots = 0.08 * plant.assimilate
    plant.ear += ear
    plant.stem += plant.assimilate - ear - maize.to_roots
    maize.lag_assimilate += plant.assimilate
    maize.lag_days += 1


def _fill_grain(maize: Maize, day: Day) -> None:
    """Fill the grain. The stem stores part of a surplus, and makes up a shortfall while it can."""
    plant = maize.plant
    temperature_factor = trapezoid(mean_temperature(day), 5.5, 16.0, 27.0, 35.0)
    is_idle = temperature_factor <= 0.1 or plant.assimilate < 0.001
    maize.idle_days = maize.idle_days + 1 if is_idle else 0
    potential = (
        0.001 * plant.kernels * maize.cultivar.G3 * temperature_factor * (1.0 - 0.55 * plant.stress)
    )
    grain = min(potential, plant.assimilate + max(plant.stem - maize.min_stem, 0.0))
    surplus = plant.assimilate - grain
    stem = min(0.5 * surplus, maize.max_stem - plant.stem) if surplus > 0.0 else surplus
    plant.grain += grain
    plant.stem += stem
    maize.to_roots = surplus - stem


def _senesce(maize: Maize, day: Day) -> None:
    """Kill leaf area through age, or through the worst of drought, shade and cold."""
    plant = maize.plant
    aged_fraction = maize.phase_degree_days / 1e4
    if plant.stage == TASSEL_GROWTH:
        aged_fraction = 0.001
    elif plant.stage == FLOWERING:
        aged_fraction = 0.05 * (1.0 + maize.phase_degree_days / 200.0)
    elif plant.stage >= FILLING:
        aged_fraction = 0.1 + 0.6 * pow(maize.phase_degree_days / maize.cultivar.P5, 3.0)
    chill = max(6.0 - day.t_min, 0.0)
    lost_fraction = max(max(0.05 * plant.stress, 0.008 * (plant.lai - 4.0)), 0.01 * chill * chill)
    dead = max(plant.dead_area + lost_fraction * green_area(plant), aged_fraction * plant.area)
    plant.dead_area = min(dead, plant.area)
    if plant.stage < FILLING and plant.leaves >= _BURIED_LEAVES and green_area(plant) < 1.0:
        plant.stage = FAILED


def _grow_roots(maize: Maize, profile: Profile) -> None:
    """Deepen the roots, and add the day's root growth to the profile."""
    plant = maize.plant
    tip_cell = profile.cells[cell_index_at(profile, plant.root_depth)]
    soil_factor = sqrt(
        tip_cell.root_weight * min(2.0 * (1.0 - plant.stress), root_growth_factor(tip_cell))
    )
    deepen_roots(
        plant, profile, maize.degree_days * (0.001 if maize.age < 275.0 else 0.002) * soil_factor
    )
    distribute_roots(plant, profile, maize.to_roots, 0.005)
    plant.root += 0.5 * maize.to_roots - 0.005 * plant.root


def _assimilate_and_partition(maize: Maize, day: Day) -> None:
    """Compute the day's assimilate, and divide it among the organs that grow at this stage."""
    plant = maize.plant
    spacing = maize.row_spacing
    extinction = max(1.5 - 0.768 * pow(plant.population * spacing * spacing, 0.1), 0.1)
    temperature_factor = trapezoid(0.25 * day.t_min + 0.75 * day.t_max, 6.2, 16.5, 33.0, 44.0)
    plant.stress = 1.0 - water_stress_factor(day, 1.0)
    limit = min(temperature_factor, 1.0 - plant.stress)
    plant.assimilate = limit * potential_assimilation(plant, day, _LIGHT_USE, extinction)
    expansion = water_stress_factor(day, 1.5)
    if plant.stage < TASSEL_GROWTH:
        _grow_seedling(maize, expansion)
    elif plant.stage == TASSEL_GROWTH:
        _grow_stalk(maize, expansion)
    elif plant.stage == FLOWERING:
        _grow_ear(maize, expansion)
    else:
        _fill_grain(maize, day)


def grow(maize: Maize, day: Day, profile: Profile) -> None:
    """Advance a maize crop by one day (Jones and Kiniry 1986), and update the profile's roots.

    The first call is for the day after sowing.
    """
    plant = maize.plant
    maize.degree_days = thermal_time(day, plant.leaves)
    plant.assimilate = plant.stress = maize.to_roots = 0.0
    if plant.stage == SOWN:
        _germinate(maize, profile)
    elif plant.stage != FAILED:
        _develop(maize, day, profile)
    if plant.stage == GERMINATED:
        deepen_roots(plant, profile, 0.0015 * maize.degree_days)
    elif EMERGED <= plant.stage <= MATURE:
        is_drying = plant.stage >= FILLING and maize.phase_degree_days >= 0.95 * maize.cultivar.P5
        if plant.stage < MATURE and not is_drying:
            _assimilate_and_partition(maize, day)
            _grow_roots(maize, profile)
        _senesce(maize, day)
        # Height follows equations 9 and 10 of Fang et al. (2014).
        by_stem = plant.full_height * (1.0 - pow(0.5, plant.stem / maize.half_height_stem))
        by_leaves = min(_LEAF_HEIGHT * plant.leaves, plant.full_height)
        plant.height = max(plant.height, max(by_stem, by_leaves))
    update_totals(plant)
