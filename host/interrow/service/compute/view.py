"""What the page shows of a site's latest days, made ahead so that the page opens at once."""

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

DAYS_SHOWN, _DAYS_OF_INTERVALS, _DAYS_LISTED = 31, 7, 7


def _read(results: SiteResults, name: str, last: int, days: int, *stamps: str) -> pd.DataFrame:
    text = b"".join(StoredTable(results, name, last - days + 1, last).iter_csv())
    table = pd.read_csv(io.BytesIO(text), low_memory=False)
    numbers = table.astype(dict.fromkeys(table.select_dtypes(int).columns, float)).copy()
    return numbers.assign(**{it: pd.to_datetime(table[it], format="ISO8601") for it in stamps})


def _as_kept(findings: RunResults, results: SiteResults) -> RunResults:
    """The days before the latest were run only to lead up to it. Those that were kept are truer."""
    last = int(row_days(findings.intervals)[-1])
    intervals = _read(results, "intervals", last, _DAYS_OF_INTERVALS, START, END).set_index(END)
    daily = _read(results, "daily", last, DAYS_SHOWN, "DATE").set_index("DATE")
    if zones := findings.zones:
        days = min(DAYS_SHOWN, MAX_ZONE_DAYS // zones.layout.zone_count)
        table = _read(results, "zones", last, days, "DATE")
        table["REASON"] = pd.Categorical(table["REASON"], list(REASON_NAMES.values()))
        # A day that closes before midnight has begun the next, which is judged only later.
        begun = zones.table[zones.table["DATE"] > table["DATE"].iloc[-1]]
        zones = zones._replace(table=pd.concat([table, begun], ignore_index=True))
    return replace(findings, intervals=intervals, daily=daily, zones=zones)


def _prescriptions(findings: RunResults, advice: PivotAdvice | None) -> dict[str, bytes]:
    writers = pivot_writers(findings.site, advice) if advice else {}
    writers.pop(ZONES_FILE, None)
    if not writers:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            write(Path(folder, name))
        return {name: Path(folder, name).read_bytes() for name in writers}


def render_page_files(
    findings: RunResults, results: SiteResults, site: str, now: float
) -> dict[str, bytes]:
    findings = _as_kept(findings, results)
    summary, advice = build_summary(findings, site, now), PivotAdvice.from_results(findings)
    sections, data = build_plots(findings, with_readings=True)
    days, files = format_daily_table(findings, _DAYS_LISTED), _prescriptions(findings, advice)
    fragment = render(
        "results.html",
        site=site,
        summary=summary,
        prescriptions=list(files),
        zone_map=zone_map_data(advice) if advice else None,
        one_irt=single_irt_warning(findings),
        sections=sections,
        data=data,
        days=days,
        footnote=filled_footnote(days),
        notes=warnings_by_urgency(findings),
        titles=model_titles(),
    )
    return files | {FRAGMENT_FILE: fragment.encode(), SUMMARY_FILE: json.dumps(summary).encode()}
