"""Group data files into inputs by their layout, and give their columns distinct standard names.

This module also reads the station's name and position from the lines above a file's table.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import pandas as pd

from interrow.autoconfig.guesses import ColumnGuesses, guess_columns, position_suffix
from interrow.errors import InputError
from interrow.files import open_input_file
from interrow.inputs.table import Inputs
from interrow.readers import timestamps
from interrow.readers.intervals import DAY, interval_bounds
from interrow.readers.sheet import Sheet
from interrow.readers.timestamps import detect_time_columns, time_column_names
from interrow.site.file import Site
from interrow.site.inputs import Input, Time
from interrow.variables import END, START, sensor_columns

_MIN_SHARED_FRACTION = 0.6  # of their columns, for two files to belong to one logger table

_HEADER_BYTES = 4096
_STATION_NAME = re.compile(
    r'^\W*(?:TO[AB]\d"?[,;\t]"?|(?:site|station)(?: name| id)?\s*[:=]\s*|plot title:\s*)'
    r'([^",;\t\r\n]+)',
    re.IGNORECASE | re.MULTILINE,
)
_NUMBER = (
    r"\.?(?: ?\((?P<unit>\w+)\))?[\"': =,;\t]+"
    r"(?P<number>[-+]?\d+(?:\.\d+)?)(?![\d.:]|,\d|° ?\d)°? ?(?P<after>\w*)"
)
# For each key of [site], the pattern of its label and the largest magnitude that is believed.
_POSITION_KEYS = {
    "latitude": (r"\blat(?:itude)?", 90),
    "longitude": (r"\blon(?:g|gitude)?", 180),
    "elevation": (r"\b(?:elev(?:ation)?|altitude)", 6500),
}
_FACTORS = {"s": -1, "south": -1, "w": -1, "west": -1, "ft": 0.3048, "feet": 0.3048}


@dataclass
class InputLayout:
    """The files that will form one [[input]], and what is known of their columns."""

    files: list[Path]
    units: dict[str, str] = field(default_factory=dict)  # of every column
    time_column: str | None = None  # the column of timestamps, if a run would not find it
    time_spans: list[tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=list)
    is_daily: bool = False
    guesses: ColumnGuesses = field(default_factory=ColumnGuesses)
    standard_names: dict[str, str] = field(default_factory=dict)  # by the file's column name

    def matches(self, other: "InputLayout") -> bool:
        """Return whether two layouts have the same timing, and mostly the same columns.

        The columns that they share must have the same units.
        """
        shared = self.units.keys() & other.units.keys()
        return (
            (self.time_column, self.is_daily) == (other.time_column, other.is_daily)
            and len(shared) >= _MIN_SHARED_FRACTION * max(len(self.units), len(other.units)) > 0
            and all(self.units[column] == other.units[column] for column in shared)
        )

    def overlaps_in_time(self, other: "InputLayout") -> bool:
        """Return whether two inputs measured at the same time, and not one after the other."""
        if not (self.time_spans and other.time_spans):
            return True
        starts = [min(layout.time_spans)[0] for layout in (self, other)]
        ends = [max(layout.time_spans)[1] for layout in (self, other)]
        shorter = min(end - start for start, end in zip(starts, ends, strict=True))
        return bool(min(ends) - max(starts) > shorter / 2)


def _find_time_columns(sheet: Sheet, source: Input) -> tuple[list[str], str | None]:
    """Return the time columns, and the one that the site file must name if its name is unusual."""
    try:
        return time_column_names(detect_time_columns(sheet)), None
    except InputError:
        for column in map(str, sheet.cells.columns[:3]):
            try:
                timestamps.parse_timestamps(sheet, [column], source.time_format)
            except InputError as error:
                if "day from month" not in str(error):
                    continue
            return [column], column
    return [], None


def add_file(
    layouts: list[InputLayout], sheet: Sheet, site: Site, source: Input, has_location: bool
) -> None:
    """Add a file to the layout that it matches, or to a new one, and guess its columns."""
    time_columns, time_column = _find_time_columns(sheet, source)
    columns = [str(name) for name in sheet.cells.columns]
    file_layout = InputLayout(
        [], {name: sheet.units.get(name, "") for name in columns}, time_column
    )
    try:
        settings = source.model_copy(
            update={"time": Time(column=time_column) if time_column else None}
        )
        start, end = interval_bounds(sheet, settings, "input", site.site.utc_offset)
        file_layout.time_spans = [(start.min(), end.max())]
    except InputError:  # The later run of the models says why. Use made-up times meanwhile.
        dates_alone = (
            len(time_columns) == 1 and not sheet.text(time_columns[0]).str.contains(":").any()
        )
        step = DAY if dates_alone else DAY / 48
        start = pd.DatetimeIndex([pd.Timestamp("2000-03-21 12:00") - step / 2] * len(sheet.cells))
        end, has_location = start + step, False
    inputs = Inputs(pd.DataFrame({START: start}, end), site)
    file_layout.is_daily = inputs.is_daily
    layout = next((layout for layout in layouts if layout.matches(file_layout)), file_layout)
    if layout is file_layout:
        layouts.append(file_layout)
    else:
        layout.units |= file_layout.units
        layout.time_spans += file_layout.time_spans
    layout.files.append(sheet.path)
    value_columns = [name for name in columns if name not in (*time_columns, START, END)]
    guess_columns(sheet, value_columns, inputs, has_location, layout.guesses)


def _name_columns(layout: InputLayout, taken: set[str]) -> None:
    """Give each guessed column a standard name that is not yet `taken`.

    A model uses the first name in sorted order, so recognised columns are named before guesses.
    """
    by_column = layout.guesses.by_column
    guesses = {column: by_column[column] for column in layout.units if column in by_column}
    sensor_counts = Counter(guess.variable for guess in guesses.values())
    for column, guess in sorted(
        guesses.items(), key=lambda item: (not item[1].is_recognised, not item[1].standard_name)
    ):
        name = guess.standard_name or guess.variable + position_suffix(column)
        others = sensor_columns(guess.variable, taken)
        if name in taken or (
            not guess.standard_name
            and name == guess.variable
            and (others or sensor_counts[name] > 1)
        ):
            if not guess.variable:
                continue
            numbered = (f"{name}_{number}" for number in count(2 if others else 1))
            name = next(candidate for candidate in numbered if candidate not in taken)
        layout.standard_names[column] = name
        taken.add(name)


def assign_standard_names(layouts: list[InputLayout]) -> None:
    """Name the columns of all inputs, keeping names distinct among inputs that overlap in time.

    Daily inputs are moved to the end of `layouts`, so the others get the first choice of names.
    """
    layouts.sort(key=lambda layout: layout.is_daily)
    for index, layout in enumerate(layouts):
        concurrent = filter(layout.overlaps_in_time, layouts[:index])
        _name_columns(
            layout, {name for other in concurrent for name in other.standard_names.values()}
        )


def _read_header_text(sheet: Sheet) -> str:
    """Return the text above a sheet's first row, from the first few kilobytes of its file."""
    try:
        with open_input_file(sheet.path, 2**62) as file:
            first_bytes = file.read(_HEADER_BYTES)
    except InputError:
        return ""
    text = first_bytes.decode(
        "utf-16" if first_bytes[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace"
    )
    return "\n".join(text.split("\n")[: max(1, int(sheet.cells.index[0]) - 1)])


def read_station_header(sheet: Sheet) -> dict[str, str | float]:
    """Return the settings of [site] that a file's header gives: name, position and UTC offset."""
    header = _read_header_text(sheet)
    station: dict[str, str | float] = {}
    name = _STATION_NAME.search(header)
    if name and not name[1].strip().isdigit():  # Digits alone are a serial number.
        station["name"] = name[1].strip()
    for key, (label, limit) in _POSITION_KEYS.items():
        if stated := re.search(label + _NUMBER, header, re.IGNORECASE):
            factor = _FACTORS.get((stated["unit"] or stated["after"]).lower(), 1)
            number = float(stated["number"])
            if abs(value := (abs(number) if factor < 0 else number) * factor) <= limit:
                station[key] = round(value, 6)
    if sheet.utc_offset:  # Loggers anywhere may be set to UTC, so 0 says nothing about the site.
        station["utc_offset"] = sheet.utc_offset
    return station
