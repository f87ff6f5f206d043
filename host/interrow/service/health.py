"""Each logger's health, judged from its last status message and from when it was last heard."""

import json
import sqlite3
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler

from interrow.protocol import Count, Schema
from interrow.site.loggers import Logger
from interrow.store.database import LoggerName
from interrow.variables import describe_qc_flags, find_variable
from interrow_core.sampling import CALIBRATING

# A logger counts as silent once it has missed this many reports, and the grace time has passed.
_MISSED_REPORTS, _GRACE_S = 2, 300
_CLOCK_LEEWAY_S = 3600  # A record dated further ahead than this has a wrong time.
_Name = Annotated[str, Field(max_length=100)]


class StatusFields(BaseModel):
    """The fields of a status message that describe health. An invalid field counts as absent."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    time: Annotated[int, Field(ge=-(2**40), le=2**40)] | None = None
    battery: Annotated[float, Field(ge=0, le=1000)] | None = None
    backlog: Count | None = None
    dropped: Count | None = None
    flash_errors: Count | None = None
    reset_cause: Annotated[str, Field(max_length=300)] | None = None
    faults: Annotated[dict[_Name, Count], Field(max_length=1000)] | None = None

    @field_validator("*", mode="wrap")
    @classmethod
    def _none_if_invalid(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(value)
        except ValidationError:
            return None


class LastContact(NamedTuple):
    """When a logger's last status and last records arrived, and what that status said."""

    status_time: int | None = None  # Unix time, or None if only a retained status is known
    records_time: int | None = None  # Unix time
    online: bool = True
    status_fields: StatusFields = StatusFields()


class LoggerHealth(NamedTuple):
    """One logger's health, as the page and the API show it."""

    logger: str
    state: str  # "silent", "ailing" or "well"
    last_heard: int | None  # Unix time
    connection_lost: bool
    battery: float | None  # V
    battery_is_low: bool
    backlog: int | None  # records not yet acknowledged
    dropped: int | None  # records given up for lack of room
    flash_errors: int | None
    clock_error: int | None  # seconds ahead
    clock_is_wrong: bool
    failing: dict[str, str]  # the fault of each failing variable, in words
    reset_cause: str | None


class Reading(NamedTuple):
    """One measured value from a logger's record."""

    name: str
    value: float | None
    unit: str


@lru_cache(maxsize=1024)
def _parse_status(body: str) -> StatusFields:
    return StatusFields.model_validate_json(body)


def read_last_contacts(database: sqlite3.Connection) -> dict[LoggerName, LastContact]:
    """Return the last contact with each logger that the store knows."""
    query = "SELECT site, logger, max(heard) FROM journals GROUP BY site, logger"
    contacts = {
        LoggerName(*row[:2]): LastContact(records_time=row[2]) for row in database.execute(query)
    }
    query = "SELECT site, logger, heard, online, body FROM statuses"
    for *ids, status_time, online, body in database.execute(query):
        name = LoggerName(*ids)
        contacts[name] = LastContact(
            status_time,
            contacts.get(name, LastContact()).records_time,
            bool(online),
            _parse_status(body),
        )
    return contacts


def silence_timeout_s(logger: Logger) -> int:
    """Return the seconds without a message after which a logger counts as silent."""
    return _MISSED_REPORTS * max(logger.interval, logger.send_every or 0) + _GRACE_S


def assess_health(logger: Logger, contact: LastContact, now: float) -> LoggerHealth:
    """Return a logger's health at the Unix time `now`."""
    status, last_heard = contact.status_fields, max(filter(None, contact[:2]), default=None)
    clock_error = (
        status.time - contact.status_time
        if contact.status_time and status.time is not None
        else None
    )
    clock_is_wrong = bool(contact.status_time) and (clock_error is None or abs(clock_error) > 60)
    battery_is_low = status.battery is not None and status.battery < (logger.low_battery or 0)
    failing = {
        name: describe_qc_flags(bits) or f"fault {bits}"
        for name, bits in (status.faults or {}).items()
        if bits & ~CALIBRATING
    }
    problems = (clock_is_wrong, battery_is_low, failing, status.dropped, status.flash_errors)
    state = "ailing" if any(problems) else "well"
    return LoggerHealth(
        logger=logger.id,
        state="silent"
        if last_heard is None or now - last_heard > silence_timeout_s(logger)
        else state,
        last_heard=last_heard,
        connection_lost=not contact.online,
        battery=status.battery,
        battery_is_low=battery_is_low,
        backlog=status.backlog,
        dropped=status.dropped,
        flash_errors=status.flash_errors,
        clock_error=clock_error,
        clock_is_wrong=clock_is_wrong,
        failing=failing,
        reset_cause=status.reset_cause,
    )


def urgency_key(health: LoggerHealth) -> tuple[int, int]:
    """Return a key that sorts silent loggers first, longest silent first, then ailing ones."""
    rank = ("silent", "ailing", "well").index(health.state)
    return rank, 0 if rank else health.last_heard or 0


def read_latest_readings(
    database: sqlite3.Connection, name: LoggerName, now: float
) -> tuple[int, list[Reading]] | None:
    """Return the Unix time and the readings of a logger's newest record, or None if it has none."""
    query = """SELECT time, body, readings FROM journals
        JOIN records ON records.rowid = (
            SELECT rowid FROM records WHERE journal = journals.id AND time <= ?
            ORDER BY time DESC LIMIT 1
        )
        JOIN schemas ON schema = schemas.id
        WHERE site = ? AND logger = ? ORDER BY time DESC LIMIT 1"""
    if not (row := database.execute(query, (now + _CLOCK_LEEWAY_S, *name)).fetchone()):
        return None
    values = zip(Schema.model_validate_json(row[1]).columns, json.loads(row[2]), strict=True)
    return row[0], [
        Reading(column, value, "" if variable.unit == "1" else variable.unit)
        for column, value in values
        if (variable := find_variable(column)) and not column.endswith(("_END", "_LOGGER"))
    ]
