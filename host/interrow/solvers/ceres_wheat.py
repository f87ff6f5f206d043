"""CERES-Wheat (Ritchie and Otter 1985), with the growth model of DSSAT 4.8.

`grow` advances the crop by one day. Thermal time, slowed by short days and by a lack of
vernalisation, moves it through its stages. The stage decides how the day's assimilate is divided
among leaves, stems, reserves, grain and roots. A stage may have a fraction: 4.25 is a quarter of
the way through stage 4. Masses are in g and areas in cm2, for one plant, and thermal time is in
degC days.
"""

from math import isnan, pow, sqrt
from typing import Final

from interrow.solvers.ceres import (
    CM_PER_M,
    EMERGED,
    FILLING,
    FLOWERING,
    GERMINATED,
    MATURE,
    SOWN,
    Day,
    Plant,
    green_area,
    mean_temperature,
    photoperiod,
    potential_assimilation,
    trapezoid,
    update_totals,
    water_stress_factor,
)
from interrow.solvers.ceres_roots import (
    cell_index_at,
    deepen_roots,
    distribute_roots,
    relative_water,
    root_growth_factor,
)
from interrow.solvers.profile import Profile
from interrow_core.numeric import NAN, clamp

STEM_EXTENSION: Final = 2  # the stage from the terminal spikelet to the last leaf
EAR_GROWTH: Final = 3

_GERMINATION: Final = 10.0  # thermal time
_BEFORE_FILLING: Final = 200.0  # thermal time of stage 4
_ANTHESIS: Final = 4.25  # a stage, as are the next two
_KERNELS_SET: Final = 4.35
_STEM_DONE: Final = 4.45
_DRYING: Final = 200.0  # thermal time of stage 6
_SEED_STORE: Final = 0.0227  # g; four fifths of a seed
_STANDARD_DAY: Final = 20.0  # thermal time of a standard day
_BLADE_FRACTION: Final = 0.67  # of a leaf's mass; the rest is sheath
_LEAF_LIFE: Final = 4  # leaf intervals
_MAX_LEAVES: Final = 60
_MAX_SHOOTS: Final = 20
_BUD: Final = 0.035  # cm2 of each shoot that survives any frost
_MIN_HEIGHT: Final = 0.05  # m, the height of a seedling


class Cultivar:
    """A wheat cultivar's coefficients, with the names and units of DSSAT 4."""

    def __init__(self) -> None:
        self.P1V = NAN  # days of cold needed for vernalisation
        self.P1D = NAN  # % by which development is slower at a photoperiod of 10 h than at 20 h
        self.P5 = NAN  # thermal time of grain filling
        self.G1 = NAN  # kernels per g of shoot at anthesis
        self.G2 = NAN  # mg in a full kernel
        self.G3 = NAN  # g in an unstressed shoot, with its grain
        self.PHINT = NAN  # thermal time between leaf tips


class Ecotype:
    """The constants that several cultivars share.

    The defaults are DSSAT's for winter wheat of the United States.
    """

    def __init__(self) -> None:
        # Thermal time in each of stages 1 to 3. If NaN, they follow PHINT, as in DSSAT 3.5.
        self.early_stages = NAN
        self.vernalisation_effect = 1.0  # fraction by which development slows until vernalised
        self.light_use = 2.3  # g MJ-1
        self.first_leaf = 2.0  # cm2
        self.early_leaf_gain = 0.15  # relative increase in size from one leaf to the next
        self.late_leaf_gain = 0.01
        self.tillering_leaf = 4.5  # the leaf with which tillers start
        self.tillering_rate = 0.8  # tillers per leaf interval
        self.tillering_end = 2.0  # a stage, as are those below
        self.thinning_start = 2.2
        self.yellowing_start = 5.1
        self.yellowing_end = 6.5


class Wheat:
    """The parameters and state of a wheat crop."""

    def __init__(self) -> None:
        self.cultivar = Cultivar()
        self.ecotype = Ecotype()
        self.plant = Plant()
        self.degree_days = 0.0  # today's thermal time
        self.sprouting = 0.0  # thermal time in moist soil, until emergence
        self.cold_days = 0.0  # days of vernalisation so far
        self.development = 0.0  # thermal time, slowed by short days and a lack of vernalisation
        self.progress = 1.0  # the stage, plus the fraction of it that has passed
        self.previous_progress = 1.0  # yesterday's progress
        self.shoots = 1.0  # the main stem and its tillers
        self.leaf_size = 0.0  # cm2, of the main stem's growing leaf
        self.cohorts = [0.0] * _MAX_LEAVES  # green area that grew with each leaf of the main stem
        self.green_at_stage = 0.0  # green area when the stage, or the yellowing, began
        self.litter = 0.0  # g of leaves shed


def _stage_length(wheat: Wheat, stage: int) -> float:
    """Return the thermal time [degC d] that a stage lasts."""
    interval = wheat.cultivar.PHINT
    if stage < FLOWERING and not isnan(wheat.ecotype.early_stages):
        return wheat.ecotype.early_stages
    if stage == EMERGED:
        return 400.0 * interval / 95.0
    if stage == STEM_EXTENSION:
        return 3.0 * interval
    if stage == EAR_GROWTH:
        return 2.0 * interval
    if stage == FLOWERING:
        return _BEFORE_FILLING
    return wheat.cultivar.P5 if stage == FILLING else _DRYING


def _progress(wheat: Wheat) -> float:
    """Return the stage that the crop has reached, plus the fraction of it that has passed."""
    remaining = wheat.development
    progress = 1.0
    for stage in range(EMERGED, MATURE + 1):
        length = _stage_length(wheat, stage)
        progress += clamp(remaining / length, 0.0, 1.0)
        remaining -= length
    return progress


def _vernalise(wheat: Wheat, day: Day) -> float:
    """Add the day's cold, and return the vernalisation factor on development, from 0 to 1.

    Heat undoes the first days of cold.
    """
    wheat.cold_days += trapezoid(mean_temperature(day), -5.0, 0.0, 7.0, 15.0)
    if wheat.cold_days < 10.0:
        wheat.cold_days = max(wheat.cold_days - 0.5 * max(day.t_max - 30.0, 0.0), 0.0)
    needed = wheat.cultivar.P1V
    shortfall = max(1.0 - wheat.cold_days / needed, 0.0) if needed > 0.0 else 0.0
    return 1.0 - wheat.ecotype.vernalisation_effect * shortfall


def _develop(wheat: Wheat, day: Day) -> None:
    """Add the day's thermal time, slowed by vernalisation and photoperiod, and update the stage."""
    plant = wheat.plant
    rate = 1.0
    if plant.stage <= EMERGED:
        rate = _vernalise(wheat, day)
    if plant.stage == EMERGED:
        hours_short = max(20.0 - photoperiod(day), 0.0)
        rate *= max(1.0 - wheat.cultivar.P1D * hours_short * hours_short / 1e4, 0.0)
    wheat.development += rate * wheat.degree_days
    wheat.progress = _progress(wheat)
    if plant.stage >= EMERGED:
        plant.stage = min(int(wheat.progress), MATURE)
        plant.has_flowered = wheat.progress >= _ANTHESIS


def _sprout(wheat: Wheat, profile: Profile) -> None:
    """Advance the seed toward germination and emergence, at a rate that soil moisture limits."""
    plant = wheat.plant
    moisture = relative_water(profile.cells[cell_index_at(profile, plant.sowing_depth)])
    wheat.sprouting += wheat.degree_days * min(moisture / 0.5, 1.0)
    if wheat.sprouting >= _GERMINATION:
        plant.stage = GERMINATED
        deepen_roots(plant, profile, 0.03 * wheat.degree_days / _STANDARD_DAY)
    if wheat.sprouting >= _GERMINATION + 8.0 * CM_PER_M * plant.sowing_depth:
        plant.stage = EMERGED
        plant.seed = plant.root = 0.5 * _SEED_STORE
        wheat.leaf_size = wheat.ecotype.first_leaf
        distribute_roots(plant, profile, plant.root, 0.0)


def _cohort(leaves: float) -> int:
    """Return the index in `Wheat.cohorts` of the leaf that the main stem is growing."""
    return min(int(leaves), _MAX_LEAVES - 1)


def _equivalent_stems(wheat: Wheat) -> float:
    """Return the number of main stems that would grow as much leaf as all the shoots do.

    Each group of three tillers has smaller leaves than the group before.
    """
    tillers = 0.0
    for index in range(_MAX_SHOOTS):
        size = max(0.8 - 0.2 * int(index / 3.0), 0.2)
        tillers += size * clamp(wheat.shoots - 0.5 - index, 0.0, 1.0)
    return 1.0 + tillers * min(wheat.shoots - 1.0, 1.0)


def _potential_leaf_growth(wheat: Wheat, day: Day) -> float:
    """Advance the number of leaves, and return the day's potential growth in leaf area [cm2].

    The first two leaves appear at twice the usual rate.
    """
    plant = wheat.plant
    tips = wheat.degree_days / wheat.cultivar.PHINT * (2.0 if plant.leaves < 2.0 else 1.0)
    is_early = wheat.progress < 1.6
    gain = wheat.ecotype.early_leaf_gain if is_early else wheat.ecotype.late_leaf_gain
    new_leaves = int(plant.leaves + tips) - int(plant.leaves)
    plant.leaves += tips
    wheat.leaf_size = min(wheat.leaf_size * pow(1.0 + gain, 1.0 * new_leaves), 900.0)
    temperature_factor = trapezoid(mean_temperature(day), 0.0, 10.0, 20.0, 35.0)
    expansion = water_stress_factor(day, 1.3)
    return wheat.leaf_size * tips * temperature_factor * expansion * _equivalent_stems(wheat)


def _grow_leaves(wheat: Wheat, day: Day, supply: float) -> float:
    """Grow leaves and stems from `supply` [g], and return the mass [g] that they took.

    They may take more than the supply, by drawing on the reserves.
    """
    plant = wheat.plant
    stem_share = 0.15 * (wheat.progress - 1.0)
    if plant.stage == STEM_EXTENSION:
        stem_share = 0.15 + 0.36 * (wheat.progress - 2.0)
    area_per_mass = _BLADE_FRACTION * 400.0 * max(1.0 - 0.02 * int(plant.leaves), 0.5)
    potential = _potential_leaf_growth(wheat, day) / area_per_mass
    leaf = min(potential, (1.0 - stem_share) * supply + 0.1 * plant.reserve)
    stem = min(potential * stem_share / (1.0 - stem_share), 0.7 * stem_share * supply)
    plant.leaf += leaf
    plant.stem += stem
    plant.area += leaf * area_per_mass
    wheat.cohorts[_cohort(plant.leaves)] += leaf * area_per_mass
    return leaf + stem


def _fill_grain(wheat: Wheat, day: Day) -> None:
    """Fill the grain from the reserves.

    The shoot's mass at the end of anthesis sets the number of kernels. Filling reaches its full
    rate at stage 5.
    """
    plant = wheat.plant
    if wheat.previous_progress < _KERNELS_SET:
        day_fraction = (_KERNELS_SET - wheat.previous_progress) / (
            wheat.progress - wheat.previous_progress
        )
        gain = plant.leaf + plant.stem + plant.reserve - plant.biomass
        plant.kernels = wheat.cultivar.G1 * (plant.biomass + day_fraction * gain)
    lag = FILLING - _KERNELS_SET
    full_mass = 0.001 * plant.kernels * wheat.cultivar.G2
    rate = full_mass / (wheat.cultivar.P5 + 0.5 * lag * _BEFORE_FILLING)
    rate *= min((wheat.progress - _KERNELS_SET) / lag, 1.0)
    potential = rate * wheat.degree_days * trapezoid(mean_temperature(day), 0.0, 16.0, 35.0, 45.0)
    grain = min(potential, min(plant.reserve, full_mass - plant.grain))
    plant.grain += grain
    plant.reserve -= grain


def _assimilate_and_partition(wheat: Wheat, day: Day) -> float:
    """Compute and divide the day's assimilate, and return the mass [g] that goes to the roots."""
    plant = wheat.plant
    plant.stress = 1.0 - water_stress_factor(day, 1.0)
    limit = (1.0 - plant.stress) * trapezoid(mean_temperature(day), 0.0, 5.0, 25.0, 35.0)
    plant.assimilate = limit * potential_assimilation(plant, day, wheat.ecotype.light_use, 0.85)
    base_share = 0.6 + 0.05 * wheat.progress + 0.13 * max(wheat.progress - FLOWERING, 0.0)
    shoot_share = min(base_share + 0.1 * (1.0 - plant.stress), 0.98)
    from_seed = plant.seed * min(0.5 * wheat.degree_days / _STANDARD_DAY, 1.0)
    plant.seed -= from_seed
    supply = shoot_share * plant.assimilate + from_seed
    if plant.stage < EAR_GROWTH:
        supply -= _grow_leaves(wheat, day, supply)
    elif wheat.progress < _STEM_DONE:
        plant.stem += 0.7 * supply
        supply *= 0.3
    plant.reserve = max(plant.reserve + supply, 0.0)
    if wheat.progress >= _KERNELS_SET:
        _fill_grain(wheat, day)
    overflow = max(plant.reserve - 4.0 * (plant.leaf + plant.stem), 0.0)
    plant.reserve -= overflow
    return (1.0 - shoot_share) * plant.assimilate + overflow


def _update_tillers(wheat: Wheat) -> None:
    """Add tillers while there is enough water, and later kill those too light for their age."""
    plant = wheat.plant
    ecotype = wheat.ecotype
    if plant.leaves >= ecotype.tillering_leaf and wheat.progress < ecotype.tillering_end:
        rate = ecotype.tillering_rate * max(1.0 - 2.0 * plant.stress, 0.0)
        rate *= 1.5 if plant.leaves >= ecotype.tillering_leaf + 3.0 else 1.0
        shoots = wheat.shoots + rate * wheat.degree_days / wheat.cultivar.PHINT
        wheat.shoots = min(shoots, float(_MAX_SHOOTS))
    if ecotype.thinning_start <= wheat.progress < MATURE:
        season_length = 0.0
        for stage in range(EMERGED, MATURE):
            season_length += _stage_length(wheat, stage)
        expected_mass = wheat.cultivar.G3 * wheat.development / season_length
        shortfall = max(1.0 - plant.biomass / (wheat.shoots * expected_mass), 0.0)
        wheat.shoots -= 0.002 * wheat.degree_days * (wheat.shoots - 1.0) * shortfall


def _aged_area(wheat: Wheat) -> float:
    """Return the leaf area [cm2] that dies of age today."""
    plant = wheat.plant
    previous = wheat.previous_progress
    start = wheat.ecotype.yellowing_start
    if previous < start and (int(previous) < int(wheat.progress) or wheat.progress >= start):
        wheat.green_at_stage = green_area(plant)
    elapsed_area = wheat.green_at_stage * (wheat.progress - previous)
    if wheat.progress >= start:
        return elapsed_area / (wheat.ecotype.yellowing_end - start)
    if plant.stage >= EAR_GROWTH:
        return 0.1 * elapsed_area
    if plant.leaves < _LEAF_LIFE:
        return 0.0
    oldest = _cohort(plant.leaves) - _LEAF_LIFE
    degree_days_left = (int(plant.leaves) + 1.0 - plant.leaves) * wheat.cultivar.PHINT
    dying = wheat.cohorts[oldest] * wheat.degree_days / (degree_days_left + wheat.degree_days)
    wheat.cohorts[oldest] -= dying
    return dying if plant.stage == EMERGED else min(dying, 0.1 * elapsed_area)


def _senesce(wheat: Wheat, day: Day) -> None:
    """Kill leaves through age, drought, low reserves and frost.

    Half of the mass of a withered leaf moves to the reserves. Frost destroys reserves as well as
    leaves.
    """
    plant = wheat.plant
    green = green_area(plant)
    if green <= 0.0:
        return
    withered = _aged_area(wheat) / green + (0.02 if plant.stress > 0.4 else 0.0)
    if plant.stage >= FLOWERING and plant.reserve < 0.1 * plant.biomass:
        withered += 0.03
    withered = min(withered, 1.0)
    hardy = min(_BUD * wheat.shoots / green, 1.0)
    frozen = clamp(0.2 * (-10.0 - mean_temperature(day)), 0.0, 1.0 - hardy)
    plant.dead_area += green * (1.0 - (1.0 - withered) * (1.0 - frozen))
    if plant.stage < MATURE:
        wheat.litter += 0.5 * withered * plant.leaf
        plant.reserve += 0.5 * withered * plant.leaf
        plant.leaf *= 1.0 - withered
        wheat.litter += frozen * (plant.leaf + plant.reserve)
        plant.leaf *= 1.0 - frozen
        plant.reserve *= 1.0 - frozen
    for index in range(_MAX_LEAVES):
        wheat.cohorts[index] *= 1.0 - frozen


def _grow_roots(wheat: Wheat, profile: Profile, supply: float) -> None:
    """Deepen the roots, and add to the profile the roots that `supply` [g] of assimilate makes."""
    plant = wheat.plant
    days = wheat.degree_days / _STANDARD_DAY
    tip_cell = profile.cells[cell_index_at(profile, plant.root_depth)]
    deepen_roots(
        plant,
        profile,
        0.03 * days * sqrt(max(tip_cell.root_weight, 0.3)) * max(root_growth_factor(tip_cell), 0.1),
    )
    mass = 0.6 * supply  # the rest is respired
    distribute_roots(plant, profile, mass, 0.001 * days)
    plant.root += mass - 0.001 * days * plant.root


def grow(wheat: Wheat, day: Day, profile: Profile) -> None:
    """Advance a wheat crop by one day (Ritchie and Otter 1985), and update the profile's roots.

    The first call is for the day after sowing.
    """
    plant = wheat.plant
    wheat.degree_days = clamp(mean_temperature(day), 0.0, 30.0 if plant.has_flowered else 26.0)
    plant.assimilate = plant.stress = 0.0
    wheat.previous_progress = wheat.progress
    if plant.stage > SOWN:
        _develop(wheat, day)
    if plant.stage < EMERGED:
        _sprout(wheat, profile)
        return
    if wheat.previous_progress < MATURE:
        _grow_roots(wheat, profile, _assimilate_and_partition(wheat, day))
        _update_tillers(wheat)
    _senesce(wheat, day)
    height = plant.full_height * min((wheat.progress - 1.0) / 4.0, 1.0)
    plant.height = max(height, min(_MIN_HEIGHT, plant.full_height))
    update_totals(plant)
