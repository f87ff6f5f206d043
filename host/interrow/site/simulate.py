"""[simulate] and [[observations]]: the soil-plant column, and what it is scored against."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from interrow.site.crops import ResidueCrop
from interrow.site.inputs import Input, ensure_list
from interrow.site.irrigation import IrrigationDepth
from interrow.site.methods import HourRange
from interrow.site.section import Fraction, Positive, Section, require_increasing

ColumnModelName = Literal["shaw", "lshm"]
MAX_SOIL_DEPTH = 20.0  # m


def _require_order(start: datetime.date | None, end: datetime.date | None) -> None:
    if start and end and end < start:
        raise ValueError(f"ends on {end}, before its start on {start}. Swap them")


class Residue(Section):
    mass: float = Field(0, ge=0, le=50_000)  # kg/ha
    crop: ResidueCrop = "maize"
    decay: float = Field(1.2e-4, ge=0, le=0.01)  # the share that rots in a degree day


class Irrigate(Section):
    rule: Literal["depletion", "stress"] = "depletion"
    depth: IrrigationDepth | None = None  # mm each time, in place of the rule's own
    most_depth: IrrigationDepth = 50
    soil_depth: Positive | None = None  # that is watched
    allocation: float | None = Field(None, gt=0, le=10_000)  # mm for each crop
    start: datetime.date | None = None
    end: datetime.date | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        _require_order(self.start, self.end)
        return self

    def allows(self, date: datetime.date) -> bool:
        return (self.start or date) <= date <= (self.end or date)


class Shaw(Section):
    cell: float = Field(0.05, ge=0.005, le=0.5)
    leaf_resistance: float = Field(400, ge=10, le=5000)  # s/m; Shuttleworth and Wallace (1985)
    soil_resistance: float = Field(37, ge=0, le=5000)  # s/m; Farahani and Ahuja (1996)


class Lshm(Section):
    layers: list[Positive] | None = Field(None, min_length=3, max_length=3)
    canopy_resistance: float = Field(40, ge=1, le=5000)  # s/m; this and the power are the study's
    power: float = Field(3.28, ge=1, le=30)
    diffusivity: float = Field(1e-8, ge=0, le=1e-4)  # m2/s
    plant_albedo: Fraction = 0.2  # usual for field crops (Monteith and Unsworth 2013)
    soil_albedo: Fraction | None = None

    @model_validator(mode="after")
    def _go_down(self) -> Self:
        require_increasing(self.layers or [], "its layers' bottoms")
        return self


class Simulate(Section):
    model: ColumnModelName = "shaw"
    start: datetime.date | None = None
    end: datetime.date | None = None
    step: int | None = Field(None, ge=10, le=3600)  # s, at most
    rain_hours: HourRange = [15, 21]
    ponding: float = Field(5, ge=0, le=500)  # mm
    deep_temperature: float | None = Field(None, ge=-30, le=45)
    allowed_depletion: float = Field(0.5, gt=0, le=1)  # FAO-56's usual p
    reset: bool = False
    forecast: Input | None = None
    residue: Residue = Field(default_factory=Residue)
    irrigate: Irrigate | None = None
    shaw: Shaw = Field(default_factory=Shaw)
    lshm: Lshm = Field(default_factory=Lshm)

    @model_validator(mode="after")
    def _end_after_the_start(self) -> Self:
        _require_order(self.start, self.end)
        return self


class Observations(Section):
    files: Annotated[list[str], BeforeValidator(ensure_list)]
    time_format: str | None = None
    hour: float | None = Field(None, ge=0, le=24)
    missing: Annotated[list[float | str], BeforeValidator(ensure_list)] = []
