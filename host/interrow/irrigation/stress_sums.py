"""The daily sums of stress that the irrigation rules compare with their thresholds.

A fixed infrared thermometer (IRT), a pivot's zones and the simulation all sum here.
"""

from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.irrigation.rule import IrrigationRule
from interrow_core.irrigation import correct_for_coverage, minutes_above, stress_minutes


class StressSums(NamedTuple):
    """The two measures of stress, in minutes, with one value for each day or zone."""

    icwsi: Floats  # the crop water stress index, integrated over time
    minutes_above: Floats  # the time above the threshold temperature

    def corrected(
        self, index_coverage: Floats | float, temperature_coverage: Floats | float
    ) -> "StressSums":
        """Return the sums scaled up for missing data, or NaN where too much is missing.

        A coverage is the share of the hours of high sun for which that sum had data.
        """
        return StressSums(
            over_rows(correct_for_coverage, self.icwsi, index_coverage),
            over_rows(correct_for_coverage, self.minutes_above, temperature_coverage),
        )


def sum_stress(
    rule: IrrigationRule,
    groups: np.ndarray,
    temperature: Floats,
    baseline: Floats,
    dry_limit: Floats,
    seconds: Floats,
    index_seconds: Floats | None = None,
) -> StressSums:
    """Sum the stress of time steps by group, with no correction for missing data.

    Each array has one value for each step. `groups` numbers the step's day or zone from 0. The
    canopy's `temperature` and its two limits are in degC. `seconds` is the step's length, and
    `index_seconds` is the part of it in which the limits are known, if that differs.
    """
    if index_seconds is None:
        index_seconds = seconds
    icwsi = over_rows(stress_minutes, temperature, baseline, dry_limit, index_seconds)
    above = over_rows(minutes_above, temperature, rule.threshold_temperature, seconds)
    return StressSums(*(np.bincount(groups, steps).astype(float) for steps in (icwsi, above)))
