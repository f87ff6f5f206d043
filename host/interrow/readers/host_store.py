"""A host store, read as a file like any other."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from interrow.durations import HOUR_SECONDS
from interrow.errors import InputError, format_count, suggest_name
from interrow.protocol import Schema
from interrow.store import queries
from interrow.store.snapshot import open_snapshot
from interrow.variables import END, START
from interrow_core.sampling import CLOCK_UNSET

_FLAGS = "RECORD_QC"


def is_store(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


def _values(rows: pd.DataFrame, schema: Schema, utc_offset: float) -> pd.DataFrame:
    readings = np.array(json.loads(f"[{','.join(rows['readings'])}]"), dtype=float)
    frame = pd.DataFrame(readings, rows.index, schema.columns)
    # A record placed by uptime falls between boundaries, and goes to the nearest.
    ends = (rows["placed"] / schema.interval).round() * schema.interval + utc_offset * HOUR_SECONDS
    end = pd.to_datetime(ends.astype("int64"), unit="s").dt.as_unit("us")
    start = end - pd.Timedelta(seconds=schema.interval)
    return pd.concat(
        [pd.DataFrame({START: start, END: end}), frame.assign(**{_FLAGS: rows["flags"]})],
        axis="columns",
    )


def _one_logger(
    rows: pd.DataFrame, schemas: dict[str, Schema], offset: float, place: str, notes: list[str]
) -> pd.DataFrame:
    # When flash fails mid-write, one record can come from both flash and memory.
    rows = rows.drop_duplicates(["family", "boot", "uptime", "time", "readings"])
    if unplaced := int(rows["placed"].isna().sum()):
        notes.append(
            f"{place}: left out {format_count(unplaced, 'record')} from a run whose clock was never set."
        )
    rows = rows.dropna(subset="placed")
    if rows.empty:
        return pd.DataFrame()
    frame = pd.concat(
        _values(group, schemas[str(name)], offset) for name, group in rows.groupby("schema")
    )
    best_last = rows.assign(trusted=(rows["flags"] & CLOCK_UNSET) == 0).sort_values(
        ["trusted", "seconds"], kind="stable"
    )
    frame = frame.loc[best_last.index].drop_duplicates(END, keep="last").set_index(END).sort_index()
    if len(frame) < len(rows):
        notes.append(
            f"{place}: {format_count(len(rows) - len(frame), 'record')} fell in the same interval as "
            "another, after the clock was set. The fuller one was used; the store has both."
        )
    # After a change of interval, the first new one may reach back into the last old one.
    frame[START] = np.maximum(frame[START], frame.index.to_series().shift().fillna(frame[START]))
    return frame


def read(
    path: Path, site_id: str | None, utc_offset: float
) -> tuple[list[pd.DataFrame], list[str]]:
    with open_snapshot(path) as database:
        held = queries.list_sites(database)
        if not held:
            raise InputError(f"{path}: holds no records yet.")
        name = site_id or (held[0] if len(held) == 1 else "")
        if name not in held:
            raise InputError(
                f'{path}: has no records for site.id "{name}". {suggest_name(name, held)}'
            )
        rows = queries.read_records(database, name)
        schemas = queries.read_schemas(database, set(rows["schema"]))
        notes = [
            f"{path}: logger {logger} reports up to {format_count(count, 'record')} lost."
            for logger, count in queries.count_lost_records(database, name).items()
        ]
    if not (frames := frames_by_logger(rows, schemas, utc_offset, str(path), notes, {})):
        raise InputError(
            f"{path}: none of its records has a time. Connect the logger to set its clock."
        )
    return frames, notes


def frames_by_logger(
    rows: pd.DataFrame,
    schemas: dict[str, Schema],
    utc_offset: float,
    place: str,
    notes: list[str],
    schemas_by_logger: dict[str, list[str]],
) -> list[pd.DataFrame]:
    """`ever` has each logger's schemas outside these rows too, so that names stay as in a whole."""
    frames = []
    seen: set[str] = set()
    for logger in sorted({*rows["logger"], *schemas_by_logger}):
        own = rows[rows["logger"] == logger]
        frame = _one_logger(own, schemas, utc_offset, f"{place}, logger {logger}", notes)
        others = (
            name
            for it in schemas_by_logger.get(logger, ())
            for name in (*schemas[it].columns, _FLAGS)
        )
        columns = list(dict.fromkeys([*frame.columns, *others]))
        names = _new_names(columns, seen, logger)
        seen |= {names.get(name, name) for name in columns} - {START}
        if not frame.empty:
            frames.append(frame.rename(columns=names))
    return frames


def _new_names(columns: list[str], seen: set[str], logger: str) -> dict[str, str]:
    names: dict[str, str] = {}
    taken = seen | set(columns)
    for column in filter(seen.__contains__, columns):
        name = column
        while name in taken:
            name = _apart(name, logger)
        names[column] = name
        taken.add(name)
    return names


def _apart(column: str, logger: str) -> str:
    """A name for a column that an earlier logger also has: BATTERY_N becomes BATTERY_east_N."""
    stem, _, ending = column.rpartition("_")
    return f"{stem}_{logger}_{ending}" if ending in ("N", "QC", "END") else f"{column}_{logger}"
