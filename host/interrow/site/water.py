"""The sections that set up the field methods of the water balance."""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from interrow.site.section import ColumnName, Identifier, Section, require_distinct
from interrow.variables import split_column_name


def _standard_time(given: object) -> object:
    if not isinstance(given, datetime.datetime) or given.tzinfo or not 1900 <= given.year <= 2100:
        raise ValueError(
            "must be a date and time in the site's standard time, without quotes or an offset, "
            "such as 2026-07-01T07:30:00"
        )
    return given


def _column_of(variable: str) -> AfterValidator:
    def check(name: str) -> str:
        if (split_column_name(name) or ("",))[0] != variable:
            raise ValueError(f'is "{name}". Name a column of {variable}, such as "{variable}_1"')
        return name

    return AfterValidator(check)


StandardDateTime = Annotated[datetime.datetime, BeforeValidator(_standard_time)]
Coefficients = Annotated[
    list[Annotated[float, Field(ge=0, le=2)]], Field(min_length=3, max_length=3)
]
StageLengths = Annotated[
    list[Annotated[int, Field(ge=1, le=366)]], Field(min_length=4, max_length=4)
]
CoreMasses = Annotated[list[Annotated[float, Field(gt=0, le=1e6)]], Field(min_length=1)]


class CropCoefficients(Section):
    """What is left out comes from the crop's row in FAO-56's tables."""

    stages: StageLengths | None = None
    single: Coefficients | None = None
    basal: Coefficients | None = None
    height: float | None = Field(None, gt=0, le=10)
    depletion: float | None = Field(None, ge=0.1, le=0.8)
    reference: Literal["grass", "alfalfa"] = "grass"
    adjust: bool = True
    start: datetime.date | None = None
    initial_root_depth: float = Field(0.15, ge=0.01, le=10)
    evaporation_depth: float = Field(0.1, ge=0.02, le=0.3)
    readily_evaporable: float | None = Field(None, ge=0, le=30)
    wetted: float = Field(1, ge=0.01, le=1)
    efficiency: float = Field(1, gt=0, le=1)

    @model_validator(mode="after")
    def _suit_the_reference(self) -> Self:
        if self.reference == "alfalfa" and not (self.single and self.basal):
            raise ValueError(
                "needs its own single and basal for alfalfa. The presets are for grass"
            )
        return self


class TimeSpan(Section):
    start: StandardDateTime
    end: StandardDateTime

    @model_validator(mode="after")
    def _go_forward(self) -> Self:
        if not datetime.timedelta(0) < self.end - self.start <= datetime.timedelta(days=14):
            raise ValueError("must end after it starts, and within 14 days")
        return self


class Lysimeter(Section):
    smoothing: float = Field(120, ge=0, le=360)  # minutes
    visits: list[TimeSpan] = []


class Weighing(TimeSpan):
    before: CoreMasses
    after: CoreMasses

    @model_validator(mode="after")
    def _pair_up(self) -> Self:
        if len(self.before) != len(self.after):
            raise ValueError("must have one mass in before and one in after for each core")
        return self


class Microlysimeter(Section):
    diameter: float = Field(ge=0.02, le=1)
    weighings: list[Weighing] = Field(min_length=1)

    @model_validator(mode="after")
    def _follow_each_other(self) -> Self:
        for earlier, later in pairwise(self.weighings):
            if later.start < earlier.end:
                raise ValueError(
                    f"has a weighing from {later.start}, before the one above it ends. "
                    "List them in order, with cores weighed together in one"
                )
        return self


class SapGauge(Section):
    name: Identifier
    size: float = Field(1, ge=0.05, le=20)  # of its plant, over the field's mean plant
    rate: Annotated[ColumnName, _column_of("SAP_RATE")] | None = None
    heater: Annotated[ColumnName, _column_of("SAP_HEATER")] | None = None
    ah: Annotated[ColumnName, _column_of("SAP_AH")] | None = None
    bh: Annotated[ColumnName, _column_of("SAP_BH")] | None = None
    ch: Annotated[ColumnName, _column_of("SAP_CH")] | None = None
    resistance: float | None = Field(None, ge=1, le=5000)  # ohm
    diameter: float | None = Field(None, ge=0.001, le=0.3)
    spacing: float | None = Field(None, ge=0.0005, le=0.05)
    conductivity: float = Field(0.54, ge=0.05, le=1)  # W m-1 K-1; a herb's (Sakuratani 1984)
    sheath: float | None = Field(None, gt=0, le=50)  # W mV-1

    @model_validator(mode="after")
    def _be_one_kind(self) -> Self:
        signals = ("heater", "ah", "bh", "ch", "resistance", "diameter", "spacing")
        lacking = [key for key in signals if getattr(self, key) is None]
        if self.rate and len(lacking) < len(signals):
            raise ValueError("has both a rate and raw signals. Give one or the other")
        if not self.rate and lacking:
            raise ValueError(f"needs a rate column, or else {', '.join(lacking)}")
        return self


class SapFlow(Section):
    plants: float | None = Field(None, gt=0, le=5000)  # m-2
    gauges: list[SapGauge] = Field([], max_length=100)

    @model_validator(mode="after")
    def _name_gauges(self) -> Self:
        require_distinct([it.name for it in self.gauges], "the gauge name")
        return self


class WaterBalance(Section):
    bottom: float | None = Field(None, gt=0, le=10)
    drainage: Literal["darcy", "none"] = "darcy"
    read_at: Literal["start", "middle", "end"] = "middle"
