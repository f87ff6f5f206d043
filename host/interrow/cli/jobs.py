"""Starting and reporting parallel jobs, for the commands `run`, `simulate` and `calibrate`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from interrow.cli.console import show_progress
from interrow.errors import format_count

if TYPE_CHECKING:
    from interrow.cli.batch import JobIdentity, SiteTask
    from interrow.parallel.job import Job

_INTERRUPTED = 130  # The usual exit status after Ctrl-C.
_FAILURES_SHOWN = 10


@contextmanager
def open_job(workers: int | None, scheduler: str | None, output: Path) -> Iterator["Job"]:
    """Yield a job for the options --workers and --scheduler. On Ctrl-C, say how to resume it."""
    from interrow.parallel.job import Job

    if workers is not None and scheduler is not None:
        raise typer.BadParameter("give --workers or --scheduler, not both.")
    try:
        yield Job(
            workers,
            scheduler,
            output,
            show_progress,
            lambda message: print(message, file=sys.stderr),
        )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None


def run_batch(
    work: "SiteTask", identity: "JobIdentity", sites: list[Path], output: Path, job: "Job"
) -> None:
    """Run a task for each site file, print the outcome, and exit with status 1 if any failed."""
    from interrow.cli.batch import SUMMARY_FILE, run_sites

    outcomes = run_sites(work, identity, sites, output, job)
    failed = [outcome for outcome in outcomes if outcome.error]
    for outcome in failed[:_FAILURES_SHOWN]:
        print(f"Failed: {outcome.site}. {outcome.error}", file=sys.stderr)
    if len(sites) > 1:
        print(f"Done: {len(sites) - len(failed):,} of {format_count(len(sites), 'site')}.")
        print(f"Summary: {output / SUMMARY_FILE}")
    elif not failed:
        print(f"Report: {output / 'report.html'}")
    if failed:
        raise typer.Exit(1)
