"""From a site's files to the table that runs, simulations and calibrations start from."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from interrow.errors import InputError, UnmetNeedError
from interrow.files import file_checksum
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.readers.files import find_files
from interrow.readers.join import join_on_time, read_input_files
from interrow.site.file import Site, require_site
from interrow.site.inputs import Input
from interrow.variables import END


def add_canopy_and_longwave(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    inputs = Inputs(table, site)
    added = {
        name: canopy.optional_size(inputs, name)
        for name in canopy.SITE_KEYS
        if not inputs.find_column(name)
    }
    if "LW_IN_F" not in table:
        try:
            added["LW_IN_F"] = weather.sky_longwave(inputs)
        except UnmetNeedError:
            added["LW_IN_F"] = None  # the models that want it say what is missing
    return table.assign(**{name: values for name, values in added.items() if values is not None})


def load_table(site: Site, files: Sequence[str | os.PathLike[str]] = ()) -> pd.DataFrame:
    """The site's inputs as one table, with canopy columns and sky longwave (LW_IN_F) added.

    `files` replace those of the first input. Warnings are in the table's attrs["notes"].
    """
    require_site(site)
    files = [files] if isinstance(files, str | os.PathLike) else files
    if not (site.input or files):
        raise InputError(f"{site.path}: has no [[input]]. Add one, or name the data files.")
    parts, notes = [], []
    checksums: dict[str, str] = {}
    for number, source in enumerate(site.input or [Input()]):
        key = f"{site.path}: input[{number}]"
        paths = list(map(Path, files)) if files and number == 0 else find_files(site, source, key)
        found, remarks = read_input_files(paths, site, source, key)
        parts += found
        notes += remarks
        checksums |= {str(path.absolute()): file_checksum(path) for path in paths}
    table, remarks = join_on_time(parts, site.management.irrigation_hours)
    table = add_canopy_and_longwave(table, site)
    table.attrs = {"notes": notes + remarks, "checksums": checksums}
    return table


def load_forecast(site: Site) -> pd.DataFrame | None:
    """Return the table of the site's weather forecast, or None if the site file names none."""
    if site.simulate is None or site.simulate.forecast is None:
        return None
    try:
        return load_table(site.model_copy(update={"input": [site.simulate.forecast]}))
    except InputError as error:
        raise InputError(str(error).replace("input[0]", "simulate.forecast")) from None


def validate_and_sort(table: pd.DataFrame, site: Site, purpose: str) -> pd.DataFrame:
    """Sorted, and without its attrs. `purpose` begins a sentence: "A run"."""
    if len(Inputs.validated(table, site)) == 0:
        raise InputError("The table has no rows.")
    if table.index.has_duplicates:
        raise InputError(f"The table repeats some stamps. {purpose} needs each interval once.")
    table = table.drop(columns=END, errors="ignore").sort_index()
    table.attrs = {}
    return table
