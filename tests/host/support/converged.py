"""The energy balance in interpreted Python, in 64 bits, with tolerances 1,000 times finer."""

from unittest.mock import patch

import numpy as np

import interrow
from interrow.compiled import across_rows, records
from interrow_core import tseb

FLUXES = ("NETRAD", "G", "H", "LE", "LE_SOIL", "LE_CANOPY")
FINE_TOLERANCES = {
    name: getattr(tseb, name) / 1000
    for name in ("_FLUX_TOLERANCE", "_CONTRAST_RESOLUTION", "_ZETA_TOLERANCE")
}


def _fill_record(record, row):
    for name, field in vars(record).items():
        nested = row.dtype[name].names
        setattr(record, name, _fill_record(field, row[name]) if nested else row[name].item())
    return record


def _across_rows_in_python(function, *arguments):
    """Stand in for `across_rows`, but run the solver one row at a time without compiling it."""
    if function is not tseb.solve_fluxes:
        return across_rows(function, *arguments)
    fluxes, forcing, settings, _ = arguments
    types, flags = function.__annotations__, []
    settings_record = _fill_record(types["settings"](), settings[0])
    for number, row in enumerate(records(types["forcing"], len(fluxes["ground"]), **forcing)):
        row_fluxes = types["fluxes"]()
        flags.append(
            function(
                row_fluxes, _fill_record(types["forcing"](), row), settings_record, tseb.Workspace()
            )
        )
        for name, values in fluxes.items():
            values[number] = getattr(row_fluxes, name)
    return np.array(flags)


def converged_tseb(table, site, form):
    """Return the tightly converged fluxes as an array, with a column for each of FLUXES."""
    with (
        patch.multiple(tseb, **FINE_TOLERANCES),
        patch("interrow.models.tseb.across_rows", _across_rows_in_python),
    ):
        fluxes = interrow.tseb(table, site, form=form, soil_heat="ratio")
    return fluxes[[f"{name}_TSEB_{form.upper()}" for name in FLUXES]].to_numpy()
