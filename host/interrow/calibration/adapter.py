"""The interface through which a calibration runs a model and pairs it with measurements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import pandas as pd

from interrow.inputs import canopy
from interrow.pipeline.load import add_canopy_and_longwave, load_table, validate_and_sort
from interrow.site.calibrate import Target
from interrow.site.file import Site
from interrow.site.keys import SettingKey, format_key

# Settings that start with these change how the table is checked and filled.
PREPROCESSING_PREFIXES = ("input", "site.", "checks", "filling", "rain", "management")
# Settings that start with these change how the files are read.
_READING_PREFIXES = ("input", "site.utc_offset", "management.irrigation_hours")


def _drop_derived_columns(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Return the table without the columns that `load_table` derived from settings.

    Those columns would hide any change in the settings.
    """
    table = validate_and_sort(table, site, "A calibration")
    for name in (*canopy.SITE_KEYS, "LW_IN_F"):
        if name in table:
            derived = add_canopy_and_longwave(without := table.drop(columns=name), site)
            if name in derived and np.array_equal(derived[name], table[name], equal_nan=True):
                table = without
    return table


class ModelAdapter(ABC):
    """A model with its measurements. An adapter is pickled, and several threads may call it.

    `keys` are the settings that will vary. If `targets` is empty, a subclass chooses them from what
    is measured.
    """

    def __init__(
        self,
        model: str,
        table: pd.DataFrame,
        site: Site,
        keys: Sequence[SettingKey],
        targets: list[Target],
        observations: pd.DataFrame,
    ) -> None:
        self.table = _drop_derived_columns(table, site)
        self.model, self.keys = model, keys
        self.targets, self.observations = targets, observations
        self.notes: list[str] = list(table.attrs.get("notes", []))
        self.checksums: dict[str, str] = dict(table.attrs.get("checksums", {}))
        self._set_up(site)

    @abstractmethod
    def _set_up(self, site: Site) -> None:
        """Run the model as the site has it, to choose the targets and the rows of each."""

    def varies_any(self, *prefixes: str) -> bool:
        """Return whether the key of any varied setting starts with one of the prefixes."""
        return any(format_key(key).startswith(prefixes) for key in self.keys)

    def table_for(self, site: Site) -> pd.DataFrame:
        """Return the measured table, read again if a varied setting changes how it is read."""
        return (
            _drop_derived_columns(load_table(site), site)
            if self.varies_any(*_READING_PREFIXES)
            else self.table
        )

    @abstractmethod
    def compute_pairs(self, site: Site) -> list[pd.DataFrame]:
        """Run the model for a site, and return a table of pairs for each target.

        The columns are TIME, DAY, TOP, BOTTOM, MODELLED and MEASURED, and the rows are the same for
        every site. A target that nothing measures has a row for each of its times.
        """
