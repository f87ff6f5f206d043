"""The daily irrigation decision, which the host and the loggers share.

A day's canopy temperatures are summed into minutes of stress, by `stress_minutes` or
`minutes_above`, and the sum is corrected for gaps in the data. The caller compares the sum with its
thresholds to get a grade. `decide` then applies the rules that hold irrigation off, for one zone
and one day.
"""

from math import isnan
from typing import Final

from interrow_core.air import saturation_vapour_pressure, vapour_deficit
from interrow_core.numeric import NAN
from interrow_core.stress import Stress, stress_index

# The reasons for a decision, for a zone or a whole field.
NO_DECISION: Final = 0
NOT_STRESSED: Final = 1
IRRIGATE: Final = 2
WATERED_SINCE: Final = 3
AFTER_RAIN: Final = 4
AFTER_IRRIGATION: Final = 5
TOO_SOON: Final = 6
SOIL_IS_WET: Final = 7

UNKNOWN: Final = -1  # a grade; 0 means no stress, and each threshold passed adds 1
MAX_DAY_COUNT: Final = 250  # days; counts stop here, so that each fits a byte
MIN_COVERAGE: Final = 0.8  # share of the hours of high sun that a day needs to be graded
SLOT_SECONDS: Final = 900  # a day is rebuilt in steps of this length
SLOTS: Final = 96  # in a day
DAWN_ELEVATION: Final = 0.1  # rad; the sun is still lower when a canopy is at its coldest


def use_idso_limits(
    stress: Stress, temperature: float, vapour: float, intercept: float, slope: float
) -> None:
    """Replace the limits in `stress` with the empirical ones of Idso (1982).

    `temperature` [degC] and `vapour` [kPa] are the air's. `intercept` [K] and `slope` [K kPa-1]
    define the crop's baseline. A dry limit that is NaN stays NaN.
    """
    saturation = saturation_vapour_pressure(temperature)
    stress.baseline = temperature + intercept + slope * vapour_deficit(saturation, vapour)
    if not isnan(stress.dry):
        leaf_saturation = saturation_vapour_pressure(temperature + intercept)
        stress.dry = temperature + intercept + slope * (saturation - leaf_saturation)


def closed_canopy_temperature(baseline: float, dry: float, shortfall: float) -> float:
    """Return the temperature [degC] of a closed canopy with this `shortfall` of transpiration.

    The shortfall, from 0 to 1, comes from the two-source energy balance. That model's own canopy
    temperature is not used, because the soil between the plants also warms the leaves, which would
    read as stress.
    """
    return baseline if isnan(dry) else baseline + shortfall * (dry - baseline)


def stress_minutes(temperature: float, baseline: float, dry: float, seconds: float) -> float:
    """Return one step's part of the integrated stress index (ICWSI): its minutes times the index.

    Temperatures are in degC. A step in which the index is undefined adds nothing.
    """
    index = stress_index(temperature, baseline, dry)
    return index * seconds / 60.0 if index > 0.0 else 0.0


def minutes_above(temperature: float, threshold: float, seconds: float) -> float:
    """Return a step's length in minutes if `temperature` is above `threshold`, and otherwise 0."""
    return seconds / 60.0 if temperature > threshold else 0.0


def coverage_fraction(seconds: float, slots: float, interval: float) -> float:
    """Return the share of `slots` slots that `seconds` of data cover.

    `interval` [s] is the data's step. Intervals longer than a slot fit its edges badly, so half of
    an interval may be missing at each end.
    """
    possible = slots * SLOT_SECONDS - max(interval - SLOT_SECONDS, 0.0)
    return min(seconds / possible, 1.0) if possible > 0.0 and seconds >= 0.0 else NAN


def correct_for_coverage(total: float, coverage: float) -> float:
    """Scale up a day's sum for the share of its high sun that had no data.

    Return NaN if `coverage` is below `MIN_COVERAGE`.
    """
    return total / min(coverage, 1.0) if coverage >= MIN_COVERAGE else NAN


class HoldRules:
    """The rules that hold off the irrigation of a stressed crop. All are off by default."""

    def __init__(self) -> None:
        self.rain = NAN  # mm, over the last days
        self.after_irrigation = 0  # days, counting that of the irrigation
        self.least_interval = 0  # days from one decision to irrigate to the next
        self.soil_water = NAN  # %
        self.zone_control = False  # a passing machine waters only the zones that it was told to
        self.remembers = False  # a day with no reading keeps the last grade


class ZoneDay:
    """What was observed in one zone on one day."""

    def __init__(self) -> None:
        self.grade = UNKNOWN
        self.water_passed = False  # irrigation passed over the zone
        self.water_passed_last = False  # and did so after the day's last reading
        self.rain = NAN  # mm, over the last days
        self.soil_water = NAN  # %


class ZoneState:
    """What one zone carries from day to day."""

    def __init__(self) -> None:
        self.grade = UNKNOWN  # at the last reading
        self.age = MAX_DAY_COUNT  # days since that reading
        self.watered_since_reading = False
        self.prescribed_grade = UNKNOWN  # the grade to apply
        self.since_watered = MAX_DAY_COUNT  # days
        self.since_prescribed = MAX_DAY_COUNT  # days


def _update_state(state: ZoneState, day: ZoneDay, holds: HoldRules) -> None:
    watered = day.water_passed and not (holds.zone_control and state.prescribed_grade == 0)
    state.since_watered = 0 if watered else min(state.since_watered + 1, MAX_DAY_COUNT)
    state.since_prescribed = min(state.since_prescribed + 1, MAX_DAY_COUNT)
    if day.grade != UNKNOWN or not holds.remembers:
        state.grade = day.grade
        state.age = 0
        state.watered_since_reading = watered and day.water_passed_last
    else:
        state.age = min(state.age + 1, MAX_DAY_COUNT)
        state.watered_since_reading = state.watered_since_reading or watered


def _find_reason(state: ZoneState, day: ZoneDay, holds: HoldRules) -> int:
    if state.grade <= 0:
        return NOT_STRESSED if state.grade == 0 else NO_DECISION
    if state.watered_since_reading:
        return WATERED_SINCE
    if day.rain >= holds.rain:
        return AFTER_RAIN
    if state.since_watered < holds.after_irrigation:
        return AFTER_IRRIGATION
    if state.since_prescribed < holds.least_interval:
        return TOO_SOON
    return SOIL_IS_WET if day.soil_water > holds.soil_water else IRRIGATE


def decide(state: ZoneState, day: ZoneDay, holds: HoldRules) -> int:
    """Advance a zone's `state` by one day, and return the reason for the day's decision.

    The grade to apply is left in `state.prescribed_grade`.
    """
    _update_state(state, day, holds)
    reason = _find_reason(state, day, holds)
    state.prescribed_grade = state.grade if reason == IRRIGATE else min(state.grade, 0)
    if reason == IRRIGATE:
        state.since_prescribed = 0
    return reason
