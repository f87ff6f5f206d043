"""The `interrow eddy` command, which computes fluxes by eddy covariance from raw series."""

from contextlib import nullcontext
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import show_progress, warn_first_and_last
from interrow.cli.options import TableOutput, option
from interrow.cli.table_output import expand_wildcards, write_or_print_table

_FEW_FILES = 8  # No progress is shown for this many files or fewer.


def _parse_channel_values(arguments: list[str] | None, flag: str) -> dict[str, str]:
    """Return the values of a repeated CHANNEL=VALUE option, by channel."""
    parts = [argument.partition("=") for argument in arguments or []]
    if not all(sign for _, sign, _ in parts):
        raise typer.BadParameter(
            "give a channel and a value joined by =, such as W=Uz or H2O=g/m3.", param_hint=flag
        )
    return {name.strip().upper(): value.strip() for name, _, value in parts}


def eddy(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="Files of raw series, in TOA5, TOB, LI-COR or CSV format.",
            readable=False,
        ),
    ],
    output: TableOutput = None,
    minutes: Annotated[
        int, option("N", "The length of an averaging period, in minutes. Default: 30.")
    ] = 30,
    azimuth: Annotated[
        float | None,
        option(
            "DEGREES",
            "The bearing from which a wind along the sonic's +U axis comes. Without it, wind "
            "directions are measured from the sonic's own axis.",
        ),
    ] = None,
    elevation: Annotated[
        float,
        option("M", "The elevation above sea level, for files with no air pressure. Default: 0."),
    ] = 0.0,
    height: Annotated[
        float | None,
        option("M", "The sonic's height. Give this and --canopy-height to add the flux footprint."),
    ] = None,
    canopy_height: Annotated[
        float | None, option("M", "The canopy's height, for the footprint.")
    ] = None,
    fetch: Annotated[
        float | None,
        option(
            "M", "The distance to the field's edge, to find the share of the flux from within it."
        ),
    ] = None,
    neutral: Annotated[
        bool,
        typer.Option(
            "--neutral", help="Compute the footprint for neutral air, ignoring stability."
        ),
    ] = False,
    lag: Annotated[
        float | None,
        option("SECONDS", "How late the gas analyser's signal is. Default: search for the lag."),
    ] = None,
    max_lag: Annotated[
        float, option("SECONDS", "The longest lag to search for, in each direction. Default: 2.")
    ] = 2.0,
    column: Annotated[
        list[str] | None,
        option(
            "CHANNEL=NAME",
            "The column that holds a channel, such as W=Uz. The channels are U, V, W, T_SONIC, "
            "H2O, PA, DIAG_SONIC, DIAG_GAS and TIMESTAMP. May be repeated.",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None,
        option("CHANNEL=UNIT", "The unit of a channel, such as H2O=mmol/m3. May be repeated."),
    ] = None,
    time_format: Annotated[
        str | None,
        option("FORMAT", 'The format of the timestamps, such as "%d/%m/%Y %H:%M:%S.%f".'),
    ] = None,
    rate: Annotated[
        float | None,
        option(
            "HZ",
            "The sampling rate, for files with no timestamps. Each file's name must then contain "
            "its start time.",
        ),
    ] = None,
) -> None:
    """Compute eddy-covariance fluxes from raw series.

    The files hold the series of a sonic anemometer, with or without a gas analyser. The table has a
    row for each averaging period, with the sensible and latent heat fluxes, the friction velocity
    and the Obukhov length. The exit status is 1 if no period gives a sensible heat flux.
    """
    from interrow.models.footprint import flux_footprint
    from interrow.pipeline.eddy import eddy_fluxes
    from interrow.variables import END

    if height is not None and canopy_height is not None:
        flux_footprint(height, canopy_height, fetch=fetch)  # Refuse bad values before a long run.
    elif neutral or (height, canopy_height, fetch) != (None, None, None):
        raise typer.BadParameter("the footprint needs both --height and --canopy-height.")
    files = expand_wildcards(files)
    columns = _parse_channel_values(column, "--column")
    units = _parse_channel_values(unit, "--unit")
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
