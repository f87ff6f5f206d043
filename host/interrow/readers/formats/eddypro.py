"""Read EddyPro's full output file.

The header has lines of groups, names and units. `date` and `time` give the end of each interval.
"""

import re

from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import read_rows
from interrow.readers.sheet import Sheet


def _respell_unit(unit: str) -> str:
    """Return an EddyPro unit in its usual spelling: W+1m-2 becomes W m-2."""
    if not re.fullmatch(r"([^-+\d\s]+[-+]\d)+", unit):
        return "" if unit in ("#", "--") else unit
    factors = re.findall(r"([^-+\d]+)([-+]\d)", unit)
    return " ".join(name + power.removeprefix("+1").lstrip("+") for name, power in factors)


def read(lines: Lines) -> Sheet | None:
    """Read an EddyPro file, or return None if the file is in another format."""
    if (names_line := lines.find(r"filename\W+date\W+time\b")) is None:
        return None
    sheet = read_rows(lines, read_header(lines, names_line), "EddyPro")
    sheet.units = {name: _respell_unit(unit) for name, unit in sheet.units.items()}
    return sheet
