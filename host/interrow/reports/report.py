"""The report of a run, report.html, which is one page that needs no network."""

from interrow.errors import format_count
from interrow.pipeline.registry import model_titles, unit_label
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


def render_report(results: RunResults) -> str:
    """Return the HTML of a run's report."""
    sections, data = build_plots(results)
    intervals = results.intervals
    flags = {
        name: intervals[column].value_counts().loc[lambda counts: counts > 0]
        for name in results.columns_used
        if (column := f"FLAG_{name.upper()}") in intervals
    }
    pivot, rule = PivotAdvice.from_results(results), applied_rule(results)
    days = format_daily_table(results, _DAYS_LISTED)
    return render_page(
        "report.html",
        results=results,
        first=intervals[START].iloc[0],
        last=intervals.index[-1],
        advice=irrigation_advice(results),
        rule=rule,
        pivot=pivot,
        zone_map=zone_map_data(pivot) if pivot else None,
        one_irt=single_irt_warning(results),
        notices=group_warnings(results, rule.warnings if rule else ()),
        quality=quality_report_data(results),
        headlines=run_headlines(results),
        days=days,
        footnote=filled_footnote(days),
        has_filled_days=any(name.endswith("_FILLED") for name in data["daily"]),
        sections=sections,
        data=data,
        interrow=cross_section_data(results),
        section_scores=score_sections(results),
        comparisons=compare_methods(results),
        quantities=QUANTITY_TITLES,
        flags=flags,
        titles=model_titles(),
        counted=format_count,
        max_intervals=MAX_PLOTTED_INTERVALS,
        unit_label=unit_label,
    )
