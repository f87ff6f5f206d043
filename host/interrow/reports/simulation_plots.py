"""Descriptions of the plots in a simulation's report.

page/plots.js draws the plots against time. page/simulation.js draws the heat maps of depth against
time, and the mean day of each growth stage.
"""

from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.reports.plots import FLUX_TITLES, MAX_PLOTTED_INTERVALS
from interrow.reports.series import (
    BLACK,
    BLUE,
    BROWN,
    GREEN,
    LIGHT_GREY,
    RED,
    Plot,
    Series,
    attach_plot_data,
    title_with_depth,
    variable_unit,
)
from interrow.reports.simulation_crops import crop_plots
from interrow.simulation.pairs import modelled_column, root_zone_water
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import daily_means

_MAX_LAYERS = 12
_MAX_DAYS_BY_INTERVAL = 15  # The heat maps of a longer simulation show daily means.
_MAX_HEATMAP_TIMES = 1500
_STAGES = ("Bare or emerging", "Growing", "Full canopy", "Declining")
_BARE_FRACTION, _FULL_FRACTION = 0.1, 0.8  # of the greatest leaf area
_TITLES = FLUX_TITLES | {
    "T_SURFACE": "Surface temperature",
    "SWC": "Soil water",
    "TS": "Soil temperature",
    "EVAP": "Evaporation",
    "TRANSP": "Transpiration",
    "LAI": "Leaf area index",
    "BIOMASS": "Biomass",
    "GRAIN": "Grain",
    "CANOPY_HEIGHT": "Canopy height",
}


def _water_plots(model: str) -> list[Plot]:
    used = [
        Series(f"TRANSP_{model}", "Transpiration", GREEN, "bar"),
        Series(f"EVAP_{model}", "Evaporation", BROWN, "bar"),
        Series(f"TRANSP_POTENTIAL_{model}", "Transpiration, unstressed", BLACK, "dashed"),
    ]
    depletion = [
        Series("P", "Rain", LIGHT_GREY, "bar"),
        Series("IRRIGATION", "Irrigation", BLUE, "bar"),
        Series(f"DEPLETION_{model}", "Depletion", RED),
        Series("ALLOWED", "Allowed", BLACK, "dashed"),
        Series(f"AVAILABLE_{model}", "Wilting point", BROWN, "dashed"),
    ]
    return [
        Plot("Root-zone depletion", variable_unit("P"), "daily", depletion),
        Plot("Daily water use", variable_unit("ET"), "daily", used),
    ]


def _energy_plots(model: str) -> list[Plot]:
    colours = zip(FLUX_TITLES.items(), (BLACK, BLUE, RED, BROWN), strict=True)
    fluxes = [Series(f"{name}_{model}", label, colour) for (name, label), colour in colours]
    temperatures = [Series(column, "Air", BLUE, "dashed") for column in ("TA", "TA_F")]
    if model == "LSHM":
        temperatures.append(Series("T_SURFACE_LSHM", "Surface", RED))
    else:
        temperatures += [
            Series("T_SOIL_SHAW", "Soil", BROWN),
            Series("T_CANOPY_SHAW", "Canopy", GREEN),
        ]
    return [
        Plot("Energy balance", variable_unit("LE"), "intervals", fluxes),
        Plot("Temperature", variable_unit("TA"), "intervals", temperatures),
    ]


class _Comparisons:
    """Plots of modelled against measured values, and the tables that hold their columns."""

    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        self.tables = tables
        self.plots: list[Plot] = []

    def add(
        self, title: str, unit: str, table: str, modelled: Any, measured: "pd.Series[Any]"
    ) -> None:
        """Add a plot, and add its two columns to the named table. Replicates are averaged."""
        modelled_name, measured_name = (
            f"{prefix} {len(self.plots)}" for prefix in ("modelled", "measured")
        )
        self.tables[table] = self.tables[table].assign(
            **{modelled_name: modelled, measured_name: measured.groupby(level=0).mean()}
        )
        style = "dots" if table == "intervals" else "points"
        series = [
            Series(modelled_name, "Modelled", BLUE),
            Series(measured_name, "Measured", BLACK, style),
        ]
        self.plots.append(Plot(title, unit, table, series))


def _add_comparisons(run: ColumnRun, pairs: pd.DataFrame, comparisons: _Comparisons) -> None:
    zone = root_zone_water(pairs, run.root_depth)
    if len(zone):
        comparisons.add(
            "Water in the root zone",
            variable_unit("P"),
            "daily",
            zone["MODELLED"],
            zone["MEASURED"],
        )
        comparisons.plots[-1].series[0] = comparisons.plots[-1].series[0]._replace(style="points")
    layer_count = 0
    for key, rows in pairs.groupby(["VARIABLE", "PERIOD", "TOP", "BOTTOM"], dropna=False):
        variable, period, (top, bottom) = str(key[0]), key[1], rows[["TOP", "BOTTOM"]].iloc[0]
        title, table = _TITLES.get(variable, variable), "intervals" if period == "all" else "daily"
        if pd.notna(top):
            if (layer_count := layer_count + 1) > _MAX_LAYERS:
                continue
            title = title_with_depth(title, top, bottom)
            values = run.trajectory.soil_series(variable, (top, bottom))
            modelled = pd.Series(values, run.intervals.index)
            if table == "daily":
                modelled = pd.Series(daily_means(run.forcing, values), run.daily.index)
        elif table == "daily":
            modelled = run.daily[str(modelled_column(run, variable))]
        else:
            modelled = run.intervals[f"{variable}_{run.model}"]
        comparisons.add(
            title, variable_unit(variable), table, modelled, rows.set_index("TIME")["MEASURED"]
        )


def build_simulation_plots(
    run: ColumnRun, pairs: pd.DataFrame
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    """Return the plots against time, by section, and the data that they need."""
    allowed = run.settings.allowed_depletion * run.daily[f"AVAILABLE_{run.model}"]
    comparisons = _Comparisons(
        {
            "daily": run.daily.assign(ALLOWED=allowed),
            "intervals": run.intervals.tail(MAX_PLOTTED_INTERVALS),
        }
    )
    _add_comparisons(run, pairs, comparisons)
    sections = {
        "water": _water_plots(run.model),
        "energy": _energy_plots(run.model),
        "scores": comparisons.plots,
    }
    return attach_plot_data(sections | {"crops": crop_plots(run)}, comparisons.tables)


def depth_heatmaps(run: ColumnRun) -> list[dict[str, Any]]:
    """Return the data of the heat maps of soil water and temperature, by depth and time."""
    is_short = len(run.daily) <= _MAX_DAYS_BY_INTERVAL
    times = pd.DatetimeIndex(run.intervals.index if is_short else run.daily.index)
    shown = slice(None, None, len(times) // _MAX_HEATMAP_TIMES + 1)
    heatmaps = []
    for variable in ("SWC", "TS"):
        values = np.column_stack(
            [run.trajectory.soil_series(variable, layer) for layer in run.plotted_layers]
        )
        values = values if is_short else daily_means(run.forcing, values)
        heatmaps.append(
            {
                "variable": variable,
                "title": _TITLES[variable],
                "unit": variable_unit(variable),
                "times": times[shown].strftime("%Y-%m-%d %H:%M").tolist(),
                "edges": [0, *(round(bottom, 4) for _, bottom in run.plotted_layers)],
                "values": values[shown].T.round(1).tolist(),
            }
        )
    return heatmaps


def _daily_stages(lai: Floats) -> np.ndarray:
    """Return each day's index into `_STAGES`, judged by its leaf area."""
    share = lai / max(lai.max(), 1e-9)
    is_falling = np.diff(share, prepend=share[0]) < -1e-9
    return np.select([share < _BARE_FRACTION, share >= _FULL_FRACTION, is_falling], [0, 2, 3], 1)


def _hourly_means(values: "pd.Series[Any]", hours: "pd.Series[Any]") -> dict[str, list[float]]:
    means = values.groupby(hours).mean().dropna()
    return {"x": means.index.tolist(), "y": means.round(1).tolist()}


def diurnal_cycles(run: ColumnRun, pairs: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each growth stage's mean fluxes by hour of the day, both modelled and measured."""
    table, middle = run.intervals, pd.DatetimeIndex(run.forcing.inputs.midpoints)
    hours = pd.Series(middle.hour + 0.5, table.index)
    stages = _daily_stages(run.daily["LAI"].to_numpy())
    cycles = []
    for stage in np.unique(stages):
        stage_hours, lines = hours[stages[run.forcing.days.day_of_row] == stage], []
        colours = zip(FLUX_TITLES.items(), (BLACK, BLUE, RED, BROWN), strict=True)
        for (name, label), colour in colours:
            line = {"name": label, "colour": colour}
            lines.append(
                line | _hourly_means(table[f"{name}_{run.model}"], stage_hours) | {"dots": False}
            )
            flux_pairs = pairs[(pairs["VARIABLE"] == name) & (pairs["PERIOD"] == "all")]
            if len(flux_pairs):
                measured = flux_pairs.set_index("TIME")["MEASURED"]
                lines.append(line | _hourly_means(measured, stage_hours) | {"dots": True})
        count = int((stages == stage).sum())
        cycles.append(
            {"title": _STAGES[stage], "days": count, "unit": variable_unit("LE"), "lines": lines}
        )
    return cycles
