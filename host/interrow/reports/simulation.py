"""The outputs of a simulation."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from interrow.files import replace_files
from interrow.models.scores import Score
from interrow.reports.files import provenance, write_intervals
from interrow.reports.plots import MAX_PLOTTED_INTERVALS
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


def _describe_soil(trial: ColumnRun) -> list[dict[str, float]]:
    """In the site file's names and units."""
    return [
        {
            "bottom": it.bottom,
            "saturation": it.hydraulics.saturation,
            "field_capacity": it.hydraulics.field_capacity,
            "wilting_point": it.hydraulics.wilting_point,
            "residual_water": it.hydraulics.residual,
            "air_entry": it.hydraulics.air_entry,
            "pore_size_index": it.hydraulics.pore_size,
            "conductivity": it.hydraulics.conductivity * 3.6e6,
            "bulk_density": it.bulk_density,
            "initial_water": it.initial_water,
        }
        for it in trial.column.horizons
    ]


def _describe_run(trial: ColumnRun, scores: list[Score]) -> dict[str, Any]:
    return provenance(trial.site, trial.forcing.checksums) | {
        "models_run": {trial.settings.model: {"columns": trial.forcing.used}},
        "models_skipped": {},
        "soil": _describe_soil(trial),
        "water_budget": water_budget(trial.trajectory)._asdict(),
        "energy_budget": energy_budget(trial.trajectory)._asdict(),
        "steps_subdivided": int(trial.trajectory.outcome["retries"].sum()),
        "irrigation": irrigation_outlook(trial)._asdict(),
        "crops": [it._asdict() for it in trial.harvests],
        "irrigated_by_rule": trial.trajectory.irrigator.applied
        if trial.trajectory.irrigator
        else None,
        "scores": [it._asdict() for it in scores],
        "warnings": trial.warnings,
    }


def _render(trial: ColumnRun, pairs: pd.DataFrame, run: dict[str, Any]) -> str:
    sections, data = build_simulation_plots(trial, pairs)
    return render_page(
        "simulation.html",
        station=trial.site.site,
        title=COLUMN_MODEL_TITLES[trial.settings.model],
        period=format_period(trial),
        is_cut=len(trial.intervals) > MAX_PLOTTED_INTERVALS,
        verdict=simulation_conclusion(trial),
        headlines=simulation_headlines(trial),
        run=run,
        unit_of=error_unit,
        sections=sections,
        data=data,
        pictures=depth_heatmaps(trial),
        cycles=diurnal_cycles(trial, pairs),
    )


def write_simulation(trial: ColumnRun, intervals: pd.DataFrame, folder: Path) -> None:
    pairs = pair_measurements(trial)
    run = _describe_run(trial, score_pairs(trial, pairs))
    text = json.dumps(run, indent=2, allow_nan=False, default=str) + "\n"
    replace_files(
        folder,
        {
            "intervals.csv": partial(write_intervals, intervals),
            "daily.csv": partial(write_table, trial.daily.reset_index()),
            "profile.csv": partial(write_table, trial.profile),
            "report.html": lambda it: it.write_text(_render(trial, pairs, run), encoding="utf-8"),
            "run.json": lambda it: it.write_text(text, encoding="utf-8"),
        },
        protected=trial.forcing.checksums,
    )
