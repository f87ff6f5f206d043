"""What the report plots. page/plots.js draws these descriptions.

The report's plots of the field methods.
"""

import re
from itertools import cycle
from typing import Any

import pandas as pd

from interrow.inputs.table import Inputs
from interrow.irrigation.prescription import measure_of
from interrow.irrigation.rule import rule_of
from interrow.models.scaling import METHOD_TITLES, suffix
from interrow.models.uncertainty import COVERAGE
from interrow.pipeline.registry import METHODS
from interrow.pipeline.results import Findings
from interrow.reports.advice import measure_title
from interrow.reports.series import (
    BAND,
    COLOURS,
    LEAF,
    MEASURED,
    PALE,
    PENMAN,
    PRIESTLEY,
    SCALED,
    SOIL,
    WARM,
    Plot,
    Series,
    with_numbers,
)
from interrow.reports.summary import QUANTITIES, compare
from interrow.variables import MEASURED as VARIABLES
from interrow.variables import START, split_name, variable_of

_OF_MODELS = (*(it for it in COLOURS if it not in (MEASURED, PALE)), "#56b4e9", "#6a3d9a", PALE)


def side_by_side(findings: Findings) -> list[Plot]:
    plots = []
    for quantity, estimates in compare(findings).items():
        colours = cycle(_OF_MODELS)
        series = [
            Series(it.column, it.label, MEASURED, "dots")
            if it.column == quantity
            else Series(it.column, it.label, next(colours))
            for it in estimates
        ]
        plots.append(Plot(f"{QUANTITIES[quantity]} by every method", "mm", "daily", series))
    return plots


def own_results(findings: Findings) -> list[Plot]:
    inputs, plots = Inputs(findings.intervals, findings.site), []
    for name, columns in findings.method_columns.items():
        method = METHODS[name]
        table = findings.daily if method.is_daily else findings.intervals
        for figure in method.figures:
            drawn = [it for it in columns if re.fullmatch(figure.columns, it) and table[it].count()]
            series = [
                Series(it, it, colour, "line" if table[it].count() > len(table) / 4 else "dots")
                for it, colour in zip(drawn, cycle(_OF_MODELS))
            ]
            beside = [it if it in table else inputs.choose_measured(it) for it in figure.beside]
            series += [
                Series(it, it, colour, "dashed")
                for it, colour in zip(filter(None, beside), cycle((MEASURED, "#888888")))
            ]
            if drawn:
                rows = "daily" if method.is_daily else "intervals"
                plots.append(Plot(figure.title, figure.unit, rows, series))
    return plots


MOST_INTERVALS = 20_000
_MOST_SENSORS = 16
_NOT_A_READING = re.compile(r"_(END|LOGGER|F|CORR|TSEB|PIT|SECTION)(_|$)")
FLUX_NAMES = {
    "NETRAD": "Net radiation",
    "LE": "Latent heat",
    "H": "Sensible heat",
    "G": "Soil heat flux",
}


def _water_use(findings: Findings) -> Plot:
    answer, scaled, title = findings.answer, findings.one_reading, "Daily water use"
    has_balance = "ET_TSEB_PM" in findings.daily
    band = f"Band of input errors, {COVERAGE}"
    water = [
        Series(f"TRANSP_{answer}", "Transpiration", LEAF, "bar"),
        Series(f"EVAP_{answer}", "Evaporation", SOIL, "bar"),
        Series(f"ET_{answer}_LOW", band, BAND, "band", f"ET_{answer}_HIGH"),
        Series(f"ET_{answer.replace('PM', 'PT')}", "ET, Priestley-Taylor form", PRIESTLEY, "dots"),
        Series("ET", "Measured ET", MEASURED, "dots"),
        Series("ETO", "Reference ET, grass", PENMAN, "dashed" if has_balance else "line"),
    ]
    if not has_balance:
        water.append(Series("ETR", "Reference ET, alfalfa", LEAF))
    method = findings.site.scaling.method
    if scaled.occasional:
        title += f", scaled from one reading a day by {METHOD_TITLES[method]}"
        method = "temp" if method == "eto" else "eto"
    label = f"ET from {scaled.plain_time}" if scaled.plain_time else "ET"
    label += f" by {METHOD_TITLES[method]}"
    water.insert(3, Series(f"ET_{suffix('pm', method)}", label, SCALED, "dots"))
    return Plot(title, "mm", "daily", water)


def _thresholds(findings: Findings) -> dict[str, float]:
    """A fixed IRT's, as columns to plot, each named by its label."""
    if "irrigation" not in findings.used:
        return {}
    rule = rule_of(findings.site)
    steps = zip(rule.thresholds, rule.depths, strict=True)
    return {f"Over {threshold:g}: {depth:g} mm": threshold for threshold, depth in steps}


def _irrigation(findings: Findings) -> list[Plot]:
    if not (thresholds := _thresholds(findings)):
        return []
    rule = rule_of(findings.site)
    title = measure_title(rule, column := measure_of(rule))
    lines = [Series(label, label, MEASURED, "level") for label in thresholds]
    series = [Series(column, title, WARM, "bar"), *lines]
    return [Plot(f"{title} against the threshold", "min", "daily", series)]


def _modelled_style(findings: Findings) -> str:
    """A line through lone readings would draw nothing."""
    return "dots" if findings.one_reading.occasional else "line"


def _answer(findings: Findings) -> list[Plot]:
    temperatures = [
        Series("T_DRY", "Not transpiring", WARM, "dashed"),
        Series(f"T_SURFACE_{suffix('pm', 'temp')}", "Scaled from one reading", SCALED),
        Series("T_SURFACE", "Surface", MEASURED, _modelled_style(findings)),
        Series("T_BASELINE", "Well watered", PENMAN),
    ]
    return [
        _water_use(findings),
        Plot("Water stress", "CWSI", "intervals", [Series("CWSI", "CWSI", WARM, "dots")]),
        Plot("Surface temperature between its limits", "°C", "intervals", temperatures),
    ]


def _balance(findings: Findings) -> list[Plot]:
    colours, style = (MEASURED, PENMAN, WARM, SOIL), _modelled_style(findings)
    fluxes = [
        Series(f"{name}_TSEB_PM", label, colour, style)
        for (name, label), colour in zip(FLUX_NAMES.items(), colours, strict=True)
    ]
    sources = [
        Series("T_SOIL_TSEB_PM", "Soil", SOIL, style),
        Series("T_CANOPY_TSEB_PM", "Canopy", LEAF, style),
    ]
    if "tseb_pm" in findings.used:
        sources.append(Series(findings.used["tseb_pm"].get("TA", "TA"), "Air", PENMAN, "dashed"))
    pits = [Series(f"G0_PIT_{it.name}", f"Pit {it.name}", PALE) for it in findings.site.soil.pits]
    pits += [Series("G0", "Mean of pits", SOIL), Series("G0_LOGGER", "Logger", MEASURED, "dashed")]
    reference = [Series("ETO", "Grass", PENMAN), Series("ETR", "Alfalfa", LEAF)]
    plots = [
        Plot("Energy balance, Penman-Monteith form", "W/m²", "intervals", fluxes),
        Plot("Soil and canopy temperature", "°C", "intervals", sources),
        Plot("Soil heat flux at the surface", "W/m²", "intervals", pits),
    ]
    if "tseb_pm" not in findings.used and len(findings.intervals) > len(findings.daily):
        plots.append(Plot("Reference ET in each interval", "mm", "intervals", reference))
    return plots


def _comparisons(findings: Findings) -> list[Plot]:
    inputs = Inputs(findings.intervals, findings.site)
    scored = {score.modelled for score in findings.scores}
    plots, style = [], _modelled_style(findings)
    for name, label in FLUX_NAMES.items():
        models = [
            Series(f"{name}_TSEB_PM", "Penman-Monteith", PENMAN, style),
            Series(f"{name}_TSEB_PT", "Priestley-Taylor", PRIESTLEY, style),
            Series("G0" if name == "G" else "", "Pits", SOIL),
        ]
        models = [series for series in models if series.column in scored]
        if models and (measured := inputs.choose(name)):
            seen = Series(measured, "Measured", MEASURED, "dots")
            plots.append(Plot(label, "W/m²", "intervals", [*models, seen]))
            plots.append(Plot("Modelled against measured", "W/m²", "intervals", models, measured))
    return plots


def _readings(findings: Findings) -> list[Plot]:
    """A plot for each variable, with a line for each of its sensors."""
    sensors: dict[str, list[str]] = {}
    computed = {it for columns in findings.method_columns.values() for it in columns}
    for column in map(str, findings.intervals.columns):
        parts = None if column in computed else split_name(column)
        if parts and variable_of(column) and not _NOT_A_READING.search(parts[1]):
            sensors.setdefault(parts[0], []).append(column)
    plots = []
    for name, columns in sensors.items():
        shown = zip(columns[:_MOST_SENSORS], cycle(COLOURS))
        unit = {"1": "", "degC": "°C", "W/m2": "W/m²"}.get(unit := VARIABLES[name].unit, unit)
        plots.append(
            Plot(name, unit, "intervals", [Series(it, it, colour) for it, colour in shown])
        )
    return plots


def _with_breaks(intervals: pd.DataFrame) -> pd.DataFrame:
    """An empty row in each gap, so that no line is drawn across it."""
    starts = pd.DatetimeIndex(intervals[START])
    gaps = starts[1:][starts[1:] > intervals.index[:-1]]
    return intervals.reindex(intervals.index.union(gaps))


def describe_plots(
    findings: Findings, *, with_readings: bool = False
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    """The plots that have something to show, by section, and the numbers that they need."""
    recent = findings.intervals.tail(MOST_INTERVALS)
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
        builders |= {"scores": _comparisons, "side_by_side": side_by_side, "methods": own_results}
    return with_numbers({name: build(findings) for name, build in builders.items()}, tables)
