"""Drop rows that are dated years from the rest, after a typing slip or a reset of the clock."""

from itertools import pairwise

import numpy as np
import pandas as pd

from interrow.errors import InputError, format_count
from interrow.readers.resample import FileRows

LINE_NUMBER_COLUMN = "LINE"  # a row's line in its file, kept for messages until rows are joined
_YEAR = np.timedelta64(366, "D")
_MAX_PAUSE_YEARS = 10  # A smaller part of the record that is further away is taken as misdated.


def _describe_row(parts: list[FileRows], time: np.datetime64) -> str:
    """Name the file, and if possible the line, of the row that ends at this time."""
    part = next(part for part in parts if time in part.frame.index)
    if LINE_NUMBER_COLUMN not in part.frame:
        return part.file_name
    line = part.frame[LINE_NUMBER_COLUMN][part.frame.index == time].iloc[0]
    return f"{part.file_name}, line {line}"


def _find_strays(groups: list[np.ndarray]) -> list[np.ndarray]:
    """Return the groups of times that are misdated, among groups that are over a year apart.

    A group is misdated if it spans less than a day and has at most half the rows of the largest, or
    if a pause of over ten years parts it from the largest.
    """
    largest = max(groups, key=len)
    brief = [
        group[-1] - group[0] < np.timedelta64(1, "D") and 2 * len(group) <= len(largest)
        for group in groups
    ]
    lasting = [group for group, is_brief in zip(groups, brief, strict=True) if not is_brief]
    pauses = [later[0] - earlier[-1] for earlier, later in pairwise(lasting)]
    eras = np.cumsum([0, *(pause > _MAX_PAUSE_YEARS * _YEAR for pause in pauses)])
    main_era = next(era for era, group in zip(eras, lasting, strict=True) if group is largest)
    kept_ids = {id(group) for era, group in zip(eras, lasting, strict=True) if era == main_era}
    return [group for group in groups if id(group) not in kept_ids]


def drop_stray_rows(parts: list[FileRows], notes: list[str]) -> list[FileRows]:
    """Return the rows without misdated ones, and without their column of line numbers.

    Raise an error if half of the rows or more seem misdated.
    """
    ends = np.sort(np.concatenate([part.frame.index.to_numpy() for part in parts]))
    groups = np.split(ends, np.flatnonzero(np.diff(ends) > _YEAR) + 1)
    strays = _find_strays(groups)
    for group in strays[:5]:
        message = (
            f"{_describe_row(parts, group[0])}: {pd.Timestamp(group[0])} is over a year from "
            "the other rows, most of which are from "
            f"{pd.Timestamp(max(groups, key=len)[0]).year} or later."
        )
        if 2 * sum(map(len, strays)) >= len(ends):
            raise InputError(f"{message} Correct the dates, or run each period on its own.")
        notes.append(
            f"{message} Left out {format_count(len(group), 'row')} from there on. "
            "Correct the date, or run that period on its own."
        )
    if more := sum(map(len, strays[5:])):
        place = _describe_row(parts, strays[5][0])
        notes.append(f"{place}: left out {format_count(more, 'more stray row')}.")
    cleaned = []
    for part in parts:
        frame = part.frame.drop(columns=LINE_NUMBER_COLUMN, errors="ignore")
        if strays:
            frame = frame[~frame.index.isin(np.concatenate(strays))]
        if len(frame):
            cleaned.append(part._replace(frame=frame))
    return cleaned
