"""Read a site's data files into the table that runs, simulations and calibrations start from."""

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
    """Return the table with the site's canopy sizes and the sky's longwave, where it lacks them."""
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
            added["LW_IN_F"] = None  # The models that need it say what is missing.
    return table.assign(**{name: values for name, values in added.items() if values is not None})


def load_table(site: Site, files: Sequence[str | os.PathLike[str]] = ()) -> pd.DataFrame:
    r"""Read the site's data files, and join them into one table.

    Parameters
    ----------
    site : Site
        The site, whose `[[input]]` sections say where the files are and how to read them.
    files : sequence of str or path, optional
        Files to read in place of those of the first `[[input]]`.

    Returns
    -------
    pandas.DataFrame
        One row for each interval, with interrow's variable names and units. The index is
        TIMESTAMP_END, and TIMESTAMP_START is a column. Both are in the site's standard time. The
        canopy's sizes and the sky's longwave (LW_IN_F) are added where they can be. The warnings
        from reading are in `table.attrs["notes"]`.

    Raises
    ------
    InputError
        If a file is missing or cannot be read. The message names the file and the cure.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import interrow
    >>> site = interrow.Site(site=dict(latitude=35, longitude=-102, elevation=1170, utc_offset=-6))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "weather.csv")
    ...     _ = path.write_text("TIMESTAMP,TA\n,degF\n2026-07-01 12:00,68\n2026-07-01 13:00,77\n")
    ...     table = interrow.load_table(site, [path])
    >>> table["TA"].round(1).tolist()
    [20.0, 25.0]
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
        file_rows, new_notes = read_input_files(paths, site, source, key)
        parts += file_rows
        notes += new_notes
        checksums |= {str(path.absolute()): file_checksum(path) for path in paths}
    table, new_notes = join_on_time(parts, site.management.irrigation_hours)
    table = add_canopy_and_longwave(table, site)
    table.attrs = {"notes": notes + new_notes, "checksums": checksums}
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
    """Check a user's table, and return a copy that is sorted by time and has no attrs.

    `purpose` names the caller at the start of a sentence, as in "A run".
    """
    if len(Inputs.validated(table, site)) == 0:
        raise InputError("The table has no rows.")
    if table.index.has_duplicates:
        raise InputError(f"The table repeats some timestamps. {purpose} needs each interval once.")
    table = table.drop(columns=END, errors="ignore").sort_index()
    table.attrs = {}
    return table
