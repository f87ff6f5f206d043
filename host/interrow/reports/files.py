"""Writing of a run's output folder: the tables, the exports, report.html and run.json."""

import json
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from interrow.files import file_checksum, replace_files
from interrow.pipeline.results import RunResults
from interrow.reports.advice import PivotAdvice
from interrow.reports.ameriflux import AmeriFluxExport
from interrow.reports.cross_section import score_sections
from interrow.reports.data_quality import quality_json
from interrow.reports.exports import Export
from interrow.reports.pivot_files import PIVOT_FILES, pivot_json, pivot_writers
from interrow.reports.report import render_report
from interrow.reports.summary import compare_methods
from interrow.reports.tables import MINUTE_FORMAT, SECOND_FORMAT, write_table
from interrow.site.file import Site
from interrow.variables import END, START
from interrow.version import __version__

RUN_FORMAT = 1
_AMERIFLUX_FILE = "ameriflux.csv"
_EXPORT_FILES = (_AMERIFLUX_FILE, "intervals.parquet", "daily.parquet", "zones.parquet")


class WrittenOutputs(NamedTuple):
    """The paths of the exports that were written, and notes for the user."""

    exports: list[Path]
    notes: list[str]  # on the exports, and on older files that could be mistaken for this run's


def _with_timestamps(intervals: pd.DataFrame) -> pd.DataFrame:
    stamps = pd.DataFrame({START: intervals[START], END: intervals.index})
    return pd.concat([stamps, intervals.drop(columns=START)], axis="columns", sort=False)


def timestamped_rows(intervals: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the rows of intervals.csv, and the format of their timestamps."""
    rows = _with_timestamps(intervals)
    whole_minutes = all((rows[name].dt.second == 0).all() for name in (START, END))
    return rows, MINUTE_FORMAT if whole_minutes else SECOND_FORMAT


def write_intervals(intervals: pd.DataFrame, path: Path) -> None:
    """Write a table of intervals as CSV, with both timestamps first."""
    rows, date_format = timestamped_rows(intervals)
    write_table(rows, path, date_format)


def _parquet_writers(results: RunResults) -> dict[str, Callable[[Path], object]]:
    from interrow.reports.parquet import write_parquet

    tables = {
        "intervals": _with_timestamps(results.intervals),
        "daily": results.daily.reset_index(),
    }
    if results.zones:
        tables["zones"] = results.zones.table
    offset = results.site.site.utc_offset
    return {
        f"{name}.parquet": partial(write_parquet, table, offset) for name, table in tables.items()
    }


def provenance(site: Site, checksums: dict[str, str]) -> dict[str, Any]:
    """Return the entries that begin every run.json: the version, the inputs and the settings."""
    return {
        "format": RUN_FORMAT,
        "version": __version__,
        "site_file": str(site.path),
        "inputs": [{"file": name, "sha256": checksum} for name, checksum in checksums.items()],
        "settings": site.model_dump(mode="json", by_alias=True),
    }


def _describe_run(results: RunResults) -> dict[str, Any]:
    return provenance(results.site, results.checksums) | {
        "models_run": {
            name: {"columns": columns} for name, columns in results.columns_used.items()
        },
        "models_skipped": results.skip_reasons,
        "methods_not_set_up": results.unconfigured,
        "comparisons": {
            quantity: [estimate._asdict() for estimate in estimates]
            for quantity, estimates in compare_methods(results).items()
        },
        "scores": [score._asdict() for score in results.scores],
        "section_scores": [score._asdict() for score in score_sections(results)],
        **quality_json(results),
        "warnings": results.notes,
    }


def _is_from_last_run(path: Path) -> bool:
    """Return whether the run.json beside a file records that file's checksum."""
    try:
        recorded = json.loads(path.with_name("run.json").read_bytes())["pivot"]["sha256"]
        return path.is_file() and bool(recorded[path.name] == file_checksum(path))
    except (OSError, ValueError, LookupError, TypeError):
        return False


def write_outputs(
    results: RunResults, folder: Path, exports: Collection[Export] = ()
) -> WrittenOutputs:
    """Write a run's files to `folder`, and remove any pivot files that the last run left."""
    exported, notes = _parquet_writers(results) if Export.PARQUET in exports else {}, []
    if Export.AMERIFLUX in exports:
        ameriflux = AmeriFluxExport.from_results(results)
        exported[_AMERIFLUX_FILE], notes = ameriflux.write, ameriflux.notes
        results = replace(results, notes=results.notes + notes)
    advice = PivotAdvice.from_results(results)
    pivot_files = pivot_writers(results.site, advice) if advice else {}

    def write_run(path: Path) -> None:
        checksums = {name: file_checksum(path.with_name(name)) for name in pivot_files}
        pivot = {"pivot": pivot_json(advice) | {"sha256": checksums}} if advice else {}
        text = json.dumps(_describe_run(results) | pivot, indent=2, allow_nan=False)
        path.write_text(text + "\n", encoding="utf-8")

    absent = [
        folder / name
        for name in (*PIVOT_FILES, *_EXPORT_FILES)
        if name not in pivot_files | exported
    ]
    replace_files(
        folder,
        {
            "intervals.csv": lambda path: write_intervals(results.intervals, path),
            "daily.csv": lambda path: write_table(results.daily.reset_index(), path),
            **pivot_files,
            **exported,
            "report.html": lambda path: path.write_text(render_report(results), encoding="utf-8"),
            "run.json": write_run,
        },
        protected=results.checksums,
        stale=[path.name for path in absent if _is_from_last_run(path)],
    )
    leftovers = [
        path for path in absent if path.is_file() and str(path.absolute()) not in results.checksums
    ]
    notes = notes + [f"{path} is not from this run. It was left as it is." for path in leftovers]
    return WrittenOutputs([folder / name for name in exported], notes)
