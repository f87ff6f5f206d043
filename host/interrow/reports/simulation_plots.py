"""What a simulation's report plots against time. page/plots.js draws these descriptions.

Depth against time, and the mean day of each growth stage. page/simulation.js draws them.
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
)
from interrow.reports.simulation_crops import crop_plots
from interrow.reports.simulation_summary import error_unit
from interrow.simulation.pairs import modelled_column, root_zone_water
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import daily_means

_MOST_LAYERS = 12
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


def _water(model: str) -> list[Plot]:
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
        Plot("Root-zone depletion", "mm", "daily", depletion),
        Plot("Daily water use", "mm", "daily", used),
    ]


def _energy(model: str) -> list[Plot]:
    colours = zip(FLUX_TITLES.items(), (BLACK, BLUE, RED, BROWN), strict=True)
    fluxes = [Series(f"{name}_{model}", label, colour) for (name, label), colour in colours]
    temperatures = [Series(it, "Air", BLUE, "dashed") for it in ("TA", "TA_F")]
    if model == "LSHM":
        temperatures.append(Series("T_SURFACE_LSHM", "Surface", RED))
    else:
        temperatures += [
            Series("T_SOIL_SHAW", "Soil", BROWN),
            Series("T_CANOPY_SHAW", "Canopy", GREEN),
        ]
    return [
        Plot("Energy balance", "W/m²", "intervals", fluxes),
        Plot("Temperature", "°C", "intervals", temperatures),
    ]


class _Comparisons:
    """Gathers plots, and adds the columns that they need to the tables."""

    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        self.tables = tables
        self.plots: list[Plot] = []

    def add(self, title: str, unit: str, table: str, line: Any, seen: "pd.Series[Any]") -> None:
        modelled, measured = (f"{it} {len(self.plots)}" for it in ("modelled", "measured"))
        self.tables[table] = self.tables[table].assign(
            **{modelled: line, measured: seen.groupby(level=0).mean()}
        )
        style = "dots" if table == "intervals" else "points"
        series = [
            Series(modelled, "Modelled", BLUE),
            Series(measured, "Measured", BLACK, style),
        ]
        self.plots.append(Plot(title, "°C" if unit == "K" else unit, table, series))


def _compare(trial: ColumnRun, pairs: pd.DataFrame, found: _Comparisons) -> None:
    zone = root_zone_water(pairs, trial.root_depth)
    if len(zone):
        found.add("Water in the root zone", "mm", "daily", zone["MODELLED"], zone["MEASURED"])
        found.plots[-1].series[0] = found.plots[-1].series[0]._replace(style="points")
    layers = 0
    for key, rows in pairs.groupby(["VARIABLE", "PERIOD", "TOP", "BOTTOM"], dropna=False):
        variable, period, (top, bottom) = str(key[0]), key[1], rows[["TOP", "BOTTOM"]].iloc[0]
        title, table = _TITLES.get(variable, variable), "intervals" if period == "all" else "daily"
        if pd.notna(top):
            if (layers := layers + 1) > _MOST_LAYERS:
                continue
            title = title_with_depth(title, top, bottom)
            values = trial.trajectory.soil_series(variable, (top, bottom))
            line = pd.Series(values, trial.intervals.index)
            if table == "daily":
                line = pd.Series(daily_means(trial.forcing, values), trial.daily.index)
        elif table == "daily":
            line = trial.daily[str(modelled_column(trial, variable))]
        else:
            line = trial.intervals[f"{variable}_{trial.model}"]
        found.add(title, error_unit(variable), table, line, rows.set_index("TIME")["MEASURED"])


def build_simulation_plots(
    trial: ColumnRun, pairs: pd.DataFrame
) -> tuple[dict[str, list[Plot]], dict[str, Any]]:
    allowed = trial.settings.allowed_depletion * trial.daily[f"AVAILABLE_{trial.model}"]
    found = _Comparisons(
        {
            "daily": trial.daily.assign(ALLOWED=allowed),
            "intervals": trial.intervals.tail(MAX_PLOTTED_INTERVALS),
        }
    )
    _compare(trial, pairs, found)
    sections = {"water": _water(trial.model), "energy": _energy(trial.model), "scores": found.plots}
    return attach_plot_data(sections | {"crops": crop_plots(trial)}, found.tables)


_MOST_DAYS_BY_INTERVAL = 15
_MOST_TIMES = 1500
_STAGES = ("Bare or emerging", "Growing", "Full canopy", "Declining")
_BARE, _FULL = 0.1, 0.8  # of the greatest leaf area


def depth_heatmaps(trial: ColumnRun) -> list[dict[str, Any]]:
    is_short = len(trial.daily) <= _MOST_DAYS_BY_INTERVAL
    times = pd.DatetimeIndex(trial.intervals.index if is_short else trial.daily.index)
    kept = slice(None, None, len(times) // _MOST_TIMES + 1)
    pictures = []
    for variable, title, unit in (("SWC", "Soil water", "%"), ("TS", "Soil temperature", "°C")):
        values = np.column_stack(
            [trial.trajectory.soil_series(variable, it) for it in trial.plotted_layers]
        )
        values = values if is_short else daily_means(trial.forcing, values)
        pictures.append(
            {
                "title": title,
                "unit": unit,
                "times": times[kept].strftime("%Y-%m-%d %H:%M").tolist(),
                "edges": [0, *(round(bottom, 4) for _, bottom in trial.plotted_layers)],
                "values": values[kept].T.round(1).tolist(),
            }
        )
    return pictures


def _stage_of_days(lai: Floats) -> np.ndarray:
    share = lai / max(lai.max(), 1e-9)
    is_falling = np.diff(share, prepend=share[0]) < -1e-9
    return np.select([share < _BARE, share >= _FULL, is_falling], [0, 2, 3], 1)


def _cycle(values: "pd.Series[Any]", hours: "pd.Series[Any]") -> dict[str, list[float]]:
    means = values.groupby(hours).mean().dropna()
    return {"x": means.index.tolist(), "y": means.round(1).tolist()}


def diurnal_cycles(trial: ColumnRun, pairs: pd.DataFrame) -> list[dict[str, Any]]:
    """For each stage, its title and each flux's mean by the hour, with the measured beside it."""
    table, middle = trial.intervals, pd.DatetimeIndex(trial.forcing.inputs.midpoints)
    hours = pd.Series(middle.hour + 0.5, table.index)
    stages = _stage_of_days(trial.daily["LAI"].to_numpy())
    cycles = []
    for stage in np.unique(stages):
        within, lines = hours[stages[trial.forcing.days.day_of_row] == stage], []
        colours = zip(FLUX_TITLES.items(), (BLACK, BLUE, RED, BROWN), strict=True)
        for (name, label), colour in colours:
            line = {"name": label, "colour": colour}
            lines.append(line | _cycle(table[f"{name}_{trial.model}"], within) | {"dots": False})
            seen = pairs[(pairs["VARIABLE"] == name) & (pairs["PERIOD"] == "all")]
            if len(seen):
                measured = seen.set_index("TIME")["MEASURED"]
                lines.append(line | _cycle(measured, within) | {"dots": True})
        count = int((stages == stage).sum())
        cycles.append({"title": _STAGES[stage], "days": count, "lines": lines})
    return cycles
