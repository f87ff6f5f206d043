"""interrow simulate"""

import enum
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interrow.cli.console import warn_first
from interrow.cli.jobs import open_job, run_batch
from interrow.cli.options import Output, Scheduler, SiteFiles, Workers
from interrow.errors import InputError

if TYPE_CHECKING:
    from interrow.simulation.run import ColumnRun
    from interrow.site.file import Site


class SimulationModel(enum.StrEnum):
    SHAW = "shaw"
    LSHM = "lshm"


def _with_options(
    site: "Site",
    model: SimulationModel | None,
    measured: list[Path],
    reset: bool,
    forecast: Path | None,
) -> "Site":
    from interrow.readers.files import derive_forecast_input
    from interrow.simulation.weather import simulation_settings, with_settings
    from interrow.site.inputs import Input
    from interrow.site.simulate import Observations

    for path in filter(None, [*measured, forecast]):
        if not path.is_file():
            raise InputError(f"{path}: there is no such file.")
    if measured:
        more = Observations(files=[str(it.absolute()) for it in measured])
        site = site.model_copy(update={"observations": [*site.observations, more]})
    if forecast:
        layout = simulation_settings(site).forecast or derive_forecast_input(
            (site.input or [Input()])[0], forecast
        )
        files = [str(forecast.absolute())]
        site = with_settings(site, forecast=layout.model_copy(update={"files": files}))
    site = with_settings(site, reset=True) if reset else site
    return with_settings(site, model=model.value) if model else site


def simulate(
    site_files: SiteFiles,
    output: Output,
    model: Annotated[
        SimulationModel | None,
        typer.Option(case_sensitive=False, help="In place of the site file's."),
    ] = None,
    measured: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Observations to score against. May be repeated."),
    ] = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="Reset the profile to each measurement of soil water.")
    ] = False,
    forecast: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Weather to come, for the days until irrigation is due."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate the soil, plants and air of a field from its weather."""
    options = partial(
        _with_options,
        model=model,
        measured=[it.absolute() for it in measured or []],
        reset=reset,
        forecast=forecast and forecast.absolute(),
    )
    if len(site_files) > 1 or scheduler is not None:
        files = [*(measured or []), *filter(None, [forecast])]
        with open_job(workers, scheduler, output) as job:
            work = partial(_simulate_quietly, options)
            run_batch(work, (f"simulate {model} {reset}", files), site_files, output, job)
        return
    from interrow.reports.simulation_summary import summary_lines

    trial = _simulate(options, site_files[0], output)
    warn_first(trial.warnings)
    print(*summary_lines(trial), f"Report: {output / 'report.html'}", sep="\n")


def _simulate(options: Callable[["Site"], "Site"], site_file: Path, output: Path) -> "ColumnRun":
    from interrow import load_site, load_table
    from interrow.api.simulate import Simulation
    from interrow.simulation.run import ColumnRun
    from interrow.simulation.setup import prepare_inputs

    site = options(load_site(site_file))
    table = load_table(site)
    trial = ColumnRun(*prepare_inputs(table, site))
    Simulation(trial, table).write(output)
    return trial


def _simulate_quietly(
    options: Callable[["Site"], "Site"], site_file: Path, output: Path
) -> list[str]:
    return _simulate(options, site_file, output).warnings
