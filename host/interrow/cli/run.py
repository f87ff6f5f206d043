"""interrow run"""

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
            help="Data files to replace the first input's, or more site files (.toml).",
            readable=False,
        ),
    ] = None,
    export: Annotated[
        list[Export] | None,
        typer.Option(case_sensitive=False, help="Also write this format. May be repeated."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Check the data, run the models, and write a report. Those that lack inputs are skipped."""
    sites = [site_file, *(it for it in files or [] if it.suffix.lower() == ".toml")]
    data, exports = [it for it in files or [] if it.suffix.lower() != ".toml"], export or []
    if len(sites) > 1 and data:
        raise typer.BadParameter(f"{data[0]} is not a site file. Data files go with one site only.")
    if len(sites) == 1 and scheduler is None:
        run_site(site_file, data, output, exports)
        return
    work = partial(_run_quietly, [it.absolute() for it in data], exports)
    with open_job(workers, scheduler, output) as job:
        run_batch(work, (f"run {sorted(exports)}", data), sites, output, job)


def _run(
    site_file: Path, files: list[Path], output: Path, exports: Collection[Export]
) -> tuple["RunResults", "WrittenOutputs"]:
    from interrow.pipeline.load import load_table
    from interrow.pipeline.run import run_models
    from interrow.reports.files import write_outputs
    from interrow.site.file import load_site

    site = load_site(site_file)
    findings = run_models(load_table(site, files), site)
    return findings, write_outputs(findings, output, exports)


def _run_quietly(
    files: list[Path], exports: Collection[Export], site_file: Path, output: Path
) -> list[str]:
    findings, written = _run(site_file, files, output, exports)
    return written.notes + findings.notes


def run_site(
    site_file: Path, files: list[Path], output: Path, exports: Collection[Export] = ()
) -> "RunResults":
    from interrow.pipeline.registry import model_titles
    from interrow.reports.summary import warnings_by_urgency

    findings, written = _run(site_file, files, output, exports)
    warn(*written.notes)
    warn_first(warnings_by_urgency(findings))
    for name, reason in findings.skip_reasons.items():
        print(f"Skipped: {model_titles()[name]}. {reason}", file=sys.stderr)
    _print_summary(findings, output)
    if written.exports:
        print(f"Exported: {', '.join(map(str, written.exports))}")
    return findings


def _print_summary(findings: "RunResults", output: Path) -> None:
    from interrow.reports.advice import PivotAdvice, irrigation_advice, single_irt_warning
    from interrow.reports.pivot_files import GEOJSON_FILE, SHAPEFILE, SPEEDS_FILE
    from interrow.reports.summary import filled_footnote, format_daily_table

    if not (days := format_daily_table(findings, _DAYS_SHOWN)).empty:
        if caution := single_irt_warning(findings):
            print(caution)
        print(days.to_string(index=False, col_space={name: len(str(name)) + 1 for name in days}))
        if footnote := filled_footnote(days):
            print(footnote)
    if answer := irrigation_advice(findings):
        print(f"{answer.headline}.\n{answer.detail}")
    if (advice := PivotAdvice.from_results(findings)) and advice.prescription:
        print(f"Prescription: {output / SHAPEFILE}, with {GEOJSON_FILE} and {SPEEDS_FILE}")
    print(f"Report: {output / 'report.html'}")
