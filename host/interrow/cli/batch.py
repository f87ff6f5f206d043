"""Running one command over many site files in parallel, each with an output folder of its own."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from interrow.errors import InputError, format_count
from interrow.files import replace_files
from interrow.parallel.job import Job
from interrow.parallel.journal import fingerprint, open_journal
from interrow.parallel.pool import Failure
from interrow.readers.files import find_files
from interrow.reports.tables import write_table
from interrow.site.file import load_site
from interrow.site.inputs import Input
from interrow.site.keys import dump_explicit_settings
from interrow.site.section import list_file_patterns

MAX_SITES = 100_000
SUMMARY_FILE = "sites.csv"
# A function that takes a site file and an output folder, writes outputs, and returns warnings.
SiteTask = Callable[[Path, Path], list[str]]
# What tells one job from another: its command and options, and the files that those name.
JobIdentity = tuple[str, Sequence[Path]]


class SiteOutcome(NamedTuple):
    """How one site's run ended: with a count of warnings, or with an error message."""

    site: Path
    folder: Path
    warnings: int | None
    error: str | None


def output_folder_names(sites: Sequence[Path]) -> list[str]:
    """Return a distinct output folder name for each site file.

    The name is the file's without its suffix, or its folder's if the file is site.toml. Names that
    clash are prefixed with their parent folders' names until they differ.
    """
    paths = [site.resolve().with_suffix("") for site in sites]
    parts = [
        (path.parent if path.name == "site" else path).parts[1:] or ("site",) for path in paths
    ]
    lengths = [1] * len(parts)
    while True:
        names = [
            "-".join(components[-length:])
            for components, length in zip(parts, lengths, strict=True)
        ]
        counts = Counter([SUMMARY_FILE, *(name.casefold() for name in names)])
        clashing = [index for index, name in enumerate(names) if counts[name.casefold()] > 1]
        if not clashing:
            return names
        if all(lengths[index] >= len(parts[index]) for index in clashing):
            raise InputError(
                f"{sites[clashing[-1]]}: would share its output folder with another site. "
                "Name it once, or rename it."
            )
        for index in clashing:
            lengths[index] += 1


def _file_states(files: Sequence[Path]) -> list[str]:
    """Return the path, size and modification time of each file that exists, as text."""
    states = []
    for path in files:
        with suppress(OSError):
            status = path.stat()
            states.append(f"{path.resolve()} {status.st_size} {status.st_mtime_ns}")
    return states


def _inputs_state(path: Path) -> list[str]:
    """Return the states of a site file and of the files that it names."""
    files = [path]
    with suppress(InputError):  # The site's own run will report the error.
        site = load_site(path)
        for pattern in list_file_patterns(dump_explicit_settings(site)):
            with suppress(InputError):
                files += find_files(site, Input(files=[pattern]), "")
    return _file_states(files)


def _outputs_state(folder: Path) -> list[str]:
    return _file_states(sorted(folder.glob("[!.]*")))


def _run_task(work: SiteTask, paths: tuple[Path, Path]) -> int:
    """Run the task on a site file and an output folder, and return the number of warnings."""
    if not paths[0].parent.is_dir():
        raise InputError(
            f"{paths[0]}: its folder does not exist. Check the path. "
            "A cluster's workers must see the same files as you do."
        )
    return len(work(*paths))


def run_sites(
    work: SiteTask, identity: JobIdentity, sites: Sequence[Path], output: Path, job: Job
) -> list[SiteOutcome]:
    """Run a task for each site file, write a summary table, and return each site's outcome.

    A single site's outputs go straight into `output`, with no summary. If a job is repeated after a
    failure or an interruption, it skips the finished sites whose inputs and outputs are unchanged.
    """
    if len(sites) > MAX_SITES:
        raise InputError(f"There are over {MAX_SITES:,} site files. Run them in smaller groups.")
    folders = [output / name for name in output_folder_names(sites)] if len(sites) > 1 else [output]
    command = [identity[0], *_file_states(identity[1])]
    keys = [fingerprint(*command, *_inputs_state(site)) for site in sites]
    results: dict[int, int | Failure] = {}
    with closing(open_journal(output, "sites")) as journal:
        for index, key in enumerate(keys):
            if saved := journal.get(key):
                warnings, state = json.loads(saved)
                if state == _outputs_state(folders[index]):
                    results[index] = warnings
        if results:
            job.notify(f"Resuming: {format_count(len(results), 'site')} already done.")
        remaining = [index for index in range(len(sites)) if index not in results]
        with (
            job.open_pool(partial(_run_task, work)) as pool,
            job.progress("Sites", len(sites)) as progress,
        ):
            for position, outcome in pool.map_unordered(
                (sites[index].absolute(), folders[index].absolute()) for index in remaining
            ):
                index = remaining[position]
                if not isinstance(outcome, Failure):
                    if state := _outputs_state(folders[index]):
                        journal.put(keys[index], json.dumps([outcome, state]))
                    else:
                        outcome = Failure(
                            f"{folders[index]}: was written on a worker, but cannot be seen from "
                            "this machine. Choose an -o that every machine shares."
                        )
                results[index] = outcome
                progress(len(results))
        outcomes = [
            SiteOutcome(site, folder, None, result.reason)
            if isinstance(result := results[index], Failure)
            else SiteOutcome(site, folder, result, None)
            for index, (site, folder) in enumerate(zip(sites, folders, strict=True))
        ]
        if len(sites) > 1:
            replace_files(output, {SUMMARY_FILE: partial(write_table, _summary_table(outcomes))})
        journal.keep_on_close = any(outcome.error for outcome in outcomes) and len(sites) > 1
    return outcomes


def _summary_table(outcomes: list[SiteOutcome]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "SITE": [str(outcome.site) for outcome in outcomes],
            "FOLDER": [outcome.folder.name for outcome in outcomes],
            "STATUS": ["failed" if outcome.error else "done" for outcome in outcomes],
            "WARNINGS": pd.array([outcome.warnings for outcome in outcomes], "Int64"),
            "ERROR": [outcome.error for outcome in outcomes],
        }
    )
