"""report.html: one page that needs no network."""

from interrow.errors import format_count
from interrow.pipeline.registry import model_titles
from interrow.pipeline.results import RunResults
from interrow.reports.advice import PivotAdvice, applied_rule, irrigation_advice, single_irt_warning
from interrow.reports.cross_section import cross_section_data, score_sections
from interrow.reports.data_quality import quality_report_data
from interrow.reports.plots import MAX_PLOTTED_INTERVALS, build_plots
from interrow.reports.summary import (
    QUANTITY_TITLES,
    compare_methods,
    filled_footnote,
    format_daily_table,
    group_warnings,
    run_headlines,
)
from interrow.reports.templates import render_page
from interrow.reports.zone_map import zone_map_data
from interrow.variables import START

_DAYS_LISTED = 31


def render_report(findings: RunResults) -> str:
    sections, data = build_plots(findings)
    intervals = findings.intervals
    flags = {
        name: intervals[column].value_counts().loc[lambda counts: counts > 0]
        for name in findings.columns_used
        if (column := f"FLAG_{name.upper()}") in intervals
    }
    pivot, rule = PivotAdvice.from_results(findings), applied_rule(findings)
    days = format_daily_table(findings, _DAYS_LISTED)
    return render_page(
        "report.html",
        findings=findings,
        first=intervals[START].iloc[0],
        last=intervals.index[-1],
        answer=irrigation_advice(findings),
        rule=rule,
        pivot=pivot,
        zone_map=zone_map_data(pivot) if pivot else None,
        one_irt=single_irt_warning(findings),
        notices=group_warnings(findings, rule.warnings if rule else ()),
        quality=quality_report_data(findings),
        headlines=run_headlines(findings),
        days=days,
        footnote=filled_footnote(days),
        has_filled_days=any(name.endswith("_FILLED") for name in data["daily"]),
        sections=sections,
        data=data,
        interrow=cross_section_data(findings),
        section_scores=score_sections(findings),
        comparisons=compare_methods(findings),
        quantities=QUANTITY_TITLES,
        flags=flags,
        titles=model_titles(),
        counted=format_count,
        most_intervals=MAX_PLOTTED_INTERVALS,
    )
