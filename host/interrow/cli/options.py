"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", readable=False)]
SiteFiles = Annotated[
    list[Path], typer.Argument(metavar="SITE", help="Site files.", readable=False)
]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")]
TableOutput = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="OUT.csv", help="The file to write. Default: print it."),
]
TimeFormat = Annotated[str | None, option("FORMAT", 'For ambiguous dates, such as "%d/%m/%y".')]
SheetName = Annotated[str | None, option("NAME", "Of a workbook.")]
Encoding = Annotated[str | None, option("NAME", "For an unusual code page, such as cp1251.")]
LoggerId = Annotated[str | None, option("ID", "If the site has several.")]
PagePort = Annotated[
    int | None,
    typer.Option(
        min=0, max=65535, metavar="N", help="The page's. Default: 8080, or any if that is taken."
    ),
]
BrokerUrl = Annotated[
    str | None, option("URL", "One to join in place of the embedded one, as mqtt://HOST:PORT.")
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=256, metavar="N", help="Processes to use. Default: one for each core."),
]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on the Dask cluster at this address.")]
