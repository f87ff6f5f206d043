"""Read the host's store of logger records as if it were a data file.

Each logger gives one frame. A column that two loggers share gets the later logger's name added.
"""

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

_RECORD_FLAGS = "RECORD_QC"


def is_store(path: Path) -> bool:
    """Return whether a file is an SQLite database, as a store is."""
    try:
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


def _decode_records(rows: pd.DataFrame, schema: Schema, utc_offset: float) -> pd.DataFrame:
    """Return the intervals, readings and flags of records that share one schema."""
    readings = np.array(json.loads(f"[{','.join(rows['readings'])}]"), dtype=float)
    frame = pd.DataFrame(readings, rows.index, schema.columns)
    # A record that was timed from the logger's uptime is moved to the nearest interval boundary.
    ends = (rows["placed"] / schema.interval).round() * schema.interval + utc_offset * HOUR_SECONDS
    end = pd.to_datetime(ends.astype("int64"), unit="s").dt.as_unit("us")
    start = end - pd.Timedelta(seconds=schema.interval)
    return pd.concat(
        [pd.DataFrame({START: start, END: end}), frame.assign(**{_RECORD_FLAGS: rows["flags"]})],
        axis="columns",
    )


def _logger_frame(
    rows: pd.DataFrame, schemas: dict[str, Schema], utc_offset: float, place: str, notes: list[str]
) -> pd.DataFrame:
    """Return one logger's records with one row for each interval. `place` begins each note."""
    # When flash fails mid-write, one record can come from both flash and memory.
    rows = rows.drop_duplicates(["family", "boot", "uptime", "time", "readings"])
    if untimed_count := int(rows["placed"].isna().sum()):
        notes.append(
            f"{place}: left out {format_count(untimed_count, 'record')} "
            "from a run whose clock was never set."
        )
    rows = rows.dropna(subset="placed")
    if rows.empty:
        return pd.DataFrame()
    frame = pd.concat(
        _decode_records(group, schemas[str(name)], utc_offset)
        for name, group in rows.groupby("schema")
    )
    best_last = rows.assign(trusted=(rows["flags"] & CLOCK_UNSET) == 0).sort_values(
        ["trusted", "seconds"], kind="stable"
    )
    frame = frame.loc[best_last.index].drop_duplicates(END, keep="last").set_index(END).sort_index()
    if len(frame) < len(rows):
        notes.append(
            f"{place}: {format_count(len(rows) - len(frame), 'record')} fell in the same "
            "interval as another, after the clock was set. "
            "The fuller one was used; the store has both."
        )
    # After a change of interval, the first new one may reach back into the last old one.
    frame[START] = np.maximum(frame[START], frame.index.to_series().shift().fillna(frame[START]))
    return frame


def read(
    path: Path, site_id: str | None, utc_offset: float
) -> tuple[list[pd.DataFrame], list[str]]:
    """Return a frame for each logger of a site, and notes for the user.

    `site_id` may be None if the store holds one site. Times are `utc_offset` hours from UTC.
    """
    with open_snapshot(path) as database:
        site_ids = queries.list_sites(database)
        if not site_ids:
            raise InputError(f"{path}: holds no records yet.")
        name = site_id or (site_ids[0] if len(site_ids) == 1 else "")
        if name not in site_ids:
            raise InputError(
                f'{path}: has no records for site.id "{name}". {suggest_name(name, site_ids)}'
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
    """Return a frame for each logger in these records, with distinct column names.

    `schemas_by_logger` lists the schemas that each logger has used outside these records too, so
    that part of a store gets the same column names as the whole. `place` begins each note.
    """
    frames = []
    used_names: set[str] = set()
    for logger in sorted({*rows["logger"], *schemas_by_logger}):
        logger_rows = rows[rows["logger"] == logger]
        frame = _logger_frame(logger_rows, schemas, utc_offset, f"{place}, logger {logger}", notes)
        other_columns = (
            name
            for schema_name in schemas_by_logger.get(logger, ())
            for name in (*schemas[schema_name].columns, _RECORD_FLAGS)
        )
        columns = list(dict.fromkeys([*frame.columns, *other_columns]))
        names = _rename_clashes(columns, used_names, logger)
        used_names |= {names.get(name, name) for name in columns} - {START}
        if not frame.empty:
            frames.append(frame.rename(columns=names))
    return frames


def _rename_clashes(columns: list[str], used_names: set[str], logger: str) -> dict[str, str]:
    """Return a new name for each of a logger's columns that an earlier logger also has."""
    names: dict[str, str] = {}
    taken = used_names | set(columns)
    for column in filter(used_names.__contains__, columns):
        name = column
        while name in taken:
            name = _add_logger_name(name, logger)
        names[column] = name
        taken.add(name)
    return names


def _add_logger_name(column: str, logger: str) -> str:
    """Add a logger's name to a column's: BATTERY_N becomes BATTERY_east_N."""
    stem, _, suffix = column.rpartition("_")
    return f"{stem}_{logger}_{suffix}" if suffix in ("N", "QC", "END") else f"{column}_{logger}"
