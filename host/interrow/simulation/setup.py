"""Preparation of a site's table, forecast and observations for a simulation."""

from dataclasses import replace

import pandas as pd

from interrow.errors import InputError
from interrow.inputs.table import Inputs
from interrow.pipeline.load import load_forecast, validate_and_sort
from interrow.qc.screening import screen_table
from interrow.readers.observations import load_observations
from interrow.simulation.forcing import Forcing, prepare_forcing
from interrow.site.file import Site


def prepare_inputs(
    table: pd.DataFrame, site: Site, forecast: pd.DataFrame | None = None
) -> tuple[Inputs, Forcing, pd.DataFrame]:
    """Return the arguments of `ColumnRun`: the checked table, the forcing and the observations.

    If leaving out the flagged readings makes gaps that cannot be filled, those readings are used.
    """
    validated = validate_and_sort(table, site, "A simulation")
    screening, observations = screen_table(validated, site), load_observations(site)
    forecast = load_forecast(site) if forecast is None else forecast
    try:
        forcing = prepare_forcing(screening.table, site, forecast)
    except InputError:
        lenient = site.checks.model_copy(update={"exclude": False})
        screening = screen_table(validated, site.model_copy(update={"checks": lenient}))
        forcing = prepare_forcing(screening.table, site, forecast)
        forcing.notes.append(
            "The checks flag more of the weather than can be filled, so it was used as it is."
        )
    for source in (table, observations, *([] if forecast is None else [forecast])):
        forcing.notes.extend(source.attrs.get("notes", []))
        forcing.checksums.update(source.attrs.get("checksums", {}))
    observations.attrs = {}
    return Inputs(screening.table, site), replace(forcing, screening=screening), observations
