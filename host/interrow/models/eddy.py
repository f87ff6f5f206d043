"""The fluxes of one averaging period, and how far to trust them.

A period's samples on a regular grid, without the faulty ones.

Rotation, lag and covariances of series with gaps.

From covariances to heat fluxes: the corrections for humidity and for density.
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
SUBPERIODS = 6  # of a period: five minutes each in half an hour
_LONGEST_SPIKE = 3  # samples (Vickers and Mahrt 1997)
_SPIKE_DEVIATIONS = 4.0
_SHORTEST_STEP = 1e-3  # s


class ScreenedChannel(NamedTuple):
    values: Floats  # NaN where a sample is absent or was rejected
    rejected: Counter[int]  # how many were rejected, by the bit of a _QC column that says why


class SampleGrid(NamedTuple):
    step: float  # s
    rows: np.ndarray  # of the samples that are kept
    positions: np.ndarray  # and where each lies

    @classmethod
    def from_times(cls, seconds: Floats) -> "SampleGrid":
        """For sorted times, of which at least two differ. Of equal ones the first is kept."""
        rows = np.flatnonzero(np.diff(seconds, prepend=-np.inf) > 0)
        gaps = np.diff(seconds[rows])
        usual = np.quantile(gaps, 0.5, method="lower")
        # A mean, since stamps may be rounded or jitter.
        step = max(float(gaps[abs(gaps - usual) < 0.6 * usual].mean()), _SHORTEST_STEP)
        strides = np.maximum(np.rint(gaps / step), 1).astype(int)
        return cls(step, rows, np.concatenate([[0], strides.cumsum()]))

    def regrid(self, column: "pd.Series[float]") -> Floats:
        values = np.full(self.positions[-1] + 1, np.nan)
        values[self.positions] = column.to_numpy(float, na_value=np.nan)[self.rows]
        return values


def _spikes(values: Floats) -> np.ndarray:
    """Brief leaps from the running median. A plume lasts longer, however strong, and stays."""
    from scipy.ndimage import median_filter

    smooth = median_filter(values, 2 * _LONGEST_SPIKE + 1, mode="mirror")
    leap = abs(values - smooth)
    # Neither measure of spread is inflated by the spikes themselves.
    slow = np.mean([part.var() for part in np.array_split(smooth, SUBPERIODS)])
    fast = np.quantile(leap, 0.95) / 1.96
    return np.asarray(leap > _SPIKE_DEVIATIONS * np.sqrt(slow + fast**2))


def screen_channel(
    samples: pd.DataFrame, grid: SampleGrid, name: str, diagnostic: str | None
) -> ScreenedChannel:
    if name not in samples:
        return ScreenedChannel(np.full(grid.positions[-1] + 1, np.nan), Counter())
    values, lost = grid.regrid(samples[name]), Counter[int]()

    def reject(bit: int, where: np.ndarray) -> None:
        lost[bit] = len(where)
        values[where] = np.nan

    if diagnostic and diagnostic in samples:
        reject(SENSOR_ERROR, np.flatnonzero(abs(grid.regrid(samples[diagnostic])) > 0))
    low, high = VALID_RANGES[name]
    reject(OUT_OF_RANGE, np.flatnonzero((values < low) | (values > high)))
    known = np.flatnonzero(~np.isnan(values))
    if name != "PA" and len(known) > SUBPERIODS:
        reject(SPIKE, known[_spikes(values[known])])
        if np.nanmax(values) == np.nanmin(values) and name not in ("U", "V"):
            reject(STUCK, known)
    return ScreenedChannel(values, lost)


def nan_mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else NAN


def covariance(first: Floats, second: Floats) -> float:
    """About the block means of the samples that both have."""
    both = ~np.isnan(first + second)
    if not both.any():
        return NAN
    first, second = first[both], second[both]
    return float(((first - first.mean()) * (second - second.mean())).mean())


def rotate_wind(u: Floats, v: Floats, w: Floats) -> tuple[Floats, Floats, Floats, float, float]:
    """Double rotation, to no mean cross or vertical wind. Then the yaw and pitch [degrees]."""
    yaw = np.arctan2(nan_mean(v), nan_mean(u))
    level, across = u * np.cos(yaw) + v * np.sin(yaw), v * np.cos(yaw) - u * np.sin(yaw)
    pitch = np.arctan2(nan_mean(w), nan_mean(level))
    along, up = level * np.cos(pitch) + w * np.sin(pitch), w * np.cos(pitch) - level * np.sin(pitch)
    return along, across, up, float(np.degrees(yaw)), float(np.degrees(pitch))


def remove_lag(values: Floats, lag: int) -> Floats:
    """A series that was logged `lag` samples late, put back in step."""
    padding = np.full(min(abs(lag), len(values)), np.nan)
    return np.concatenate([values[lag:], padding] if lag >= 0 else [padding, values[:lag]])


def find_lag(wind: Floats, scalar: Floats, max_lag: int) -> int | None:
    """The lag of the greatest covariance, or None if that is at an end of the search."""
    size = len(wind)
    max_lag = min(max_lag, size // 2)

    def products(first: Floats, second: Floats) -> Floats:
        padded = np.pad(second, max_lag)
        return np.array(
            [np.einsum("i,i", first, padded[at : at + size]) for at in range(2 * max_lag + 1)]
        )

    sums = products(*(np.nan_to_num(it - nan_mean(it)) for it in (wind, scalar)))
    pairs = products(*(np.isfinite(it).astype(float) for it in (wind, scalar)))
    # Lags with few pairs are noisy, and would win by chance.
    sizes = np.where(pairs > pairs.max() / 2, abs(sums) / np.maximum(pairs, 1), 0)
    lag = int(sizes.argmax()) - max_lag
    return lag if abs(lag) < max_lag else None


def nonstationarity(wind: Floats, scalar: Floats) -> float:
    """How far [%] the mean covariance of the parts is from the whole's (Foken and Wichura 1996)."""
    both = ~np.isnan(wind + scalar)
    wind, scalar = wind[both], scalar[both]
    parts = map(covariance, np.array_split(wind, SUBPERIODS), np.array_split(scalar, SUBPERIODS))
    return 100 * abs(divide(sum(parts) / SUBPERIODS, covariance(wind, scalar)) - 1)


WATER_MOLAR_MASS = 18.015  # g mol-1
_MASS_RATIO = 0.622  # of water to dry air
_VAPOUR_GAS_CONSTANT = 0.4615  # kPa m3 kg-1 K-1
_SONIC_HUMIDITY = 0.51  # a sonic reads T (1 + 0.51 q)
_PASSES = 6  # each leaves under a tenth of the error


class MoistAir(NamedTuple):
    temperature: float  # degC
    vapour: float  # kPa
    pressure: float  # kPa

    @property
    def density(self) -> float:
        return air_heat_capacity(*self) / SPECIFIC_HEAT

    @property
    def specific_humidity(self) -> float:
        """Specific humidity [kg kg-1]."""
        return _MASS_RATIO * self.vapour / (self.pressure - (1 - _MASS_RATIO) * self.vapour)


def moist_air_from_sonic(sonic: float, water: float, pressure: float, is_density: bool) -> MoistAir:
    """From the means of sonic temperature and of vapour [g m-3, or mmol per mol of dry air]."""
    air = MoistAir(sonic, 0.0, pressure)
    for _ in range(_PASSES):
        kelvin = (sonic + KELVIN) / (1 + _SONIC_HUMIDITY * air.specific_humidity)
        if is_density:
            vapour = water / 1000 * _VAPOUR_GAS_CONSTANT * kelvin
        else:
            vapour = pressure * water / (1000 + water)
        air = MoistAir(kelvin - KELVIN, vapour, pressure)
    return air


def heat_fluxes(air: MoistAir, sonic: float, water: float, is_density: bool) -> tuple[float, float]:
    """H and LE [W m-2] from the covariances of vertical wind with sonic temperature and vapour.

    H is corrected for humidity (Schotanus et al. 1983), and LE for the density of the air (Webb,
    Pearman and Leuning 1980). Each needs the other. A mixing ratio does not vary with density.
    """
    kelvin, humidity = air.temperature + KELVIN, air.specific_humidity
    dilution = air.pressure / (air.pressure - air.vapour)  # their 1 + mu sigma
    warmth = sonic
    for _ in range(_PASSES):
        if is_density:
            evaporation = dilution * (water / 1000 + air.density * humidity * warmth / kelvin)
        else:
            evaporation = air.density * (1 - humidity) * _MASS_RATIO * water / 1000
        moisture = evaporation * (1 - humidity) / air.density
        warmth = (sonic - _SONIC_HUMIDITY * kelvin * moisture) / (1 + _SONIC_HUMIDITY * humidity)
    return air_heat_capacity(*air) * warmth, latent_heat(air.temperature) * evaporation


DECIMALS = {
    "H": 2, "LE": 2, "USTAR": 4, "MO_LENGTH": 2, "WS": 3, "WD": 1, "TA": 2, "EA": 4, "PA": 3,
    "T_SONIC": 2, "W_SIGMA": 4, "PITCH": 2, "H2O_LAG": 3, "RATE": 2, "COVERAGE": 1, "SPIKES": 0,
    "H_N": 0, "LE_N": 0, "H_QC": 0, "LE_QC": 0, "H_UNSTEADINESS": 1, "LE_UNSTEADINESS": 1,
}  # fmt: skip
FLAG_COLUMN = "FLAG_EDDY"
TOO_FEW_SAMPLES, CLASHING_TIMESTAMPS, NO_HUMIDITY = (
    "too few samples",
    "clashing stamps",
    "no humidity",
)
_WHOLE, _LEAST = 0.9, 1 / 3  # shares of a period's samples
_FEWEST = 60
_LONGEST_STEP = 1.01  # s
_MOST_SPIKES = 0.01
_STEADY = 30.0  # %
_STEEPEST = 15.0  # degrees


@dataclass(frozen=True)
class PeriodSettings:
    seconds: float
    azimuth: float
    pressure: float  # kPa, where none is measured
    lag: float | None  # s; None: search
    max_lag: float


def _count(values: Floats) -> int:
    return int(np.isfinite(values).sum())


def _faults(channels: list[ScreenedChannel], used: int, expected: float) -> int:
    """The bits of a _QC column: why a period is partial, and whether it has many spikes."""
    lost = Counter[int]()
    for channel in channels:
        lost |= channel.rejected
    bits = SPIKE if lost[SPIKE] > _MOST_SPIKES * expected else 0
    if used < _WHOLE * expected:
        lost[NO_REPLY] = round(expected) - used - lost.total()
        bits |= sum(bit for bit, count in lost.items() if count > (expected - used) / 10)
    return bits


def _clashes(samples: pd.DataFrame, seconds: Floats) -> bool:
    """A second copy of a file is harmless. A second instrument, or stamps cut short, is not."""
    differs = abs(np.diff(samples["W"].to_numpy(float, na_value=np.nan))) > 1e-3
    return bool((differs & (np.diff(seconds) == 0)).mean() > 1 - _WHOLE)


def _in_step(
    up: Floats, water: Floats, step: float, settings: PeriodSettings
) -> tuple[Floats, float]:
    """The analyser's series without its lag, and that lag: NaN if none was found."""
    if settings.lag is not None:
        lag: int | None = round(settings.lag / step)
    else:
        lag = find_lag(up, water, round(settings.max_lag / step) + 1)
    return (water, NAN) if lag is None else (remove_lag(water, lag), lag * step)


def period_fluxes(samples: pd.DataFrame, settings: PeriodSettings) -> dict[str, float | str]:
    """A row of results from samples in the order of their stamps, which are the index."""
    stamps = samples.index.to_numpy()
    seconds = (stamps - stamps[0]) / np.timedelta64(1, "s")
    grid = SampleGrid.from_times(seconds)
    expected = settings.seconds / grid.step
    enough = max(_LEAST * expected, _FEWEST)
    sonic = [screen_channel(samples, grid, name, "DIAG_SONIC") for name in SONIC_COLUMNS]
    is_density = H2O_MIXING_RATIO not in samples or bool(samples[H2O_MIXING_RATIO].isna().all())
    gas = screen_channel(samples, grid, H2O_DENSITY if is_density else H2O_MIXING_RATIO, "DIAG_GAS")
    whole = np.isfinite(sum(it.values for it in sonic))
    u, v, w, temperature = (np.where(whole, it.values, np.nan) for it in sonic)
    used = int(whole.sum())
    row = {
        "RATE": 1 / grid.step,
        "COVERAGE": min(100 * used / expected, 100),
        "SPIKES": sum(it.rejected[SPIKE] for it in (*sonic, gas)),
        "H_N": used,
        "LE_N": _count(w + gas.values),
        "H_QC": _faults(sonic, used, expected),
        "LE_QC": _faults([*sonic, gas], _count(w + gas.values), expected),
    }
    if _clashes(samples, seconds):
        return {**row, FLAG_COLUMN: CLASHING_TIMESTAMPS}
    if used < enough or grid.step > _LONGEST_STEP:
        return {**row, FLAG_COLUMN: TOO_FEW_SAMPLES}

    along, across, up, yaw, pitch = rotate_wind(u, v, w)
    water, lag = _in_step(up, gas.values, grid.step, settings)
    row["LE_N"] = _count(up + water)
    is_humid = row["LE_N"] >= enough
    measured = nan_mean(screen_channel(samples, grid, "PA", None).values)
    pressure = settings.pressure if isnan(measured) else measured
    vapour, moisture = (nan_mean(water), covariance(up, water)) if is_humid else (0.0, 0.0)
    moist = moist_air_from_sonic(nan_mean(temperature), vapour, pressure, is_density)
    sensible, latent = heat_fluxes(moist, covariance(up, temperature), moisture, is_density)
    friction = float(np.hypot(covariance(up, along), covariance(up, across)) ** 0.5)
    air = Air()
    compute_air_properties(air, *moist)
    row |= {
        "H": sensible,
        "USTAR": friction,
        "MO_LENGTH": divide(1.0, inverse_obukhov(air, friction, sensible, latent)),
        "WS": nan_mean(along),
        "WD": (settings.azimuth - yaw) % 360,
        "TA": moist.temperature,
        "PA": measured,
        "T_SONIC": nan_mean(temperature),
        "W_SIGMA": covariance(up, up) ** 0.5,
        "PITCH": pitch,
        "H_UNSTEADINESS": nonstationarity(up, temperature),
    }
    if is_humid:
        row |= {"LE": latent, "EA": moist.vapour, "H2O_LAG": lag}
        row["LE_UNSTEADINESS"] = nonstationarity(up, water)
    doubts = {
        "partial": (row["LE_N"] if is_humid else used) < _WHOLE * expected,
        NO_HUMIDITY: not is_humid,
        "no pressure": isnan(measured),
        "no lag found": is_humid and isnan(lag),
        "spikes": int(row["LE_QC"]) & SPIKE,
        "unsteady": max(row["H_UNSTEADINESS"], row.get("LE_UNSTEADINESS", 0)) > _STEADY,
        "steep flow": abs(pitch) > _STEEPEST,
    }
    return {**row, FLAG_COLUMN: " + ".join(word for word, holds in doubts.items() if holds) or "ok"}
