"""Eddy covariance: the fluxes of one averaging period, and the flags that qualify them.

`period_fluxes` takes the steps in the order of this file. It puts the samples on a regular grid and
rejects the faulty ones. It then rotates the wind, removes the gas analyser's lag and takes
covariances. Last, it corrects the fluxes for humidity and density. NaN marks a missing sample
throughout.
"""

from collections import Counter
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow_core.air import KELVIN, SPECIFIC_HEAT, air_heat_capacity, latent_heat
from interrow_core.numeric import NAN, divide
from interrow_core.sampling import NO_REPLY, OUT_OF_RANGE, SENSOR_ERROR, SPIKE, STUCK
from interrow_core.stability import inverse_obukhov
from interrow_core.transpiration import Air, compute_air_properties

SONIC_COLUMNS = ("U", "V", "W", "T_SONIC")
H2O_DENSITY, H2O_MIXING_RATIO = "H2O", "H2O_MIXING_RATIO"  # g m-3; mmol per mol of dry air
VALID_RANGES = {
    "U": (-60, 60),
    "V": (-60, 60),
    "W": (-20, 20),
    "T_SONIC": (-70, 70),
    H2O_DENSITY: (0, 60),
    H2O_MIXING_RATIO: (0, 90),
    "PA": (45, 110),
}
# The numeric columns of the result, in order, and the decimals to which each is rounded.
DECIMALS = {
    "H": 2, "LE": 2, "USTAR": 4, "MO_LENGTH": 2, "WS": 3, "WD": 1, "TA": 2, "EA": 4, "PA": 3,
    "T_SONIC": 2, "W_SIGMA": 4, "PITCH": 2, "H2O_LAG": 3, "RATE": 2, "COVERAGE": 1, "SPIKES": 0,
    "H_N": 0, "LE_N": 0, "H_QC": 0, "LE_QC": 0, "H_UNSTEADINESS": 1, "LE_UNSTEADINESS": 1,
}  # fmt: skip
FLAG_COLUMN = "FLAG_EDDY"
TOO_FEW_SAMPLES = "too few samples"
CLASHING_TIMESTAMPS = "clashing stamps"
NO_HUMIDITY = "no humidity"

SUBPERIODS = 6  # The parts of a period, which last five minutes each in half an hour.
_MAX_SPIKE_LENGTH = 3  # samples (Vickers and Mahrt 1997)
_SPIKE_DEVIATIONS = 4.0
_MIN_STEP, _MAX_STEP = 1e-3, 1.01  # s between samples
_MIN_COVERAGE = 1 / 3  # A flux needs this fraction of a period's samples.
_MIN_SAMPLES = 60
_FULL_COVERAGE = 0.9  # A period with a smaller fraction of its samples is flagged as partial.
_MAX_SPIKE_FRACTION = 0.01
_MAX_NONSTATIONARITY = 30.0  # %
_MAX_PITCH = 15.0  # degrees

WATER_MOLAR_MASS = 18.015  # g mol-1
_MASS_RATIO = 0.622  # The molar mass of water divided by that of dry air.
_VAPOUR_GAS_CONSTANT = 0.4615  # kPa m3 kg-1 K-1
_SONIC_HUMIDITY = 0.51  # A sonic anemometer reads T (1 + 0.51 q).
_ITERATIONS = 6  # Each leaves less than a tenth of the error.


class ScreenedChannel(NamedTuple):
    """One measured series on the regular grid, with its faulty samples removed."""

    values: Floats  # NaN where a sample is absent or was rejected
    rejected: Counter[int]  # The number rejected for each reason, keyed by its _QC bit.


class SampleGrid(NamedTuple):
    """The regular grid of times on which a period's samples lie."""

    step: float  # s
    rows: np.ndarray  # The row of each sample that is kept.
    positions: np.ndarray  # The position of each of those samples on the grid.

    @classmethod
    def from_times(cls, seconds: Floats) -> "SampleGrid":
        """Infer the grid from sorted times in seconds, of which at least two must differ.

        Where several samples share a time, the first is kept.
        """
        rows = np.flatnonzero(np.diff(seconds, prepend=-np.inf) > 0)
        gaps = np.diff(seconds[rows])
        median_gap = np.quantile(gaps, 0.5, method="lower")
        # Take a mean, because timestamps may be rounded or may jitter.
        step = max(float(gaps[abs(gaps - median_gap) < 0.6 * median_gap].mean()), _MIN_STEP)
        strides = np.maximum(np.rint(gaps / step), 1).astype(int)
        return cls(step, rows, np.concatenate([[0], strides.cumsum()]))

    def regrid(self, column: "pd.Series[float]") -> Floats:
        """Return a column's values on the grid, with NaN where there is no sample."""
        values = np.full(self.positions[-1] + 1, np.nan)
        values[self.positions] = column.to_numpy(float, na_value=np.nan)[self.rows]
        return values


def _is_spike(values: Floats) -> np.ndarray:
    """Return whether each sample is a brief departure from the running median.

    A real plume lasts longer, so it is kept however strong it is.
    """
    from scipy.ndimage import median_filter

    smooth = median_filter(values, 2 * _MAX_SPIKE_LENGTH + 1, mode="mirror")
    departure = abs(values - smooth)
    # Neither measure of spread is inflated by the spikes themselves.
    slow_variance = np.mean([part.var() for part in np.array_split(smooth, SUBPERIODS)])
    fast_deviation = np.quantile(departure, 0.95) / 1.96
    return np.asarray(departure > _SPIKE_DEVIATIONS * np.sqrt(slow_variance + fast_deviation**2))


def screen_channel(
    samples: pd.DataFrame, grid: SampleGrid, name: str, diagnostic: str | None
) -> ScreenedChannel:
    """Put a column on the grid, and reject samples that are out of range, spikes or stuck.

    Samples are also rejected wherever the column named `diagnostic` is not 0.
    """
    if name not in samples:
        return ScreenedChannel(np.full(grid.positions[-1] + 1, np.nan), Counter())
    values, rejected = grid.regrid(samples[name]), Counter[int]()

    def reject(bit: int, positions: np.ndarray) -> None:
        rejected[bit] = len(positions)
        values[positions] = np.nan

    if diagnostic and diagnostic in samples:
        reject(SENSOR_ERROR, np.flatnonzero(abs(grid.regrid(samples[diagnostic])) > 0))
    low, high = VALID_RANGES[name]
    reject(OUT_OF_RANGE, np.flatnonzero((values < low) | (values > high)))
    valid = np.flatnonzero(~np.isnan(values))
    if name != "PA" and len(valid) > SUBPERIODS:
        reject(SPIKE, valid[_is_spike(values[valid])])
        if np.nanmax(values) == np.nanmin(values) and name not in ("U", "V"):
            reject(STUCK, valid)
    return ScreenedChannel(values, rejected)


def nan_mean(values: Floats) -> float:
    """Return the mean of the values that are not NaN, or NaN without a warning if none is."""
    valid = values[~np.isnan(values)]
    return float(valid.mean()) if len(valid) else NAN


def covariance(first: Floats, second: Floats) -> float:
    """Return the covariance about the block means, over the samples that both series have."""
    is_paired = ~np.isnan(first + second)
    if not is_paired.any():
        return NAN
    first, second = first[is_paired], second[is_paired]
    return float(((first - first.mean()) * (second - second.mean())).mean())


def rotate_wind(u: Floats, v: Floats, w: Floats) -> tuple[Floats, Floats, Floats, float, float]:
    """Rotate the wind twice, so that its mean crosswind and vertical components are zero.

    Return the along-wind, crosswind and vertical series, then the yaw and pitch in degrees.
    """
    yaw = np.arctan2(nan_mean(v), nan_mean(u))
    horizontal, across = u * np.cos(yaw) + v * np.sin(yaw), v * np.cos(yaw) - u * np.sin(yaw)
    pitch = np.arctan2(nan_mean(w), nan_mean(horizontal))
    along = horizontal * np.cos(pitch) + w * np.sin(pitch)
    up = w * np.cos(pitch) - horizontal * np.sin(pitch)
    return along, across, up, float(np.degrees(yaw)), float(np.degrees(pitch))


def remove_lag(values: Floats, lag: int) -> Floats:
    """Shift a series that was logged `lag` samples late back into step, padding it with NaN."""
    padding = np.full(min(abs(lag), len(values)), np.nan)
    return np.concatenate([values[lag:], padding] if lag >= 0 else [padding, values[:lag]])


def find_lag(wind: Floats, scalar: Floats, max_lag: int) -> int | None:
    """Return the lag, in samples, that gives the covariance of the greatest magnitude.

    Return None if that lag is at an end of the search.
    """
    size = len(wind)
    max_lag = min(max_lag, size // 2)

    def products(first: Floats, second: Floats) -> Floats:
        padded = np.pad(second, max_lag)
        return np.array(
            [
                np.einsum("i,i", first, padded[shift : shift + size])
                for shift in range(2 * max_lag + 1)
            ]
        )

    sums = products(*(np.nan_to_num(series - nan_mean(series)) for series in (wind, scalar)))
    pairs = products(*(np.isfinite(series).astype(float) for series in (wind, scalar)))
    # Lags with few pairs are noisy, and would win by chance.
    magnitudes = np.where(pairs > pairs.max() / 2, abs(sums) / np.maximum(pairs, 1), 0)
    lag = int(magnitudes.argmax()) - max_lag
    return lag if abs(lag) < max_lag else None


def nonstationarity(wind: Floats, scalar: Floats) -> float:
    """Return how far [%] the subperiods' mean covariance is from that of the whole period.

    This is the stationarity test of Foken and Wichura (1996).
    """
    is_paired = ~np.isnan(wind + scalar)
    wind, scalar = wind[is_paired], scalar[is_paired]
    parts = map(covariance, np.array_split(wind, SUBPERIODS), np.array_split(scalar, SUBPERIODS))
    return 100 * abs(divide(sum(parts) / SUBPERIODS, covariance(wind, scalar)) - 1)


class MoistAir(NamedTuple):
    """The mean state of the air during a period."""

    temperature: float  # degC
    vapour: float  # kPa
    pressure: float  # kPa

    @property
    def density(self) -> float:
        """The density of the moist air [kg m-3]."""
        return air_heat_capacity(*self) / SPECIFIC_HEAT

    @property
    def specific_humidity(self) -> float:
        """Specific humidity [kg kg-1]."""
        return _MASS_RATIO * self.vapour / (self.pressure - (1 - _MASS_RATIO) * self.vapour)


def moist_air_from_sonic(sonic: float, water: float, pressure: float, is_density: bool) -> MoistAir:
    """Return the state of the air from the mean sonic temperature [degC] and water vapour.

    `water` is in g m-3 if `is_density`, and otherwise in mmol per mol of dry air. `pressure` is in
    kPa.
    """
    air = MoistAir(sonic, 0.0, pressure)
    for _ in range(_ITERATIONS):
        kelvin = (sonic + KELVIN) / (1 + _SONIC_HUMIDITY * air.specific_humidity)
        if is_density:
            vapour = water / 1000 * _VAPOUR_GAS_CONSTANT * kelvin
        else:
            vapour = pressure * water / (1000 + water)
        air = MoistAir(kelvin - KELVIN, vapour, pressure)
    return air


def heat_fluxes(
    air: MoistAir, sonic_covariance: float, vapour_covariance: float, is_density: bool
) -> tuple[float, float]:
    """Return H and LE [W m-2] from the vertical wind's covariances with two scalars.

    Those are sonic temperature and vapour, in the units of `moist_air_from_sonic`. H is corrected
    for humidity (Schotanus et al. 1983), and LE for the density of the air (Webb, Pearman and
    Leuning 1980). Each correction needs the other flux, so they are iterated. A mixing ratio needs
    no correction for density.
    """
    kelvin, humidity = air.temperature + KELVIN, air.specific_humidity
    dilution = air.pressure / (air.pressure - air.vapour)  # Webb et al.'s 1 + mu sigma
    temperature_flux = sonic_covariance
    for _ in range(_ITERATIONS):
        if is_density:
            evaporation = dilution * (
                vapour_covariance / 1000 + air.density * humidity * temperature_flux / kelvin
            )
        else:
            evaporation = air.density * (1 - humidity) * _MASS_RATIO * vapour_covariance / 1000
        humidity_flux = evaporation * (1 - humidity) / air.density
        temperature_flux = (sonic_covariance - _SONIC_HUMIDITY * kelvin * humidity_flux) / (
            1 + _SONIC_HUMIDITY * humidity
        )
    return air_heat_capacity(*air) * temperature_flux, latent_heat(air.temperature) * evaporation


@dataclass(frozen=True)
class PeriodSettings:
    """The settings that apply to every averaging period."""

    seconds: float  # The length of a period.
    azimuth: float  # The bearing in degrees from which a wind along +U comes.
    pressure: float  # kPa, used where none is measured
    lag: float | None  # The seconds by which the gas analyser is late, or None to search.
    max_lag: float  # The limit of that search in seconds, each way.


def _count_valid(values: Floats) -> int:
    return int(np.isfinite(values).sum())


def _quality_bits(channels: list[ScreenedChannel], used: int, expected: float) -> int:
    """Return the bits of a _QC column, which say why a period is partial or that it is spiky."""
    rejected = Counter[int]()
    for channel in channels:
        rejected |= channel.rejected
    bits = SPIKE if rejected[SPIKE] > _MAX_SPIKE_FRACTION * expected else 0
    if used < _FULL_COVERAGE * expected:
        rejected[NO_REPLY] = round(expected) - used - rejected.total()
        bits |= sum(bit for bit, count in rejected.items() if count > (expected - used) / 10)
    return bits


def _has_clashing_timestamps(samples: pd.DataFrame, seconds: Floats) -> bool:
    """Return whether many samples share a timestamp but differ in value.

    A second copy of a file is harmless, but a second instrument or truncated timestamps are not.
    """
    differs = abs(np.diff(samples["W"].to_numpy(float, na_value=np.nan))) > 1e-3
    return bool((differs & (np.diff(seconds) == 0)).mean() > 1 - _FULL_COVERAGE)


def _align_with_wind(
    up: Floats, water: Floats, step: float, settings: PeriodSettings
) -> tuple[Floats, float]:
    """Return the gas analyser's series without its lag, and the lag [s] or NaN if none is found."""
    if settings.lag is not None:
        lag: int | None = round(settings.lag / step)
    else:
        lag = find_lag(up, water, round(settings.max_lag / step) + 1)
    return (water, NAN) if lag is None else (remove_lag(water, lag), lag * step)


def period_fluxes(samples: pd.DataFrame, settings: PeriodSettings) -> dict[str, float | str]:
    """Return one period's row of results, from samples that are indexed and sorted by time.

    The keys are FLAG_COLUMN and those of DECIMALS that could be computed.
    """
    stamps = samples.index.to_numpy()
    seconds = (stamps - stamps[0]) / np.timedelta64(1, "s")
    grid = SampleGrid.from_times(seconds)
    expected = settings.seconds / grid.step
    min_samples = max(_MIN_COVERAGE * expected, _MIN_SAMPLES)
    sonic = [screen_channel(samples, grid, name, "DIAG_SONIC") for name in SONIC_COLUMNS]
    is_density = H2O_MIXING_RATIO not in samples or bool(samples[H2O_MIXING_RATIO].isna().all())
    gas = screen_channel(samples, grid, H2O_DENSITY if is_density else H2O_MIXING_RATIO, "DIAG_GAS")
    has_all_sonic = np.isfinite(sum(channel.values for channel in sonic))
    u, v, w, temperature = (np.where(has_all_sonic, channel.values, np.nan) for channel in sonic)
    used = int(has_all_sonic.sum())
    row = {
        "RATE": 1 / grid.step,
        "COVERAGE": min(100 * used / expected, 100),
        "SPIKES": sum(channel.rejected[SPIKE] for channel in (*sonic, gas)),
        "H_N": used,
        "LE_N": _count_valid(w + gas.values),
        "H_QC": _quality_bits(sonic, used, expected),
        "LE_QC": _quality_bits([*sonic, gas], _count_valid(w + gas.values), expected),
    }
    if _has_clashing_timestamps(samples, seconds):
        return {**row, FLAG_COLUMN: CLASHING_TIMESTAMPS}
    if used < min_samples or grid.step > _MAX_STEP:
        return {**row, FLAG_COLUMN: TOO_FEW_SAMPLES}

    along, across, up, yaw, pitch = rotate_wind(u, v, w)
    water, lag = _align_with_wind(up, gas.values, grid.step, settings)
    row["LE_N"] = _count_valid(up + water)
    has_humidity = row["LE_N"] >= min_samples
    measured_pressure = nan_mean(screen_channel(samples, grid, "PA", None).values)
    pressure = settings.pressure if isnan(measured_pressure) else measured_pressure
    vapour, vapour_covariance = (
        (nan_mean(water), covariance(up, water)) if has_humidity else (0.0, 0.0)
    )
    moist_air = moist_air_from_sonic(nan_mean(temperature), vapour, pressure, is_density)
    sensible, latent = heat_fluxes(
        moist_air, covariance(up, temperature), vapour_covariance, is_density
    )
    friction = float(np.hypot(covariance(up, along), covariance(up, across)) ** 0.5)
    air = Air()
    compute_air_properties(air, *moist_air)
    row |= {
        "H": sensible,
        "USTAR": friction,
        "MO_LENGTH": divide(1.0, inverse_obukhov(air, friction, sensible, latent)),
        "WS": nan_mean(along),
        "WD": (settings.azimuth - yaw) % 360,
        "TA": moist_air.temperature,
        "PA": measured_pressure,
        "T_SONIC": nan_mean(temperature),
        "W_SIGMA": covariance(up, up) ** 0.5,
        "PITCH": pitch,
        "H_UNSTEADINESS": nonstationarity(up, temperature),
    }
    if has_humidity:
        row |= {"LE": latent, "EA": moist_air.vapour, "H2O_LAG": lag}
        row["LE_UNSTEADINESS"] = nonstationarity(up, water)
    conditions = {
        "partial": (row["LE_N"] if has_humidity else used) < _FULL_COVERAGE * expected,
        NO_HUMIDITY: not has_humidity,
        "no pressure": isnan(measured_pressure),
        "no lag found": has_humidity and isnan(lag),
        "spikes": int(row["LE_QC"]) & SPIKE,
        "unsteady": max(row["H_UNSTEADINESS"], row.get("LE_UNSTEADINESS", 0))
        > _MAX_NONSTATIONARITY,
        "steep flow": abs(pitch) > _MAX_PITCH,
    }
    return {
        **row,
        FLAG_COLUMN: " + ".join(flag for flag, applies in conditions.items() if applies) or "ok",
    }
