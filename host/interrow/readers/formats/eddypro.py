"""EddyPro's full output: lines of groups, names and units. `date` and `time` end the interval."""

import re

from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import read_rows
from interrow.readers.sheet import Sheet


def _usual_spelling(unit: str) -> str:
    """W+1m-2 becomes W m-2."""
    if not re.fullmatch(r"([^-+\d\s]+[-+]\d)+", unit):
        return "" if unit in ("#", "--") else unit
    factors = re.findall(r"([^-+\d]+)([-+]\d)", unit)
    return " ".join(name + power.removeprefix("+1").lstrip("+") for name, power in factors)


def read(lines: Lines) -> Sheet | None:
    if (names_at := lines.find(r"filename\W+date\W+time\b")) is None:
        return None
    sheet = read_rows(lines, read_header(lines, names_at), "EddyPro")
    sheet.units = {name: _usual_spelling(unit) for name, unit in sheet.units.items()}
    return sheet
