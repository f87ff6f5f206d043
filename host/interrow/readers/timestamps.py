"""Dates and times of day, however they are spelled.

Calendar dates, in whichever order a file spells their parts.

From a file's clock to the site's standard time.

The columns that tell the time, found by their names.
"""

import re
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import InputError
from interrow.readers.sheet import Sheet
from interrow.site.inputs import Input, Time
from interrow.variables import END, START

_LAYOUTS = [
    *("%Y %m %d", "%Y%m%d", "%Y %j", "%Y%j"),
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *(order.replace("Y", year) for order in ("%d %b Y", "%b %d Y") for year in ("%Y", "%y")),
    "%Y %b %d",
]
_DIGITS = {"%Y%m%d": r"\d{8}", "%Y%j": r"\d{7}", "%Y %j": r"\d{4} \d{3}"}
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*")
_MONTH = re.compile(r"(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]*")
_ORDINAL = re.compile(r"(?<=\d)(ST|ND|RD|TH)\b")
_CURE = 'give the input a time_format, such as "%d/%m/%Y %H:%M" or "%m/%d/%y %H:%M".'

_Dates = list[datetime | None]


def _plain(spelling: str) -> str:
    text = _MONTH.sub(r" \1 ", _ORDINAL.sub("", _WEEKDAY.sub("", spelling)))
    return re.sub(r"[-/.,\s]+", " ", text).strip()


def _parse(text: str, layout: str) -> datetime | None:
    if layout in _DIGITS and not re.fullmatch(_DIGITS[layout], text):
        return None
    try:
        return datetime.strptime(text, layout)
    except ValueError:
        return None


def _doubt(dates: _Dates) -> tuple[int, int]:
    """Dates unread, then years named: days taken for years scatter a record over decades."""
    return dates.count(None), len({date.year for date in dates if date})


def _days_running(dates: _Dates) -> int:
    return int((np.diff(sorted(it.toordinal() for it in dates if it)) == 1).sum())


def _settled(rivals: list[_Dates], rows: int) -> _Dates | None:
    """The one reading in which day follows day, if there is enough of a series to show it."""
    needed = max(1 if rows > 4 * len(rivals[0]) else 3, len(rivals[0]) // 2)
    running = [dates for dates in rivals if _days_running(dates) >= needed]
    return running[0] if len(running) == 1 else None


def parse_dates(sheet: Sheet, column: str, text: "pd.Series[str]") -> np.ndarray:
    """One order must serve for the whole column."""
    codes, found = pd.factorize(text)
    spellings = [_plain(it) for it in found]
    readings = [
        [_parse(spelling, layout) for spelling in spellings]
        for layout in _LAYOUTS
        if _parse(spellings[0], layout) or _parse(spellings[-1], layout)
    ] or [[None] * len(spellings)]
    best = min(readings, key=_doubt)
    if None in best:
        what = f"which cannot be read as a date. Correct it, or {_CURE}"
        raise sheet.cell_error(column, codes == best.index(None), what)
    rivals = [list(it) for it in {tuple(it) for it in readings if _doubt(it) == _doubt(best)}]
    if len(rivals) > 1:
        if (settled := _settled(rivals, len(text))) is None:
            what = f"and nothing tells day from month or year. To settle it, {_CURE}"
            raise sheet.cell_error(column, codes >= 0, what)
        best = settled
        sheet.notes.append(
            f'{sheet.path}: "{found[0]}" was read as {best[0]:%d %B %Y}, since only so do its '
            f"days follow one another. To confirm, {_CURE}"
        )
    return np.array(best, "datetime64[us]")[codes]


_ZONE_IN_NAME = re.compile(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z]) ?([+-]\d\d?(?::?\d\d)?)?")
_NEAR = pd.Timedelta(hours=3)


def parse_utc_offset(zone: str) -> float:
    """Of an offset such as Z, -6, +0530 or GMT-07:00."""
    found = re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)
    return float(f"{found[1]}{int(found[2]) + int(found[3] or 0) / 60}") if found else 0.0


def stated_utc_offset(sheet: Sheet, columns: list[str]) -> float | None:
    """Hours from UTC, if the file's header or the name of its stamps gives them."""
    named = _ZONE_IN_NAME.search(" ".join(columns).upper())
    return parse_utc_offset(named[0]) if sheet.utc_offset is None and named else sheet.utc_offset


def _first_pass(times: pd.DatetimeIndex, rows: np.ndarray, sheet: Sheet) -> NDArray[np.bool_]:
    """Which of one night's rows, given oldest first, were made before the clocks went back."""
    stamps = times[rows]
    near = times[(times > stamps.min() - _NEAR) & (times < stamps.max() + _NEAR)]
    copies = np.arange(len(rows))
    if stamps.value_counts().max() > 2 or near[~near.isin(stamps)].has_duplicates:
        # Downloads overlap in this file, so a row that is there twice was made once.
        copies = pd.factorize(sheet.cells.iloc[rows].astype(object).map(str).agg("|".join, axis=1))[
            0
        ]
        stamps = stamps[np.unique(copies, return_index=True)[1]]
    back = np.concatenate([[False], stamps[1:] <= stamps[:-1]]).cumsum() > 0
    if not back.any() and near.min() == stamps.min() and near.max() > stamps.max():
        back[:] = True  # the file begins in the second pass
    second = np.where(stamps.duplicated(keep=False), stamps.duplicated(), back)
    return np.asarray(~second[copies])


def _in_zone(times: pd.DatetimeIndex, sheet: Sheet, clock: str) -> pd.DatetimeIndex:
    summer = np.ones(len(times), bool)
    twice = np.flatnonzero(times.tz_localize(clock, "NaT", "shift_forward").isna())
    if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():
        twice = twice[::-1]  # the newest row is at the top
    for year in np.unique(times[twice].year):
        rows = twice[times[twice].year == year]
        summer[rows] = _first_pass(times, rows, sheet)
    zoned = times.tz_localize(clock, ambiguous=summer, nonexistent="NaT")
    if zoned.hasnans:
        line = sheet.cells.index[zoned.isna()][0]
        raise InputError(
            f"{sheet.path}, line {line}: {times[zoned.isna()][0]} never happened in "
            f"{clock}. If the logger keeps standard time, remove the input's clock."
        )
    return zoned


def to_standard_time(
    times: pd.DatetimeIndex, sheet: Sheet, columns: list[str], source: Input, utc_offset: float
) -> pd.DatetimeIndex:
    """A stamp's own zone comes first, then the input's clock, then the file's header."""
    if times.tz is None and source.clock:
        times = _in_zone(times, sheet, source.clock)
    elif times.tz is None and (stated := stated_utc_offset(sheet, columns)) is not None:
        times = (times - pd.Timedelta(hours=stated)).tz_localize("UTC")
    if times.tz is not None:
        times = times.tz_convert(None) + pd.Timedelta(hours=utc_offset)
    return times.as_unit("us")


MIN_YEAR, MAX_YEAR = 1900, 2100
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.H]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[AP])\.?\s?M\.?)?"
    r"\s*(?P<zone>Z|(?:UTC|GMT)?\s?[+-]\d\d?(?::?\d\d)?|UTC|GMT)?"
)
# The shortest date that leaves a time of day. Pyarrow runs it, so it has no look-around.
_DATE_AND_CLOCK = (
    r"^(\d{8})T?(\d\d.*)$|^(.{6,}?)(?:,?\s+(?:AT\s+)?|T|_)(\d\d?(?:[:H]\d\d|\s*[AP]\.?M).*)$"
    r"|^(\S*\d\S\d+\S\d+)[\sT_]+(\d\d?\.\d\d.*|\d{1,6}Z?)$"
)
_SPREADSHEET_DAYS = (25569, 73051)  # 1970 to 2099; the day 25569 is 1 January 1970
_UNIX_SECONDS = (3e8, 4.2e9)


def _by_format(sheet: Sheet, column: str, text: "pd.Series[str]", layout: str) -> pd.DatetimeIndex:
    if not re.search("%[YyG]", layout):
        raise InputError(
            f'{sheet.path}: time_format "{layout}" has no year. Add one to it and the stamps.'
        )
    midnight = text.str.contains(r"(?<![\d:])24:00")
    try:
        stamps = pd.to_datetime(
            text.str.replace(r"(?<![\d:])24:00", "00:00", regex=True),
            format=layout,
            errors="coerce",
            utc="%z" in layout,
        )
    except (ValueError, re.error) as error:
        raise InputError(f'{sheet.path}: time_format "{layout}" is wrong: {error}.') from None
    if stamps.isna().any():
        raise sheet.cell_error(column, stamps.isna(), f'which does not fit time_format "{layout}".')
    return pd.DatetimeIndex(stamps + pd.to_timedelta(midnight.astype(int), unit="D"))


def _time_of_day(spelling: str) -> tuple[float, float]:
    """Seconds since midnight, and the zone's hours from UTC. NaN for what is wrong or absent."""
    if (found := _CLOCK.fullmatch(spelling)) is None:
        return np.nan if spelling else 0.0, np.nan
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or hour + minute / 60 > (13 - 1e-9 if found["half"] else 24):
        return np.nan, np.nan
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "P")
    return hour * HOUR_SECONDS + minute * 60 + second, parse_utc_offset(found["zone"]) if found[
        "zone"
    ] else np.nan


def _split(text: "pd.Series[str]") -> tuple["pd.Series[str]", "pd.Series[str]"]:
    if text.str.fullmatch(r"\d{12}").all():  # the commonest two are cut many times as quickly
        return text.str.slice(0, 8), text.str.slice(8)
    if text.str.fullmatch(r"[-/.\d]{10}[ T]\d\d:[\d:]+").all():
        return text.str.slice(0, 10), text.str.slice(11)
    marked = text.str.replace("|", "/").str.replace(_DATE_AND_CLOCK, r"\1\3\5|\2\4\6", regex=True)
    return marked.str.replace(r"\|.*", "", regex=True), marked.str.replace(
        r"^[^|]*\|?", "", regex=True
    )


def _upper(sheet: Sheet, column: str) -> "pd.Series[str]":
    return sheet.text(column).str.upper().str.replace("[\xa0\u202f]", " ", regex=True)


def _at_clock(
    sheet: Sheet, column: str, days: np.ndarray, clocks: "pd.Series[str]"
) -> pd.DatetimeIndex:
    codes, spellings = pd.factorize(clocks)
    seconds, zones = np.array([_time_of_day(it) for it in spellings])[codes].T
    if np.isnan(seconds).any():
        raise sheet.cell_error(
            column, np.isnan(seconds), "which has no sound time of day. Correct it."
        )
    stamps = pd.DatetimeIndex(days + seconds.round().astype("timedelta64[s]"))
    if np.isnan(zones).all():
        return stamps
    if np.isnan(zones).any():
        raise sheet.cell_error(column, np.isnan(zones), "with no zone, though others have one.")
    return pd.DatetimeIndex(stamps - (zones * 60).round().astype("timedelta64[m]"), tz="UTC")


def _from_epoch(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.round().astype("datetime64[s]").astype("datetime64[us]"))


def _from_count(
    sheet: Sheet, column: str, text: "pd.Series[str]"
) -> tuple[pd.DatetimeIndex, bool] | None:
    """A spreadsheet's count of days, or Unix seconds or milliseconds."""
    if not text.str.fullmatch(r"(\d{5}|\d{9,10}|\d{13})([.,]\d+)?").mean() > 0.5:
        return None
    if text.str.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d").all():
        return None  # YYYYMMDDHH
    counts = sheet.numbers(column)
    usual = np.nanmedian(counts)
    of_days = bool(_SPREADSHEET_DAYS[0] <= usual < _SPREADSHEET_DAYS[1])
    seconds = (
        (counts - _SPREADSHEET_DAYS[0]) * DAY_SECONDS
        if of_days
        else counts / 1000 ** int(usual > 1e12)
    )
    if not (of_days or _UNIX_SECONDS[0] < np.nanmedian(seconds) < _UNIX_SECONDS[1]):
        return None
    _refuse_far_years(sheet, column, np.floor(1970 + seconds / DAY_SECONDS / 365.2425))
    if not of_days:
        return _from_epoch(seconds).tz_localize("UTC"), False
    # Five decimals of a day, as spreadsheets often save, are good to under a second.
    minutes = (seconds / 60).round() * 60
    seconds = minutes if (abs(seconds - minutes) < 5).all() else seconds
    return _from_epoch(seconds), bool((seconds % DAY_SECONDS == 0).all())


def parse_timestamps(
    sheet: Sheet, columns: list[str], time_format: str | None
) -> tuple[pd.DatetimeIndex, bool]:
    """The stamps in a column, or in a date and a time column, and whether they are dates alone.

    Stamps that name their own zone come back in UTC.
    """
    column, cells = columns[0], sheet.cells[columns[0]]
    if not time_format and sheet.time and column == sheet.find_column(sheet.time.column or ""):
        time_format = sheet.time_format
    if len(columns) > 1 and not (time_format and re.search("%[HIT]", time_format)):
        days = (
            parse_timestamps(sheet, [column], time_format)[0]
            .tz_localize(None)
            .normalize()
            .to_numpy()
        )
        whole = _upper(sheet, columns[1])
        clocks = _split(whole)[1]  # a spreadsheet may put a date of its own before the time
        return _at_clock(sheet, columns[1], days, clocks.where(clocks != "", whole)), False
    if cells.dtype.kind == "M" and len(columns) == 1 and not cells.hasnans:
        stamps = pd.DatetimeIndex(cells).round("s").rename(None)
        found = stamps, bool(stamps.tz is None and stamps.is_normalized)
    elif time_format:
        text = sheet.text(column)
        for other in columns[1:]:
            text = text + " " + sheet.text(other)
        found = _by_format(sheet, column, text, time_format), not re.search("%[HIT]", time_format)
    elif counted := _from_count(sheet, column, text := _upper(sheet, column)):
        found = counted
    else:
        dates, clocks = _split(text)
        stamps = _at_clock(sheet, column, parse_dates(sheet, column, dates), clocks)
        found = stamps, bool((clocks == "").all())
    _refuse_far_years(sheet, column, found[0].year.to_numpy())
    return found


def _refuse_far_years(sheet: Sheet, column: str, years: np.ndarray) -> None:
    if (far := ~((years >= MIN_YEAR) & (years <= MAX_YEAR))).any():
        raise sheet.cell_error(
            column, far, f"outside the years {MIN_YEAR} to {MAX_YEAR}. Correct it."
        )


def _part(sheet: Sheet, time: Time, key: str, name: str, low: int, high: int) -> np.ndarray:
    column = sheet.require_column(getattr(time, name), f"{key}.{name}")
    values = sheet.numbers(column)
    whole = name != "hour"
    if name == "hour" and not time.minute and np.quantile(values, 0.9, method="higher") >= 100:
        values = np.where(values % 100 < 60, values // 100 + values % 100 / 60, np.nan)  # 1230
    elif name == "hour" and not time.minute and 0.5 < values.max() <= 1 < len(set(values)) - 2:
        values = values * 24  # a spreadsheet's fraction of a day
    elif name == "year" and (values < 100).all():
        values = values + np.where(values < 69, 2000, 1900)  # as strptime has it
    wrong = ~((values >= low) & (values <= high)) | (whole & (values != np.floor(values)))
    if wrong.any():
        what = f"but the {name} must be {'a whole number' if whole else 'a number'}"
        raise sheet.cell_error(column, wrong, f"{what} from {low} to {high}. Correct it.")
    return values


def _days(sheet: Sheet, time: Time, key: str) -> np.ndarray:
    part = partial(_part, sheet, time, key)
    if isinstance(time.year, int):
        if not MIN_YEAR <= time.year <= MAX_YEAR:
            raise InputError(f"{key}.year must be from {MIN_YEAR} to {MAX_YEAR}.")
        years = np.full(len(sheet.cells), time.year)
    else:
        years = part("year", MIN_YEAR, MAX_YEAR)
    period = (years.astype(int) - 1970).astype("datetime64[Y]")
    day_name = "day_of_year" if time.day_of_year else "day"
    if not time.day_of_year:
        period = period.astype("datetime64[M]") + (part("month", 1, 12).astype(int) - 1)
    days: np.ndarray = period.astype("datetime64[D]") + (part(day_name, 1, 366).astype(int) - 1)
    if (overflow := days.astype(period.dtype) != period).any():
        column = sheet.require_column(getattr(time, day_name), key)
        raise sheet.cell_error(column, overflow, "a day that the calendar lacks. Correct it.")
    return days


def assemble_timestamps(
    sheet: Sheet, time: Time, key: str, time_format: str | None
) -> tuple[pd.DatetimeIndex, bool]:
    """Stamps from columns of date, hour and so on, and whether they are dates alone."""
    hour = sheet.require_column(time.hour, f"{key}.hour") if time.hour else None
    spelled = hour is not None and sheet.text(hour).str.contains(r":|\d ?[AaPp]\.?[Mm]").any()
    if time.column:
        column = sheet.require_column(time.column, f"{key}.column")
        if hour and spelled:
            return parse_timestamps(sheet, [column, hour], time_format)
        days = (
            parse_timestamps(sheet, [column], time_format)[0]
            .tz_localize(None)
            .normalize()
            .to_numpy()
        )
    else:
        days = _days(sheet, time, key).astype("datetime64[us]")
    if hour and spelled:
        return _at_clock(sheet, hour, days, _upper(sheet, hour)), False
    minutes = np.zeros(len(days))
    if time.hour:
        minutes += _part(sheet, time, key, "hour", 0, 24) * 60
    if time.minute:
        minutes += _part(sheet, time, key, "minute", 0, 59)
    stamps = days + np.round(minutes).astype("timedelta64[m]")
    return pd.DatetimeIndex(stamps.astype("datetime64[us]")), time.hour is None


_ASIDE = re.compile(r"[(\[].*|(?<![a-z])(utc|gmt|local|lst|[ecmp]st)(?![a-z]).*|[\W_]")
_WHOLE = ("timestamp", "datetime", "dateandtime", "timestamps", "tmstamp", "measurementtime")
_PARTS = {
    "column": ("date", "datum", "fecha"),
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mon", "mo"),
    "day": ("day", "dd", "dy"),
    "day_of_year": ("doy", "dayofyear", "jday", "julianday", "julian", "jul", "yday"),
    "hour": ("time", "hour", "hr", "hh", "hhmm", "hrmin", "hourminute", "timeofday", "uhrzeit"),
    "minute": ("minute", "min"),
}


def detect_time_columns(sheet: Sheet) -> Time:
    if sheet.time:
        return sheet.time
    names: dict[str, str] = {}
    for column in map(str, sheet.cells.columns):
        names.setdefault(_ASIDE.sub("", column.lower()), column)

    def first(spellings: tuple[str, ...]) -> str | None:
        return next((sheet.find_column(names[it]) for it in spellings if it in names), None)

    parts = {part: first(spellings) for part, spellings in _PARTS.items()}
    clock = {"hour": parts["hour"], "minute": parts["hour"] and parts["minute"]}
    if whole := sheet.find_column(END) or sheet.find_column(START) or first(_WHOLE):
        return Time(column=whole)
    if parts["column"]:
        return Time(column=parts["column"], **clock)
    if parts["year"] and parts["month"] and parts["day"]:
        return Time(year=parts["year"], month=parts["month"], day=parts["day"], **clock)
    if parts["year"] and not parts["month"] and (day := parts["day_of_year"] or parts["day"]):
        return Time(year=parts["year"], day_of_year=day, **clock)
    if not (parts["day_of_year"] or parts["year"]) and (whole := first(("time", "day"))):
        return Time(column=whole)
    raise InputError(
        f"{sheet.path}: has no column of stamps under a usual name. "
        f'Name it in the site file\'s [[input]], as time = "{sheet.cells.columns[0]}", or its '
        'parts, as time = { year = "Year", day_of_year = "DOY", hour = "Hour" }.'
    )


def time_column_names(time: Time) -> list[str]:
    return [it for it in time.model_dump().values() if isinstance(it, str)]
