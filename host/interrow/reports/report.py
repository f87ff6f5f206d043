"""report.html: one page that needs no network."""

from interrow.errors import counted
from interrow.pipeline.results import MODEL_TITLES, Findings
from interrow.reports.advice import PivotAdvice, irrigators_answer, one_irt_caution, rule_used
from interrow.reports.cross_section import describe_interrow, section_scores
from interrow.reports.data_quality import describe_quality
from interrow.reports.plots import MOST_INTERVALS, describe_plots
from interrow.reports.summary import (
    QUANTITIES,
    compare,
    daily_table,
    filled_footnote,
    headlines,
    place_notices,
)
from interrow.reports.templates import render_page
from interrow.reports.zone_map import describe_map
from interrow.variables import START

_DAYS_LISTED = 31


def render_report(findings: Findings) -> str:
    sections, data = describe_plots(findings)
    intervals = findings.intervals
    flags = {
        name: intervals[column].value_counts().loc[lambda counts: counts > 0]
        for name in findings.used
        if (column := f"FLAG_{name.upper()}") in intervals
    }
    pivot, rule = PivotAdvice.of(findings), rule_used(findings)
    days = daily_table(findings, _DAYS_LISTED)
    return render_page(
        "report.html",
        findings=findings,
        first=intervals[START].iloc[0],
        last=intervals.index[-1],
        answer=irrigators_answer(findings),
        rule=rule,
        pivot=pivot,
        zone_map=describe_map(pivot) if pivot else None,
        one_irt=one_irt_caution(findings),
        notices=place_notices(findings, rule.cautions if rule else ()),
        quality=describe_quality(findings),
        headlines=headlines(findings),
        days=days,
        footnote=filled_footnote(days),
        has_filled_days=any(name.endswith("_FILLED") for name in data["daily"]),
        sections=sections,
        data=data,
        interrow=describe_interrow(findings),
        section_scores=section_scores(findings),
        comparisons=compare(findings),
        quantities=QUANTITIES,
        flags=flags,
        titles=MODEL_TITLES,
        counted=counted,
        most_intervals=MOST_INTERVALS,
    )
