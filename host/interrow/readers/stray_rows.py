"""Rows dated years away from the rest, by a slip of typing or a clock that was reset."""

from itertools import pairwise

import numpy as np
import pandas as pd

from interrow.errors import InputError, format_count
from interrow.readers.resample import FileRows

LINE_NUMBER_COLUMN = "LINE"  # a row's place in its file, carried until the rows are joined
_YEAR = np.timedelta64(366, "D")
_LONGEST_PAUSE_YEARS = 10  # a smaller part of the record any further away is not believed


def _place(parts: list[FileRows], when: np.datetime64) -> str:
    part = next(it for it in parts if when in it.frame.index)
    if LINE_NUMBER_COLUMN not in part.frame:
        return part.file_name
    return (
        f"{part.file_name}, line {part.frame[LINE_NUMBER_COLUMN][part.frame.index == when].iloc[0]}"
    )


def _strays(spells: list[np.ndarray]) -> list[np.ndarray]:
    main = max(spells, key=len)
    brief = [it[-1] - it[0] < np.timedelta64(1, "D") and 2 * len(it) <= len(main) for it in spells]
    lasting = [it for it, stray in zip(spells, brief, strict=True) if not stray]
    pauses = [later[0] - it[-1] for it, later in pairwise(lasting)]
    eras = np.cumsum([0, *(pause > _LONGEST_PAUSE_YEARS * _YEAR for pause in pauses)])
    home = next(era for era, it in zip(eras, lasting, strict=True) if it is main)
    kept = {id(it) for era, it in zip(eras, lasting, strict=True) if era == home}
    return [it for it in spells if id(it) not in kept]


def drop_stray_rows(parts: list[FileRows], notes: list[str]) -> list[FileRows]:
    ends = np.sort(np.concatenate([part.frame.index.to_numpy() for part in parts]))
    spells = np.split(ends, np.flatnonzero(np.diff(ends) > _YEAR) + 1)
    strays = _strays(spells)
    for spell in strays[:5]:
        fault = (
            f"{_place(parts, spell[0])}: {pd.Timestamp(spell[0])} is over a year from the other "
            f"rows, most of which are of {pd.Timestamp(max(spells, key=len)[0]).year} or later."
        )
        if 2 * sum(map(len, strays)) >= len(ends):
            raise InputError(f"{fault} Correct the dates, or run each period apart.")
        notes.append(
            f"{fault} Left out {format_count(len(spell), 'row')} from there on. "
            "Correct the date, or run that period apart."
        )
    if more := sum(map(len, strays[5:])):
        notes.append(
            f"{_place(parts, strays[5][0])}: left out {format_count(more, 'more stray row')}."
        )
    kept = []
    for part in parts:
        frame = part.frame.drop(columns=LINE_NUMBER_COLUMN, errors="ignore")
        if strays:
            frame = frame[~frame.index.isin(np.concatenate(strays))]
        kept += [part._replace(frame=frame)] * bool(len(frame))
    return kept
