"""Rendering a site's latest results in advance, so that its page opens at once."""

import io
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from interrow.irrigation.decisions import REASON_NAMES
from interrow.pipeline.registry import model_titles
from interrow.pipeline.results import RunResults
from interrow.reports.advice import PivotAdvice, single_irt_warning
from interrow.reports.pivot_files import ZONES_FILE, pivot_writers
from interrow.reports.plots import build_plots
from interrow.reports.summary import filled_footnote, format_daily_table, warnings_by_urgency
from interrow.reports.zone_map import MAX_ZONE_DAYS, zone_map_data
from interrow.service.compute.site import row_days
from interrow.service.compute.summary import build_summary
from interrow.service.results import FRAGMENT_FILE, SUMMARY_FILE, SiteResults, StoredTable
from interrow.service.web.templates import render
from interrow.variables import END, START

DAYS_SHOWN = 31  # in the daily plots and the zone map
_DAYS_OF_INTERVALS = 7  # in the plots of intervals
_DAYS_LISTED = 7  # in the table of days


def _read_stored_table(
    results: SiteResults, name: str, last: int, days: int, *time_columns: str
) -> pd.DataFrame:
    """Return the `days` days up to `last` of a stored table, with `time_columns` as times."""
    text = b"".join(StoredTable(results, name, last - days + 1, last).iter_csv())
    table = pd.read_csv(io.BytesIO(text), low_memory=False)
    numbers = table.astype(dict.fromkeys(table.select_dtypes(int).columns, float)).copy()
    return numbers.assign(
        **{column: pd.to_datetime(table[column], format="ISO8601") for column in time_columns}
    )


def _with_stored_days(run_results: RunResults, results: SiteResults) -> RunResults:
    """Return the run's results with their tables replaced by those in the results file.

    The run's earlier days only led up to its window, so the stored ones are more accurate.
    """
    last = int(row_days(run_results.intervals)[-1])
    intervals = _read_stored_table(
        results, "intervals", last, _DAYS_OF_INTERVALS, START, END
    ).set_index(END)
    daily = _read_stored_table(results, "daily", last, DAYS_SHOWN, "DATE").set_index("DATE")
    if zones := run_results.zones:
        days = min(DAYS_SHOWN, MAX_ZONE_DAYS // zones.layout.zone_count)
        table = _read_stored_table(results, "zones", last, days, "DATE")
        table["REASON"] = pd.Categorical(table["REASON"], list(REASON_NAMES.values()))
        # If the decision day closes before midnight, the next one has begun but is not stored yet.
        begun = zones.table[zones.table["DATE"] > table["DATE"].iloc[-1]]
        zones = zones._replace(table=pd.concat([table, begun], ignore_index=True))
    return replace(run_results, intervals=intervals, daily=daily, zones=zones)


def _prescription_files(run_results: RunResults, advice: PivotAdvice | None) -> dict[str, bytes]:
    writers = pivot_writers(run_results.site, advice) if advice else {}
    writers.pop(ZONES_FILE, None)
    if not writers:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            write(Path(folder, name))
        return {name: Path(folder, name).read_bytes() for name in writers}


def render_page_files(
    run_results: RunResults, results: SiteResults, site: str, now: float
) -> dict[str, bytes]:
    """Return the site's HTML fragment, JSON summary and any prescriptions, by file name."""
    run_results = _with_stored_days(run_results, results)
    summary, advice = build_summary(run_results, site, now), PivotAdvice.from_results(run_results)
    sections, data = build_plots(run_results, with_readings=True)
    days, files = (
        format_daily_table(run_results, _DAYS_LISTED),
        _prescription_files(run_results, advice),
    )
    fragment = render(
        "results.html",
        site=site,
        summary=summary,
        prescriptions=list(files),
        zone_map=zone_map_data(advice) if advice else None,
        single_irt_warning=single_irt_warning(run_results),
        sections=sections,
        data=data,
        days=days,
        footnote=filled_footnote(days),
        notes=warnings_by_urgency(run_results),
        titles=model_titles(),
    )
    return files | {FRAGMENT_FILE: fragment.encode(), SUMMARY_FILE: json.dumps(summary).encode()}
