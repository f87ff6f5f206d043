"""METER's ZENTRA: lines of ports, sensors, and units with quantities, then rows."""

import re
from itertools import zip_longest

from interrow.readers.lines import Lines
from interrow.readers.rows import Header, read_rows
from interrow.readers.sheet import Sheet

# A unit comes first, if there is one: "kPa Matric Potential", but "Lightning Activity".
_HEADING = re.compile(r"(?:(?![A-Z][a-z]{2,} |[XY]-axis )(\S+) )?(.*)")


def read(lines: Lines) -> Sheet | None:
    ports_at = lines.find(r'.*[\t;,][" ]*Port ?\d+[" ]*([\t;,]|$)')
    if ports_at is None:
        return None
    under = (
        at
        for at in lines.line_numbers_after(ports_at)[:3]
        if re.match(r'(?i)[" ]*(time|meas)', lines.head[at])
    )
    if (headings_at := next(under, None)) is None:
        return None
    names, units = ["TIMESTAMP"], [""]
    columns = zip_longest(lines.cells(ports_at)[1:], lines.cells(headings_at)[1:], fillvalue="")
    for port, heading in columns:
        parts = _HEADING.fullmatch(heading) if port else None
        unit, quantity = parts.groups("") if parts else ("", heading)
        # The same quantity comes from several ports, so the port is part of its name.
        names.append(re.sub("(?i)^port ?", "Port ", f"{port} {quantity}".strip()))
        units.append("fraction" if unit == "RH" else unit)
    return read_rows(lines, Header(names, units, headings_at), "ZENTRA")
