"""The public function `calibrate`, and the two results that it can return."""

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
    """The result of fitting a site's settings to its measurements.

    Attributes
    ----------
    site : Site
        The site with the fitted values in place.
    parameters : pandas.DataFrame
        Each parameter's original and fitted value, standard error, interval and status.
    correlations : pandas.DataFrame
        The correlations between the parameters.
    scores : pandas.DataFrame
        The errors of each target before and after the fit, in each period.
    pairs : pandas.DataFrame
        Each measurement, with the model's value before and after the fit.
    warnings : list of str
        The reasons, if there are any, not to trust the fit.

    Examples
    --------
    >>> import interrow
    >>> site = interrow.load_site("docs/examples/calibrate.toml")
    >>> fit = interrow.calibrate(interrow.load_table(site), site)
    >>> round(fit.site.soil.horizons[2].field_capacity, 2)  # The data were simulated with 0.2.
    0.2
    """

    def __init__(self, found: FitResult, source: str) -> None:
        self._fit, self._site_text = found, source
        model, site = found.objective.adapter.model, found.objective.space.site_at(found.values)
        self._other_column_model = (
            model if model in COLUMN_MODELS and model != simulation_settings(site).model else None
        )
        self.site = with_settings(site, model=model) if self._other_column_model else site
        self.parameters = found.parameters
        self.correlations = found.correlations
        self.scores = found.scores
        self.pairs = found.pairs
        self.warnings = found.warnings

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `interrow calibrate` writes. Either all are replaced, or none is.

        Parameters
        ----------
        folder : str or path
            The folder to write in. It is made if it does not exist.
        """
        space, folder = self._fit.objective.space, Path(folder)
        values = space.settings(self._fit.values)
        text = render_fitted_site(
            self._site_text, space.site, values, self._other_column_model, folder
        )
        write_fit(self._fit, text, folder)


class Sensitivity:
    """The result of ranking a site's settings by their influence on a model.

    Attributes
    ----------
    table : pandas.DataFrame
        The rank and the sensitivity indices of each parameter, for the misfit and for each target.
    warnings : list of str
        The reasons, if there are any, not to trust the ranking.

    Examples
    --------
    >>> import interrow
    >>> site = interrow.load_site("docs/examples/calibrate.toml")
    >>> ranking = interrow.calibrate(interrow.load_table(site), site, sensitivity="oat")
    >>> len(ranking.table)  # five parameters, for the misfit and for two targets
    15
    """

    def __init__(self, found: SensitivityIndices) -> None:
        self._indices = found
        self.table = found.table
        self.warnings = found.warnings

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `interrow calibrate --sensitivity`. All are replaced, or none is.

        Parameters
        ----------
        folder : str or path
            The folder to write in. It is made if it does not exist.
        """
        write_sensitivity(self._indices, Path(folder))


def calibration_settings(site: Site) -> Calibrate:
    """Return the site's [calibrate] section, or raise `InputError` if it has none."""
    require_site(site)
    if site.calibrate is None:
        raise InputError(
            f"{site.path}: has no [calibrate]. Add that section, with a line such as "
            'parameters = [{ key = "models.day_resistance", bounds = [20, 200] }].'
        )
    return site.calibrate


def _build_objective(table: pd.DataFrame, site: Site, *, for_sensitivity: bool) -> Objective:
    """Return the function to minimise, for the model that the site names or else implies."""
    settings = calibration_settings(site)
    has_column = site.simulate is not None or bool(site.soil.horizons)
    model = settings.model or (
        simulation_settings(site).model if has_column else primary_model(site).name
    )
    if model not in (known := [*COLUMN_MODELS, *MODELS]):
        raise InputError(f'{site.path}: calibrate.model is "{model}". {suggest_name(model, known)}')
    space, observations = ParameterSpace(site, settings.parameters), load_observations(site)
    attrs, observations.attrs = observations.attrs, {}
    adapter_class = ColumnAdapter if model in COLUMN_MODELS else PipelineAdapter
    adapter = adapter_class(model, table, site, space.keys, settings.targets, observations)
    adapter.notes += attrs["notes"]
    adapter.checksums |= attrs["checksums"]
    return Objective(adapter, space, settings, for_sensitivity=for_sensitivity)


def fit_site(table: pd.DataFrame, site: Site, job: Job) -> Calibration:
    """Fit the site's parameters, with the model runs spread as the job says."""
    objective, site_text = (
        _build_objective(table, site, for_sensitivity=False),
        read_site_text(site),
    )
    return Calibration(fit_parameters(objective, job), site_text)


def analyse_sensitivity(
    table: pd.DataFrame, site: Site, method: SensitivityMethod, job: Job
) -> Sensitivity:
    """Rank the site's parameters, with the model runs spread as the job says."""
    if method not in (known := get_args(SensitivityMethod)):
        raise InputError(f"sensitivity cannot be {method!r}. {suggest_name(str(method), known)}")
    return Sensitivity(
        rank_parameters(_build_objective(table, site, for_sensitivity=True), method, job)
    )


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
    """Fit the parameters that the site's `[calibrate]` section lists, or rank them.

    Parameters
    ----------
    table : pandas.DataFrame
        The model's inputs and the measurements to match, as `load_table` returns them.
    site : Site
        The field, with a `[calibrate]` section.
    sensitivity : {"oat", "morris", "sobol"}, optional
        If it is given, the parameters are ranked by this method and are not fitted.
    workers : int or None, default 1
        The number of processes that run the model. None is one for each core. With more than one,
        a script must keep its work under `if __name__ == "__main__":`.
    scheduler : str, optional
        The address of a Dask cluster that runs the model instead.
    resume : str or path, optional
        A folder that keeps the finished runs until the job ends, so that a stopped job can go on.

    Returns
    -------
    Calibration or Sensitivity
        The fit, or the ranking if `sensitivity` is given.

    Raises
    ------
    InputError
        If a parameter does not exist, the model cannot run, or nothing that it gives is measured.

    Examples
    --------
    >>> import interrow
    >>> site = interrow.load_site("docs/examples/calibrate.toml")
    >>> fit = interrow.calibrate(interrow.load_table(site), site)
    >>> fit.parameters["FITTED"].round(2).iloc[1:3].tolist()  # simulated with 0.25 and 0.2
    [0.25, 0.2]
    """
    job = Job(workers, scheduler, None if resume is None else Path(resume))
    if sensitivity is None:
        return fit_site(table, site, job)
    return analyse_sensitivity(table, site, sensitivity, job)
