"""The sections that set up the field methods of the water balance.

They are [crop_coefficients], [lysimeter], [microlysimeter], [sap_flow] and [water_balance].
"""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from interrow.site.section import ColumnName, Identifier, Section, require_distinct
from interrow.variables import split_column_name


def _check_standard_time(value: object) -> object:
    if not isinstance(value, datetime.datetime) or value.tzinfo or not 1900 <= value.year <= 2100:
        raise ValueError(
            "must be a date and time in the site's standard time, without quotes or an offset, "
            "such as 2026-07-01T07:30:00"
        )
    return value


def _column_of(variable: str) -> AfterValidator:
    """Return a validator that accepts only the names of columns of one variable."""

    def check(name: str) -> str:
        if (split_column_name(name) or ("",))[0] != variable:
            raise ValueError(f'is "{name}". Name a column of {variable}, such as "{variable}_1"')
        return name

    return AfterValidator(check)


StandardDateTime = Annotated[datetime.datetime, BeforeValidator(_check_standard_time)]
Coefficients = Annotated[
    list[Annotated[float, Field(ge=0, le=2)]], Field(min_length=3, max_length=3)
]
StageLengths = Annotated[
    list[Annotated[int, Field(ge=1, le=366)]], Field(min_length=4, max_length=4)
]
CoreMasses = Annotated[list[Annotated[float, Field(gt=0, le=1e6)]], Field(min_length=1)]


class CropCoefficients(Section):
    """The settings of the crop coefficient methods of FAO-56 (Allen et al. 1998)."""

    stages: StageLengths | None = Field(
        None,
        description="The lengths in days of the initial, development, middle and late stages. "
        "Without it, the crop's default from table 11 of FAO-56 is used. Those lengths are rough, "
        "so give your own. Wheat and alfalfa have no default.",
    )
    single: Coefficients | None = Field(
        None,
        description="The single crop coefficient Kc in the initial stage, in the middle stage and "
        "at the end. Without it, the crop's default from table 12 is used.",
    )
    basal: Coefficients | None = Field(
        None,
        description="The basal crop coefficient Kcb at the same three times. Without it, the "
        "crop's default from table 17 is used.",
    )
    height: float | None = Field(
        None,
        gt=0,
        le=10,
        description="The height of the fully grown crop, in m. Without it, the crop's default "
        "from table 12 is used.",
    )
    depletion: float | None = Field(
        None,
        ge=0.1,
        le=0.8,
        description="The fraction p of the available water that the crop can use before it is "
        "stressed, when ET is 5 mm a day. Without it, the crop's default from table 22 is used.",
    )
    reference: Literal["grass", "alfalfa"] = Field(
        "grass",
        description="The reference ET that the coefficients multiply. The crop defaults are for "
        'grass, so `"alfalfa"` needs your own `single` and `basal`.',
    )
    adjust: bool = Field(
        True,
        description="Whether to adjust the middle and end coefficients for the wind and humidity "
        "of their stages, as far as the data cover those stages. Turn it off if your coefficients "
        "were found locally. Coefficients for an alfalfa reference are never adjusted.",
    )
    start: datetime.date | None = Field(
        None,
        description="The day on which the balance starts, with each horizon at its "
        "`initial_water` and a dry surface. Without it, `simulate.start` is used, or else the day "
        "of planting.",
    )
    initial_root_depth: float = Field(
        0.15,
        ge=0.01,
        le=10,
        description="The depth of the roots at planting, in m. They reach the canopy's "
        "`root_depth` at the end of the development stage.",
    )
    evaporation_depth: float = Field(
        0.1,
        ge=0.02,
        le=0.3,
        description="The thickness of the surface layer that dries by evaporation, in m.",
    )
    readily_evaporable: float | None = Field(
        None,
        ge=0,
        le=30,
        description="The water that the surface layer loses before its evaporation slows, in mm. "
        "Without it, the value is 0.45 of all that the layer can lose, up to 12 mm, which is near "
        "the middle of the ranges in table 19.",
    )
    wetted: float = Field(
        1, ge=0.01, le=1, description="The fraction of the ground that an irrigation wets."
    )
    efficiency: float = Field(
        1, gt=0, le=1, description="The fraction of the irrigation water that enters the soil."
    )

    @model_validator(mode="after")
    def _check_reference(self) -> Self:
        if self.reference == "alfalfa" and not (self.single and self.basal):
            raise ValueError(
                "needs its own single and basal for alfalfa. The defaults are for grass"
            )
        return self


class TimeSpan(Section):
    """A period of up to 14 days, in the site's standard time."""

    start: StandardDateTime = Field(
        description="The time at which the period starts, such as `2026-07-01T07:30:00`."
    )
    end: StandardDateTime = Field(
        description="The time at which the period ends. It must be after `start`, by 14 days at "
        "most."
    )

    @model_validator(mode="after")
    def _check_duration(self) -> Self:
        if not datetime.timedelta(0) < self.end - self.start <= datetime.timedelta(days=14):
            raise ValueError("must end after it starts, and within 14 days")
        return self


class Lysimeter(Section):
    """The settings that turn a weighing lysimeter's mass into ET."""

    smoothing: float = Field(
        120,
        ge=0,
        le=360,
        description="The time over which the mass is smoothed, in minutes. 0 turns the smoothing "
        "off.",
    )
    visits: list[TimeSpan] = Field(
        [],
        description="The times when someone worked on the lysimeter, so that a change of mass is "
        "not taken for ET, rain or drainage. List harvests and cuttings too.",
    )


class Weighing(TimeSpan):
    """The masses of a set of soil cores at the start and end of a period, in standard time."""

    before: CoreMasses = Field(description="The mass of each core at `start`, in g.")
    after: CoreMasses = Field(
        description="The mass of each core at `end`, in g, in the same order."
    )

    @model_validator(mode="after")
    def _check_core_counts(self) -> Self:
        if len(self.before) != len(self.after):
            raise ValueError("must have one mass in before and one in after for each core")
        return self


class Microlysimeter(Section):
    """The soil cores that are weighed by hand to measure evaporation."""

    diameter: float = Field(ge=0.02, le=1, description="The inside diameter of a core, in m.")
    weighings: list[Weighing] = Field(
        min_length=1,
        description="The periods between weighings, in order of time and without overlap. Put "
        "cores that were weighed together in one entry.",
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for earlier, later in pairwise(self.weighings):
            if later.start < earlier.end:
                raise ValueError(
                    f"has a weighing from {later.start}, before the one above it ends. "
                    "List them in order, with cores weighed together in one"
                )
        return self


class SapGauge(Section):
    """One sap flow gauge. Give either `rate`, or all the keys from `heater` to `spacing`."""

    name: Identifier = Field(
        description="A name that no other gauge has. It appears in output columns such as "
        "`SAP_RATE_GAUGE_1`."
    )
    size: float = Field(
        1,
        ge=0.05,
        le=20,
        description="The leaf area or stem cross-section of the gauge's plant, divided by that of "
        "the field's average plant.",
    )
    rate: Annotated[ColumnName, _column_of("SAP_RATE")] | None = Field(
        None,
        description="The `SAP_RATE` column of a gauge whose flow your logger has already "
        "calculated.",
    )
    heater: Annotated[ColumnName, _column_of("SAP_HEATER")] | None = Field(
        None, description="The `SAP_HEATER` column, which holds the voltage across the heater."
    )
    ah: Annotated[ColumnName, _column_of("SAP_AH")] | None = Field(
        None,
        description="The `SAP_AH` column, which holds the signal of the outer junction above the "
        "heater minus the inner junction below it.",
    )
    bh: Annotated[ColumnName, _column_of("SAP_BH")] | None = Field(
        None,
        description="The `SAP_BH` column, which holds the signal of the inner junction above the "
        "heater minus the outer junction below it.",
    )
    ch: Annotated[ColumnName, _column_of("SAP_CH")] | None = Field(
        None, description="The `SAP_CH` column, which holds the signal of the radial thermopile."
    )
    resistance: float | None = Field(
        None, ge=1, le=5000, description="The electrical resistance of the heater, in ohms."
    )
    diameter: float | None = Field(
        None, ge=0.001, le=0.3, description="The diameter of the stem, in m."
    )
    spacing: float | None = Field(
        None,
        ge=0.0005,
        le=0.05,
        description="The distance between the two junctions of a pair, in m.",
    )
    conductivity: float = Field(
        0.54,
        ge=0.05,
        le=1,
        description="The thermal conductivity of the stem, in W/(m K). The default is for a "
        "herbaceous stem (Sakuratani 1984). Wood has about 0.42, and a hollow stem about 0.28.",
    )
    sheath: float | None = Field(
        None,
        gt=0,
        le=50,
        description="The conductance of the gauge's sheath, in W/mV. Without it, the conductance "
        "is found each day from 02:00 to 05:00 solar time, when the flow is assumed to be zero. "
        "Any real flow at night is then missed.",
    )

    @model_validator(mode="after")
    def _check_rate_or_signals(self) -> Self:
        signals = ("heater", "ah", "bh", "ch", "resistance", "diameter", "spacing")
        missing = [key for key in signals if getattr(self, key) is None]
        if self.rate and len(missing) < len(signals):
            raise ValueError("has both a rate and raw signals. Give one or the other")
        if not self.rate and missing:
            raise ValueError(f"needs a rate column, or else {', '.join(missing)}")
        return self


class SapFlow(Section):
    """The sap flow gauges, and the plant density that scales them to the field."""

    plants: float | None = Field(
        None,
        gt=0,
        le=5000,
        description="The number of plants per m² of ground. Without it, each crop's "
        "`growth.population` is used.",
    )
    gauges: list[SapGauge] = Field(
        [],
        max_length=100,
        description="The gauges, whose flows are averaged. If you list none, each `SAP_RATE` "
        "column counts as one gauge.",
    )

    @model_validator(mode="after")
    def _check_gauge_names(self) -> Self:
        require_distinct([gauge.name for gauge in self.gauges], "the gauge name")
        return self


class WaterBalance(Section):
    """The settings of the soil water balance."""

    bottom: float | None = Field(
        None,
        gt=0,
        le=10,
        description="The depth of the soil whose water is counted, in m. Without it, the bottom "
        "is midway between the two deepest water sensors.",
    )
    drainage: Literal["darcy", "none"] = Field(
        "darcy",
        description='The way that the flow through `bottom` is found. `"darcy"` applies Darcy\'s '
        "law between the probes above and below it, and needs `[[soil.horizons]]`. A conductivity "
        'from texture alone can be wrong by a factor of ten. `"none"` assumes that there is no '
        "flow.",
    )
    read_at: Literal["start", "middle", "end"] = Field(
        "middle",
        description="The part of its day at which the soil water was read, if the data have one "
        "row a day.",
    )
