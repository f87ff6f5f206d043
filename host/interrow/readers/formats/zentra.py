"""Read the exports of METER's ZENTRA software.

The header has three lines: the ports, the sensors, and each quantity with its unit.
"""

import re
from itertools import zip_longest

from interrow.readers.lines import Lines
from interrow.readers.rows import Header, read_rows
from interrow.readers.sheet import Sheet

# A unit comes first, if there is one: "kPa Matric Potential", but "Lightning Activity".
_HEADING = re.compile(r"(?:(?![A-Z][a-z]{2,} |[XY]-axis )(\S+) )?(.*)")


def read(lines: Lines) -> Sheet | None:
    """Read a ZENTRA file, or return None if the file is in another format."""
    ports_line = lines.find(r'.*[\t;,][" ]*Port ?\d+[" ]*([\t;,]|$)')
    if ports_line is None:
        return None
    candidates = (
        number
        for number in lines.line_numbers_after(ports_line)[:3]
        if re.match(r'(?i)[" ]*(time|meas)', lines.head[number])
    )
    if (headings_line := next(candidates, None)) is None:
        return None
    names, units = ["TIMESTAMP"], [""]
    columns = zip_longest(lines.cells(ports_line)[1:], lines.cells(headings_line)[1:], fillvalue="")
    for port, heading in columns:
        parts = _HEADING.fullmatch(heading) if port else None
        unit, quantity = parts.groups("") if parts else ("", heading)
        # The same quantity comes from several ports, so the port is part of its name.
        names.append(re.sub("(?i)^port ?", "Port ", f"{port} {quantity}".strip()))
        units.append("fraction" if unit == "RH" else unit)
    return read_rows(lines, Header(names, units, headings_line), "ZENTRA")
