"""The outputs of a simulation."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from interrow.files import replace_files
from interrow.models.scores import Score
from interrow.reports.files import provenance, write_intervals
from interrow.reports.plots import MOST_INTERVALS
from interrow.reports.simulation_plots import daily_cycles, depth_pictures, describe_plots
from interrow.reports.simulation_summary import MODEL_TITLES, headlines, period, unit_of, verdict
from interrow.reports.tables import write_table
from interrow.reports.templates import render_page
from interrow.simulation.outlook import outlook_of
from interrow.simulation.pairs import pairs_of, score_pairs
from interrow.simulation.run import Trial
from interrow.simulation.tables import energy_budget, water_budget


def _describe_soil(trial: Trial) -> list[dict[str, float]]:
    """In the site file's names and units."""
    return [
        {
            "bottom": it.bottom,
            "saturation": it.soil.saturation,
            "field_capacity": it.soil.field_capacity,
            "wilting_point": it.soil.wilting_point,
            "residual_water": it.soil.residual,
            "air_entry": it.soil.air_entry,
            "pore_size_index": it.soil.pore_size,
            "conductivity": it.soil.conductivity * 3.6e6,
            "bulk_density": it.bulk_density,
            "initial_water": it.initial_water,
        }
        for it in trial.column.horizons
    ]


def _describe_run(trial: Trial, scores: list[Score]) -> dict[str, Any]:
    return provenance(trial.site, trial.forcing.checksums) | {
        "models_run": {trial.settings.model: {"columns": trial.forcing.used}},
        "models_skipped": {},
        "soil": _describe_soil(trial),
        "water_budget": water_budget(trial.course)._asdict(),
        "energy_budget": energy_budget(trial.course)._asdict(),
        "steps_subdivided": int(trial.course.outcome["retries"].sum()),
        "irrigation": outlook_of(trial)._asdict(),
        "crops": [it._asdict() for it in trial.harvests],
        "irrigated_by_rule": trial.course.waterer.applied if trial.course.waterer else None,
        "scores": [it._asdict() for it in scores],
        "warnings": trial.warnings,
    }


def _render(trial: Trial, pairs: pd.DataFrame, run: dict[str, Any]) -> str:
    sections, data = describe_plots(trial, pairs)
    return render_page(
        "simulation.html",
        station=trial.site.site,
        title=MODEL_TITLES[trial.settings.model],
        period=period(trial),
        is_cut=len(trial.intervals) > MOST_INTERVALS,
        verdict=verdict(trial),
        headlines=headlines(trial),
        run=run,
        unit_of=unit_of,
        sections=sections,
        data=data,
        pictures=depth_pictures(trial),
        cycles=daily_cycles(trial, pairs),
    )


def write_simulation(trial: Trial, intervals: pd.DataFrame, folder: Path) -> None:
    pairs = pairs_of(trial)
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
