"""What the report plots. page/plots.js draws these descriptions.

The report's plots of the field methods.
"""

import re
from itertools import cycle
from typing import Any

import pandas as pd

from interrow.inputs.table import Inputs
from interrow.irrigation.prescription import stress_column
from interrow.irrigation.rule import resolve_rule
from interrow.models.scaling import SCALING_METHOD_TITLES, scaled_suffix
from interrow.models.uncertainty import CONFIDENCE_LABEL
from interrow.pipeline.registry import MODELS, primary_model, unit_label
from interrow.pipeline.results import RunResults
from interrow.reports.advice import stress_title
from interrow.reports.series import (
    BLACK,
    BLUE,
    BROWN,
    COLOURS,
    DARK_GREY,
    GREEN,
    LIGHT_GREY,
    ORANGE,
    PINK,
    RED,
    Plot,
    Series,
    attach_plot_data,
)
from interrow.reports.summary import QUANTITY_TITLES, compare_methods
from interrow.variables import START, find_variable, split_column_name

_OF_MODELS = (
    *(it for it in COLOURS if it not in (BLACK, LIGHT_GREY)),
    "#56b4e9",
    "#6a3d9a",
    LIGHT_GREY,
)


def method_comparison_plots(findings: RunResults) -> list[Plot]:
    plots = []
    for quantity, estimates in compare_methods(findings).items():
        colours = cycle(_OF_MODELS)
        series = [
            Series(it.column, it.label, BLACK, "dots")
            if it.column == quantity
            else Series(it.column, it.label, next(colours))
            for it in estimates
        ]
        plots.append(
            Plot(
                f"{QUANTITY_TITLES[quantity]} by every method",
                unit_label(quantity),
                "daily",
                series,
            )
        )
    return plots


def field_method_plots(findings: RunResults) -> list[Plot]:
    inputs, plots = Inputs(findings.intervals, findings.site), []
    for name, columns in findings.method_columns.items():
        method = MODELS[name]
        rows = "intervals" if set(columns) <= set(findings.intervals) else "daily"
        table = findings.intervals if rows == "intervals" else findings.daily
        for figure in method.figures:
            drawn = [it for it in columns if re.fullmatch(figure.columns, it) and table[it].count()]
            series = [
                Series(it, it, colour, "line" if table[it].count() > len(table) / 4 else "dots")
                for it, colour in zip(drawn, cycle(_OF_MODELS))
            ]
            beside = [
                it if it in table else inputs.find_measured_column(it) for it in figure.beside
            ]
            series += [
                Series(it, it, colour, "dashed")
                for it, colour in zip(filter(None, beside), cycle((BLACK, "#888888")))
            ]
            if drawn:
                plots.append(Plot(figure.title, unit_label(drawn[0]), rows, series))
    return plots


MAX_PLOTTED_INTERVALS = 20_000
_MOST_SENSORS = 16
_NOT_A_READING = re.compile(r"_(END|LOGGER|F|CORR|TSEB|PIT|SECTION)(_|$)")
FLUX_TITLES = {
    "NETRAD": "Net radiation",
    "LE": "Latent heat",
    "H": "Sensible heat",
    "G": "Soil heat flux",
}


def _water_use(findings: RunResults) -> Plot:
    answer, scaled, title = findings.primary_suffix, findings.scaling, "Daily water use"
    has_balance = primary_model(findings.site).daily_et in findings.daily
    band = f"Band of input errors, {CONFIDENCE_LABEL}"
    water = [
        Series(f"TRANSP_{answer}", "Transpiration", GREEN, "bar"),
        Series(f"EVAP_{answer}", "Evaporation", BROWN, "bar"),
        Series(f"ET_{answer}_LOW", band, DARK_GREY, "band", f"ET_{answer}_HIGH"),
        Series(f"ET_{answer.replace('PM', 'PT')}", "ET, Priestley-Taylor form", ORANGE, "dots"),
        Series("ET", "Measured ET", BLACK, "dots"),
        Series("ETO", "Reference ET, grass", BLUE, "dashed" if has_balance else "line"),
    ]
    if not has_balance:
        water.append(Series("ETR", "Reference ET, alfalfa", GREEN))
    method = findings.site.scaling.method
    if scaled.is_sparse:
        title += f", scaled from one reading a day by {SCALING_METHOD_TITLES[method]}"
        method = "temp" if method == "eto" else "eto"
    label = f"ET from {scaled.default_time}" if scaled.default_time else "ET"
    label += f" by {SCALING_METHOD_TITLES[method]}"
    water.insert(3, Series(f"ET_{scaled_suffix('pm', method)}", label, PINK, "dots"))
    return Plot(title, unit_label("ET"), "daily", water)


def _thresholds(findings: RunResults) -> dict[str, float]:
    """A fixed IRT's, as columns to plot, each named by its label."""
    if "irrigation" not in findings.columns_used:
        return {}
    rule = resolve_rule(findings.site)
    steps = zip(rule.thresholds, rule.depths, strict=True)
    return {f"Over {threshold:g}: {depth:g} mm": threshold for threshold, depth in steps}


def _irrigation(findings: RunResults) -> list[Plot]:
    if not (thresholds := _thresholds(findings)):
        return []
    rule = resolve_rule(findings.site)
    title = stress_title(rule, column := stress_column(rule))
    lines = [Series(label, label, BLACK, "level") for label in thresholds]
    series = [Series(column, title, RED, "bar"), *lines]
    return [Plot(f"{title} against the threshold", unit_label(column), "daily", series)]


def _modelled_style(findings: RunResults) -> str:
    """A line through lone readings would draw nothing."""
    return "dots" if findings.scaling.is_sparse else "line"


def _answer(findings: RunResults) -> list[Plot]:
    temperatures = [
        Series("T_DRY", "Not transpiring", RED, "dashed"),
        Series(f"T_SURFACE_{scaled_suffix('pm', 'temp')}", "Scaled from one reading", PINK),
        Series("T_SURFACE", "Surface", BLACK, _modelled_style(findings)),
        Series("T_BASELINE", "Well watered", BLUE),
    ]
    return [
        _water_use(findings),
        Plot("Water stress", "CWSI", "intervals", [Series("CWSI", "CWSI", RED, "dots")]),
        Plot(
            "Surface temperature between its limits",
            unit_label("T_SURFACE"),
            "intervals",
            temperatures,
        ),
    ]


def _balance(findings: RunResults) -> list[Plot]:
    colours, style = (BLACK, BLUE, RED, BROWN), _modelled_style(findings)
    model = primary_model(findings.site)
    suffix = model.suffixes[0]
    fluxes = [
        Series(f"{name}_{suffix}", label, colour, style)
        for (name, label), colour in zip(FLUX_TITLES.items(), colours, strict=True)
    ]
    sources = [
        Series(f"T_SOIL_{suffix}", "Soil", BROWN, style),
        Series(f"T_CANOPY_{suffix}", "Canopy", GREEN, style),
    ]
    if model.name in findings.columns_used:
        sources.append(
            Series(findings.columns_used[model.name].get("TA", "TA"), "Air", BLUE, "dashed")
        )
    pits = [
        Series(f"G0_PIT_{it.name}", f"Pit {it.name}", LIGHT_GREY) for it in findings.site.soil.pits
    ]
    pits += [Series("G0", "Mean of pits", BROWN), Series("G0_LOGGER", "Logger", BLACK, "dashed")]
    reference = [Series("ETO", "Grass", BLUE), Series("ETR", "Alfalfa", GREEN)]
    plots = [
        Plot("Energy balance, Penman-Monteith form", unit_label("LE"), "intervals", fluxes),
        Plot("Soil and canopy temperature", unit_label("T_SURFACE"), "intervals", sources),
        Plot("Soil heat flux at the surface", unit_label("G0"), "intervals", pits),
    ]
    if model.name not in findings.columns_used and len(findings.intervals) > len(findings.daily):
        plots.append(
            Plot("Reference ET in each interval", unit_label("ETO"), "intervals", reference)
        )
    return plots


def _comparisons(findings: RunResults) -> list[Plot]:
    inputs = Inputs(findings.intervals, findings.site)
    scored = {score.modelled for score in findings.scores}
    plots, style = [], _modelled_style(findings)
    for name, label in FLUX_TITLES.items():
        models = [
            Series(f"{name}_TSEB_PM", "Penman-Monteith", BLUE, style),
            Series(f"{name}_TSEB_PT", "Priestley-Taylor", ORANGE, style),
            Series("G0" if name == "G" else "", "Pits", BROWN),
        ]
        models = [series for series in models if series.column in scored]
        if models and (measured := inputs.find_column(name)):
            seen = Series(measured, "Measured", BLACK, "dots")
            plots.append(Plot(label, unit_label(name), "intervals", [*models, seen]))
            plots.append(
                Plot("Modelled against measured", unit_label(name), "intervals", models, measured)
            )
    return plots


def _readings(findings: RunResults) -> list[Plot]:
    """A plot for each variable, with a line for each of its sensors."""
    sensors: dict[str, list[str]] = {}
    computed = {it for columns in findings.method_columns.values() for it in columns}
    for column in map(str, findings.intervals.columns):
        parts = None if column in computed else split_column_name(column)
        if parts and find_variable(column) and not _NOT_A_READING.search(parts[1]):
            sensors.setdefault(parts[0], []).append(column)
    plots = []
    for name, columns in sensors.items():
        shown = zip(columns[:_MOST_SENSORS], cycle(COLOURS))
        plots.append(
            Plot(
                name,
                unit_label(name),
                "intervals",
                [Series(it, it, colour) for it, colour in shown],
            )
        )
    return plots


def _with_breaks(intervals: pd.DataFrame) -> pd.DataFrame:
    """An empty row in each gap, so that no line is drawn across it."""
    starts = pd.DatetimeIndex(intervals[START])
    gaps = starts[1:][starts[1:] > intervals.index[:-1]]
    return intervals.reindex(intervals.index.union(gaps))


def build_plots(
    findings: RunResults, *, with_readings: bool = False
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    """The plots that have something to show, by section, and the numbers that they need."""
    recent = findings.intervals.tail(MAX_PLOTTED_INTERVALS)
    tables = {
        "daily": findings.daily.assign(**_thresholds(findings)),
        "intervals": _with_breaks(recent),
    }
    builders = {
        "irrigation": _irrigation,
        "answer": _answer,
        "balance": _balance,
    }
    if with_readings:
        builders["readings"] = _readings
    else:
        builders |= {
            "scores": _comparisons,
            "side_by_side": method_comparison_plots,
            "methods": field_method_plots,
        }
    return attach_plot_data({name: build(findings) for name, build in builders.items()}, tables)
