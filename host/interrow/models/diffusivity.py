"""The soil's thermal diffusivity, day by day, between neighbouring thermometers.

Each day's wave of soil temperature as harmonics, and how it fades and lags with depth.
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

ANGULAR_FREQUENCY = 2 * np.pi / DAY_SECONDS
_MOST_HARMONICS, _MOST_SLOTS = 6, 96
_LEAST_AMPLITUDE = 0.1  # K, a few steps of a common probe
_POSSIBLE = (2e-8, 3e-6)  # m2 s-1: wider than from peat to wet quartz sand
_FIT_STEPS = 25


class DailyWave(NamedTuple):
    """A row for each day. All is NaN on a day with a gap or a frost."""

    mean: Floats
    drift: Floats  # K, from the day's start to its end
    harmonics: np.ndarray  # complex amplitudes; the time is counted from midnight


class HarmonicAnalysis:
    """Splits series into days. No day depends on another."""

    def __init__(self, inputs: Inputs) -> None:
        inputs.require_subdaily("The analysis of the soil's temperature waves")
        self.days = DayGroups(inputs)
        self._slots = min(round(DAY_SECONDS / float(np.median(inputs.seconds))), _MOST_SLOTS)
        self.orders = np.arange(1, min(_MOST_HARMONICS, self._slots // 2 - 1) + 1)
        since_midnight = inputs.midpoints - inputs.midpoints.astype("datetime64[D]")
        self.day_fraction: Floats = since_midnight / np.timedelta64(1, "D")
        slot = (self.day_fraction * self._slots + 1e-6).astype(int).clip(max=self._slots - 1)
        self._cell = self.days.day_of_row * self._slots + slot
        self._first = self.days.mean(self.day_fraction - slot / self._slots)

    def decompose(self, values: Floats) -> DailyWave:
        known, size = ~np.isnan(values), len(self.days.dates) * self._slots
        counts = np.bincount(self._cell[known], minlength=size)
        sums = np.bincount(self._cell[known], values[known], size)
        grid = (sums / np.where(counts > 0, counts, np.nan)).reshape(-1, self._slots)
        grid[~(grid > 0).all(axis=1)] = np.nan  # ice takes up heat with no change of temperature
        drift = 1.5 * (grid[:, -1] - grid[:, 0]) - 0.5 * (grid[:, -2] - grid[:, 1])
        steady = grid - np.outer(drift, np.arange(self._slots) / self._slots)
        harmonics = np.fft.rfft(steady)[:, self.orders] * (2 / self._slots)
        delay = np.exp(-2j * np.pi * np.outer(np.nan_to_num(self._first), self.orders))
        return DailyWave(grid.mean(axis=1), drift, harmonics * delay)

    def reconstruct(self, harmonics: np.ndarray) -> Floats:
        """Their sum at each of the table's rows."""
        turn, total = (
            np.exp(2j * np.pi * self.day_fraction),
            np.zeros(len(self.day_fraction), complex),
        )
        for column in harmonics.T[::-1]:
            total = (total + column[self.days.day_of_row]) * turn
        return np.asarray(total.real)


def damping_factors(harmonics: np.ndarray, depths: Floats) -> np.ndarray:
    """What each harmonic is multiplied by, over that many damping depths of the first."""
    roots = np.sqrt(np.arange(1, harmonics.shape[1] + 1))
    return np.asarray(np.exp(-(1 + 1j) * np.outer(depths, roots)))


def _best_fit(upper: np.ndarray, lower: np.ndarray, depths: Floats) -> Floats:
    """Gauss-Newton. Least squares on the harmonics equals that on the temperatures."""
    roots = np.sqrt(np.arange(1, upper.shape[1] + 1))
    for _ in range(_FIT_STEPS):
        predicted = upper * damping_factors(upper, depths)
        slope = -(1 + 1j) * roots * predicted
        step = (slope.conj() * (lower - predicted)).real.sum(1) / (np.abs(slope) ** 2).sum(1)
        depths = depths + step.clip(-0.3, 0.3)
    return np.where(np.abs(step) < 1e-3, depths, np.nan)


def estimate_diffusivities(upper: DailyWave, lower: DailyWave, apart: float) -> dict[str, Floats]:
    """In m2 s-1, by the three methods of Horton et al. (1983)."""
    with np.errstate(all="ignore"):
        ratio = upper.harmonics[:, 0] / lower.harmonics[:, 0]
        faded, lag = np.log(np.abs(ratio)), np.angle(ratio)
        is_sound = (np.abs(lower.harmonics[:, 0]) >= _LEAST_AMPLITUDE) & (faded > 0) & (lag > 0)
        fitted = _best_fit(upper.harmonics, lower.harmonics, (faded + lag) / 2)
        found = {
            name: ANGULAR_FREQUENCY / 2 * (apart / depths) ** 2
            for name, depths in (("AMPLITUDE", faded), ("PHASE", lag), ("HARMONIC", fitted))
        }
    low, high = _POSSIBLE
    return {
        name: np.where(is_sound & (it > low) & (it < high), it, np.nan)
        for name, it in found.items()
    }


_DEEPEST = 0.4  # m; little of the daily wave goes further


def compute(inputs: Inputs) -> pd.DataFrame:
    pairs = [
        (name, upper, lower)
        for name, levels in profiles.temperature_profiles(inputs.site).items()
        for upper, lower in pairwise(profiles.buried_levels(levels))
        if lower.depth <= _DEEPEST
    ]
    if not pairs:
        raise UnmetNeedError(
            f"It needs thermometers at two depths within {_DEEPEST} m, in [[soil.probes]] or a pit."
        )
    cycles, columns = HarmonicAnalysis(inputs), {}
    for name, upper, lower in pairs:
        above, below = (
            cycles.decompose(profiles.read_temperature(inputs, it)) for it in (upper, lower)
        )
        span = f"{name}{upper.depth * 1000:.0f}_{lower.depth * 1000:.0f}"
        for way, values in estimate_diffusivities(above, below, lower.depth - upper.depth).items():
            columns[f"DIFFUSIVITY_{way}_{span}"] = values * 1e6
    return pd.DataFrame(columns, cycles.days.dates)


def soil_diffusivity(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Thermal diffusivity [mm2 s-1], with a row for each DATE.

    DIFFUSIVITY_AMPLITUDE_, _PHASE_ and _HARMONIC_ end with the two depths in mm, after PIT_<name>_
    for a pit's layers. A day with a gap, a frost or too faint a wave has NaN.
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
