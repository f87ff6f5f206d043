"""The energy balance by the interpreter, in 64 bits, with tolerances a thousand times finer."""

from unittest.mock import patch

import numpy as np

import interrow
from interrow.compiled import across_rows, records
from interrow.models import tseb as energy_balance
from interrow_core import tseb

FLUXES = ("NETRAD", "G", "H", "LE", "LE_SOIL", "LE_CANOPY")
FINER = {
    name: getattr(tseb, name) / 1000
    for name in ("_FLUX_TOLERANCE", "_CONTRAST_RESOLUTION", "_ZETA_TOLERANCE")
}


def _filled(record, row):
    for name, field in vars(record).items():
        nested = row.dtype[name].names
        setattr(record, name, _filled(field, row[name]) if nested else row[name].item())
    return record


def _interpreted(function, *arguments):
    if function is not tseb.solve_fluxes:
        return across_rows(function, *arguments)
    fluxes, forcing, settings, _ = arguments
    kinds, flags = function.__annotations__, []
    chosen = _filled(kinds["settings"](), settings[0])
    for at, row in enumerate(records(kinds["forcing"], len(fluxes["ground"]), **forcing)):
        found = kinds["fluxes"]()
        flags.append(function(found, _filled(kinds["forcing"](), row), chosen, tseb.Workspace()))
        for name, values in fluxes.items():
            values[at] = getattr(found, name)
    return np.array(flags)


def converged_tseb(table, site, form):
    """A column for each of FLUXES."""
    with patch.multiple(tseb, **FINER), patch.object(energy_balance, "across_rows", _interpreted):
        found = interrow.tseb(table, site, form=form, soil_heat="ratio")
    return found[[f"{name}_TSEB_{form.upper()}" for name in FLUXES]].to_numpy()
