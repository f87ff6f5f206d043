"""From a site's table to its fitted settings, or to their ranking."""

import os
from pathlib import Path
from typing import get_args, overload

import pandas as pd

from interrow.calibration.column_adapter import ColumnAdapter
from interrow.calibration.fitted_file import read_site_text, render_fitted_site
from interrow.calibration.fitting import FitResult, fit_parameters
from interrow.calibration.objective import Objective
from interrow.calibration.parameters import ParameterSpace
from interrow.calibration.pipeline_adapter import PipelineAdapter
from interrow.calibration.sensitivity import SensitivityIndices, SensitivityMethod, rank_parameters
from interrow.errors import InputError, suggest_name
from interrow.parallel.job import Job
from interrow.pipeline.registry import MODELS, primary_model
from interrow.readers.observations import load_observations
from interrow.reports.calibration import write_fit, write_sensitivity
from interrow.simulation.columns import COLUMN_MODELS
from interrow.simulation.weather import simulation_settings, with_settings
from interrow.site.calibrate import Calibrate
from interrow.site.file import Site, require_site


class Calibration:
    """A fit. `site` has the fitted values, and the tables are those of its files."""

    def __init__(self, found: FitResult, source: str) -> None:
        self._fit, self._source = found, source
        model, site = found.objective.adapter.model, found.objective.space.site_at(found.values)
        self._column = (
            model if model in COLUMN_MODELS and model != simulation_settings(site).model else None
        )
        self.site = with_settings(site, model=model) if self._column else site
        self.parameters = found.parameters
        self.correlations = found.correlations
        self.scores = found.scores
        self.pairs = found.pairs
        self.warnings = found.warnings

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `interrow calibrate` does, all or none."""
        space, folder = self._fit.objective.space, Path(folder)
        values = space.settings(self._fit.values)
        text = render_fitted_site(self._source, space.site, values, self._column, folder)
        write_fit(self._fit, text, folder)


class Sensitivity:
    """`table` ranks the parameters, for each quantity."""

    def __init__(self, found: SensitivityIndices) -> None:
        self._ranking = found
        self.table = found.table
        self.warnings = found.warnings

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `interrow calibrate --sensitivity` does, all or none."""
        write_sensitivity(self._ranking, Path(folder))


def calibration_settings(site: Site) -> Calibrate:
    require_site(site)
    if site.calibrate is None:
        raise InputError(
            f"{site.path}: has no [calibrate]. Add it, with such as "
            'parameters = [{ key = "models.day_resistance", bounds = [20, 200] }].'
        )
    return site.calibrate


def _problem(table: pd.DataFrame, site: Site, *, is_ranking: bool) -> Objective:
    settings = calibration_settings(site)
    has_column = site.simulate is not None or bool(site.soil.horizons)
    model = settings.model or (
        simulation_settings(site).model if has_column else primary_model(site).name
    )
    if model not in (known := [*COLUMN_MODELS, *MODELS]):
        raise InputError(f'{site.path}: calibrate.model is "{model}". {suggest_name(model, known)}')
    space, observations = ParameterSpace(site, settings.parameters), load_observations(site)
    about, observations.attrs = observations.attrs, {}
    kind = ColumnAdapter if model in COLUMN_MODELS else PipelineAdapter
    subject = kind(model, table, site, space.keys, settings.targets, observations)
    subject.notes += about["notes"]
    subject.checksums |= about["checksums"]
    return Objective(subject, space, settings, for_sensitivity=is_ranking)


def fit_site(table: pd.DataFrame, site: Site, job: Job) -> Calibration:
    problem, source = _problem(table, site, is_ranking=False), read_site_text(site)
    return Calibration(fit_parameters(problem, job), source)


def analyse_sensitivity(
    table: pd.DataFrame, site: Site, method: SensitivityMethod, job: Job
) -> Sensitivity:
    if method not in (known := get_args(SensitivityMethod)):
        raise InputError(f"sensitivity cannot be {method!r}. {suggest_name(str(method), known)}")
    return Sensitivity(rank_parameters(_problem(table, site, is_ranking=True), method, job))


@overload
def calibrate(
    table: pd.DataFrame,
    site: Site,
    *,
    sensitivity: None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
) -> Calibration: ...
@overload
def calibrate(
    table: pd.DataFrame,
    site: Site,
    *,
    sensitivity: SensitivityMethod,
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
) -> Sensitivity: ...
def calibrate(
    table: pd.DataFrame,
    site: Site,
    *,
    sensitivity: SensitivityMethod | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
) -> Calibration | Sensitivity:
    """Fit the parameters of the site's [calibrate], or rank them by "oat", "morris" or "sobol".

    Runs are spread over `workers` processes (None is one for each core), or over the Dask cluster
    at `scheduler`. With several workers, a script needs `if __name__ == "__main__":`. `resume` is
    a folder in which finished runs are kept until the job ends.
    """
    job = Job(workers, scheduler, None if resume is None else Path(resume))
    if sensitivity is None:
        return fit_site(table, site, job)
    return analyse_sensitivity(table, site, sensitivity, job)
