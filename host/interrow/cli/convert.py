"""interrow convert"""

import re
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import warn
from interrow.cli.options import Encoding, SheetName, TimeFormat, option
from interrow.errors import InputError, format_count

# The readers word their cures for a site file, and here there is none.
_AS_OPTIONS = {
    r"give the input a time_format": "give a --time-format",
    r"(?<![-\w])time_format": "--time-format",
    r"give the input a sheet, as sheet =": "give --sheet",
    r"the input's encoding": "--encoding",
    r"site\.id": "--site",
}


def _for_options(message: str) -> str:
    for setting, flag in _AS_OPTIONS.items():
        message = re.sub(setting, flag, message, flags=re.IGNORECASE)
    return message.replace(". give ", ". Give ")


def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file.", readable=False)],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT.csv", help="The file to write.")
    ],
    time: Annotated[str | None, option("COLUMN", "The column of stamps.")] = None,
    time_format: TimeFormat = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    site: Annotated[str | None, option("ID", "Of a store that holds several.")] = None,
) -> None:
    """Write a data file as plain CSV. TIMESTAMP comes first, then its own columns."""
    from interrow.files import replace_files
    from interrow.readers import host_store, plain_table
    from interrow.readers.files import read_sheet
    from interrow.reports.tables import write_table

    try:
        if host_store.is_store(file):
            table, notes = plain_table.from_store(file, site)
        else:
            found = read_sheet(file, encoding, sheet=sheet)
            table, notes = plain_table.from_sheet(found, time, time_format), found.notes
    except InputError as error:
        raise InputError(_for_options(str(error))) from None
    replace_files(output.parent, {output.name: lambda to: write_table(table, to)}, [str(file)])
    warn(*map(_for_options, notes))
    print(
        f"{output}: {format_count(len(table), 'row')}, {format_count(len(table.columns), 'column')}"
    )
