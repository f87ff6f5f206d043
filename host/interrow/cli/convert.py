"""The `interrow convert` command, which rewrites a data file as plain CSV."""

import re
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import warn
from interrow.cli.options import Encoding, SheetName, TimeFormat, option
from interrow.errors import InputError, format_count

# The readers' messages advise settings of a site file. This command has options instead.
_AS_OPTIONS = {
    r"give the input a time_format": "give a --time-format",
    r"(?<![-\w])time_format": "--time-format",
    r"give the input a sheet, as sheet =": "give --sheet",
    r"the input's encoding": "--encoding",
    r"site\.id": "--site",
}


def _reword_for_options(message: str) -> str:
    for setting, flag in _AS_OPTIONS.items():
        message = re.sub(setting, flag, message, flags=re.IGNORECASE)
    return message.replace(". give ", ". Give ")


def convert(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="The data file, or a store of loggers' records.", readable=False
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT.csv", help="The CSV file to write.")
    ],
    time: Annotated[str | None, option("COLUMN", "The column that holds the timestamps.")] = None,
    time_format: TimeFormat = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    site: Annotated[
        str | None, option("ID", "The site to convert, if the file is a store that holds several.")
    ] = None,
) -> None:
    """Convert a data file to plain CSV.

    The first column is TIMESTAMP, and the file's own columns follow. No site file is needed.
    """
    from interrow.files import replace_files
    from interrow.readers import host_store, plain_table
    from interrow.readers.files import read_sheet
    from interrow.reports.tables import write_table

    try:
        if host_store.is_store(file):
            table, notes = plain_table.from_store(file, site)
        else:
            raw_sheet = read_sheet(file, encoding, sheet=sheet)
            table, notes = plain_table.from_sheet(raw_sheet, time, time_format), raw_sheet.notes
    except InputError as error:
        raise InputError(_reword_for_options(str(error))) from None
    replace_files(output.parent, {output.name: lambda path: write_table(table, path)}, [str(file)])
    warn(*map(_reword_for_options, notes))
    print(
        f"{output}: {format_count(len(table), 'row')}, {format_count(len(table.columns), 'column')}"
    )
