"""Find a sheet's time columns, and parse dates and times in any usual notation.

`detect_time_columns` finds the columns. `parse_timestamps` reads a column of timestamps, or one of
dates and one of times, and `assemble_timestamps` reads separate columns of year, day, hour and so
on. Conversion to the site's standard time is left to `interrow.readers.time_zones`.
"""

import re
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import InputError
from interrow.readers.sheet import Sheet
from interrow.readers.time_zones import parse_utc_offset
from interrow.site.inputs import Time
from interrow.variables import END, START

_DATE_FORMATS = [
    *("%Y %m %d", "%Y%m%d", "%Y %j", "%Y%j"),
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *(order.replace("Y", year) for order in ("%d %b Y", "%b %d Y") for year in ("%Y", "%y")),
    "%Y %b %d",
]
_DIGIT_PATTERNS = {"%Y%m%d": r"\d{8}", "%Y%j": r"\d{7}", "%Y %j": r"\d{4} \d{3}"}
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*")
_MONTH = re.compile(r"(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]*")
_ORDINAL = re.compile(r"(?<=\d)(ST|ND|RD|TH)\b")
_FORMAT_ADVICE = 'give the input a time_format, such as "%d/%m/%Y %H:%M" or "%m/%d/%y %H:%M".'

_Dates = list[datetime | None]

MIN_YEAR, MAX_YEAR = 1900, 2100
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?:[:.H]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[AP])\.?\s?M\.?)?"
    r"\s*(?P<zone>Z|(?:UTC|GMT)?\s?[+-]\d\d?(?::?\d\d)?|UTC|GMT)?"
)
# This takes the shortest date that leaves a time of day. PyArrow runs it, and has no look-around.
_DATE_AND_TIME = (
    r"^(\d{8})T?(\d\d.*)$|^(.{6,}?)(?:,?\s+(?:AT\s+)?|T|_)(\d\d?(?:[:H]\d\d|\s*[AP]\.?M).*)$"
    r"|^(\S*\d\S\d+\S\d+)[\sT_]+(\d\d?\.\d\d.*|\d{1,6}Z?)$"
)
_SPREADSHEET_DAYS = (25569, 73051)  # 1970 to 2099; the day 25569 is 1 January 1970
_UNIX_SECONDS = (3e8, 4.2e9)

_IGNORED_IN_NAME = re.compile(r"[(\[].*|(?<![a-z])(utc|gmt|local|lst|[ecmp]st)(?![a-z]).*|[\W_]")
_TIMESTAMP_NAMES = (
    "timestamp",
    "datetime",
    "dateandtime",
    "timestamps",
    "tmstamp",
    "measurementtime",
)
_TIME_PART_NAMES = {
    "column": ("date", "datum", "fecha"),
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mon", "mo"),
    "day": ("day", "dd", "dy"),
    "day_of_year": ("doy", "dayofyear", "jday", "julianday", "julian", "jul", "yday"),
    "hour": ("time", "hour", "hr", "hh", "hhmm", "hrmin", "hourminute", "timeofday", "uhrzeit"),
    "minute": ("minute", "min"),
}


def _normalise_date(spelling: str) -> str:
    """Return a date's day, month and year separated by spaces, without any weekday or ordinal."""
    text = _MONTH.sub(r" \1 ", _ORDINAL.sub("", _WEEKDAY.sub("", spelling)))
    return re.sub(r"[-/.,\s]+", " ", text).strip()


def _parse_date(text: str, date_format: str) -> datetime | None:
    if date_format in _DIGIT_PATTERNS and not re.fullmatch(_DIGIT_PATTERNS[date_format], text):
        return None
    try:
        return datetime.strptime(text, date_format)
    except ValueError:
        return None


def _implausibility(dates: _Dates) -> tuple[int, int]:
    """Rank one reading of a column by its unreadable dates, and then by its number of years.

    Mistaking the day for the year scatters a record over decades.
    """
    return dates.count(None), len({date.year for date in dates if date})


def _count_consecutive_days(dates: _Dates) -> int:
    return int((np.diff(sorted(date.toordinal() for date in dates if date)) == 1).sum())


def _choose_by_sequence(candidates: list[_Dates], row_count: int) -> _Dates | None:
    """Return the only reading in which the days are consecutive, or None if that is unclear."""
    min_count = max(1 if row_count > 4 * len(candidates[0]) else 3, len(candidates[0]) // 2)
    consecutive = [dates for dates in candidates if _count_consecutive_days(dates) >= min_count]
    return consecutive[0] if len(consecutive) == 1 else None


def parse_dates(sheet: Sheet, column: str, text: "pd.Series[str]") -> np.ndarray:
    """Parse a column of dates, which must all have day, month and year in the same order.

    If several orders fit, the one in which the days follow one another is used, with a note.
    """
    codes, distinct_texts = pd.factorize(text)
    spellings = [_normalise_date(date) for date in distinct_texts]
    readings = [
        [_parse_date(spelling, date_format) for spelling in spellings]
        for date_format in _DATE_FORMATS
        if _parse_date(spellings[0], date_format) or _parse_date(spellings[-1], date_format)
    ] or [[None] * len(spellings)]
    best = min(readings, key=_implausibility)
    if None in best:
        explanation = f"which cannot be read as a date. Correct it, or {_FORMAT_ADVICE}"
        raise sheet.cell_error(column, codes == best.index(None), explanation)
    tied = {tuple(dates) for dates in readings if _implausibility(dates) == _implausibility(best)}
    candidates = [list(dates) for dates in tied]
    if len(candidates) > 1:
        if (chosen := _choose_by_sequence(candidates, len(text))) is None:
            explanation = (
                f"and nothing tells day from month or year. To settle it, {_FORMAT_ADVICE}"
            )
            raise sheet.cell_error(column, codes >= 0, explanation)
        best = chosen
        sheet.notes.append(
            f'{sheet.path}: "{distinct_texts[0]}" was read as {best[0]:%d %B %Y}, because '
            f"only then do the file's days follow one another. To confirm, {_FORMAT_ADVICE}"
        )
    return np.array(best, "datetime64[us]")[codes]


def _parse_with_format(
    sheet: Sheet, column: str, text: "pd.Series[str]", time_format: str
) -> pd.DatetimeIndex:
    """Parse timestamps with a strptime format, also accepting 24:00 for midnight."""
    if not re.search("%[YyG]", time_format):
        raise InputError(
            f'{sheet.path}: time_format "{time_format}" has no year. '
            "Add the year to the format and to the timestamps."
        )
    is_hour_24 = text.str.contains(r"(?<![\d:])24:00")
    try:
        stamps = pd.to_datetime(
            text.str.replace(r"(?<![\d:])24:00", "00:00", regex=True),
            format=time_format,
            errors="coerce",
            utc="%z" in time_format,
        )
    except (ValueError, re.error) as error:
        raise InputError(f'{sheet.path}: time_format "{time_format}" is wrong: {error}.') from None
    if stamps.isna().any():
        raise sheet.cell_error(
            column, stamps.isna(), f'which does not fit time_format "{time_format}".'
        )
    return pd.DatetimeIndex(stamps + pd.to_timedelta(is_hour_24.astype(int), unit="D"))


def _parse_time_of_day(spelling: str) -> tuple[float, float]:
    """Return the seconds since midnight and the zone's hours from UTC.

    Both are NaN if the text is not a valid time, and the second is NaN if it names no zone. An
    empty text is midnight.
    """
    if (match := _TIME_OF_DAY.fullmatch(spelling)) is None:
        return np.nan if spelling else 0.0, np.nan
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or hour + minute / 60 > (13 - 1e-9 if match["half"] else 24):
        return np.nan, np.nan
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "P")
    utc_offset = parse_utc_offset(match["zone"]) if match["zone"] else np.nan
    return hour * HOUR_SECONDS + minute * 60 + second, utc_offset


def _split_date_and_time(text: "pd.Series[str]") -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """Split timestamps into their dates and their times of day, which may be empty."""
    # The two commonest notations are sliced, which is many times faster.
    if text.str.fullmatch(r"\d{12}").all():
        return text.str.slice(0, 8), text.str.slice(8)
    if text.str.fullmatch(r"[-/.\d]{10}[ T]\d\d:[\d:]+").all():
        return text.str.slice(0, 10), text.str.slice(11)
    marked = text.str.replace("|", "/").str.replace(_DATE_AND_TIME, r"\1\3\5|\2\4\6", regex=True)
    dates = marked.str.replace(r"\|.*", "", regex=True)
    return dates, marked.str.replace(r"^[^|]*\|?", "", regex=True)


def _upper_case_text(sheet: Sheet, column: str) -> "pd.Series[str]":
    return sheet.text(column).str.upper().str.replace("[\xa0\u202f]", " ", regex=True)


def _add_time_of_day(
    sheet: Sheet, column: str, days: np.ndarray, time_texts: "pd.Series[str]"
) -> pd.DatetimeIndex:
    """Add times of day, given as text, to dates. Times that name a zone are returned in UTC."""
    codes, spellings = pd.factorize(time_texts)
    seconds, zones = np.array([_parse_time_of_day(spelling) for spelling in spellings])[codes].T
    if np.isnan(seconds).any():
        raise sheet.cell_error(
            column, np.isnan(seconds), "which has no valid time of day. Correct it."
        )
    stamps = pd.DatetimeIndex(days + seconds.round().astype("timedelta64[s]"))
    if np.isnan(zones).all():
        return stamps
    if np.isnan(zones).any():
        raise sheet.cell_error(column, np.isnan(zones), "with no zone, though others have one.")
    return pd.DatetimeIndex(stamps - (zones * 60).round().astype("timedelta64[m]"), tz="UTC")


def _from_epoch(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.round().astype("datetime64[s]").astype("datetime64[us]"))


def _parse_counts(
    sheet: Sheet, column: str, text: "pd.Series[str]"
) -> tuple[pd.DatetimeIndex, bool] | None:
    """Parse a spreadsheet's day numbers, or Unix seconds or milliseconds.

    Return the times and whether they are dates alone, or None if the column holds no such counts.
    """
    if not text.str.fullmatch(r"(\d{5}|\d{9,10}|\d{13})([.,]\d+)?").mean() > 0.5:
        return None
    if text.str.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d").all():
        return None  # YYYYMMDDHH
    counts = sheet.numbers(column)
    median = np.nanmedian(counts)
    are_days = bool(_SPREADSHEET_DAYS[0] <= median < _SPREADSHEET_DAYS[1])
    seconds = (
        (counts - _SPREADSHEET_DAYS[0]) * DAY_SECONDS
        if are_days
        else counts / 1000 ** int(median > 1e12)
    )
    if not (are_days or _UNIX_SECONDS[0] < np.nanmedian(seconds) < _UNIX_SECONDS[1]):
        return None
    _check_years(sheet, column, np.floor(1970 + seconds / DAY_SECONDS / 365.2425))
    if not are_days:
        return _from_epoch(seconds).tz_localize("UTC"), False
    # Five decimals of a day, as spreadsheets often save, are good to under a second.
    minutes = (seconds / 60).round() * 60
    seconds = minutes if (abs(seconds - minutes) < 5).all() else seconds
    return _from_epoch(seconds), bool((seconds % DAY_SECONDS == 0).all())


def parse_timestamps(
    sheet: Sheet, columns: list[str], time_format: str | None
) -> tuple[pd.DatetimeIndex, bool]:
    """Parse a column of timestamps, or a column of dates and a column of times.

    Return the times, and whether they are dates alone. Timestamps that name their own zone are
    returned in UTC. Without a `time_format`, the sheet's own is used if its format declares one.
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
        time_cells = _upper_case_text(sheet, columns[1])
        time_texts = _split_date_and_time(time_cells)[1]  # A spreadsheet may add its own date.
        return _add_time_of_day(
            sheet, columns[1], days, time_texts.where(time_texts != "", time_cells)
        ), False
    if cells.dtype.kind == "M" and len(columns) == 1 and not cells.hasnans:
        stamps = pd.DatetimeIndex(cells).round("s").rename(None)
        parsed = stamps, bool(stamps.tz is None and stamps.is_normalized)
    elif time_format:
        text = sheet.text(column)
        for other in columns[1:]:
            text = text + " " + sheet.text(other)
        parsed = (
            _parse_with_format(sheet, column, text, time_format),
            not re.search("%[HIT]", time_format),
        )
    elif from_counts := _parse_counts(sheet, column, text := _upper_case_text(sheet, column)):
        parsed = from_counts
    else:
        dates, time_texts = _split_date_and_time(text)
        stamps = _add_time_of_day(sheet, column, parse_dates(sheet, column, dates), time_texts)
        parsed = stamps, bool((time_texts == "").all())
    _check_years(sheet, column, parsed[0].year.to_numpy())
    return parsed


def _check_years(sheet: Sheet, column: str, years: np.ndarray) -> None:
    if (is_outside := ~((years >= MIN_YEAR) & (years <= MAX_YEAR))).any():
        raise sheet.cell_error(
            column, is_outside, f"outside the years {MIN_YEAR} to {MAX_YEAR}. Correct it."
        )


def _read_time_part(
    sheet: Sheet, time: Time, key: str, name: str, low: int, high: int
) -> np.ndarray:
    """Return the numbers in the column for one part of the time, such as `name` = "month"."""
    column = sheet.require_column(getattr(time, name), f"{key}.{name}")
    values = sheet.numbers(column)
    must_be_integer = name != "hour"
    if name == "hour" and not time.minute and np.quantile(values, 0.9, method="higher") >= 100:
        values = np.where(values % 100 < 60, values // 100 + values % 100 / 60, np.nan)  # HHMM
    elif name == "hour" and not time.minute and 0.5 < values.max() <= 1 < len(set(values)) - 2:
        values = values * 24  # a spreadsheet's fraction of a day
    elif name == "year" and (values < 100).all():
        values = values + np.where(values < 69, 2000, 1900)  # as strptime has it
    is_wrong = ~((values >= low) & (values <= high)) | (
        must_be_integer & (values != np.floor(values))
    )
    if is_wrong.any():
        rule = f"but the {name} must be {'a whole number' if must_be_integer else 'a number'}"
        raise sheet.cell_error(column, is_wrong, f"{rule} from {low} to {high}. Correct it.")
    return values


def _assemble_dates(sheet: Sheet, time: Time, key: str) -> np.ndarray:
    """Return dates from a year with either a day of the year, or a month and a day."""
    read_part = partial(_read_time_part, sheet, time, key)
    if isinstance(time.year, int):
        if not MIN_YEAR <= time.year <= MAX_YEAR:
            raise InputError(f"{key}.year must be from {MIN_YEAR} to {MAX_YEAR}.")
        years = np.full(len(sheet.cells), time.year)
    else:
        years = read_part("year", MIN_YEAR, MAX_YEAR)
    period = (years.astype(int) - 1970).astype("datetime64[Y]")
    day_name = "day_of_year" if time.day_of_year else "day"
    if not time.day_of_year:
        period = period.astype("datetime64[M]") + (read_part("month", 1, 12).astype(int) - 1)
    days: np.ndarray = period.astype("datetime64[D]") + (
        read_part(day_name, 1, 366).astype(int) - 1
    )
    if (overflow := days.astype(period.dtype) != period).any():
        column = sheet.require_column(getattr(time, day_name), key)
        raise sheet.cell_error(column, overflow, "a day that is not in the calendar. Correct it.")
    return days


def assemble_timestamps(
    sheet: Sheet, time: Time, key: str, time_format: str | None
) -> tuple[pd.DatetimeIndex, bool]:
    """Build timestamps from separate columns of date, hour and so on.

    Return the times, and whether they are dates alone. `key` names the setting in messages.
    """
    hour = sheet.require_column(time.hour, f"{key}.hour") if time.hour else None
    is_hour_text = hour is not None and sheet.text(hour).str.contains(r":|\d ?[AaPp]\.?[Mm]").any()
    if time.column:
        column = sheet.require_column(time.column, f"{key}.column")
        if hour and is_hour_text:
            return parse_timestamps(sheet, [column, hour], time_format)
        days = (
            parse_timestamps(sheet, [column], time_format)[0]
            .tz_localize(None)
            .normalize()
            .to_numpy()
        )
    else:
        days = _assemble_dates(sheet, time, key).astype("datetime64[us]")
    if hour and is_hour_text:
        return _add_time_of_day(sheet, hour, days, _upper_case_text(sheet, hour)), False
    minutes = np.zeros(len(days))
    if time.hour:
        minutes += _read_time_part(sheet, time, key, "hour", 0, 24) * 60
    if time.minute:
        minutes += _read_time_part(sheet, time, key, "minute", 0, 59)
    stamps = days + np.round(minutes).astype("timedelta64[m]")
    return pd.DatetimeIndex(stamps.astype("datetime64[us]")), time.hour is None


def detect_time_columns(sheet: Sheet) -> Time:
    """Return the time columns that the sheet's format declares, or else find them by name."""
    if sheet.time:
        return sheet.time
    names: dict[str, str] = {}
    for column in map(str, sheet.cells.columns):
        names.setdefault(_IGNORED_IN_NAME.sub("", column.lower()), column)

    def find_any(spellings: tuple[str, ...]) -> str | None:
        return next((sheet.find_column(names[name]) for name in spellings if name in names), None)

    parts = {part: find_any(spellings) for part, spellings in _TIME_PART_NAMES.items()}
    time_of_day = {"hour": parts["hour"], "minute": parts["hour"] and parts["minute"]}
    if (
        timestamp := sheet.find_column(END)
        or sheet.find_column(START)
        or find_any(_TIMESTAMP_NAMES)
    ):
        return Time(column=timestamp)
    if parts["column"]:
        return Time(column=parts["column"], **time_of_day)
    if parts["year"] and parts["month"] and parts["day"]:
        return Time(year=parts["year"], month=parts["month"], day=parts["day"], **time_of_day)
    if parts["year"] and not parts["month"] and (day := parts["day_of_year"] or parts["day"]):
        return Time(year=parts["year"], day_of_year=day, **time_of_day)
    if not (parts["day_of_year"] or parts["year"]) and (timestamp := find_any(("time", "day"))):
        return Time(column=timestamp)
    raise InputError(
        f"{sheet.path}: has no column of timestamps under a usual name. "
        f'Name it in the site file\'s [[input]], as time = "{sheet.cells.columns[0]}", or its '
        'parts, as time = { year = "Year", day_of_year = "DOY", hour = "Hour" }.'
    )


def time_column_names(time: Time) -> list[str]:
    """Return the names of all the columns that a time setting refers to."""
    return [value for value in time.model_dump().values() if isinstance(value, str)]
