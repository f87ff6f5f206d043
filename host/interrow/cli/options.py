"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, help_text: str) -> Any:
    """Return an option whose help shows no default, unless `help_text` states one."""
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", readable=False)]
SiteFiles = Annotated[
    list[Path], typer.Argument(metavar="SITE", help="One or more site files.", readable=False)
]
Output = Annotated[
    Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write the outputs in.")
]
TableOutput = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="OUT.csv", help="The CSV file to write. Default: print the table."
    ),
]
TimeFormat = Annotated[
    str | None,
    option("FORMAT", 'The format of the dates, if they are ambiguous, such as "%d/%m/%y".'),
]
SheetName = Annotated[str | None, option("NAME", "The sheet to read, if the file is a workbook.")]
Encoding = Annotated[
    str | None, option("NAME", "The file's text encoding, if it is an unusual one such as cp1251.")
]
LoggerId = Annotated[str | None, option("ID", "The logger to use, if the site file has several.")]
PagePort = Annotated[
    int | None,
    typer.Option(
        min=0,
        max=65535,
        metavar="N",
        help="The web page's port. Default: 8080, or any free port if that one is taken.",
    ),
]
BrokerUrl = Annotated[
    str | None,
    option("URL", "An MQTT broker to use in place of the embedded one, as mqtt://HOST:PORT."),
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=256,
        metavar="N",
        help="The number of processes to use. Default: one for each core.",
    ),
]
Scheduler = Annotated[
    str | None,
    option(
        "ADDRESS", "Run on the Dask cluster whose scheduler is at this address, as tcp://HOST:8786."
    ),
]
