"""A file's rows under the file's own names."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import InputError, suggest_name
from interrow.site.inputs import Time

MISSING_NUMBERS = [
    *(-9999, -9999.9, -9999.99, -99999, -999, -999.9),
    *(-7999, 7999, -6999, -2147483648),  # Campbell's
    -888.88,  # Onset's
]
MISSING_WORDS = {
    *("", "nan", "-nan", "na", "n/a", "#n/a", "n.a.", "null", "none", "missing", "m"),
    *("-", "--", "---", "\u2013", "\u2014", ".", "?", "#value!", "#div/0!"),
    *("#num!", "#ref!", "#nv", "nd", "n.d.", "nodata", "no data", "*", "***", "1.#qnan", "-1.#ind"),
}


def normalise_name(name: str) -> str:
    return " ".join(name.lower().split())


def make_names_unique(names: list[str]) -> list[str]:
    """A second TA becomes TA.2, and a column with no name is called by its place."""
    found: dict[str, None] = {}
    for place, given in enumerate(names, 1):
        name, count = given or f"column {place}", 1
        while name in found:
            count += 1
            name = f"{given}.{count}"
        found[name] = None
    return list(found)


@dataclass
class Sheet:
    path: Path
    cells: pd.DataFrame  # text or numbers, indexed by line number
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    duplicate_names: set[str] = field(default_factory=set)  # names that head several columns
    format: str = "table"
    utc_offset: float | None = None  # hours, if the file states the zone of its timestamps
    time: Time | None = None  # the time columns, if the format knows them
    time_format: str | None = None  # for strptime, if the format knows how `time` is written

    def find_column(self, name: str) -> str | None:
        """The column of that name, whatever its letter case and spaces."""
        alike = [str(it) for it in self.cells.columns if normalise_name(it) == normalise_name(name)]
        found = [name] if name in alike else alike
        if len(found) > 1 or (found and found[0] in self.duplicate_names):
            raise InputError(f'{self.path}: has several columns "{name}". Rename all but one.')
        return found[0] if found else None

    def require_column(self, name: str, key: str) -> str:
        if (found := self.find_column(name)) is None:
            hint = suggest_name(name, self.cells.columns)
            raise InputError(f'{key} names "{name}", which {self.path} lacks. {hint}')
        return found

    def cell_error(
        self, column: str, wrong: "pd.Series[bool] | np.ndarray", what: str
    ) -> InputError:
        """An error that points at the first wrong cell."""
        line = self.cells.index[np.asarray(wrong)][0]
        cell = self.cells.loc[line, column]
        shown = "" if pd.isna(cell) else str(cell)[:60]
        return InputError(f'{self.path}, line {line}: {column} is "{shown}", {what}')

    def text(self, column: str) -> "pd.Series[str]":
        cells = self.cells[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all():
            return cells.map("{:.0f}".format).where(cells.notna(), "")
        return cells.astype("str").fillna("").str.strip()

    def numbers(self, column: str, missing: list[float | str] | None = None) -> Floats:
        """The column's values, with NaN for the usual markers and those in `missing`."""
        markers = missing or []
        cells = self.cells[column]
        if cells.dtype.kind not in "fiu":
            text = self.text(column).str.lower().str.replace("\u2212", "-")
            absent = text.isin(MISSING_WORDS | {str(marker).strip().lower() for marker in markers})
            cells = pd.to_numeric(text.mask(absent), errors="coerce")
            if (unread := cells.isna() & ~absent).any():
                cure = "Correct it, or if it marks a gap, add it to the input's missing = [...]."
                if re.fullmatch(r"[-+]?\d{1,3},\d{3}", text[unread].iloc[0]):
                    cure = "Its comma may mark thousands or decimals: save the file with neither."
                raise self.cell_error(column, unread, f"which is not a number. {cure}")
        values = cells.to_numpy(dtype=float, copy=True)
        spelled = pd.Series([str(marker).replace(",", ".") for marker in markers], dtype=object)
        listed = pd.to_numeric(spelled, errors="coerce").dropna()
        values[np.isin(values, [*MISSING_NUMBERS, *listed]) | np.isinf(values)] = np.nan
        return values
