"""Eddy covariance from raw series of wind, temperature and vapour to a table of fluxes.

`readers.sonic` reads the files and splits them into periods, and `models.eddy` computes each
period.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import isfinite, isnan
from os import PathLike
from pathlib import Path

import pandas as pd

from interrow.errors import InputError, format_count
from interrow.models.eddy import (
    CLASHING_TIMESTAMPS,
    DECIMALS,
    FLAG_COLUMN,
    NO_HUMIDITY,
    SONIC_COLUMNS,
    TOO_FEW_SAMPLES,
    PeriodSettings,
    period_fluxes,
)
from interrow.readers.sonic import SonicReader, split_into_periods
from interrow.variables import END, START
from interrow_core.air import standard_pressure

_DAY_MINUTES = 1440
_MAX_MINUTES = 240
_MAX_LAG_SECONDS = 60
_QC_HINT = "See {}_QC, and check --column and --unit. A diagnostic is ignored with --column {}="
# For each flag, the end of a warning that begins "3 periods of 48 had".
_ADVICE = {
    "partial": "under 90 % of the samples. See COVERAGE, H_N and LE_N.",
    TOO_FEW_SAMPLES: f"too few good samples for any flux. {_QC_HINT.format('H', 'DIAG_SONIC')}",
    NO_HUMIDITY: f"no LE, and H uncorrected for humidity. {_QC_HINT.format('LE', 'DIAG_GAS')}",
    CLASHING_TIMESTAMPS: (
        "different samples under one stamp, and no flux. Give one instrument's files at a time. "
        "If the stamps have lost their fractions of a second, give --rate."
    ),
    "no pressure": "no pressure, so the standard one at --elevation (default 0 m) was used.",
}


def _check_settings(minutes: int, rate: float | None, settings: PeriodSettings) -> None:
    faults = {
        f"The minutes must divide a day, and be from 1 to {_MAX_MINUTES}.": (
            not 1 <= minutes <= _MAX_MINUTES or _DAY_MINUTES % minutes
        ),
        "The rate must be from 1 to 1000 Hz.": rate is not None and not 1 <= rate <= 1000,
        "The azimuth must be a number of degrees.": not isfinite(settings.azimuth),
        "The elevation must be from -1000 to 10000 m.": isnan(settings.pressure),
        f"The lag must be within {_MAX_LAG_SECONDS} s.": not abs(settings.lag or 0)
        <= _MAX_LAG_SECONDS,
        f"The max lag must be from 0 to {_MAX_LAG_SECONDS} s.": not 0
        <= settings.max_lag
        <= _MAX_LAG_SECONDS,
    }
    for message, is_wrong in faults.items():
        if is_wrong:
            raise InputError(message)


def _stream_from_frame(series: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Check a user's frame of samples, and yield it as the only block of a stream."""
    has_columns = set(SONIC_COLUMNS) <= set(series.columns)
    if not isinstance(series.index, pd.DatetimeIndex) or not has_columns:
        raise InputError(
            f"The series needs an index of times, and columns {', '.join(SONIC_COLUMNS)}."
        )
    if len(series := series[series.index.notna()].tz_localize(None)):
        yield series


def eddy_fluxes(
    series: pd.DataFrame | str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    minutes: int = 30,
    azimuth: float = 0.0,
    elevation: float = 0.0,
    lag: float | None = None,
    max_lag: float = 2.0,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    time_format: str | None = None,
    rate: float | None = None,
    progress: Callable[[int], None] = lambda progress: None,
) -> pd.DataFrame:
    """Calculate sensible and latent heat fluxes by eddy covariance.

    This does the work of `interrow eddy`. In each period it removes spikes, rotates the wind,
    removes the gas analyser's lag, and corrects for humidity and for the density of the air.

    Parameters
    ----------
    series : pandas.DataFrame, path or iterable of paths
        One or more raw files (TOA5, TOB, LI-COR or CSV), which are read a block at a time, or a
        frame indexed by time. A frame needs U, V, W [m/s] and T_SONIC [degC]. It may also have
        H2O [g/m3] or H2O_MIXING_RATIO [mmol/mol of dry air], PA [kPa], and DIAG_SONIC and
        DIAG_GAS, in which 0 marks a good sample.
    minutes : int, default 30
        The averaging period. It must divide evenly into a day, and may be up to 240.
    azimuth : float, default 0
        The compass bearing [degrees] from which a wind along the +U axis comes.
    elevation : float, default 0
        The site's elevation [m], which gives the pressure wherever PA is missing.
    lag : float, optional
        The seconds by which the gas analyser is late. By default it is found in each period.
    max_lag : float, default 2
        The limit of the search for the lag, in seconds each way, up to 60.
    columns : mapping of str to str, optional
        The files' names for columns that are not recognised, such as `{"W": "up"}`. An empty
        name ignores that variable.
    units : mapping of str to str, optional
        Units that the files omit or get wrong, such as `{"H2O": "mmol/m3"}`.
    time_format : str, optional
        The `strptime` format of timestamps that are neither ISO 8601 nor Unix seconds.
    rate : float, optional
        The sampling rate [Hz] of files without timestamps. Each file's name must then contain
        its start, as in `2026-07-01_1230.csv`.
    progress : callable, optional
        A function that is called with the number of files that have been read.

    Returns
    -------
    pandas.DataFrame
        A row for each period, indexed by TIMESTAMP_END. The main columns are H and LE [W/m2],
        the friction velocity USTAR [m/s], the Obukhov length MO_LENGTH [m], and FLAG_EDDY, which
        is "ok" or lists the period's problems. The others are the mean wind and air, and
        measures of quality. Warnings are in `attrs["notes"]`.

    Raises
    ------
    InputError
        If a setting is out of range, a file cannot be understood, or no period has two samples.

    Examples
    --------
    Here the vertical wind and the temperature have a covariance of 0.1 K m/s. Dry air at 20 degC
    and sea level holds about 1,200 J/m3/K, so H is about 120 W/m2.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import interrow
    >>> times = pd.date_range("2026-07-01 12:00:00.1", periods=18000, freq="100ms")
    >>> wave = np.sin(2 * np.pi * np.arange(18000) / 100)
    >>> series = pd.DataFrame(dict(U=3.0, V=0.0, W=0.5 * wave, T_SONIC=20 + 0.4 * wave), times)
    >>> fluxes = interrow.eddy_fluxes(series)
    >>> fluxes["H"].round(-1).item()
    120.0
    >>> fluxes["FLAG_EDDY"].item()
    'no humidity + no pressure'
    """
    settings = PeriodSettings(60.0 * minutes, azimuth, standard_pressure(elevation), lag, max_lag)
    _check_settings(minutes, rate, settings)
    reader = SonicReader(columns or {}, units or {}, time_format, rate)
    if isinstance(series, pd.DataFrame):
        stream = _stream_from_frame(series)
    else:
        files = [series] if isinstance(series, str | PathLike) else series
        stream = reader.read_in_time_order(list(dict.fromkeys(map(Path, files))), progress)
    length, notes = pd.Timedelta(minutes=minutes), reader.notes
    rows = {
        end: period_fluxes(samples, settings)
        for end, samples in split_into_periods(stream, length, notes)
    }
    if not rows:
        message = "No period has two samples. Give raw series of 1 Hz or more, and not their means."
        raise InputError(" ".join([*notes[:3], message]))
    ends = pd.DatetimeIndex(list(rows), name=END)
    table = pd.DataFrame(list(rows.values()), ends, [*DECIMALS, FLAG_COLUMN]).round(DECIMALS)
    table.insert(0, START, ends - length)
    for flag, advice in _ADVICE.items():
        if count := int(table[FLAG_COLUMN].str.contains(flag).sum()):
            notes.append(f"{format_count(count, 'period')} of {len(table):,} had {advice}")
    table.attrs["notes"] = notes
    return table
