"""The [irrigation] and [pivot] sections: the rule that decides, and the zones it decides for."""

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


def _refuse_mistake(is_mistaken: Callable[[Any], bool], advice: str) -> BeforeValidator:
    """Return a validator that refuses a common mistake, with advice on how to correct it."""

    def check(value: object) -> object:
        if is_mistaken(value):
            raise ValueError(f"is {value!r}. {advice}")
        return value

    return BeforeValidator(check)


_REFUSE_FAHRENHEIT = _refuse_mistake(
    lambda value: isinstance(value, int | float) and value > 50, "Give it in degC: 82 F is 28"
)
_REFUSE_EARLY_HOUR = _refuse_mistake(
    lambda hour: hour in range(18), "Give an hour from 18 to 24: 8 pm is 20"
)
_REFUSE_RING_COUNT = _refuse_mistake(
    lambda rings: not isinstance(rings, list), "List their edges in m, as [0, 200, 400]"
)
_REFUSE_UNMAPPED_COLUMN = _refuse_mistake(
    lambda name: isinstance(name, str) and not split_column_name(name),
    'Map that column to AUX_WATER in [input.columns], and write water = "AUX_WATER"',
)


class RainHold(Section):
    """The amount of rain that postpones an irrigation."""

    depth: IrrigationDepth = Field(
        description="The depth of rain that postpones an irrigation, in mm."
    )
    days: int = Field(
        1,
        ge=1,
        le=14,
        description="The number of days over which the rain is added up, counting the day of the "
        "decision.",
    )


class SoilWaterHold(Section):
    """The soil water content that postpones an irrigation."""

    column: ColumnName = Field(
        "SWC",
        description="The column of the soil water sensor. A simulation reads its own soil at the "
        "probe that has this column, or else over the depth that `[simulate.irrigate]` watches.",
    )
    above: float = Field(
        gt=1,
        le=100,
        description="An irrigation is postponed if the day's last reading is above this water "
        "content, in %.",
    )


class Irrigation(Section):
    """The rule that decides each day whether to irrigate, and how much to apply."""

    rule: Literal["icwsi", "time-temperature"] = Field(
        "icwsi",
        description='The measure of stress that decides. `"icwsi"` is the integrated crop water '
        "stress index, which is the index times minutes, summed over the day. "
        '`"time-temperature"` is the time that the canopy spends above `temperature`.',
    )
    thresholds: list[Annotated[float, Field(ge=0, le=1440)]] = Field(
        [],
        max_length=10,
        description="The values of the integrated index, in minutes and in rising order, above "
        "which each of `depths` is applied. Without it they are 100, 150 and 250 for any crop, "
        "which were found for maize (O'Shaughnessy et al. 2017).",
    )
    depths: list[IrrigationDepth] = Field(
        [],
        max_length=10,
        description="The depth to apply above each of `thresholds`, in mm. The time-temperature "
        "rule always applies the greatest. Without it the depths are 12, 19 and 25 mm, which are "
        "only typical values.",
    )
    temperature: Annotated[float | None, Field(ge=10, le=50), _REFUSE_FAHRENHEIT] = Field(
        None,
        description="The canopy temperature, in °C, above which time counts toward "
        "`MINUTES_ABOVE` and the time-temperature rule. Without it, the crop's default is used. "
        "If the crop has none, the time-temperature rule needs this key, and the other rule "
        "counts from 28 °C.",
    )
    minutes: float | None = Field(
        None,
        ge=0,
        le=1440,
        description="The time-temperature rule irrigates after more than this many minutes above "
        "`temperature` in a day. Without it, the crop's default is used.",
    )
    baseline: Literal["theoretical", "idso"] = Field(
        "theoretical",
        description="The source of a well-watered canopy's temperature in the stress index. "
        '`"theoretical"` calculates it from the energy balance. `"idso"` takes it from a straight '
        "line against the vapour pressure deficit (Idso 1982).",
    )
    idso: Pair | None = Field(
        None,
        description="The intercept of that line in K, from -10 to 10, and its slope in K/kPa, "
        'from -10 to below 0. It needs `baseline = "idso"`. Without it, the crop\'s default is '
        "used.",
    )
    most_soil_in_view: Fraction = Field(
        0.25,
        description="The greatest fraction of the thermometer's view that may be soil for its "
        "reading to count as the canopy's temperature. With more soil in view, the canopy's "
        "temperature comes from the energy balance.",
    )
    decide_at: Annotated[int, Field(ge=18, le=24), _REFUSE_EARLY_HOUR] = Field(
        24, description="The hour of standard time at which the day ends and the decision is made."
    )
    after_rain: RainHold | None = Field(
        None,
        description="This table postpones an irrigation after rain, as in "
        "`{ depth = 10, days = 2 }`. Without it, rain postpones nothing.",
    )
    after_irrigation: DayCount = Field(
        0,
        description="The number of days to wait after an irrigation, counting the day of that "
        "irrigation. 0 means no wait. Irrigations are known from the `IRRIGATION` column, from "
        "`pivot.water` or from `[management]`.",
    )
    least_interval: DayCount = Field(
        0,
        description="The least number of days from one decision to irrigate to the next. 0 means "
        "no limit.",
    )
    soil_water: SoilWaterHold | None = Field(
        None,
        description="This table postpones an irrigation while the soil is wet, as in "
        '`{ column = "SWC", above = 30 }`. Without it, soil water postpones nothing.',
    )

    @model_validator(mode="after")
    def _check_thresholds_and_baseline(self) -> Self:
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
    """One infrared thermometer on the lateral of a centre pivot."""

    column: ColumnName = Field(
        description="The column of the thermometer, whose name starts with `T_CANOPY` or "
        "`T_SURFACE`."
    )
    radius: float = Field(
        gt=0,
        le=5000,
        description="The distance along the lateral from the pivot's centre to the thermometer, "
        "in m.",
    )
    looks: float = Field(
        90,
        ge=-360,
        le=360,
        description="The direction in which the thermometer looks, in degrees. 0 is outward along "
        "the lateral, 90 is clockwise and -90 is anticlockwise.",
    )
    reach: float = Field(
        0,
        ge=0,
        le=100,
        description="The horizontal distance from the thermometer to the spot that it sees, in m. "
        "That spot must lie within the rings.",
    )


class Pivot(Section):
    """The zones of a centre pivot, its sensors and its speed."""

    rings: Annotated[
        list[Annotated[float, Field(ge=0, le=5000)]], Field(min_length=2), _REFUSE_RING_COUNT
    ] = Field(
        description="The edges of the rings in rising order, in m from the centre. For example, "
        "`[0, 200, 400]` makes two rings."
    )
    sector: float = Field(15, ge=0.5, le=360, description="The width of each sector, in degrees.")
    arc: Pair = Field(
        [0, 360],
        description="The bearings between which the pivot runs, in degrees from 0 to 360. A part "
        "circle runs clockwise from the first to the second, as in `[270, 90]`.",
    )
    reference: ColumnName | None = Field(
        None,
        description="The column of a stationary infrared thermometer, whose daily curve is scaled "
        "to each zone's readings. Without it, the modelled temperature of a well-watered canopy "
        "is used.",
    )
    irts: list[PivotIrt] = Field(
        [], max_length=200, description="The infrared thermometers that ride on the lateral."
    )
    zenith: float | None = Field(
        None,
        ge=0,
        le=85,
        description="The angle between the moving thermometers' view and the vertical, in "
        "degrees. Without it, the `zenith` under `[radiometer]` is used. That section otherwise "
        "describes only the stationary thermometer.",
    )
    water: Annotated[ColumnName | None, _REFUSE_UNMAPPED_COLUMN] = Field(
        None,
        description="A column that is above 0 while the water is on, such as a switch or a "
        "pressure that you map to `AUX_WATER`. Without it, the `IRRIGATION` column is used.",
    )
    spray: float = Field(
        5,
        ge=0,
        le=100,
        description="The distance that the sprinklers throw water, in m. Readings of the leaves "
        "that they have wetted are left out.",
    )
    drying: int = Field(
        30,
        ge=5,
        le=180,
        description="The time that leaves take to dry after rain or irrigation, in minutes.",
    )
    zone_control: bool = Field(
        False,
        description="Set this to `true` if the machine leaves dry the zones whose prescription is "
        "0.",
    )
    full_speed_depth: IrrigationDepth | None = Field(
        None,
        description="The depth that the machine applies at 100 % speed, in mm. Without it, "
        "`speeds.csv` cannot give the speed that applies each sector's depth.",
    )
    full_speed_hours: Positive | None = Field(
        None,
        description="The hours that the machine takes to cover its whole arc at 100 % speed. "
        "Without it, `speeds.csv` cannot give the time to cross each sector.",
    )

    @property
    def span(self) -> float:
        """The angle [deg] that the pivot covers, clockwise from the start of its arc."""
        return (self.arc[1] - self.arc[0]) % 360 or 360

    @model_validator(mode="after")
    def _check_zones_and_columns(self) -> Self:
        require_increasing(self.rings, "its rings")
        columns = [irt.column for irt in self.irts] + [self.reference] * bool(self.reference)
        require_distinct([str(column) for column in columns], "the column")
        if misnamed := [
            name for name in columns if not str(name).startswith(("T_CANOPY", "T_SURFACE"))
        ]:
            raise ValueError(f'names "{misnamed[0]}" as an IRT. Use a name such as T_CANOPY_1')
        if not all(0 <= end <= 360 for end in self.arc):
            raise ValueError("needs an arc of two bearings from 0 to 360, such as [270, 90]")
        if (len(self.rings) - 1) * self.span / self.sector > MAX_ZONES:
            raise ValueError(f"has over {MAX_ZONES:,} zones. Use fewer rings or a wider sector")
        return self
