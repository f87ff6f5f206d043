"""CERES-Maize (Jones and Kiniry 1986), with the constants of DSSAT 4.8's generic ecotype."""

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

INDUCTION: Final = 2  # from the end of the juvenile stage to the start of the tassel
TASSEL_GROWTH: Final = 3

_BASE: Final = 8.0  # degC
_OPTIMUM: Final = 34.0
_BURIED_LEAVES: Final = 11.0  # until it has this many, the growing point is in the soil
_LIGHT_USE: Final = 4.2  # g MJ-1
_SEEDLING: Final = 0.2  # g each of leaf, stem, root and store
_LAG: Final = 170.0  # from silking to filling
_EAR_LEAD: Final = 250.0  # the ear starts this long before silking
_SEED_LIFE: Final = 21  # days in dry soil
_IDLE_DAYS: Final = 7  # without assimilate or filling, after which the grain ripens as it is
_LEAF_HEIGHT: Final = 0.04  # m for each leaf, while the whorl stands above the stem


class Cultivar:
    def __init__(self) -> None:
        self.P1 = NAN  # thermal time from emergence to the end of the juvenile stage
        self.P2 = NAN  # days' delay for each hour of photoperiod over 12.5
        self.P5 = NAN  # thermal time from silking to maturity
        self.G2 = NAN  # most kernels on a plant
        self.G3 = NAN  # mg a day, into a kernel
        self.PHINT = NAN  # thermal time between leaf tips


class Maize:
    def __init__(self) -> None:
        self.cultivar = Cultivar()
        self.row_spacing = NAN  # m
        self.half_height_stem = NAN  # g
        self.plant = Plant()
        self.degree_days = 0.0  # today's thermal time
        self.age = 0.0  # thermal time since germination
        self.phase_degree_days = (
            0.0  # and since germination, emergence or silking, whichever was last
        )
        self.induction = 0.0  # from 0 to 1
        self.silking = NAN  # on the clock
        self.final_leaves = NAN
        self.leaves_at_tassel = NAN
        self.min_stem = NAN  # that filling may draw it down to
        self.max_stem = NAN
        self.lag_assimilate = 0.0
        self.lag_days = 0
        self.idle_days = 0
        self.to_roots = 0.0  # today


def thermal_time(day: Day, leaves: float) -> float:
    if day.t_max < _BASE:
        return 0.0
    if leaves < _BURIED_LEAVES:
        span = day.t_max - day.t_min
        by_day = min(day.t_min + (0.5902 + 0.01061 * day.solar) * span, _OPTIMUM)
        by_night = max(day.t_min + 0.36354 * span, _BASE)
        light = day_length(day) / 24.0
        return clamp(light * by_day + (1.0 - light) * by_night, _BASE, _OPTIMUM) - _BASE
    total = 0.0
    for hour in range(24):
        swing = 0.5 * (day.t_max - day.t_min) * sin(pi * hour / 12.0)
        total += clamp(mean_temperature(day) + swing, _BASE, _OPTIMUM) - _BASE
    return total / 24.0


def _emerge(maize: Maize, profile: Profile) -> None:
    plant = maize.plant
    plant.leaf = plant.stem = plant.root = plant.seed = _SEEDLING
    plant.area = 1.0
    plant.leaves = 1.514
    distribute_roots(plant, profile, plant.root, 0.0)


def _start_tassel(maize: Maize) -> None:
    interval = maize.cultivar.PHINT
    maize.final_leaves = 2.0 * maize.phase_degree_days / interval + 5.0
    maize.silking = (maize.final_leaves + 0.5) * interval
    maize.leaves_at_tassel = maize.plant.leaves


def _set_kernels(maize: Maize) -> None:
    """By the assimilate after silking. Starved or crowded stands have barren plants too."""
    plant = maize.plant
    most = maize.cultivar.G2
    daily = maize.lag_assimilate / max(maize.lag_days, 1)
    kernels = min(most * daily * 680.0 / 7200.0 + 50.0, most)
    bearing = 1.0
    if kernels < 0.15 * most:
        bearing = pow(kernels / (0.15 * most), 0.33)
    elif plant.population > 12.0 and kernels < 0.5 * most:
        crowding = 0.0085 * (1.0 - kernels / most) * pow(plant.population, 1.5)
        bearing = pow(kernels / (0.5 * most), crowding)
    plant.kernels = kernels * bearing
    maize.max_stem = plant.stem


def _germinate(maize: Maize, profile: Profile) -> None:
    """In soil above its wilting point, or with enough water a little deeper."""
    plant = maize.plant
    maize.idle_days += 1
    around = available_water(profile.cells[cell_index_at(profile, plant.sowing_depth)])
    below = available_water(profile.cells[cell_index_at(profile, plant.sowing_depth + 0.1)])
    if around > 0.0 or 0.65 * around + 0.35 * below >= 0.02:
        plant.stage = GERMINATED
        maize.idle_days = 0
    elif maize.idle_days >= _SEED_LIFE:
        plant.stage = FAILED


def _develop(maize: Maize, day: Day, profile: Profile) -> None:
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


def _new_tips(maize: Maize) -> float:
    """The first leaves come faster."""
    plant = maize.plant
    interval = maize.cultivar.PHINT
    tips = maize.degree_days / (interval * min(0.66 + 0.068 * (plant.leaves - 1.0), 1.0))
    if plant.stage < TASSEL_GROWTH or maize.phase_degree_days <= maize.silking - 2.0 * interval:
        plant.leaves += tips
    return tips


def _area_of(leaf: float) -> float:
    return 267.0 * pow(leaf, 0.8)


def _grow_seedling(maize: Maize, expansion: float) -> None:
    plant = maize.plant
    tips = _new_tips(maize) * expansion
    number = plant.leaves
    if plant.stage == EMERGED:
        plant.area += tips * (4.0 * number if number < 4.0 else 3.0 * number * number)
        leaf = max(pow(plant.area / 250.0, 1.25) - plant.leaf, 0.0)
    else:
        plant.area += tips * 3.5 * number * number
        leaf = max(pow(plant.area / 267.0, 1.25) - plant.leaf, 0.0)
        plant.seed = 0.0
    shortfall = max(leaf - 0.75 * plant.assimilate, 0.0)
    from_seed = min(shortfall, plant.seed)
    plant.seed -= from_seed
    if shortfall > from_seed:
        leaf -= shortfall - from_seed
        plant.area = min(plant.area, _area_of(plant.leaf + leaf))
    plant.leaf += leaf
    maize.to_roots = plant.assimilate + from_seed - leaf


def _ear_share(since_silking: float) -> float:
    """Of the day's assimilate."""
    age = since_silking + _EAR_LEAD
    return 0.81 / (1.0 + exp(-0.02 * (age - 210.0))) if age > 0.0 else 0.0


def _grow_stalk(maize: Maize, expansion: float) -> None:
    plant = maize.plant
    tips = _new_tips(maize) * expansion
    number = plant.leaves
    past_largest = number + 3.0 - maize.final_leaves
    size = 3.5 * number * number if number < 12.0 else 595.0
    if number >= 12.0 and past_largest >= 0.0:
        size /= sqrt(max(past_largest, 1.0))
    leaf = 0.00116 * size * tips * pow(plant.area, 0.25)
    since_tassel = number - maize.leaves_at_tassel
    stem = 0.0182 * leaf * since_tassel * since_tassel
    if number >= 12.0 and past_largest >= 0.0:
        stem = 9.3 * tips
    ear = _ear_share(maize.phase_degree_days - maize.silking) * plant.assimilate
    if ear > stem:
        ear = 0.5 * stem
    shoot = leaf + stem
    afforded = min(0.9 * plant.assimilate / shoot, 1.0) if shoot > 0.0 else 0.0
    plant.leaf += afforded * leaf
    plant.stem += afforded * (stem - ear)
    plant.ear += afforded * ear
    plant.area = _area_of(plant.leaf)
    maize.to_roots = plant.assimilate - afforded * shoot


def _grow_ear(maize: Maize, expansion: float) -> None:
    plant = maize.plant
    ear = _ear_share(maize.phase_degree_days) * plant.assimilate * expansion
    maize.to_roots = 0.08 * plant.assimilate
    plant.ear += ear
    plant.stem += plant.assimilate - ear - maize.to_roots
    maize.lag_assimilate += plant.assimilate
    maize.lag_days += 1


def _fill(maize: Maize, day: Day) -> None:
    """The stem takes part of a surplus, and makes up a shortfall while it can."""
    plant = maize.plant
    pace = trapezoid(mean_temperature(day), 5.5, 16.0, 27.0, 35.0)
    is_idle = pace <= 0.1 or plant.assimilate < 0.001
    maize.idle_days = maize.idle_days + 1 if is_idle else 0
    wanted = 0.001 * plant.kernels * maize.cultivar.G3 * pace * (1.0 - 0.55 * plant.stress)
    grain = min(wanted, plant.assimilate + max(plant.stem - maize.min_stem, 0.0))
    spare = plant.assimilate - grain
    stem = min(0.5 * spare, maize.max_stem - plant.stem) if spare > 0.0 else spare
    plant.grain += grain
    plant.stem += stem
    maize.to_roots = spare - stem


def _senesce(maize: Maize, day: Day) -> None:
    """By age, or by the worst of drought, shade and cold."""
    plant = maize.plant
    aged = maize.phase_degree_days / 1e4
    if plant.stage == TASSEL_GROWTH:
        aged = 0.001
    elif plant.stage == FLOWERING:
        aged = 0.05 * (1.0 + maize.phase_degree_days / 200.0)
    elif plant.stage >= FILLING:
        aged = 0.1 + 0.6 * pow(maize.phase_degree_days / maize.cultivar.P5, 3.0)
    chill = max(6.0 - day.t_min, 0.0)
    lost = max(max(0.05 * plant.stress, 0.008 * (plant.lai - 4.0)), 0.01 * chill * chill)
    dead = max(plant.dead_area + lost * green_area(plant), aged * plant.area)
    plant.dead_area = min(dead, plant.area)
    if plant.stage < FILLING and plant.leaves >= _BURIED_LEAVES and green_area(plant) < 1.0:
        plant.stage = FAILED


def _grow_roots(maize: Maize, profile: Profile) -> None:
    plant = maize.plant
    tip = profile.cells[cell_index_at(profile, plant.root_depth)]
    freedom = sqrt(tip.root_weight * min(2.0 * (1.0 - plant.stress), root_growth_factor(tip)))
    deepen_roots(
        plant, profile, maize.degree_days * (0.001 if maize.age < 275.0 else 0.002) * freedom
    )
    distribute_roots(plant, profile, maize.to_roots, 0.005)
    plant.root += 0.5 * maize.to_roots - 0.005 * plant.root


def _feed(maize: Maize, day: Day) -> None:
    plant = maize.plant
    spacing = maize.row_spacing
    extinction = max(1.5 - 0.768 * pow(plant.population * spacing * spacing, 0.1), 0.1)
    comfort = trapezoid(0.25 * day.t_min + 0.75 * day.t_max, 6.2, 16.5, 33.0, 44.0)
    plant.stress = 1.0 - water_stress_factor(day, 1.0)
    limit = min(comfort, 1.0 - plant.stress)
    plant.assimilate = limit * potential_assimilation(plant, day, _LIGHT_USE, extinction)
    expansion = water_stress_factor(day, 1.5)
    if plant.stage < TASSEL_GROWTH:
        _grow_seedling(maize, expansion)
    elif plant.stage == TASSEL_GROWTH:
        _grow_stalk(maize, expansion)
    elif plant.stage == FLOWERING:
        _grow_ear(maize, expansion)
    else:
        _fill(maize, day)


def grow(maize: Maize, day: Day, profile: Profile) -> None:
    """One day, from that after sowing. It sets the profile's roots."""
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
            _feed(maize, day)
            _grow_roots(maize, profile)
        _senesce(maize, day)
        # Fang et al. (2014), equations 9 and 10.
        by_stem = plant.full_height * (1.0 - pow(0.5, plant.stem / maize.half_height_stem))
        by_leaves = min(_LEAF_HEIGHT * plant.leaves, plant.full_height)
        plant.height = max(plant.height, max(by_stem, by_leaves))
    update_totals(plant)
