"""[irrigation] and [pivot]."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from interrow.site.section import (
    ColumnName,
    Fraction,
    Positive,
    Section,
    require_distinct,
    require_increasing,
)
from interrow.variables import split_column_name

MAX_ZONES = 20_000
IrrigationDepth = Annotated[float, Field(gt=0, le=500)]
DayCount = Annotated[int, Field(ge=0, le=60)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


def _told(is_mistaken: Callable[[Any], bool], cure: str) -> BeforeValidator:
    """For a usual mistake, whose cure the bare limits would not give."""

    def check(given: object) -> object:
        if is_mistaken(given):
            raise ValueError(f"is {given!r}. {cure}")
        return given

    return BeforeValidator(check)


_CELSIUS = _told(lambda it: isinstance(it, int | float) and it > 50, "Give it in degC: 82 F is 28")
_EVENING = _told(lambda it: it in range(18), "Give an hour from 18 to 24: 8 pm is 20")
_EDGES = _told(lambda it: not isinstance(it, list), "List their edges in m, as [0, 200, 400]")
_MAPPED = _told(
    lambda it: isinstance(it, str) and not split_column_name(it),
    'Map that column to AUX_WATER in [input.columns], and write water = "AUX_WATER"',
)


class RainHold(Section):
    depth: IrrigationDepth
    days: int = Field(1, ge=1, le=14)


class SoilWaterHold(Section):
    column: ColumnName = "SWC"
    above: float = Field(gt=1, le=100)


class Irrigation(Section):
    rule: Literal["icwsi", "time-temperature"] = "icwsi"
    thresholds: list[Annotated[float, Field(ge=0, le=1440)]] = Field([], max_length=10)
    depths: list[IrrigationDepth] = Field([], max_length=10)
    temperature: Annotated[float | None, Field(ge=10, le=50), _CELSIUS] = None
    minutes: float | None = Field(None, ge=0, le=1440)
    baseline: Literal["theoretical", "idso"] = "theoretical"
    idso: Pair | None = None
    most_soil_in_view: Fraction = 0.25
    decide_at: Annotated[int, Field(ge=18, le=24), _EVENING] = 24
    after_rain: RainHold | None = None
    after_irrigation: DayCount = 0
    least_interval: DayCount = 0
    soil_water: SoilWaterHold | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        require_increasing(self.thresholds, "its thresholds")
        if self.rule == "icwsi" and self.thresholds and len(self.depths) != len(self.thresholds):
            raise ValueError("needs one of depths (mm) for each of thresholds")
        if self.idso and (
            self.baseline != "idso" or not -10 <= self.idso[1] < 0 <= self.idso[0] + 10 <= 20
        ):
            raise ValueError(
                'needs baseline = "idso" and idso = [intercept, slope], as [3.11, -1.97]'
            )
        return self


class PivotIrt(Section):
    column: ColumnName
    radius: float = Field(gt=0, le=5000)
    looks: float = Field(90, ge=-360, le=360)
    reach: float = Field(0, ge=0, le=100)


class Pivot(Section):
    rings: Annotated[list[Annotated[float, Field(ge=0, le=5000)]], Field(min_length=2), _EDGES]
    sector: float = Field(15, ge=0.5, le=360)
    arc: Pair = [0, 360]
    reference: ColumnName | None = None
    irts: list[PivotIrt] = Field([], max_length=200)
    zenith: float | None = Field(None, ge=0, le=85)
    water: Annotated[ColumnName | None, _MAPPED] = None
    spray: float = Field(5, ge=0, le=100)
    drying: int = Field(30, ge=5, le=180)
    zone_control: bool = False
    full_speed_depth: IrrigationDepth | None = None
    full_speed_hours: Positive | None = None

    @property
    def span(self) -> float:
        """Degrees, clockwise from the arc's start."""
        return (self.arc[1] - self.arc[0]) % 360 or 360

    @model_validator(mode="after")
    def _agree(self) -> Self:
        require_increasing(self.rings, "its rings")
        columns = [irt.column for irt in self.irts] + [self.reference] * bool(self.reference)
        require_distinct([str(column) for column in columns], "the column")
        if wrong := [it for it in columns if not str(it).startswith(("T_CANOPY", "T_SURFACE"))]:
            raise ValueError(f'names "{wrong[0]}" as an IRT. Use a name such as T_CANOPY_1')
        if not all(0 <= end <= 360 for end in self.arc):
            raise ValueError("needs an arc of two bearings from 0 to 360, such as [270, 90]")
        if (len(self.rings) - 1) * self.span / self.sector > MAX_ZONES:
            raise ValueError(f"has over {MAX_ZONES:,} zones. Use fewer rings or a wider sector")
        return self
