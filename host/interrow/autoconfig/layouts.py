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
from interrow.autoconfig.guesses import Guesses, guess_columns
from interrow.errors import InputError
from interrow.files import opened
from interrow.inputs.table import Inputs
from interrow.readers import timestamps
from interrow.readers.intervals import DAY, bounds
from interrow.readers.sheet import Sheet
from interrow.readers.timestamps import columns_of, find_time
from interrow.site.file import Site
from interrow.site.inputs import Input, Time
from interrow.variables import END, START, sensors_of

_ALIKE = 0.6  # the share of their columns that two files of one logger table have in common


@dataclass
class Layout:
    """The files of one input."""

    files: list[Path]
    units: dict[str, str] = field(default_factory=dict)  # of every column
    time: str | None = None  # the column of stamps, where a run would not find it
    spans: list[tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=list)
    is_daily: bool = False
    guesses: Guesses = field(default_factory=Guesses)
    names: dict[str, str] = field(default_factory=dict)  # each mapped column's in the vocabulary

    def is_like(self, other: "Layout") -> bool:
        shared = self.units.keys() & other.units.keys()
        return (
            (self.time, self.is_daily) == (other.time, other.is_daily)
            and len(shared) >= _ALIKE * max(len(self.units), len(other.units)) > 0
            and all(self.units[it] == other.units[it] for it in shared)
        )

    def runs_beside(self, other: "Layout") -> bool:
        """Whether both measured at once, or else one took over from the other."""
        if not (self.spans and other.spans):
            return True
        starts, ends = zip(
            *((min(it.spans)[0], max(it.spans)[1]) for it in (self, other)), strict=True
        )
        shorter = min(end - start for start, end in zip(starts, ends, strict=True))
        return bool(min(ends) - max(starts) > shorter / 2)


def _time_of(sheet: Sheet, source: Input) -> tuple[list[str], str | None]:
    """The columns that tell the time, and the one to be named if it has no usual name."""
    try:
        return columns_of(find_time(sheet)), None
    except InputError:
        for column in map(str, sheet.cells.columns[:3]):
            try:
                timestamps.from_text(sheet, [column], source.time_format)
            except InputError as error:
                if "day from month" not in str(error):
                    continue
            return [column], column
    return [], None


def add_file(
    layouts: list[Layout], sheet: Sheet, site: Site, source: Input, is_placed: bool
) -> None:
    told, time = _time_of(sheet, source)
    columns = [str(it) for it in sheet.cells.columns]
    own = Layout([], {it: sheet.units.get(it, "") for it in columns}, time)
    try:
        timed = source.model_copy(update={"time": Time(column=time) if time else None})
        start, end = bounds(sheet, timed, "input", site.site.utc_offset)
        own.spans = [(start.min(), end.max())]
    except InputError:  # the trial run will say why; the columns can still be guessed
        step = (
            DAY if len(told) == 1 and not sheet.text(told[0]).str.contains(":").any() else DAY / 48
        )
        start = pd.DatetimeIndex([pd.Timestamp("2000-03-21 12:00") - step / 2] * len(sheet.cells))
        end, is_placed = start + step, False
    inputs = Inputs(pd.DataFrame({START: start}, end), site)
    own.is_daily = inputs.is_daily
    layout = next((it for it in layouts if it.is_like(own)), own)
    if layout is own:
        layouts.append(own)
    else:
        layout.units |= own.units
        layout.spans += own.spans
    layout.files.append(sheet.path)
    values = [it for it in columns if it not in (*told, START, END)]
    guess_columns(sheet, values, inputs, is_placed, layout.guesses)


def _name_columns(layout: Layout, taken: set[str]) -> None:
    """A model takes the first name in sorted order, so a guess never displaces a sure name."""
    found = {it: layout.guesses.found[it] for it in layout.units if it in layout.guesses.found}
    sensors = Counter(guess.base for guess in found.values())
    for column, guess in sorted(
        found.items(), key=lambda it: (not it[1].is_automatic, not it[1].name)
    ):
        name = guess.name or guess.base + names.position(column)
        others = sensors_of(guess.base, taken)
        if name in taken or (
            not guess.name and name == guess.base and (others or sensors[name] > 1)
        ):
            if not guess.base:
                continue
            free = (f"{name}_{n}" for n in count(2 if others else 1))
            name = next(it for it in free if it not in taken)
        layout.names[column] = name
        taken.add(name)


def name_all(layouts: list[Layout]) -> None:
    layouts.sort(key=lambda it: it.is_daily)
    for at, layout in enumerate(layouts):
        beside = filter(layout.runs_beside, layouts[:at])
        _name_columns(layout, {name for it in beside for name in it.names.values()})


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
        with opened(sheet.path, 2**62) as file:
            start = file.read(_TOP_BYTES)
    except InputError:
        return ""
    text = start.decode("utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")
    return "\n".join(text.split("\n")[: max(1, int(sheet.cells.index[0]) - 1)])


def station_of(sheet: Sheet) -> dict[str, str | float]:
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
