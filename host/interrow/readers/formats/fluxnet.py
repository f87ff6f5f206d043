"""Read FLUXNET2015 and AmeriFlux BASE files, whose units are set by the network and not stated."""

import re

from interrow.errors import InputError
from interrow.readers.formats.delimited import read_header
from interrow.readers.lines import Lines
from interrow.readers.rows import read_rows
from interrow.readers.sheet import Sheet

_UNITS = {
    "TA|TS": "degC",
    "RH|SWC": "%",
    "PA": "kPa",
    "VPD": "hPa",
    "WS|USTAR": "m/s",
    "P": "mm",
    "[SL]W_(IN|OUT)|NETRAD|G|H|LE": "W/m2",
}
_QUALIFIERS = r"(_(F|MDS|ERA|PI|POT|JSB|CORR|A|\d+))*"


def read(lines: Lines) -> Sheet | None:
    """Read a FLUXNET or AmeriFlux file, or return None if the file is in another format."""
    names_line = lines.find(r"TIMESTAMP(_START)?\b")
    if names_line is None:
        return None
    header = read_header(lines, names_line)
    is_fluxnet = any(re.search(r"_(F_MDS|ERA)(_|$)", name.upper()) for name in header.names)
    if not is_fluxnet and lines.find(r"#\s*Site:") is None:
        return None
    sheet = read_rows(lines, header, "FLUXNET" if is_fluxnet else "AmeriFlux BASE")
    sheet.units |= {
        name: unit
        for name in header.names
        for variable, unit in _UNITS.items()
        if is_fluxnet
        and sheet.units.get(name, "") in ("", "-")
        and re.fullmatch(f"({variable}){_QUALIFIERS}", name.upper())
    }
    time_column = sheet.find_column("TIMESTAMP")
    if time_column and sheet.text(time_column).str.fullmatch(r"\d{4}|\d{6}").all():
        raise InputError(
            f"{lines.path}: has a row for each month or year. Use the HH, HR or DD file."
        )
    return sheet
