"""Each logger's health, from what it last said of itself."""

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

_MISSED_REPORTS, _GRACE_S = 2, 300
_CLOCK_LEEWAY_S = 3600  # a record dated further ahead is not the newest, but wrong
_Name = Annotated[str, Field(max_length=100)]


class StatusFields(BaseModel):
    """A field that makes no sense counts as absent."""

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
    def _forgive(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(value)
        except ValidationError:
            return None


class LastContact(NamedTuple):
    status_time: int | None = None  # Unix times; None if only a retained status is known
    records_time: int | None = None
    online: bool = True
    status_fields: StatusFields = StatusFields()


class LoggerHealth(NamedTuple):
    logger: str
    state: str  # "silent", "ailing" or "well"
    last_heard: int | None
    connection_lost: bool
    battery: float | None
    battery_is_low: bool
    backlog: int | None
    dropped: int | None
    flash_errors: int | None
    clock_error: int | None  # seconds ahead
    clock_is_wrong: bool
    failing: dict[str, str]
    reset_cause: str | None


class Reading(NamedTuple):
    name: str
    value: float | None
    unit: str


@lru_cache(maxsize=1024)
def _vitals(body: str) -> StatusFields:
    return StatusFields.model_validate_json(body)


def read_last_contacts(database: sqlite3.Connection) -> dict[LoggerName, LastContact]:
    query = "SELECT site, logger, max(heard) FROM journals GROUP BY site, logger"
    heard = {LoggerName(*it[:2]): LastContact(records_time=it[2]) for it in database.execute(query)}
    query = "SELECT site, logger, heard, online, body FROM statuses"
    for *names, when, online, body in database.execute(query):
        name = LoggerName(*names)
        heard[name] = LastContact(
            when, heard.get(name, LastContact()).records_time, bool(online), _vitals(body)
        )
    return heard


def silence_timeout_s(logger: Logger) -> int:
    """Seconds, after which it counts as silent."""
    return _MISSED_REPORTS * max(logger.interval, logger.send_every or 0) + _GRACE_S


def assess_health(logger: Logger, contact: LastContact, now: float) -> LoggerHealth:
    vitals, last = contact.status_fields, max(filter(None, contact[:2]), default=None)
    error = (
        vitals.time - contact.status_time
        if contact.status_time and vitals.time is not None
        else None
    )
    is_wrong = bool(contact.status_time) and (error is None or abs(error) > 60)
    is_low = vitals.battery is not None and vitals.battery < (logger.low_battery or 0)
    failing = {
        name: describe_qc_flags(bits) or f"fault {bits}"
        for name, bits in (vitals.faults or {}).items()
        if bits & ~CALIBRATING
    }
    troubles = (is_wrong, is_low, failing, vitals.dropped, vitals.flash_errors)
    state = "ailing" if any(troubles) else "well"
    return LoggerHealth(
        logger=logger.id,
        state="silent" if last is None or now - last > silence_timeout_s(logger) else state,
        last_heard=last,
        connection_lost=not contact.online,
        battery=vitals.battery,
        battery_is_low=is_low,
        backlog=vitals.backlog,
        dropped=vitals.dropped,
        flash_errors=vitals.flash_errors,
        clock_error=error,
        clock_is_wrong=is_wrong,
        failing=failing,
        reset_cause=vitals.reset_cause,
    )


def urgency_key(health: LoggerHealth) -> tuple[int, int]:
    """Silent ones first, and among them the longest silent."""
    rank = ("silent", "ailing", "well").index(health.state)
    return rank, 0 if rank else health.last_heard or 0


def read_latest_readings(
    database: sqlite3.Connection, name: LoggerName, now: float
) -> tuple[int, list[Reading]] | None:
    """The time of a logger's newest record, and what it measured."""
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
