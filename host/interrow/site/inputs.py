"""[[input]]: where the data files are, and how to read them."""

from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import BeforeValidator, Field, field_validator, model_validator

from interrow.errors import suggest_name
from interrow.site.section import ColumnName, Section
from interrow.units import CONVERSIONS, find_conversion
from interrow.variables import find_variable, split_column_name


class Column(Section):
    source: str = Field(alias="from")
    unit: str | None = None
    scale: float = 1.0


class Time(Section):
    """A column of stamps or dates, or columns of their parts; then perhaps hour and minute."""

    column: str | None = None
    year: str | int | None = None
    month: str | None = None
    day: str | None = None
    day_of_year: str | None = None
    hour: str | None = None
    minute: str | None = None

    @model_validator(mode="after")
    def _make_a_date(self) -> Self:
        dated = self.year is not None and (self.day_of_year or (self.month and self.day))
        if not (self.column or dated):
            raise ValueError("needs year with day_of_year, or year with month and day")
        return self


def _text_means(key: str) -> BeforeValidator:
    return BeforeValidator(lambda given: {key: given} if isinstance(given, str) else given)


def ensure_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


class Input(Section):
    files: Annotated[list[str], BeforeValidator(ensure_list)] = []
    time: Annotated[Time | None, _text_means("column")] = None
    time_format: str | None = None
    stamp: Literal["end", "start", "middle"] | None = None
    interval: int | None = Field(None, ge=1, le=86400)
    clock: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Annotated[list[float | str], BeforeValidator(ensure_list)] = []
    columns: dict[ColumnName, Annotated[Column, _text_means("from")]] = {}

    @field_validator("clock")
    @classmethod
    def _know_the_zone(cls, clock: str) -> str:
        try:
            ZoneInfo(clock)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            hint = suggest_name(clock, sorted(available_timezones()))
            raise ValueError(f'names "{clock}", which is no time zone. {hint}') from None
        return clock

    @field_validator("encoding")
    @classmethod
    def _know_the_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except LookupError:
            raise ValueError('must be a text encoding, such as "cp1252"') from None
        return encoding

    @field_validator("columns", mode="before")
    @classmethod
    def _put_the_variable_first(cls, columns: Any) -> Any:
        for name, it in columns.items() if isinstance(columns, dict) else ():
            if isinstance(it, str) and find_variable(it) and not split_column_name(name):
                raise ValueError(f'has {name} the wrong way round. Write {it} = "{name}"')
        return columns

    @field_validator("columns")
    @classmethod
    def _know_the_units(cls, columns: dict[str, Column]) -> dict[str, Column]:
        for name, column in columns.items():
            variable = find_variable(name)
            target = variable.unit if variable else "1"
            if column.unit is not None and find_conversion(column.unit, target) is None:
                known = ", ".join(CONVERSIONS[target])
                raise ValueError(f'gives {name} the unit "{column.unit}". Use one of: {known}')
            if column.scale == 0:
                raise ValueError(f"gives {name} a scale of 0, which would erase it")
        return columns
