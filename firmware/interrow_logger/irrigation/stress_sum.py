"""The daily sum of stress that the irrigation rule compares with its thresholds."""

from interrow_core.irrigation import correct_for_coverage, minutes_above, stress_minutes
from interrow_logger.hints import Settings


class StressSum:
    """A running sum in minutes: of the stress index, or of the time above a temperature."""

    def __init__(self, rule: Settings) -> None:
        self._rule = rule
        self._total = 0.0

    def add(self, temperature: float, baseline: float, dry: float, seconds: int) -> None:
        """Add one time step, given the canopy's temperature and its two limits [degC]."""
        if self._rule["by_time"]:
            self._total += minutes_above(temperature, self._rule["temperature"], seconds)
        else:
            self._total += stress_minutes(temperature, baseline, dry, seconds)

    def corrected(self, coverage: float) -> float:
        """Return the sum scaled up for missing data, or NaN if `coverage` is too low."""
        return correct_for_coverage(self._total, coverage)
