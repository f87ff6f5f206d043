"""What the page shows of a site's latest days, made ahead so that the page opens at once."""

import io
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from interrow.irrigation.decisions import REASONS
from interrow.pipeline.results import MODEL_TITLES, Findings
from interrow.reports.advice import PivotAdvice, one_irt_caution
from interrow.reports.pivot_files import ZONES, pivot_writers
from interrow.reports.plots import describe_plots
from interrow.reports.summary import by_urgency, daily_table, filled_footnote
from interrow.reports.zone_map import MOST_ZONE_DAYS, describe_map
from interrow.service.compute.site import days_of
from interrow.service.compute.summary import summary_of
from interrow.service.results import FRAGMENT, SUMMARY, Results, Table
from interrow.service.web.templates import render
from interrow.variables import END, START

DAYS_SHOWN, _DAYS_OF_INTERVALS, _DAYS_LISTED = 31, 7, 7


def _read(results: Results, name: str, last: int, days: int, *stamps: str) -> pd.DataFrame:
    text = b"".join(Table(results, name, last - days + 1, last).as_csv())
    table = pd.read_csv(io.BytesIO(text), low_memory=False)
    numbers = table.astype(dict.fromkeys(table.select_dtypes(int).columns, float)).copy()
    return numbers.assign(**{it: pd.to_datetime(table[it], format="ISO8601") for it in stamps})


def _as_kept(findings: Findings, results: Results) -> Findings:
    """The days before the latest were run only to lead up to it. Those that were kept are truer."""
    last = int(days_of(findings.intervals)[-1])
    intervals = _read(results, "intervals", last, _DAYS_OF_INTERVALS, START, END).set_index(END)
    daily = _read(results, "daily", last, DAYS_SHOWN, "DATE").set_index("DATE")
    if zones := findings.zones:
        days = min(DAYS_SHOWN, MOST_ZONE_DAYS // zones.layout.zones)
        table = _read(results, "zones", last, days, "DATE")
        table["REASON"] = pd.Categorical(table["REASON"], list(REASONS.values()))
        # A day that closes before midnight has begun the next, which is judged only later.
        begun = zones.table[zones.table["DATE"] > table["DATE"].iloc[-1]]
        zones = zones._replace(table=pd.concat([table, begun], ignore_index=True))
    return replace(findings, intervals=intervals, daily=daily, zones=zones)


def _prescriptions(findings: Findings, advice: PivotAdvice | None) -> dict[str, bytes]:
    writers = pivot_writers(findings.site, advice) if advice else {}
    writers.pop(ZONES, None)
    if not writers:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            write(Path(folder, name))
        return {name: Path(folder, name).read_bytes() for name in writers}


def view_of(findings: Findings, results: Results, site: str, now: float) -> dict[str, bytes]:
    findings = _as_kept(findings, results)
    summary, advice = summary_of(findings, site, now), PivotAdvice.of(findings)
    sections, data = describe_plots(findings, with_readings=True)
    days, files = daily_table(findings, _DAYS_LISTED), _prescriptions(findings, advice)
    fragment = render(
        "results.html",
        site=site,
        summary=summary,
        prescriptions=list(files),
        zone_map=describe_map(advice) if advice else None,
        one_irt=one_irt_caution(findings),
        sections=sections,
        data=data,
        days=days,
        footnote=filled_footnote(days),
        notes=by_urgency(findings),
        titles=MODEL_TITLES,
    )
    return files | {FRAGMENT: fragment.encode(), SUMMARY: json.dumps(summary).encode()}
