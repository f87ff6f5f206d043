"""The soil's thermal diffusivity for each day, between neighbouring thermometers.

Each day's wave of soil temperature is split into harmonics. The diffusivity follows from how much
they shrink and lag with depth (Horton et al. 1983).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models import profiles
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.site.file import Site

ANGULAR_FREQUENCY = 2 * np.pi / DAY_SECONDS  # rad s-1, of the daily wave
_MAX_DEPTH = 0.4  # m; little of the daily wave goes deeper
_MAX_HARMONICS = 6
_MAX_SLOTS = 96  # in a day
_MIN_AMPLITUDE = 0.1  # K, a few steps of a common probe
_DIFFUSIVITY_RANGE = (2e-8, 3e-6)  # m2 s-1: wider than from peat to wet quartz sand
_FIT_STEPS = 25


class DailyWave(NamedTuple):
    """One thermometer's temperature wave, with a row for each day.

    Every value is NaN on a day with a gap or a frost.
    """

    mean: Floats  # degC
    drift: Floats  # K, from the day's start to its end
    harmonics: np.ndarray  # Complex amplitudes in K, with time counted from midnight.


class HarmonicAnalysis:
    """The Fourier analysis of a table's columns, in which each day is treated separately."""

    def __init__(self, inputs: Inputs) -> None:
        inputs.require_subdaily("The analysis of the soil's temperature waves")
        self.days = DayGroups(inputs)
        self._slots = min(round(DAY_SECONDS / float(np.median(inputs.seconds))), _MAX_SLOTS)
        self.orders = np.arange(1, min(_MAX_HARMONICS, self._slots // 2 - 1) + 1)
        since_midnight = inputs.midpoints - inputs.midpoints.astype("datetime64[D]")
        self.day_fraction: Floats = since_midnight / np.timedelta64(1, "D")
        slot = (self.day_fraction * self._slots + 1e-6).astype(int).clip(max=self._slots - 1)
        self._slot_of_row = self.days.day_of_row * self._slots + slot
        self._slot_offset = self.days.mean(self.day_fraction - slot / self._slots)

    def decompose(self, values: Floats) -> DailyWave:
        """Split a column of temperatures [degC] into each day's mean, drift and harmonics."""
        is_known, size = ~np.isnan(values), len(self.days.dates) * self._slots
        counts = np.bincount(self._slot_of_row[is_known], minlength=size)
        sums = np.bincount(self._slot_of_row[is_known], values[is_known], size)
        grid = (sums / np.where(counts > 0, counts, np.nan)).reshape(-1, self._slots)
        grid[~(grid > 0).all(axis=1)] = np.nan  # Ice takes up heat without warming.
        drift = 1.5 * (grid[:, -1] - grid[:, 0]) - 0.5 * (grid[:, -2] - grid[:, 1])
        detrended = grid - np.outer(drift, np.arange(self._slots) / self._slots)
        harmonics = np.fft.rfft(detrended)[:, self.orders] * (2 / self._slots)
        delay = np.exp(-2j * np.pi * np.outer(np.nan_to_num(self._slot_offset), self.orders))
        return DailyWave(grid.mean(axis=1), drift, harmonics * delay)

    def reconstruct(self, harmonics: np.ndarray) -> Floats:
        """Return the sum of each day's harmonics at the midpoint of each of the table's rows."""
        rotation = np.exp(2j * np.pi * self.day_fraction)
        total = np.zeros(len(self.day_fraction), complex)
        for column in harmonics.T[::-1]:
            total = (total + column[self.days.day_of_row]) * rotation
        return np.asarray(total.real)


def damping_factors(harmonics: np.ndarray, damping_depths: Floats) -> np.ndarray:
    """Return the complex factor by which each harmonic changes as it travels down.

    Each day's distance is given in damping depths of the first harmonic.
    """
    roots = np.sqrt(np.arange(1, harmonics.shape[1] + 1))
    return np.asarray(np.exp(-(1 + 1j) * np.outer(damping_depths, roots)))


def _fit_damping_depths(upper: np.ndarray, lower: np.ndarray, depths: Floats) -> Floats:
    """Return the distance, in damping depths, that best turns the upper wave into the lower.

    The Gauss-Newton method starts from `depths`, and a day that does not converge gets NaN. Least
    squares on the harmonics is the same as least squares on the temperatures.
    """
    roots = np.sqrt(np.arange(1, upper.shape[1] + 1))
    for _ in range(_FIT_STEPS):
        predicted = upper * damping_factors(upper, depths)
        slope = -(1 + 1j) * roots * predicted
        step = (slope.conj() * (lower - predicted)).real.sum(1) / (np.abs(slope) ** 2).sum(1)
        depths = depths + step.clip(-0.3, 0.3)
    return np.where(np.abs(step) < 1e-3, depths, np.nan)


def estimate_diffusivities(
    upper: DailyWave, lower: DailyWave, distance: float
) -> dict[str, Floats]:
    """Return each day's diffusivity [m2 s-1] by the three methods of Horton et al. (1983).

    `distance` is that between the two thermometers, in m.
    """
    with np.errstate(all="ignore"):
        ratio = upper.harmonics[:, 0] / lower.harmonics[:, 0]
        log_ratio, lag = np.log(np.abs(ratio)), np.angle(ratio)
        is_valid = (np.abs(lower.harmonics[:, 0]) >= _MIN_AMPLITUDE) & (log_ratio > 0) & (lag > 0)
        fitted = _fit_damping_depths(upper.harmonics, lower.harmonics, (log_ratio + lag) / 2)
        estimates = {
            name: ANGULAR_FREQUENCY / 2 * (distance / depths) ** 2
            for name, depths in (("AMPLITUDE", log_ratio), ("PHASE", lag), ("HARMONIC", fitted))
        }
    low, high = _DIFFUSIVITY_RANGE
    return {
        name: np.where(is_valid & (values > low) & (values < high), values, np.nan)
        for name, values in estimates.items()
    }


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `soil_diffusivity` describes."""
    pairs = [
        (name, upper, lower)
        for name, levels in profiles.temperature_profiles(inputs.site).items()
        for upper, lower in pairwise(profiles.buried_levels(levels))
        if lower.depth <= _MAX_DEPTH
    ]
    if not pairs:
        raise UnmetNeedError(
            f"Thermal diffusivity needs thermometers at two depths within {_MAX_DEPTH} m. "
            "List them in [[soil.probes]] or a pit."
        )
    analysis, columns = HarmonicAnalysis(inputs), {}
    for name, upper, lower in pairs:
        upper_wave, lower_wave = (
            analysis.decompose(profiles.read_temperature(inputs, level)) for level in (upper, lower)
        )
        label = f"{name}{upper.depth * 1000:.0f}_{lower.depth * 1000:.0f}"
        for method, values in estimate_diffusivities(
            upper_wave, lower_wave, lower.depth - upper.depth
        ).items():
            columns[f"DIFFUSIVITY_{method}_{label}"] = values * 1e6
    return pd.DataFrame(columns, analysis.days.dates)


def soil_diffusivity(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Estimate the soil's thermal diffusivity from the daily temperature wave.

    The amplitude, phase and harmonic methods of Horton et al. (1983) are applied to each pair of
    neighbouring thermometers.

    Parameters
    ----------
    table : pandas.DataFrame
        Whole days of intervals of 3 hours or less, as `load_table` returns them. It needs soil
        temperature [degC] at two depths or more within the top 0.4 m.
    site : Site
        Its `[[soil.probes]]` or `[[soil.pits]]` name those columns and give their depths.

    Returns
    -------
    pandas.DataFrame
        `DIFFUSIVITY_<method>_<upper>_<lower>` [mm2/s], with a row for each DATE. The method is
        AMPLITUDE, PHASE or HARMONIC, and the two depths are in mm. For a pit's layers they follow
        `PIT_<name>_`. A day with a gap, a frost or too faint a wave has NaN.

    Raises
    ------
    InputError
        If there is no such pair of thermometers, or the intervals are too long.

    Examples
    --------
    This is the exact solution for a daily wave in a soil whose diffusivity is 0.5 mm2/s.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import interrow
    >>> probes = [dict(depth=0.05, temperature="TS_1"), dict(depth=0.1, temperature="TS_2")]
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     soil=dict(probes=probes),
    ... )
    >>> starts = pd.date_range("2026-07-01", periods=48, freq="30min")
    >>> table = pd.DataFrame({"TIMESTAMP_START": starts}, starts + pd.Timedelta(minutes=30))
    >>> angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    >>> damping_depth = np.sqrt(0.5e-6 * 86400 / np.pi)
    >>> for probe in probes:
    ...     z = probe["depth"] / damping_depth
    ...     table[probe["temperature"]] = 20 + 10 * np.exp(-z) * np.sin(angle - z)
    >>> interrow.soil_diffusivity(table, site)["DIFFUSIVITY_HARMONIC_50_100"].round(2).item()
    0.5
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="diffusivity",
    title="Soil thermal diffusivity",
    compute=lambda inputs: Tables(daily=compute(inputs)),
    units={"DIFFUSIVITY_.*": "mm2/s"},
    is_requested=lambda site: "" in profiles.temperature_profiles(site),
    figures=(Figure("Soil thermal diffusivity", "DIFFUSIVITY_HARMONIC_.*"),),
)
