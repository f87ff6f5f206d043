"""interrow eddy"""

from contextlib import nullcontext
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import show_progress, warn_first_and_last
from interrow.cli.options import TableOutput, option
from interrow.cli.table_output import expand_wildcards, write_or_print_table

_FEW_FILES = 8  # which need no show of progress


def _pairs(given: list[str] | None, flag: str) -> dict[str, str]:
    parts = [it.partition("=") for it in given or []]
    if not all(sign for _, sign, _ in parts):
        raise typer.BadParameter("give a channel, =, and a value: W=Uz, H2O=g/m3.", param_hint=flag)
    return {name.strip().upper(): value.strip() for name, _, value in parts}


def eddy(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="TOA5, TOB, LI-COR or CSV.", readable=False),
    ],
    output: TableOutput = None,
    minutes: Annotated[int, option("N", "Of a period. Default: 30.")] = 30,
    azimuth: Annotated[float | None, option("DEGREES", "Where wind along +U comes from.")] = None,
    elevation: Annotated[float, option("M", "For files with no pressure.")] = 0.0,
    height: Annotated[float | None, option("M", "Of the sonic, for the footprint.")] = None,
    canopy_height: Annotated[float | None, option("M", "For the footprint.")] = None,
    fetch: Annotated[float | None, option("M", "To the field's edge, for its share.")] = None,
    neutral: Annotated[bool, typer.Option("--neutral", help="Footprint of neutral air.")] = False,
    lag: Annotated[float | None, option("SECONDS", "Of the analyser. Default: search.")] = None,
    max_lag: Annotated[float, option("SECONDS", "Of that search. Default: 2.")] = 2.0,
    column: Annotated[
        list[str] | None,
        option("CHANNEL=NAME", "For U, V, W, T_SONIC, H2O, PA, DIAG_SONIC, DIAG_GAS, TIMESTAMP."),
    ] = None,
    unit: Annotated[list[str] | None, option("CHANNEL=UNIT", "Such as H2O=mmol/m3.")] = None,
    time_format: Annotated[str | None, option("FORMAT", 'Such as "%d/%m/%Y %H:%M:%S.%f".')] = None,
    rate: Annotated[float | None, option("HZ", "For files stamped only in their names.")] = None,
) -> None:
    """Turn raw sonic and gas-analyser series into half-hourly fluxes."""
    from interrow.models.footprint import flux_footprint
    from interrow.pipeline.eddy import eddy_fluxes
    from interrow.variables import END

    if height is not None and canopy_height is not None:
        flux_footprint(height, canopy_height, fetch=fetch)  # to refuse them before a long run
    elif neutral or (height, canopy_height, fetch) != (None, None, None):
        raise typer.BadParameter("the footprint needs both --height and --canopy-height.")
    files, columns, units = (
        expand_wildcards(files),
        _pairs(column, "--column"),
        _pairs(unit, "--unit"),
    )
    quiet = nullcontext(lambda done: None)
    with show_progress("Fluxes", len(files)) if len(files) > _FEW_FILES else quiet as progress:
        table = eddy_fluxes(
            files,
            minutes=minutes,
            azimuth=azimuth or 0.0,
            elevation=elevation,
            lag=lag,
            max_lag=max_lag,
            columns=columns,
            units=units,
            time_format=time_format,
            rate=rate,
            progress=progress,
        )
    notes = table.attrs.pop("notes")
    if azimuth is None:
        notes.append("WD is measured from the sonic's own axis. For a bearing, give --azimuth.")
    if height is not None and canopy_height is not None:
        lengths = table["MO_LENGTH"].mask(table["H"].notna() & neutral, inf)
        table = table.join(flux_footprint(height, canopy_height, lengths, fetch=fetch).round(1))
    table.insert(1, END, table.index)
    warn_first_and_last(notes)
    write_or_print_table(table, output, files)
    if table["H"].isna().all():
        raise typer.Exit(1)
