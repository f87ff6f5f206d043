"""A model and its measurements, as a calibration sees them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import pandas as pd

from interrow.inputs import canopy
from interrow.pipeline.load import add_canopy_and_longwave, load_table, validate_and_sort
from interrow.site.calibrate import Target
from interrow.site.file import Site
from interrow.site.keys import SettingKey, format_key

PREPROCESSING_PREFIXES = ("input", "site.", "checks", "filling", "rain", "management")
_OF_READING = ("input", "site.utc_offset", "management.irrigation_hours")


def _as_measured(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Without the columns that load_table made from settings, which would hide their changes."""
    table = validate_and_sort(table, site, "A calibration")
    for name in (*canopy.SITE_KEYS, "LW_IN_F"):
        if name in table:
            made = add_canopy_and_longwave(without := table.drop(columns=name), site)
            if name in made and np.array_equal(made[name], table[name], equal_nan=True):
                table = without
    return table


class ModelAdapter(ABC):
    """It is pickled, and may be called from several threads."""

    targets: list[Target]

    def __init__(
        self, model: str, table: pd.DataFrame, site: Site, keys: Sequence[SettingKey]
    ) -> None:
        self.table = _as_measured(table, site)
        self.model, self.keys = model, keys
        self.notes: list[str] = list(table.attrs.get("notes", []))
        self.checksums: dict[str, str] = dict(table.attrs.get("checksums", {}))

    def varies_any(self, *starts: str) -> bool:
        """Whether the path of any parameter starts so."""
        return any(format_key(key).startswith(starts) for key in self.keys)

    def table_for(self, site: Site) -> pd.DataFrame:
        return _as_measured(load_table(site), site) if self.varies_any(*_OF_READING) else self.table

    @abstractmethod
    def compute_pairs(self, site: Site) -> list[pd.DataFrame]:
        """For each target: TIME, DAY, TOP, BOTTOM, MODELLED and MEASURED.

        The rows are the same for every site. A target that nothing measures has all its times.
        """
