"""Onset's HOBOware, HOBOconnect and HOBOlink. Units and the time zone are in the headings."""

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
_CLOCK = re.compile(r"(date[ -]?time|date|time)\b\W*(GMT.*|UTC.*|[A-Z/]{3,9}\))?", re.IGNORECASE)
_SERIALS = re.compile(r"\([^()]*(S/N|LBL|\d{5})[^()]*\)|#\d+")
# Names of standard time are not unique in the world, and it is what stamps are taken as anyway.
_ZONES = {
    "UTC": 0, "GMT": 0, "BST": 1, "CEST": 2, "EEST": 3, "AEDT": 11, "NZDT": 13,
    "ADT": -3, "EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AKDT": -8,
    "NDT": -2.5, "WEST": 1, "IDT": 3, "ACDT": 10.5,
}  # fmt: skip


def _unit(heading: str) -> str:
    """From "Temp, °C (LGR S/N: 1)", "Ch: 1 - Temperature (°C)" or "RH (S-THB 1:2), %, North"."""
    heading = _SERIALS.sub("", heading).strip()
    found = re.search(r", *\(?([^,()]+)", heading) or re.search(r"\(([^()]+)\)$", heading)
    return found[1].strip().replace("*", "°") if found else ""


def _read_zone(sheet: Sheet, heading: str) -> None:
    if offset := re.search(r"(?:GMT|UTC) ?([-+])(\d\d?):?(\d\d)?", heading, re.IGNORECASE):
        hours = int(offset[2]) + int(offset[3] or 0) / 60
        sheet.utc_offset = -hours if offset[1] == "-" else hours
    elif zone := re.search(r"\((\w+)\)", heading):
        sheet.utc_offset = _ZONES.get(zone[1].upper())
    elif re.search(r"\(\w+/\w+\)", heading):
        sheet.notes.append(
            f'{sheet.path}: "{heading}" follows daylight saving. Give the input a clock, '
            'such as "America/Chicago", if it has none.'
        )


def _leave_out_events(sheet: Sheet) -> None:
    """A button pressed or a cable plugged in makes a row between two intervals."""
    values = sheet.cells.drop(columns=["#", "Line#", "TIMESTAMP", "Date", "Time"], errors="ignore")
    logged = values.select_dtypes(exclude="number").eq("Logged").any(axis="columns")
    events = logged & (values.isna() | values.isin(["Logged", ""])).all(axis="columns")
    if events.any() and not events.all():
        sheet.cells = sheet.cells[~events]
        sheet.notes.append(
            f"{sheet.path}, line {events.idxmax()}: left out {format_count(int(events.sum()), 'row')} "
            "with a logger's event and no readings."
        )


def read(lines: Lines) -> Sheet | None:
    if (names_at := lines.find(_HEADINGS)) is None:
        return None
    names = lines.cells(names_at)
    clocks = {at: name for at, name in enumerate(names[:3]) if _CLOCK.fullmatch(name)}
    if not clocks:
        return None
    units = ["" if at in clocks else _unit(name) for at, name in enumerate(names)]
    for at, usual in zip(
        clocks, ["Date", "Time"] if len(clocks) > 1 else ["TIMESTAMP"], strict=False
    ):
        names[at] = usual
    header = Header(names, units, read_header(lines, names_at).last_line, is_ragged=True)
    sheet = read_rows(lines, header, "HOBO")
    _read_zone(sheet, list(clocks.values())[-1])
    _leave_out_events(sheet)
    return sheet
