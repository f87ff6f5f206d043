"""Campbell Scientific's TOA5: lines of station, names, units and processing, then rows."""

from interrow.errors import InputError
from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import read_rows
from interrow.readers.sheet import Sheet


def read(lines: Lines) -> Sheet | None:
    if (station := lines.find(r'TOA5(["\t;,|]|\s*$)')) is None:
        return None
    if len(below := lines.line_numbers_after(station)) < 3:
        raise InputError(f"{lines.path}: its header is cut short. Download or export it again.")
    # A title may have been put between them, and stamps are optional.
    stamped = (at for at in below[:10] if "TIMESTAMP" in map(str.upper, lines.cells(at)))
    return read_rows(lines, read_header(lines, next(stamped, below[0])), "TOA5")
