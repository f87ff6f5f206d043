"""Writing of a simulation's output folder: the tables, report.html and run.json."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from interrow.files import replace_files
from interrow.models.scores import Score
from interrow.reports.files import provenance, write_intervals
from interrow.reports.plots import MAX_PLOTTED_INTERVALS
from interrow.reports.series import variable_unit
from interrow.reports.simulation_plots import build_simulation_plots, depth_heatmaps, diurnal_cycles
from interrow.reports.simulation_summary import (
    COLUMN_MODEL_TITLES,
    error_unit,
    format_period,
    simulation_conclusion,
    simulation_headlines,
)
from interrow.reports.tables import write_table
from interrow.reports.templates import render_page
from interrow.simulation.outlook import irrigation_outlook
from interrow.simulation.pairs import pair_measurements, score_pairs
from interrow.simulation.run import ColumnRun
from interrow.simulation.tables import energy_budget, water_budget


def _describe_soil(run: ColumnRun) -> list[dict[str, float]]:
    """Return each horizon's properties, with the names and units of the site file."""
    return [
        {
            "bottom": horizon.bottom,
            "saturation": horizon.hydraulics.saturation,
            "field_capacity": horizon.hydraulics.field_capacity,
            "wilting_point": horizon.hydraulics.wilting_point,
            "residual_water": horizon.hydraulics.residual,
            "air_entry": horizon.hydraulics.air_entry,
            "pore_size_index": horizon.hydraulics.pore_size,
            "conductivity": horizon.hydraulics.conductivity * 3.6e6,  # m/s to mm/h
            "bulk_density": horizon.bulk_density,
            "initial_water": horizon.initial_water,
        }
        for horizon in run.column.horizons
    ]


def _describe_run(run: ColumnRun, scores: list[Score]) -> dict[str, Any]:
    irrigator = run.trajectory.irrigator
    return provenance(run.site, run.forcing.checksums) | {
        "models_run": {run.settings.model: {"columns": run.forcing.used}},
        "models_skipped": {},
        "soil": _describe_soil(run),
        "water_budget": water_budget(run.trajectory)._asdict(),
        "energy_budget": energy_budget(run.trajectory)._asdict(),
        "steps_subdivided": int(run.trajectory.outcome["retries"].sum()),
        "irrigation": irrigation_outlook(run)._asdict(),
        "crops": [harvest._asdict() for harvest in run.harvests],
        "irrigated_by_rule": irrigator.applied if irrigator else None,
        "scores": [score._asdict() for score in scores],
        "warnings": run.warnings,
    }


def _render_report(run: ColumnRun, pairs: pd.DataFrame, record: dict[str, Any]) -> str:
    sections, data = build_simulation_plots(run, pairs)
    return render_page(
        "simulation.html",
        station=run.site.site,
        title=COLUMN_MODEL_TITLES[run.settings.model],
        period=format_period(run),
        is_cut=len(run.intervals) > MAX_PLOTTED_INTERVALS,
        conclusion=simulation_conclusion(run),
        headlines=simulation_headlines(run),
        record=record,
        error_unit=error_unit,
        unit_label=variable_unit,
        sections=sections,
        data=data,
        heatmaps=depth_heatmaps(run),
        cycles=diurnal_cycles(run, pairs),
    )


def write_simulation(run: ColumnRun, intervals: pd.DataFrame, folder: Path) -> None:
    """Write a simulation's files to `folder`, with `intervals` as intervals.csv."""
    pairs = pair_measurements(run)
    record = _describe_run(run, score_pairs(run, pairs))
    text = json.dumps(record, indent=2, allow_nan=False, default=str) + "\n"
    replace_files(
        folder,
        {
            "intervals.csv": partial(write_intervals, intervals),
            "daily.csv": partial(write_table, run.daily.reset_index()),
            "profile.csv": partial(write_table, run.profile),
            "report.html": lambda path: path.write_text(
                _render_report(run, pairs, record), encoding="utf-8"
            ),
            "run.json": lambda path: path.write_text(text, encoding="utf-8"),
        },
        protected=run.forcing.checksums,
    )
