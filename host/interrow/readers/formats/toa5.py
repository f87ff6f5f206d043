"""Read Campbell Scientific's TOA5 files.

The header has four lines: the station, the column names, their units and their processing.
"""

from interrow.errors import InputError
from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import read_rows
from interrow.readers.sheet import Sheet


def read(lines: Lines) -> Sheet | None:
    """Read a TOA5 file, or return None if the file is in another format."""
    if (station_line := lines.find(r'TOA5(["\t;,|]|\s*$)')) is None:
        return None
    if len(later_lines := lines.line_numbers_after(station_line)) < 3:
        raise InputError(f"{lines.path}: its header is cut short. Download or export it again.")
    # A user may have put a title above the names, and the TIMESTAMP column is optional.
    timestamp_lines = (
        number for number in later_lines[:10] if "TIMESTAMP" in map(str.upper, lines.cells(number))
    )
    return read_rows(lines, read_header(lines, next(timestamp_lines, later_lines[0])), "TOA5")
