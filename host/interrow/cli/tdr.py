"""The `interrow tdr` command, which analyses time-domain reflectometry (TDR) waveforms."""

from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import warn_first_and_last
from interrow.cli.options import TableOutput, option
from interrow.cli.table_output import expand_wildcards, write_or_print_table

_MAX_PLOTS = 200


def tdr(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Files that each hold one waveform.", readable=False),
    ],
    output: TableOutput = None,
    plot: Annotated[
        Path | None, option("OUT.html", "Also write a page that plots each waveform with its fit.")
    ] = None,
    probe_length: Annotated[
        float | None,
        option("M", "The length of the probe's rods. Default: from the file's header."),
    ] = None,
    probe_offset: Annotated[
        float | None,
        option("M", "The apparent length of the probe's head, in place of the header's."),
    ] = None,
    window: Annotated[
        float | None,
        option(
            "M",
            "The distance from the waveform's first point to its last. "
            "Default: from the file's header.",
        ),
    ] = None,
    velocity: Annotated[
        float | None,
        option(
            "VP",
            "The relative propagation velocity with which the window was measured. "
            "Default: from the file's header, or 1 if there is none.",
        ),
    ] = None,
    calibration: Annotated[
        str | None,
        option(
            "A,B,C,D",
            "The coefficients that give water content in m3/m3 from the permittivity K, as "
            "A + B K + C K^2 + D K^3. Default: Topp's equation.",
        ),
    ] = None,
) -> None:
    """Find permittivity and water content from TDR waveforms.

    The table has a row for each file of a time-domain reflectometry (TDR) waveform. Files with no
    header need --window and --probe-length. The exit status is 1 if no waveform gives a
    permittivity.
    """
    from interrow.files import replace_files
    from interrow.pipeline.tdr import fit_waveform_file, tabulate_fits
    from interrow.readers.waveforms import ProbeGeometry

    try:
        coefficients = [float(number) for number in calibration.split(",")] if calibration else None
    except ValueError:
        raise typer.BadParameter(
            "give numbers separated by commas.", param_hint="--calibration"
        ) from None
    files = expand_wildcards(files)
    if plot and len(files) > _MAX_PLOTS:
        raise typer.BadParameter(f"a page holds {_MAX_PLOTS} files at most.", param_hint="--plot")
    # `--plot *.dat` would otherwise replace the first waveform.
    if plot and (plot.suffix.lower() not in (".html", ".htm") or plot == output):
        raise typer.BadParameter("name the page to write, such as fits.html.", param_hint="--plot")
    fits = [
        fit_waveform_file(path, ProbeGeometry(probe_length, probe_offset, window, velocity))
        for path in files
    ]
    table = tabulate_fits(fits, coefficients)
    warn_first_and_last(table.attrs["notes"])
    if plot:
        from interrow.reports.waveforms import render_waveforms

        page = render_waveforms(fits, table).encode()
        writers = {plot.name: lambda path: path.write_bytes(page)}
        replace_files(plot.parent, writers, [str(path) for path in files])
    write_or_print_table(table, output, files)
    if table["PERMITTIVITY"].isna().all():
        raise typer.Exit(1)
