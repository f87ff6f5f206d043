"""interrow tdr"""

from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import warn_first_and_last
from interrow.cli.options import TableOutput, option
from interrow.cli.table_output import expand_wildcards, write_or_print_table

_MOST_PLOTS = 200


def tdr(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="A waveform each.", readable=False)
    ],
    output: TableOutput = None,
    plot: Annotated[Path | None, option("OUT.html", "Write a page of the fits.")] = None,
    probe_length: Annotated[float | None, option("M", "Of the rods, if not the header's.")] = None,
    probe_offset: Annotated[float | None, option("M", "The head's apparent length.")] = None,
    window: Annotated[float | None, option("M", "From the first point to the last.")] = None,
    velocity: Annotated[float | None, option("VP", "That the window was measured with.")] = None,
    calibration: Annotated[
        str | None, option("A,B,C,D", "m3/m3 = A + B K + C K^2 + D K^3. Default: Topp's.")
    ] = None,
) -> None:
    """Find permittivity and water content from TDR waveforms."""
    from interrow.files import replace_files
    from interrow.pipeline.tdr import fit_waveform_file, tabulate_fits
    from interrow.readers.waveforms import ProbeGeometry

    try:
        curve = [float(it) for it in calibration.split(",")] if calibration else None
    except ValueError:
        raise typer.BadParameter("give numbers and commas.", param_hint="--calibration") from None
    files = expand_wildcards(files)
    if plot and len(files) > _MOST_PLOTS:
        raise typer.BadParameter(f"a page holds {_MOST_PLOTS} files at most.", param_hint="--plot")
    # `--plot *.dat` would otherwise replace the first waveform.
    if plot and (plot.suffix.lower() not in (".html", ".htm") or plot == output):
        raise typer.BadParameter("name the page to write, as fits.html.", param_hint="--plot")
    traces = [
        fit_waveform_file(it, ProbeGeometry(probe_length, probe_offset, window, velocity))
        for it in files
    ]
    table = tabulate_fits(traces, curve)
    warn_first_and_last(table.attrs["notes"])
    if plot:
        from interrow.reports.waveforms import render_waveforms

        page = render_waveforms(traces, table).encode()
        writers = {plot.name: lambda to: to.write_bytes(page)}
        replace_files(plot.parent, writers, [str(it) for it in files])
    write_or_print_table(table, output, files)
    if table["PERMITTIVITY"].isna().all():
        raise typer.Exit(1)
