"""The `interrow run` command, which runs the models on a site's data and writes the outputs."""

import sys
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interrow.cli.console import warn, warn_first
from interrow.cli.jobs import open_job, run_batch
from interrow.cli.options import Output, Scheduler, SiteFile, Workers
from interrow.reports.exports import Export

if TYPE_CHECKING:
    from interrow.pipeline.results import RunResults
    from interrow.reports.files import WrittenOutputs

_DAYS_SHOWN = 7


def run(
    site_file: SiteFile,
    output: Output,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE",
            help="Data files to read in place of those of the site file's first [[input]], or "
            "more site files (.toml) to run.",
            readable=False,
        ),
    ] = None,
    export: Annotated[
        list[Export] | None,
        typer.Option(
            case_sensitive=False, help="Also write the results in this format. May be repeated."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Check a site's data, run the models, and write a report.

    A model whose inputs are missing is skipped, and the reason is printed. The outputs include
    report.html, intervals.csv, daily.csv and run.json.

    Several site files are run in parallel, each into a folder of its own, and sites.csv lists how
    each run ended.
    """
    sites = [site_file, *(path for path in files or [] if path.suffix.lower() == ".toml")]
    data_files, exports = (
        [path for path in files or [] if path.suffix.lower() != ".toml"],
        export or [],
    )
    if len(sites) > 1 and data_files:
        raise typer.BadParameter(
            f"{data_files[0]} is not a site file. Data files go with one site only."
        )
    if len(sites) == 1 and scheduler is None:
        run_site(site_file, data_files, output, exports)
        return
    work = partial(_run_quietly, [path.absolute() for path in data_files], exports)
    with open_job(workers, scheduler, output) as job:
        run_batch(work, (f"run {sorted(exports)}", data_files), sites, output, job)


def _run_and_write(
    site_file: Path, files: list[Path], output: Path, exports: Collection[Export]
) -> tuple["RunResults", "WrittenOutputs"]:
    from interrow.pipeline.load import load_table
    from interrow.pipeline.run import run_models
    from interrow.reports.files import write_outputs
    from interrow.site.file import load_site

    site = load_site(site_file)
    results = run_models(load_table(site, files), site)
    return results, write_outputs(results, output, exports)


def _run_quietly(
    files: list[Path], exports: Collection[Export], site_file: Path, output: Path
) -> list[str]:
    """Run one site of a batch, and return its warnings instead of printing them."""
    results, written = _run_and_write(site_file, files, output, exports)
    return written.notes + results.notes


def run_site(
    site_file: Path, files: list[Path], output: Path, exports: Collection[Export] = ()
) -> "RunResults":
    """Run one site, write its outputs, and print its warnings and a summary."""
    from interrow.pipeline.registry import model_titles
    from interrow.reports.summary import warnings_by_urgency

    results, written = _run_and_write(site_file, files, output, exports)
    warn(*written.notes)
    warn_first(warnings_by_urgency(results))
    for name, reason in results.skip_reasons.items():
        print(f"Skipped: {model_titles()[name]}. {reason}", file=sys.stderr)
    _print_summary(results, output)
    if written.exports:
        print(f"Exported: {', '.join(map(str, written.exports))}")
    return results


def _print_summary(results: "RunResults", output: Path) -> None:
    from interrow.reports.advice import PivotAdvice, irrigation_advice, single_irt_warning
    from interrow.reports.pivot_files import GEOJSON_FILE, SHAPEFILE, SPEEDS_FILE
    from interrow.reports.summary import filled_footnote, format_daily_table

    if not (days := format_daily_table(results, _DAYS_SHOWN)).empty:
        if warning := single_irt_warning(results):
            print(warning)
        print(days.to_string(index=False, col_space={name: len(str(name)) + 1 for name in days}))
        if footnote := filled_footnote(days):
            print(footnote)
    if decision := irrigation_advice(results):
        print(f"{decision.headline}.\n{decision.detail}")
    if (advice := PivotAdvice.from_results(results)) and advice.prescription:
        print(f"Prescription: {output / SHAPEFILE}, with {GEOJSON_FILE} and {SPEEDS_FILE}")
    print(f"Report: {output / 'report.html'}")
