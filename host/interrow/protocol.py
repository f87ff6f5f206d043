"""What loggers send, checked before anything is stored."""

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
    return f"{_ROOT}/{site}/{logger}/"


def site_topic(site: str, kind: str) -> str:
    """Of what the host says about a whole site."""
    return f"{_ROOT}/{site}/{kind}"


def schema_id(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class _Message(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class Schema(_Message):
    format: Literal[1]
    interval: int = Field(ge=1, le=86400)
    columns: list[Annotated[str, Field(pattern=r"^[A-Z][A-Za-z0-9_-]{0,99}$")]] = Field(
        max_length=2000
    )

    @model_validator(mode="after")
    def _name_each_once(self) -> Self:
        if len(set(self.columns)) < len(self.columns) or any(
            it.startswith("TIMESTAMP") for it in self.columns
        ):
            raise ValueError("column names must differ, from each other and from the stamps'")
        return self


class Record(_Message):
    seq: SequenceNumber
    time: UnixTime | None
    boot: Count
    uptime: Count
    seconds: Count
    flags: Count
    values: list[float | None]


class Batch(_Message):
    journal: JournalId
    schema_id: str = Field(alias="schema", max_length=40)
    batch: Count = 0
    oldest: SequenceNumber
    lost: list[tuple[SequenceNumber, SequenceNumber]] = Field([], max_length=1000)
    records: list[Record] = Field(max_length=1000)

    @model_validator(mode="after")
    def _run_forwards(self) -> Self:
        if any(first > last for first, last in self.lost):
            raise ValueError("a lost range must not end before it begins")
        return self


class Decision(_Message):
    """`reasons` and `grades` have a character for each zone, and `ages` two."""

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
        """Mm, with NaN for no decision."""
        depths = [0.0, *self.depths]
        return [math.nan if it == "-" else depths[int(it, 16)] for it in self.grades]


class Status(_Message):
    online: bool
    journal: JournalId | None = None
    boot: Count = 0
    uptime: Count = 0
    time: int | None = None  # however wrong, since the answer puts it right
