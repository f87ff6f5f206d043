"""From a day's canopy temperatures to a decision."""

from math import isnan
from typing import Final

from interrow_core.air import saturation_vapour_pressure, vapour_deficit
from interrow_core.numeric import NAN
from interrow_core.stress import Stress

# Why a zone, or a field, gets the depth that it does.
NO_DECISION: Final = 0
NOT_STRESSED: Final = 1
IRRIGATE: Final = 2
WATERED_SINCE: Final = 3
AFTER_RAIN: Final = 4
AFTER_IRRIGATION: Final = 5
TOO_SOON: Final = 6
SOIL_IS_WET: Final = 7

UNKNOWN: Final = -1  # a grade; 0 is no stress, and each threshold passed is one more
MAX_DAY_COUNT: Final = 250  # days; counts stop here, so that each fits a byte
MIN_COVERAGE: Final = 0.8  # of the hours of high sun, for a day to be judged
SLOT_SECONDS: Final = 900  # a day is rebuilt in steps of this length
SLOTS: Final = 96
DAWN_ELEVATION: Final = 0.1  # rad; the sun is still under it when a canopy is at its coldest


def use_idso_limits(
    stress: Stress, temperature: float, vapour: float, intercept: float, slope: float
) -> None:
    """Put the empirical limits of Idso (1982) in place of those that `stress` has."""
    saturation = saturation_vapour_pressure(temperature)
    stress.baseline = temperature + intercept + slope * vapour_deficit(saturation, vapour)
    if not isnan(stress.dry):
        at_leaves = saturation_vapour_pressure(temperature + intercept)
        stress.dry = temperature + intercept + slope * (saturation - at_leaves)


def closed_canopy_temperature(baseline: float, dry: float, shortfall: float) -> float:
    """The temperature of a closed canopy that is as short of water as TSEB finds these leaves.

    TSEB's own leaves are also warmed by the soil between them, which would read as stress.
    """
    return baseline if isnan(dry) else baseline + shortfall * (dry - baseline)


def minutes_above(temperature: float, threshold: float, seconds: float) -> float:
    return seconds / 60.0 if temperature > threshold else 0.0


def coverage_fraction(seconds: float, slots: float, interval: float) -> float:
    """The share of these slots that `seconds` of data cover.

    Intervals longer than a slot fit its edges badly, so half of one is allowed at each.
    """
    possible = slots * SLOT_SECONDS - max(interval - SLOT_SECONDS, 0.0)
    return min(seconds / possible, 1.0) if possible > 0.0 and seconds >= 0.0 else NAN


def correct_for_coverage(total: float, coverage: float) -> float:
    """A day's sum, made up for the share of its high sun that had no data."""
    return total / min(coverage, 1.0) if coverage >= MIN_COVERAGE else NAN


class HoldRules:
    """When not to irrigate a stressed crop. Each is off as it stands."""

    def __init__(self) -> None:
        self.rain = NAN  # mm, over the last days
        self.after_irrigation = 0  # days, counting that of the irrigation
        self.least_interval = 0  # days from one decision to irrigate to the next
        self.soil_water = NAN  # %
        self.zone_control = False  # a passing machine waters only the zones that it was told to
        self.remembers = False  # a day with no reading keeps the last grade


class ZoneDay:
    def __init__(self) -> None:
        self.grade = UNKNOWN
        self.water_passed = False
        self.water_passed_last = False  # after the day's last reading
        self.rain = NAN
        self.soil_water = NAN


class ZoneState:
    """What one zone carries from day to day."""

    def __init__(self) -> None:
        self.grade = UNKNOWN  # as last seen
        self.age = MAX_DAY_COUNT  # days since
        self.watered_since_reading = False  # watered since
        self.prescribed_grade = UNKNOWN  # the grade to apply
        self.since_watered = MAX_DAY_COUNT
        self.since_prescribed = MAX_DAY_COUNT


def _remember(memory: ZoneState, day: ZoneDay, holds: HoldRules) -> None:
    watered = day.water_passed and not (holds.zone_control and memory.prescribed_grade == 0)
    memory.since_watered = 0 if watered else min(memory.since_watered + 1, MAX_DAY_COUNT)
    memory.since_prescribed = min(memory.since_prescribed + 1, MAX_DAY_COUNT)
    if day.grade != UNKNOWN or not holds.remembers:
        memory.grade = day.grade
        memory.age = 0
        memory.watered_since_reading = watered and day.water_passed_last
    else:
        memory.age = min(memory.age + 1, MAX_DAY_COUNT)
        memory.watered_since_reading = memory.watered_since_reading or watered


def _reason(memory: ZoneState, day: ZoneDay, holds: HoldRules) -> int:
    if memory.grade <= 0:
        return NOT_STRESSED if memory.grade == 0 else NO_DECISION
    if memory.watered_since_reading:
        return WATERED_SINCE
    if day.rain >= holds.rain:
        return AFTER_RAIN
    if memory.since_watered < holds.after_irrigation:
        return AFTER_IRRIGATION
    if memory.since_prescribed < holds.least_interval:
        return TOO_SOON
    return SOIL_IS_WET if day.soil_water > holds.soil_water else IRRIGATE


def decide(memory: ZoneState, day: ZoneDay, holds: HoldRules) -> int:
    """Take one day, leave the grade to apply in `memory.order`, and return the reason."""
    _remember(memory, day, holds)
    reason = _reason(memory, day, holds)
    memory.prescribed_grade = memory.grade if reason == IRRIGATE else min(memory.grade, 0)
    if reason == IRRIGATE:
        memory.since_prescribed = 0
    return reason
