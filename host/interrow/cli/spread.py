"""What the commands that spread their runs share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from interrow.cli.console import progress_of
from interrow.errors import counted

if TYPE_CHECKING:
    from interrow.cli.batch import Purpose, Work
    from interrow.parallel.job import Job

_INTERRUPTED = 130
_FAILURES_SHOWN = 10


@contextmanager
def job_of(workers: int | None, scheduler: str | None, output: Path) -> Iterator["Job"]:
    from interrow.parallel.job import Job

    if workers is not None and scheduler is not None:
        raise typer.BadParameter("give --workers or --scheduler, not both.")
    try:
        yield Job(workers, scheduler, output, progress_of, lambda it: print(it, file=sys.stderr))
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None


def spread_sites(
    work: "Work", purpose: "Purpose", sites: list[Path], output: Path, job: "Job"
) -> None:
    from interrow.cli.batch import SUMMARY, run_sites

    outcomes = run_sites(work, purpose, sites, output, job)
    failed = [it for it in outcomes if it.error]
    for outcome in failed[:_FAILURES_SHOWN]:
        print(f"Failed: {outcome.site}. {outcome.error}", file=sys.stderr)
    if len(sites) > 1:
        print(f"Done: {len(sites) - len(failed):,} of {counted(len(sites), 'site')}.")
        print(f"Summary: {output / SUMMARY}")
    elif not failed:
        print(f"Report: {output / 'report.html'}")
    if failed:
        raise typer.Exit(1)
