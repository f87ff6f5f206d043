"""Read the exports of Onset's HOBOware, HOBOconnect and HOBOlink.

The units and the time zone are part of the column headings.
"""

import re

from interrow.errors import format_count
from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import Header, read_rows
from interrow.readers.sheet import Sheet

_HEADINGS = (
    r'(Line ?)?#[" ]*[\t;,][" ]*Date'
    r"|(Date\W{1,4})?Time\W{1,4}GMT ?[-+]\d"
    r"|Date-Time \([A-Z]{3,4}\b"
)
_TIME_HEADING = re.compile(
    r"(date[ -]?time|date|time)\b\W*(GMT.*|UTC.*|[A-Z/]{3,9}\))?", re.IGNORECASE
)
_SERIAL_NUMBERS = re.compile(r"\([^()]*(S/N|LBL|\d{5})[^()]*\)|#\d+")
# Standard times are left out: their abbreviations are ambiguous, and standard time is the default.
_UTC_OFFSETS = {
    "UTC": 0, "GMT": 0, "BST": 1, "CEST": 2, "EEST": 3, "AEDT": 11, "NZDT": 13,
    "ADT": -3, "EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AKDT": -8,
    "NDT": -2.5, "WEST": 1, "IDT": 3, "ACDT": 10.5,
}  # fmt: skip


def _unit_in_heading(heading: str) -> str:
    """Return the unit in a heading, or an empty text.

    Headings look like "Temp, °C (LGR S/N: 1)", "Ch: 1 - Temperature (°C)" or "RH (S-THB 1:2), %,
    North".
    """
    heading = _SERIAL_NUMBERS.sub("", heading).strip()
    match = re.search(r", *\(?([^,()]+)", heading) or re.search(r"\(([^()]+)\)$", heading)
    return match[1].strip().replace("*", "°") if match else ""


def _read_zone(sheet: Sheet, heading: str) -> None:
    """Set the sheet's offset from UTC from the heading of its time column."""
    if offset := re.search(r"(?:GMT|UTC) ?([-+])(\d\d?):?(\d\d)?", heading, re.IGNORECASE):
        hours = int(offset[2]) + int(offset[3] or 0) / 60
        sheet.utc_offset = -hours if offset[1] == "-" else hours
    elif zone := re.search(r"\((\w+)\)", heading):
        sheet.utc_offset = _UTC_OFFSETS.get(zone[1].upper())
    elif re.search(r"\(\w+/\w+\)", heading):
        sheet.notes.append(
            f'{sheet.path}: "{heading}" follows daylight saving. Give the input a clock, '
            'such as "America/Chicago", if it has none.'
        )


def _drop_event_rows(sheet: Sheet) -> None:
    """Drop the rows that a logger writes between intervals for a button press or a cable."""
    values = sheet.cells.drop(columns=["#", "Line#", "TIMESTAMP", "Date", "Time"], errors="ignore")
    logged = values.select_dtypes(exclude="number").eq("Logged").any(axis="columns")
    events = logged & (values.isna() | values.isin(["Logged", ""])).all(axis="columns")
    if events.any() and not events.all():
        sheet.cells = sheet.cells[~events]
        sheet.notes.append(
            f"{sheet.path}, line {events.idxmax()}: left out "
            f"{format_count(int(events.sum()), 'row')} with a logger's event and no readings."
        )


def read(lines: Lines) -> Sheet | None:
    """Read a HOBO file, or return None if the file is in another format."""
    if (names_line := lines.find(_HEADINGS)) is None:
        return None
    names = lines.cells(names_line)
    time_headings = {
        index: name for index, name in enumerate(names[:3]) if _TIME_HEADING.fullmatch(name)
    }
    if not time_headings:
        return None
    units = [
        "" if index in time_headings else _unit_in_heading(name) for index, name in enumerate(names)
    ]
    usual_names = ["Date", "Time"] if len(time_headings) > 1 else ["TIMESTAMP"]
    for index, usual_name in zip(time_headings, usual_names, strict=False):
        names[index] = usual_name
    header = Header(names, units, read_header(lines, names_line).last_line, is_ragged=True)
    sheet = read_rows(lines, header, "HOBO")
    _read_zone(sheet, list(time_headings.values())[-1])
    _drop_event_rows(sheet)
    return sheet
