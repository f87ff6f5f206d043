"""The `interrow simulate` command, which simulates a field's soil and plants from its weather."""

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
    """The models that the option --model can choose."""

    SHAW = "shaw"
    LSHM = "lshm"


def _with_options(
    site: "Site",
    model: SimulationModel | None,
    measured: list[Path],
    reset: bool,
    forecast: Path | None,
) -> "Site":
    """Return a copy of the site in which the command's options replace or add to its settings."""
    from interrow.readers.files import derive_forecast_input
    from interrow.simulation.weather import simulation_settings, with_settings
    from interrow.site.inputs import Input
    from interrow.site.simulate import Observations

    for path in filter(None, [*measured, forecast]):
        if not path.is_file():
            raise InputError(f"{path}: there is no such file.")
    if measured:
        observations = Observations(files=[str(path.absolute()) for path in measured])
        site = site.model_copy(update={"observations": [*site.observations, observations]})
    if forecast:
        forecast_input = simulation_settings(site).forecast or derive_forecast_input(
            (site.input or [Input()])[0], forecast
        )
        files = [str(forecast.absolute())]
        site = with_settings(site, forecast=forecast_input.model_copy(update={"files": files}))
    site = with_settings(site, reset=True) if reset else site
    return with_settings(site, model=model.value) if model else site


def simulate(
    site_files: SiteFiles,
    output: Output,
    model: Annotated[
        SimulationModel | None,
        typer.Option(case_sensitive=False, help="The model to use in place of the site file's."),
    ] = None,
    measured: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A file of measurements to score the simulation against. May be repeated.",
        ),
    ] = None,
    reset: Annotated[
        bool,
        typer.Option("--reset", help="Reset the simulated soil water to each measurement of it."),
    ] = False,
    forecast: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A file of forecast weather, to find the days until irrigation is due.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a field's soil, plants and air from its weather.

    The command writes tables of the results and a report. Several site files are run in parallel,
    each into a folder of its own, and sites.csv lists how each run ended.
    """
    apply_options = partial(
        _with_options,
        model=model,
        measured=[path.absolute() for path in measured or []],
        reset=reset,
        forecast=forecast and forecast.absolute(),
    )
    if len(site_files) > 1 or scheduler is not None:
        files = [*(measured or []), *filter(None, [forecast])]
        with open_job(workers, scheduler, output) as job:
            work = partial(_simulate_quietly, apply_options)
            run_batch(work, (f"simulate {model} {reset}", files), site_files, output, job)
        return
    from interrow.reports.simulation_summary import summary_lines

    column_run = _simulate(apply_options, site_files[0], output)
    warn_first(column_run.warnings)
    print(*summary_lines(column_run), f"Report: {output / 'report.html'}", sep="\n")


def _simulate(
    apply_options: Callable[["Site"], "Site"], site_file: Path, output: Path
) -> "ColumnRun":
    from interrow import load_site, load_table
    from interrow.api.simulate import Simulation
    from interrow.simulation.run import ColumnRun
    from interrow.simulation.setup import prepare_inputs

    site = apply_options(load_site(site_file))
    table = load_table(site)
    column_run = ColumnRun(*prepare_inputs(table, site))
    Simulation(column_run, table).write(output)
    return column_run


def _simulate_quietly(
    apply_options: Callable[["Site"], "Site"], site_file: Path, output: Path
) -> list[str]:
    """Simulate one site of a batch, and return its warnings instead of printing them."""
    return _simulate(apply_options, site_file, output).warnings
