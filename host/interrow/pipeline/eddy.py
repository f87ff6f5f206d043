"""Raw series of wind, temperature and vapour to a table of fluxes."""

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

_DAY, _LONGEST, _MOST_LAG = 1440, 240, 60  # minutes, minutes, seconds
_WHY = "See {}_QC, and check --column and --unit. A diagnostic is ignored with --column {}="
_ADVICE = {
    "partial": "under 90 % of the samples. See COVERAGE, H_N and LE_N.",
    TOO_FEW_SAMPLES: f"too few good samples for any flux. {_WHY.format('H', 'DIAG_SONIC')}",
    NO_HUMIDITY: f"no LE, and H uncorrected for humidity. {_WHY.format('LE', 'DIAG_GAS')}",
    CLASHING_TIMESTAMPS: "different samples under one stamp, and no flux. Give one instrument's files at a "
    "time. If the stamps have lost their fractions of a second, give --rate.",
    "no pressure": "no pressure, so the standard one at --elevation (default 0 m) was used.",
}


def _check(minutes: int, rate: float | None, settings: PeriodSettings) -> None:
    faults = {
        f"The minutes must divide a day, and be from 1 to {_LONGEST}.": (
            not 1 <= minutes <= _LONGEST or _DAY % minutes
        ),
        "The rate must be from 1 to 1000 Hz.": rate is not None and not 1 <= rate <= 1000,
        "The azimuth must be a number of degrees.": not isfinite(settings.azimuth),
        "The elevation must be from -1000 to 10000 m.": isnan(settings.pressure),
        f"The lag must be within {_MOST_LAG} s.": not abs(settings.lag or 0) <= _MOST_LAG,
        f"The max lag must be from 0 to {_MOST_LAG} s.": not 0 <= settings.max_lag <= _MOST_LAG,
    }
    for message, is_wrong in faults.items():
        if is_wrong:
            raise InputError(message)


def _from_table(series: pd.DataFrame) -> Iterator[pd.DataFrame]:
    if not isinstance(series.index, pd.DatetimeIndex) or not set(SONIC_COLUMNS) <= set(
        series.columns
    ):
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
    progress: Callable[[int], None] = lambda files_done: None,
) -> pd.DataFrame:
    """H, LE, friction velocity and Obukhov length by eddy covariance, a row a period.

    `series` is one or more files, which are streamed, or a frame indexed by time with U, V, W
    [m/s] and T_SONIC [degC], and perhaps H2O [g/m3] or H2O_MIXING_RATIO [mmol/mol of dry air], PA
    [kPa], DIAG_SONIC and DIAG_GAS (0 is good). The settings are those of `interrow eddy`, and its
    warnings are in the result's `attrs["notes"]`.
    """
    settings = PeriodSettings(60.0 * minutes, azimuth, standard_pressure(elevation), lag, max_lag)
    _check(minutes, rate, settings)
    reader = SonicReader(columns or {}, units or {}, time_format, rate)
    if isinstance(series, pd.DataFrame):
        stream = _from_table(series)
    else:
        files = [series] if isinstance(series, str | PathLike) else series
        stream = reader.read_in_time_order(list(dict.fromkeys(map(Path, files))), progress)
    length, notes = pd.Timedelta(minutes=minutes), reader.notes
    rows = {
        end: period_fluxes(it, settings) for end, it in split_into_periods(stream, length, notes)
    }
    if not rows:
        cure = "No period has two samples. Give raw series of 1 Hz or more, and not their means."
        raise InputError(" ".join([*notes[:3], cure]))
    ends = pd.DatetimeIndex(list(rows), name=END)
    table = pd.DataFrame(list(rows.values()), ends, [*DECIMALS, FLAG_COLUMN]).round(DECIMALS)
    table.insert(0, START, ends - length)
    for flag, advice in _ADVICE.items():
        if count := int(table[FLAG_COLUMN].str.contains(flag).sum()):
            notes.append(f"{format_count(count, 'period')} of {len(table):,} had {advice}")
    table.attrs["notes"] = notes
    return table
