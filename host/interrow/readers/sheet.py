"""The `Sheet` that every file format produces, and the usual markers of missing values."""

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
    """Return a name in lower case and with single spaces, for comparison."""
    return " ".join(name.lower().split())


def make_names_unique(names: list[str]) -> list[str]:
    """Return distinct column names: a second TA becomes TA.2, and a blank name "column 3"."""
    unique: dict[str, None] = {}
    for position, heading in enumerate(names, 1):
        name, count = heading or f"column {position}", 1
        while name in unique:
            count += 1
            name = f"{heading}.{count}"
        unique[name] = None
    return list(unique)


@dataclass
class Sheet:
    """The cells of one file, under the file's own column names and in its own units."""

    path: Path
    cells: pd.DataFrame  # text or numbers, indexed by line number
    units: dict[str, str] = field(default_factory=dict)  # by column, as the file writes them
    notes: list[str] = field(default_factory=list)  # warnings for the user
    duplicate_names: set[str] = field(default_factory=set)  # names that head several columns
    format: str = "table"
    utc_offset: float | None = None  # hours, if the file states the zone of its timestamps
    time: Time | None = None  # the time columns, if the format knows them
    time_format: str | None = None  # for strptime, if the format knows how `time` is written

    def find_column(self, name: str) -> str | None:
        """Return the column of that name, ignoring letter case and extra spaces, or None."""
        wanted = normalise_name(name)
        alike = [str(column) for column in self.cells.columns if normalise_name(column) == wanted]
        matches = [name] if name in alike else alike
        if len(matches) > 1 or (matches and matches[0] in self.duplicate_names):
            raise InputError(f'{self.path}: has several columns "{name}". Rename all but one.')
        return matches[0] if matches else None

    def require_column(self, name: str, key: str) -> str:
        """Return the column of that name, or raise an error about the setting `key`."""
        if (column := self.find_column(name)) is None:
            hint = suggest_name(name, self.cells.columns)
            raise InputError(f'{key} names "{name}", which {self.path} lacks. {hint}')
        return column

    def cell_error(
        self, column: str, is_wrong: "pd.Series[bool] | np.ndarray", explanation: str
    ) -> InputError:
        """Return an error that gives the line and text of a column's first wrong cell.

        `explanation` finishes the sentence, as in "which is not a number."
        """
        line = self.cells.index[np.asarray(is_wrong)][0]
        cell = self.cells.loc[line, column]
        shown = "" if pd.isna(cell) else str(cell)[:60]
        return InputError(f'{self.path}, line {line}: {column} is "{shown}", {explanation}')

    def text(self, column: str) -> "pd.Series[str]":
        """Return a column as text, with an empty text for each gap."""
        cells = self.cells[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all():
            return cells.map("{:.0f}".format).where(cells.notna(), "")
        return cells.astype("str").fillna("").str.strip()

    def numbers(self, column: str, missing: list[float | str] | None = None) -> Floats:
        """Return a column as floats, with NaN for the usual missing markers and for `missing`."""
        markers = missing or []
        cells = self.cells[column]
        if cells.dtype.kind not in "fiu":
            text = self.text(column).str.lower().str.replace("\u2212", "-")
            is_missing = text.isin(
                MISSING_WORDS | {str(marker).strip().lower() for marker in markers}
            )
            cells = pd.to_numeric(text.mask(is_missing), errors="coerce")
            if (is_unreadable := cells.isna() & ~is_missing).any():
                advice = "Correct it, or if it marks a gap, add it to the input's missing = [...]."
                if re.fullmatch(r"[-+]?\d{1,3},\d{3}", text[is_unreadable].iloc[0]):
                    advice = (
                        "The comma in that value may mark either thousands or decimals. "
                        "Save the file with a decimal point and no thousands separator."
                    )
                raise self.cell_error(column, is_unreadable, f"which is not a number. {advice}")
        values = cells.to_numpy(dtype=float, copy=True)
        marker_texts = pd.Series(
            [str(marker).replace(",", ".") for marker in markers], dtype=object
        )
        marker_numbers = pd.to_numeric(marker_texts, errors="coerce").dropna()
        values[np.isin(values, [*MISSING_NUMBERS, *marker_numbers]) | np.isinf(values)] = np.nan
        return values
