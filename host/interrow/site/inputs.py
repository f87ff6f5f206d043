"""The [[input]] section, which says where the data files are and how to read them."""

from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import BeforeValidator, Field, field_validator, model_validator

from interrow.errors import suggest_name
from interrow.site.section import ColumnName, Section
from interrow.units import CONVERSIONS, find_conversion
from interrow.variables import find_variable, split_column_name


class Column(Section):
    """The source of one variable. Write `TA = "AirT"` as a short form of `{ from = "AirT" }`."""

    source: str = Field(alias="from", description="The name of the column in the file.")
    unit: str | None = Field(
        None,
        description="The unit of the column's values after `scale` is applied, such as "
        '`"degF"`. Without it, the unit that the file states is used if `scale` is 1 or -1. '
        "Otherwise the values are taken to be in the variable's own unit.",
    )
    scale: float = Field(
        1.0,
        description="A factor that multiplies every value before its unit is converted. Use -1 to "
        "reverse a sign. It may not be 0.",
    )


class Time(Section):
    """The names of the columns that hold each row's date and time."""

    column: str | None = Field(
        None,
        description="The column that holds the timestamps, or the dates if you also give `hour`. "
        "Without it, give `year` with either `day_of_year`, or `month` and `day`.",
    )
    year: str | int | None = Field(
        None,
        description="The column that holds the year. If the file has none, give the year itself "
        "as a number.",
    )
    month: str | None = Field(None, description="The column that holds the month.")
    day: str | None = Field(None, description="The column that holds the day of the month.")
    day_of_year: str | None = Field(
        None, description="The column that holds the day of the year, from 1 to 366."
    )
    hour: str | None = Field(
        None,
        description="The column that holds the time of day, which may be written as `12.5`, "
        "`1230` or `12:30`.",
    )
    minute: str | None = Field(
        None, description="The column that holds the minutes, if they are separate from the hour."
    )

    @model_validator(mode="after")
    def _check_date_columns(self) -> Self:
        has_date_parts = self.year is not None and (self.day_of_year or (self.month and self.day))
        if not (self.column or has_date_parts):
            raise ValueError("needs year with day_of_year, or year with month and day")
        return self


def _shorthand_for(key: str) -> BeforeValidator:
    """Return a validator that reads a bare string as the table `{ key = string }`."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def ensure_list(value: Any) -> Any:
    """Return a list unchanged, and any other value as a list of one item."""
    return value if isinstance(value, list) else [value]


class Input(Section):
    """A group of data files that are read in the same way."""

    files: Annotated[list[str], BeforeValidator(ensure_list)] = Field(
        [],
        description='The paths of the data files, or patterns such as `"logger/*.dat"`. One path '
        "needs no brackets. You may leave this out if you name the files when you run the command.",
    )
    time: Annotated[Time | None, _shorthand_for("column")] = Field(
        None,
        description='The column of timestamps, as in `time = "Date Time"`, or a table that names '
        "several columns. Without it, the time columns are found by their names.",
    )
    time_format: str | None = Field(
        None,
        description="The layout of the timestamps in the codes of Python's `strptime`, such as "
        '`"%d/%m/%Y %H:%M"`. It is needed only if nothing in the file tells the day from the '
        "month or the year.",
    )
    stamp: Literal["end", "start", "middle"] | None = Field(
        None,
        description="The point of its interval that each timestamp marks. Without it, a timestamp "
        "is the end of its interval, and a date with no time means that whole day.",
    )
    interval: int | None = Field(
        None,
        ge=1,
        le=86400,
        description="The length of each row's interval, in seconds. Without it, the commonest "
        "step between rows is used, so a file with a single row needs it.",
    )
    clock: str | None = Field(
        None,
        description='The time zone of the timestamps. Give `"UTC"`, or a zone such as '
        '`"America/Chicago"` for a clock that follows daylight saving. Without it, the timestamps '
        "are in the site's standard time, unless the file states an offset.",
    )
    encoding: str | None = Field(
        None,
        description='The code page of a text file, such as `"cp1251"`. UTF-8, UTF-16 and '
        "Windows-1252 are recognised without it.",
    )
    sheet: str | None = Field(
        None,
        description="The name of the sheet to read from a workbook. Without it, the first sheet "
        "that holds a time series is read.",
    )
    missing: Annotated[list[float | str], BeforeValidator(ensure_list)] = Field(
        [],
        description="Further numbers or text that mark a missing value. The usual markers, such "
        "as `NAN` and `-9999`, are always recognised. One marker needs no brackets.",
    )
    columns: dict[ColumnName, Annotated[Column, _shorthand_for("from")]] = Field(
        {},
        description='The file\'s column for each variable, as in `TA = "AirT_Avg"`. A column '
        "that already has a variable's name is read without being listed. A listed column needs "
        "to be in only some of the files.",
    )

    @field_validator("clock")
    @classmethod
    def _check_clock(cls, clock: str) -> str:
        try:
            ZoneInfo(clock)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            hint = suggest_name(clock, sorted(available_timezones()))
            raise ValueError(f'names "{clock}", which is not a time zone. {hint}') from None
        return clock

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except LookupError:
            raise ValueError('must be a text encoding, such as "cp1252"') from None
        return encoding

    @field_validator("columns", mode="before")
    @classmethod
    def _refuse_reversed_columns(cls, columns: Any) -> Any:
        for name, source in columns.items() if isinstance(columns, dict) else ():
            if isinstance(source, str) and find_variable(source) and not split_column_name(name):
                raise ValueError(f'has {name} the wrong way round. Write {source} = "{name}"')
        return columns

    @field_validator("columns")
    @classmethod
    def _check_units(cls, columns: dict[str, Column]) -> dict[str, Column]:
        for name, column in columns.items():
            variable = find_variable(name)
            target = variable.unit if variable else "1"
            if column.unit is not None and find_conversion(column.unit, target) is None:
                units = ", ".join(CONVERSIONS[target])
                raise ValueError(f'gives {name} the unit "{column.unit}". Use one of: {units}')
            if column.scale == 0:
                raise ValueError(f"gives {name} a scale of 0, which would erase it")
        return columns
