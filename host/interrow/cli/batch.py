"""One command over many site files, each with a folder of its own."""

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
# From a site file to an output folder. It returns its warnings.
SiteTask = Callable[[Path, Path], list[str]]
# What tells one job from another: its command and options, and the files that those name.
JobIdentity = tuple[str, Sequence[Path]]


class SiteOutcome(NamedTuple):
    site: Path
    folder: Path
    warnings: int | None
    error: str | None


def output_folder_names(sites: Sequence[Path]) -> list[str]:
    """Each file's name, or its folder's if that is site.toml. Namesakes take on their folders'."""
    paths = [it.resolve().with_suffix("") for it in sites]
    parts = [(it.parent if it.name == "site" else it).parts[1:] or ("site",) for it in paths]
    lengths = [1] * len(parts)
    while True:
        names = ["-".join(it[-length:]) for it, length in zip(parts, lengths, strict=True)]
        counts = Counter([SUMMARY_FILE, *(name.casefold() for name in names)])
        clashing = [place for place, name in enumerate(names) if counts[name.casefold()] > 1]
        if not clashing:
            return names
        if all(lengths[place] >= len(parts[place]) for place in clashing):
            raise InputError(
                f"{sites[clashing[-1]]}: would share its output folder with another site. "
                "Name it once, or rename it."
            )
        for place in clashing:
            lengths[place] += 1


def _state_of(files: Sequence[Path]) -> list[str]:
    found = []
    for path in files:
        with suppress(OSError):
            status = path.stat()
            found.append(f"{path.resolve()} {status.st_size} {status.st_mtime_ns}")
    return found


def _inputs_state(path: Path) -> list[str]:
    files = [path]
    with suppress(InputError):  # its run will say what is wrong
        site = load_site(path)
        for pattern in list_file_patterns(dump_explicit_settings(site)):
            with suppress(InputError):
                files += find_files(site, Input(files=[pattern]), "")
    return _state_of(files)


def _outputs_state(folder: Path) -> list[str]:
    return _state_of(sorted(folder.glob("[!.]*")))


def _do(work: SiteTask, paths: tuple[Path, Path]) -> int:
    if not paths[0].parent.is_dir():
        raise InputError(
            f"{paths[0]}: its folder is not there. Check the path. "
            "A cluster's workers must see the same files as you do."
        )
    return len(work(*paths))


def run_sites(
    work: SiteTask, identity: JobIdentity, sites: Sequence[Path], output: Path, job: Job
) -> list[SiteOutcome]:
    """A lone site's outputs go straight into `output`.

    Until every site has succeeded, a repeat skips those whose inputs and outputs are unchanged.
    """
    if len(sites) > MAX_SITES:
        raise InputError(f"There are over {MAX_SITES:,} sites. Split them.")
    folders = [output / name for name in output_folder_names(sites)] if len(sites) > 1 else [output]
    command = [identity[0], *_state_of(identity[1])]
    keys = [fingerprint(*command, *_inputs_state(it)) for it in sites]
    found: dict[int, int | Failure] = {}
    with closing(open_journal(output, "sites")) as journal:
        for place, key in enumerate(keys):
            if kept := journal.get(key):
                warnings, state = json.loads(kept)
                if state == _outputs_state(folders[place]):
                    found[place] = warnings
        if found:
            job.notify(f"Resuming: {format_count(len(found), 'site')} already done.")
        left = [place for place in range(len(sites)) if place not in found]
        with job.open_pool(partial(_do, work)) as pool, job.progress("Sites", len(sites)) as show:
            for at, outcome in pool.map_unordered(
                (sites[it].absolute(), folders[it].absolute()) for it in left
            ):
                place = left[at]
                if not isinstance(outcome, Failure):
                    if state := _outputs_state(folders[place]):
                        journal.put(keys[place], json.dumps([outcome, state]))
                    else:
                        outcome = Failure(
                            f"{folders[place]}: was written on a worker, and is not seen here. "
                            "Choose an -o that every machine shares."
                        )
                found[place] = outcome
                show(len(found))
        outcomes = [
            SiteOutcome(site, folder, None, it.reason)
            if isinstance(it := found[place], Failure)
            else SiteOutcome(site, folder, it, None)
            for place, (site, folder) in enumerate(zip(sites, folders, strict=True))
        ]
        if len(sites) > 1:
            replace_files(output, {SUMMARY_FILE: partial(write_table, _summary(outcomes))})
        journal.keep_on_close = any(it.error for it in outcomes) and len(sites) > 1
    return outcomes


def _summary(outcomes: list[SiteOutcome]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "SITE": [str(it.site) for it in outcomes],
            "FOLDER": [it.folder.name for it in outcomes],
            "STATUS": ["failed" if it.error else "done" for it in outcomes],
            "WARNINGS": pd.array([it.warnings for it in outcomes], "Int64"),
            "ERROR": [it.error for it in outcomes],
        }
    )
