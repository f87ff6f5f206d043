"""Files sorted into inputs by their layout, and their columns given names that do not clash.

What the lines above a file's table say of its station.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import pandas as pd

from interrow.autoconfig import guesses as names
from interrow.autoconfig.guesses import ColumnGuesses, guess_columns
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

_ALIKE = 0.6  # the share of their columns that two files of one logger table have in common


@dataclass
class InputLayout:
    """The files of one input."""

    files: list[Path]
    units: dict[str, str] = field(default_factory=dict)  # of every column
    time_column: str | None = None  # the column of stamps, where a run would not find it
    time_spans: list[tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=list)
    is_daily: bool = False
    guesses: ColumnGuesses = field(default_factory=ColumnGuesses)
    standard_names: dict[str, str] = field(
        default_factory=dict
    )  # each mapped column's in the vocabulary

    def matches(self, other: "InputLayout") -> bool:
        shared = self.units.keys() & other.units.keys()
        return (
            (self.time_column, self.is_daily) == (other.time_column, other.is_daily)
            and len(shared) >= _ALIKE * max(len(self.units), len(other.units)) > 0
            and all(self.units[it] == other.units[it] for it in shared)
        )

    def overlaps_in_time(self, other: "InputLayout") -> bool:
        """Whether both measured at once, or else one took over from the other."""
        if not (self.time_spans and other.time_spans):
            return True
        starts, ends = zip(
            *((min(it.time_spans)[0], max(it.time_spans)[1]) for it in (self, other)), strict=True
        )
        shorter = min(end - start for start, end in zip(starts, ends, strict=True))
        return bool(min(ends) - max(starts) > shorter / 2)


def _time_of(sheet: Sheet, source: Input) -> tuple[list[str], str | None]:
    """The columns that tell the time, and the one to be named if it has no usual name."""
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
    told, time = _time_of(sheet, source)
    columns = [str(it) for it in sheet.cells.columns]
    own = InputLayout([], {it: sheet.units.get(it, "") for it in columns}, time)
    try:
        timed = source.model_copy(update={"time": Time(column=time) if time else None})
        start, end = interval_bounds(sheet, timed, "input", site.site.utc_offset)
        own.time_spans = [(start.min(), end.max())]
    except InputError:  # the trial run will say why; the columns can still be guessed
        step = (
            DAY if len(told) == 1 and not sheet.text(told[0]).str.contains(":").any() else DAY / 48
        )
        start = pd.DatetimeIndex([pd.Timestamp("2000-03-21 12:00") - step / 2] * len(sheet.cells))
        end, has_location = start + step, False
    inputs = Inputs(pd.DataFrame({START: start}, end), site)
    own.is_daily = inputs.is_daily
    layout = next((it for it in layouts if it.matches(own)), own)
    if layout is own:
        layouts.append(own)
    else:
        layout.units |= own.units
        layout.time_spans += own.time_spans
    layout.files.append(sheet.path)
    values = [it for it in columns if it not in (*told, START, END)]
    guess_columns(sheet, values, inputs, has_location, layout.guesses)


def _name_columns(layout: InputLayout, taken: set[str]) -> None:
    """A model takes the first name in sorted order, so a guess never displaces a sure name."""
    found = {
        it: layout.guesses.by_column[it] for it in layout.units if it in layout.guesses.by_column
    }
    sensors = Counter(guess.variable for guess in found.values())
    for column, guess in sorted(
        found.items(), key=lambda it: (not it[1].is_recognised, not it[1].standard_name)
    ):
        name = guess.standard_name or guess.variable + names.position_suffix(column)
        others = sensor_columns(guess.variable, taken)
        if name in taken or (
            not guess.standard_name and name == guess.variable and (others or sensors[name] > 1)
        ):
            if not guess.variable:
                continue
            free = (f"{name}_{n}" for n in count(2 if others else 1))
            name = next(it for it in free if it not in taken)
        layout.standard_names[column] = name
        taken.add(name)


def assign_standard_names(layouts: list[InputLayout]) -> None:
    layouts.sort(key=lambda it: it.is_daily)
    for at, layout in enumerate(layouts):
        beside = filter(layout.overlaps_in_time, layouts[:at])
        _name_columns(layout, {name for it in beside for name in it.standard_names.values()})


_TOP_BYTES = 4096
_NAME = re.compile(
    r'^\W*(?:TO[AB]\d"?[,;\t]"?|(?:site|station)(?: name| id)?\s*[:=]\s*|plot title:\s*)'
    r'([^",;\t\r\n]+)',
    re.IGNORECASE | re.MULTILINE,
)
_NUMBER = (
    r"\.?(?: ?\((?P<unit>\w+)\))?[\"': =,;\t]+"
    r"(?P<number>[-+]?\d+(?:\.\d+)?)(?![\d.:]|,\d|° ?\d)°? ?(?P<after>\w*)"
)
_PLACE = {
    "latitude": (r"\blat(?:itude)?", 90),
    "longitude": (r"\blon(?:g|gitude)?", 180),
    "elevation": (r"\b(?:elev(?:ation)?|altitude)", 6500),
}
_FACTORS = {"s": -1, "south": -1, "w": -1, "west": -1, "ft": 0.3048, "feet": 0.3048}


def _top(sheet: Sheet) -> str:
    try:
        with open_input_file(sheet.path, 2**62) as file:
            start = file.read(_TOP_BYTES)
    except InputError:
        return ""
    text = start.decode("utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")
    return "\n".join(text.split("\n")[: max(1, int(sheet.cells.index[0]) - 1)])


def read_station_header(sheet: Sheet) -> dict[str, str | float]:
    """Keys of [site]."""
    top = _top(sheet)
    found: dict[str, str | float] = {}
    if (name := _NAME.search(top)) and not name[1].strip().isdigit():  # or it is a serial number
        found["name"] = name[1].strip()
    for key, (word, largest) in _PLACE.items():
        if stated := re.search(word + _NUMBER, top, re.IGNORECASE):
            factor = _FACTORS.get((stated["unit"] or stated["after"]).lower(), 1)
            number = float(stated["number"])
            if abs(value := (abs(number) if factor < 0 else number) * factor) <= largest:
                found[key] = round(value, 6)
    if sheet.utc_offset:  # loggers anywhere are set to UTC, so 0 says nothing of the site
        found["utc_offset"] = sheet.utc_offset
    return found
