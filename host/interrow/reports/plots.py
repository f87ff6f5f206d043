"""Descriptions of the plots in a run's report, which page/plots.js draws.

Each function lists the series that a section could show, and `build_plots` keeps those that have
data.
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

MAX_PLOTTED_INTERVALS = 20_000
FLUX_TITLES = {
    "NETRAD": "Net radiation",
    "LE": "Latent heat",
    "H": "Sensible heat",
    "G": "Soil heat flux",
}
_MAX_SENSORS = 16
_NOT_A_READING = re.compile(r"_(END|LOGGER|F|CORR|TSEB|PIT|SECTION)(_|$)")
_MODEL_COLOURS = (
    *(colour for colour in COLOURS if colour not in (BLACK, LIGHT_GREY)),
    "#56b4e9",
    "#6a3d9a",
    LIGHT_GREY,
)


def method_comparison_plots(results: RunResults) -> list[Plot]:
    """Return a plot of every method's daily estimates for each quantity of water use."""
    plots = []
    for quantity, estimates in compare_methods(results).items():
        colours = cycle(_MODEL_COLOURS)
        series = [
            Series(estimate.column, estimate.label, BLACK, "dots")
            if estimate.column == quantity
            else Series(estimate.column, estimate.label, next(colours))
            for estimate in estimates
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


def field_method_plots(results: RunResults) -> list[Plot]:
    """Return the plots that the field methods declare in their `figures`."""
    inputs, plots = Inputs(results.intervals, results.site), []
    for name, columns in results.method_columns.items():
        model = MODELS[name]
        rows = "intervals" if set(columns) <= set(results.intervals) else "daily"
        table = results.intervals if rows == "intervals" else results.daily
        for figure in model.figures:
            drawn = [
                column
                for column in columns
                if re.fullmatch(figure.columns, column) and table[column].count()
            ]
            series = [
                Series(
                    column,
                    column,
                    colour,
                    "line" if table[column].count() > len(table) / 4 else "dots",
                )
                for column, colour in zip(drawn, cycle(_MODEL_COLOURS))
            ]
            beside = [
                column if column in table else inputs.find_measured_column(column)
                for column in figure.beside
            ]
            series += [
                Series(column, column, colour, "dashed")
                for column, colour in zip(filter(None, beside), cycle((BLACK, "#888888")))
            ]
            if drawn:
                plots.append(Plot(figure.title, unit_label(drawn[0]), rows, series))
    return plots


def _water_use_plot(results: RunResults) -> Plot:
    suffix, scaled, title = results.primary_suffix, results.scaling, "Daily water use"
    has_balance = primary_model(results.site).daily_et in results.daily
    band = f"Band of input errors, {CONFIDENCE_LABEL}"
    water = [
        Series(f"TRANSP_{suffix}", "Transpiration", GREEN, "bar"),
        Series(f"EVAP_{suffix}", "Evaporation", BROWN, "bar"),
        Series(f"ET_{suffix}_LOW", band, DARK_GREY, "band", f"ET_{suffix}_HIGH"),
        Series(f"ET_{suffix.replace('PM', 'PT')}", "ET, Priestley-Taylor form", ORANGE, "dots"),
        Series("ET", "Measured ET", BLACK, "dots"),
        Series("ETO", "Reference ET, grass", BLUE, "dashed" if has_balance else "line"),
    ]
    if not has_balance:
        water.append(Series("ETR", "Reference ET, alfalfa", GREEN))
    method = results.site.scaling.method
    if scaled.has_single_readings:
        title += f", scaled from one reading a day by {SCALING_METHOD_TITLES[method]}"
        method = "temp" if method == "eto" else "eto"
    label = f"ET from {scaled.default_time}" if scaled.default_time else "ET"
    label += f" by {SCALING_METHOD_TITLES[method]}"
    water.insert(3, Series(f"ET_{scaled_suffix('pm', method)}", label, PINK, "dots"))
    return Plot(title, unit_label("ET"), "daily", water)


def _threshold_levels(results: RunResults) -> dict[str, float]:
    """Return the stress thresholds of a fixed infrared thermometer, by their labels in the plot."""
    if "irrigation" not in results.columns_used:
        return {}
    rule = resolve_rule(results.site)
    steps = zip(rule.thresholds, rule.depths, strict=True)
    return {f"Over {threshold:g}: {depth:g} mm": threshold for threshold, depth in steps}


def _irrigation_plots(results: RunResults) -> list[Plot]:
    if not (thresholds := _threshold_levels(results)):
        return []
    rule = resolve_rule(results.site)
    title = stress_title(rule, column := stress_column(rule))
    lines = [Series(label, label, BLACK, "level") for label in thresholds]
    series = [Series(column, title, RED, "bar"), *lines]
    return [Plot(f"{title} against the threshold", unit_label(column), "daily", series)]


def _modelled_style(results: RunResults) -> str:
    """Return dots for sparse readings, since a line through isolated points draws nothing."""
    return "dots" if results.scaling.has_single_readings else "line"


def _headline_plots(results: RunResults) -> list[Plot]:
    temperatures = [
        Series("T_DRY", "Not transpiring", RED, "dashed"),
        Series(f"T_SURFACE_{scaled_suffix('pm', 'temp')}", "Scaled from one reading", PINK),
        Series("T_SURFACE", "Surface", BLACK, _modelled_style(results)),
        Series("T_BASELINE", "Well watered", BLUE),
    ]
    return [
        _water_use_plot(results),
        Plot("Water stress", "CWSI", "intervals", [Series("CWSI", "CWSI", RED, "dots")]),
        Plot(
            "Surface temperature between its limits",
            unit_label("T_SURFACE"),
            "intervals",
            temperatures,
        ),
    ]


def _energy_balance_plots(results: RunResults) -> list[Plot]:
    colours, style = (BLACK, BLUE, RED, BROWN), _modelled_style(results)
    model = primary_model(results.site)
    suffix = model.suffixes[0]
    fluxes = [
        Series(f"{name}_{suffix}", label, colour, style)
        for (name, label), colour in zip(FLUX_TITLES.items(), colours, strict=True)
    ]
    sources = [
        Series(f"T_SOIL_{suffix}", "Soil", BROWN, style),
        Series(f"T_CANOPY_{suffix}", "Canopy", GREEN, style),
    ]
    if model.name in results.columns_used:
        sources.append(
            Series(results.columns_used[model.name].get("TA", "TA"), "Air", BLUE, "dashed")
        )
    pits = [
        Series(f"G0_PIT_{pit.name}", f"Pit {pit.name}", LIGHT_GREY)
        for pit in results.site.soil.pits
    ]
    pits += [Series("G0", "Mean of pits", BROWN), Series("G0_LOGGER", "Logger", BLACK, "dashed")]
    reference = [Series("ETO", "Grass", BLUE), Series("ETR", "Alfalfa", GREEN)]
    plots = [
        Plot("Energy balance, Penman-Monteith form", unit_label("LE"), "intervals", fluxes),
        Plot("Soil and canopy temperature", unit_label("T_SURFACE"), "intervals", sources),
        Plot("Soil heat flux at the surface", unit_label("G0"), "intervals", pits),
    ]
    if model.name not in results.columns_used and len(results.intervals) > len(results.daily):
        plots.append(
            Plot("Reference ET in each interval", unit_label("ETO"), "intervals", reference)
        )
    return plots


def _measurement_comparison_plots(results: RunResults) -> list[Plot]:
    inputs = Inputs(results.intervals, results.site)
    scored = {score.modelled for score in results.scores}
    plots, style = [], _modelled_style(results)
    for name, label in FLUX_TITLES.items():
        models = [
            Series(f"{name}_TSEB_PM", "Penman-Monteith", BLUE, style),
            Series(f"{name}_TSEB_PT", "Priestley-Taylor", ORANGE, style),
            Series("G0" if name == "G" else "", "Pits", BROWN),
        ]
        models = [series for series in models if series.column in scored]
        if models and (measured := inputs.find_column(name)):
            measured_series = Series(measured, "Measured", BLACK, "dots")
            plots.append(Plot(label, unit_label(name), "intervals", [*models, measured_series]))
            plots.append(
                Plot("Modelled against measured", unit_label(name), "intervals", models, measured)
            )
    return plots


def _sensor_plots(results: RunResults) -> list[Plot]:
    """Return a plot for each variable, with a line for each of its sensors."""
    sensors: dict[str, list[str]] = {}
    computed = {column for columns in results.method_columns.values() for column in columns}
    for column in map(str, results.intervals.columns):
        parts = None if column in computed else split_column_name(column)
        if parts and find_variable(column) and not _NOT_A_READING.search(parts[1]):
            sensors.setdefault(parts[0], []).append(column)
    plots = []
    for name, columns in sensors.items():
        shown = zip(columns[:_MAX_SENSORS], cycle(COLOURS))
        plots.append(
            Plot(
                name,
                unit_label(name),
                "intervals",
                [Series(column, column, colour) for column, colour in shown],
            )
        )
    return plots


def _with_breaks(intervals: pd.DataFrame) -> pd.DataFrame:
    """Return the table with an empty row in each gap, so that no line is drawn across it."""
    starts = pd.DatetimeIndex(intervals[START])
    gaps = starts[1:][starts[1:] > intervals.index[:-1]]
    return intervals.reindex(intervals.index.union(gaps))


def build_plots(
    results: RunResults, *, with_readings: bool = False
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    """Return the plots that have something to show, by section, and the data that they need.

    `with_readings` gives plots of every sensor in place of the comparisons and field methods.
    """
    recent = results.intervals.tail(MAX_PLOTTED_INTERVALS)
    tables = {
        "daily": results.daily.assign(**_threshold_levels(results)),
        "intervals": _with_breaks(recent),
    }
    builders = {
        "irrigation": _irrigation_plots,
        "answer": _headline_plots,
        "balance": _energy_balance_plots,
    }
    if with_readings:
        builders["readings"] = _sensor_plots
    else:
        builders |= {
            "scores": _measurement_comparison_plots,
            "side_by_side": method_comparison_plots,
            "methods": field_method_plots,
        }
    return attach_plot_data({name: build(results) for name, build in builders.items()}, tables)
