"""[calibrate]: which settings to fit, and to what."""

import datetime
import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from interrow.site.section import Positive, Section, require_distinct

MAX_PARAMETERS = 100
_KEY = re.compile(r"\w+(\.\w+|\[(\d{1,6}|\*)\])*", re.ASCII)


class Parameter(Section):
    key: str = Field(max_length=200)
    bounds: list[float]
    log: bool = False
    tie: Literal["none", "value", "factor"] = "none"  # of the settings that a [*] stands for

    @field_validator("key")
    @classmethod
    def _spell_a_path(cls, key: str) -> str:
        if not _KEY.fullmatch(key):
            raise ValueError('must be the path of a setting, such as "soil.horizons[0].saturation"')
        return key

    @model_validator(mode="after")
    def _span_something(self) -> Self:
        if len(self.bounds) != 2 or not -1e12 < self.bounds[0] < self.bounds[1] < 1e12:
            raise ValueError("needs bounds = [least, greatest], such as [0.1, 0.4]")
        if self.log and self.bounds[0] <= 0:
            raise ValueError("has log = true, so its bounds must be above 0")
        return self


class Target(Section):
    variable: str
    modelled: str | None = None
    weight: float = Field(1, ge=0, le=1e6)
    error: Positive | None = None
    daytime: bool = False
    depths: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None

    @property
    def name(self) -> str:
        depths = " {:g} to {:g} m".format(*self.depths) if self.depths else ""
        by = f" by {self.modelled}" if self.modelled else ""
        return f"{self.variable}{by}{depths}{' by day' if self.daytime else ''}"

    @model_validator(mode="after")
    def _go_down(self) -> Self:
        if self.depths and not 0 <= self.depths[0] <= self.depths[1]:
            raise ValueError("needs depths = [top, bottom] in metres, such as [0, 0.6]")
        return self


class Period(Section):
    """Both days are in it."""

    start: datetime.date = datetime.date.min
    end: datetime.date = datetime.date.max

    @model_validator(mode="after")
    def _go_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError("ends before it starts")
        return self


class Calibrate(Section):
    model: str | None = None
    parameters: list[Parameter] = Field(min_length=1, max_length=MAX_PARAMETERS)
    targets: list[Target] = Field([], max_length=50)
    fitting: Period | None = None
    validation: Period | None = None
    starts: int = Field(4, ge=1, le=64)
    iterations: int = Field(30, ge=1, le=1000)
    step: float = Field(0.01, ge=1e-6, le=0.25)  # of the bounds; PEST's customary increment
    samples: int | None = Field(None, ge=4, le=16384)
    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        require_distinct([it.name for it in self.targets], "the target")
        if self.targets and not any(it.weight for it in self.targets):
            raise ValueError("needs a target with a weight above 0")
        first, second = self.fitting, self.validation
        if first and second and first.start <= second.end and second.start <= first.end:
            raise ValueError("has fitting and validation periods that overlap. Part their dates")
        return self
