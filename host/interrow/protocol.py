"""The MQTT topics and messages that loggers send to the host.

Each message is validated by one of these classes before anything is stored. The specification is
docs/reference/protocol.md.
"""

import datetime
import hashlib
import math
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_MESSAGE_BYTES = 256_000
_ROOT = "interrow/v1"

Count = Annotated[int, Field(ge=0, lt=2**32)]
SequenceNumber = Annotated[int, Field(ge=1, lt=2**32)]
UnixTime = Annotated[int, Field(ge=946684800, lt=4102444800)]  # the years 2000 to 2099
JournalId = Annotated[str, Field(pattern=r"^[0-9a-z-]{1,40}$")]


def logger_topic_prefix(site: str, logger: str) -> str:
    """Return the start of all of one logger's topics, with a slash at its end."""
    return f"{_ROOT}/{site}/{logger}/"


def site_topic(site: str, kind: str) -> str:
    """Return the topic on which the host publishes a site's "results" or "alerts"."""
    return f"{_ROOT}/{site}/{kind}"


def schema_id(text: str) -> str:
    """Return a schema's id, which is the first 12 hexadecimal digits of its text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class _Message(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class Schema(_Message):
    """The names of the values in a logger's records, and the records' interval in seconds."""

    format: Literal[1]
    interval: int = Field(ge=1, le=86400)
    columns: list[Annotated[str, Field(pattern=r"^[A-Z][A-Za-z0-9_-]{0,99}$")]] = Field(
        max_length=2000
    )

    @model_validator(mode="after")
    def _check_column_names(self) -> Self:
        if len(set(self.columns)) < len(self.columns) or any(
            name.startswith("TIMESTAMP") for name in self.columns
        ):
            raise ValueError("column names must be unique, and must not begin with TIMESTAMP")
        return self


class Record(_Message):
    """The values that a logger measured over one interval."""

    seq: SequenceNumber  # counted from 1 in each journal
    time: UnixTime | None  # the end of the interval, or None if the clock was not set
    boot: Count  # the number of times that the board has started
    uptime: Count  # seconds from the last start to the end of the interval
    seconds: Count  # the actual length of the interval
    flags: Count  # the bits of RECORD_QC
    values: list[float | None]  # in the order of the schema's columns


class Batch(_Message):
    """Records that a logger sends in one message, all from one journal and with one schema.

    `batch` is a number that the host repeats in its acknowledgement. `oldest` is the lowest record
    number that the logger still holds, and `lost` lists the ranges of records that it found
    damaged.
    """

    journal: JournalId
    schema_id: str = Field(alias="schema", max_length=40)
    batch: Count = 0
    oldest: SequenceNumber
    lost: list[tuple[SequenceNumber, SequenceNumber]] = Field([], max_length=1000)
    records: list[Record] = Field(max_length=1000)

    @model_validator(mode="after")
    def _check_lost_ranges(self) -> Self:
        if any(first > last for first, last in self.lost):
            raise ValueError("a lost range must not end before it begins")
        return self


class Decision(_Message):
    """A logger's irrigation decision for one day.

    `reasons` and `grades` have one character for each zone, and `ages` has two.
    """

    format: Literal[1]
    date: datetime.date
    time: int | None
    late: bool
    error: str
    irrigate: float
    undecided: float
    sum: float | None
    depths: list[float]
    reasons: str = Field(pattern=r"^[0-7]+$")
    grades: str = Field(pattern=r"^[-0-9a]+$")
    ages: str = Field(pattern=r"^([0-9a-f]{2})+$")

    @property
    def zone_depths(self) -> list[float]:
        """Each zone's irrigation depth in mm, or NaN where no decision was made."""
        by_grade = [0.0, *self.depths]  # Grade 0 means no water.
        return [math.nan if grade == "-" else by_grade[int(grade, 16)] for grade in self.grades]


class Status(_Message):
    """The fields of a logger's status message that the host needs to check the logger's clock.

    The last will, which the broker sends when a connection is lost, has only `online`.
    """

    online: bool
    journal: JournalId | None = None
    boot: Count = 0
    uptime: Count = 0
    time: int | None = None  # Any time is accepted, because the host's reply corrects it.
