"""The outputs of a run."""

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
_AMERIFLUX = "ameriflux.csv"
_EXPORTS = (_AMERIFLUX, "intervals.parquet", "daily.parquet", "zones.parquet")


class WrittenOutputs(NamedTuple):
    exports: list[Path]
    notes: list[str]  # on the exports, and on files that could be taken for this run's


def _with_stamps(intervals: pd.DataFrame) -> pd.DataFrame:
    stamps = pd.DataFrame({START: intervals[START], END: intervals.index})
    return pd.concat([stamps, intervals.drop(columns=START)], axis="columns", sort=False)


def timestamped_rows(intervals: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows of intervals.csv, and the layout of their stamps."""
    rows = _with_stamps(intervals)
    whole_minutes = all((rows[name].dt.second == 0).all() for name in (START, END))
    return rows, MINUTE_FORMAT if whole_minutes else SECOND_FORMAT


def write_intervals(intervals: pd.DataFrame, path: Path) -> None:
    rows, layout = timestamped_rows(intervals)
    write_table(rows, path, layout)


def _parquet_writers(findings: RunResults) -> dict[str, Callable[[Path], object]]:
    from interrow.reports.parquet import write_parquet

    tables = {"intervals": _with_stamps(findings.intervals), "daily": findings.daily.reset_index()}
    if findings.zones:
        tables["zones"] = findings.zones.table
    offset = findings.site.site.utc_offset
    return {f"{name}.parquet": partial(write_parquet, it, offset) for name, it in tables.items()}


def provenance(site: Site, checksums: dict[str, str]) -> dict[str, Any]:
    """How every run.json begins."""
    return {
        "format": RUN_FORMAT,
        "version": __version__,
        "site_file": str(site.path),
        "inputs": [{"file": name, "sha256": it} for name, it in checksums.items()],
        "settings": site.model_dump(mode="json", by_alias=True),
    }


def _describe_run(findings: RunResults) -> dict[str, Any]:
    return provenance(findings.site, findings.checksums) | {
        "models_run": {
            name: {"columns": columns} for name, columns in findings.columns_used.items()
        },
        "models_skipped": findings.skip_reasons,
        "methods_not_set_up": findings.unconfigured,
        "comparisons": {
            quantity: [it._asdict() for it in estimates]
            for quantity, estimates in compare_methods(findings).items()
        },
        "scores": [score._asdict() for score in findings.scores],
        "section_scores": [score._asdict() for score in score_sections(findings)],
        **quality_json(findings),
        "warnings": findings.notes,
    }


def _is_from_last_run(path: Path) -> bool:
    """Whether the run.json beside it vouches for these very bytes."""
    try:
        recorded = json.loads(path.with_name("run.json").read_bytes())["pivot"]["sha256"]
        return path.is_file() and bool(recorded[path.name] == file_checksum(path))
    except (OSError, ValueError, LookupError, TypeError):
        return False


def write_outputs(
    findings: RunResults, folder: Path, exports: Collection[Export] = ()
) -> WrittenOutputs:
    exported, notes = _parquet_writers(findings) if Export.PARQUET in exports else {}, []
    if Export.AMERIFLUX in exports:
        base = AmeriFluxExport.from_results(findings)
        exported[_AMERIFLUX], notes = base.write, base.notes
        findings = replace(findings, notes=findings.notes + notes)
    advice = PivotAdvice.from_results(findings)
    of_pivot = pivot_writers(findings.site, advice) if advice else {}

    def write_run(path: Path) -> None:
        checksums = {name: file_checksum(path.with_name(name)) for name in of_pivot}
        pivot = {"pivot": pivot_json(advice) | {"sha256": checksums}} if advice else {}
        text = json.dumps(_describe_run(findings) | pivot, indent=2, allow_nan=False)
        path.write_text(text + "\n", encoding="utf-8")

    absent = [
        folder / name for name in (*PIVOT_FILES, *_EXPORTS) if name not in of_pivot | exported
    ]
    replace_files(
        folder,
        {
            "intervals.csv": lambda path: write_intervals(findings.intervals, path),
            "daily.csv": lambda path: write_table(findings.daily.reset_index(), path),
            **of_pivot,
            **exported,
            "report.html": lambda path: path.write_text(render_report(findings), encoding="utf-8"),
            "run.json": write_run,
        },
        protected=findings.checksums,
        stale=[path.name for path in absent if _is_from_last_run(path)],
    )
    left = [it for it in absent if it.is_file() and str(it.absolute()) not in findings.checksums]
    notes = notes + [f"{path} is not from this run. It was left as it is." for path in left]
    return WrittenOutputs([folder / name for name in exported], notes)
