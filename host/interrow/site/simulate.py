"""The [simulate] and [[observations]] sections: a simulation, and what it is scored against."""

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
    """The crop residue that lies on the soil when a simulation starts."""

    mass: float = Field(0, ge=0, le=50_000, description="The mass of the residue, in kg/ha.")
    crop: ResidueCrop = Field(
        "maize",
        description="The crop that the residue came from, which determines the size and density "
        "of its stalks.",
    )
    decay: float = Field(
        1.2e-4,
        ge=0,
        le=0.01,
        description="The fraction of any residue that rots in each degree day above 0 °C. The "
        "default is a rough value that removes about half in a temperate year.",
    )


class Irrigate(Section):
    """The rule by which a simulation irrigates its crop."""

    rule: Literal["depletion", "stress"] = Field(
        "depletion",
        description='`"depletion"` refills the root zone once it has lost more than '
        '`simulate.allowed_depletion` of its available water. `"stress"` applies the rule and the '
        "depths under `[irrigation]`. The conditions there that postpone an irrigation apply to "
        "both.",
    )
    depth: IrrigationDepth | None = Field(
        None,
        description="A fixed depth for every irrigation, in mm. Without it, the rule chooses the "
        "depth.",
    )
    most_depth: IrrigationDepth = Field(
        50,
        description="The greatest depth that the rule may choose for one irrigation, in mm. It "
        "does not limit a fixed `depth`.",
    )
    soil_depth: Positive | None = Field(
        None,
        description="The depth of soil whose depletion is watched, in m. Without it, the current "
        "depth of the roots is used, or 0.3 m if they are shallower.",
    )
    allocation: float | None = Field(
        None,
        gt=0,
        le=10_000,
        description="The total depth that the rule may give each crop, in mm. Without it, there "
        "is no limit.",
    )
    start: datetime.date | None = Field(
        None,
        description="The first day on which the rule may irrigate. Without it, there is no such "
        "limit.",
    )
    end: datetime.date | None = Field(
        None,
        description="The last day on which the rule may irrigate. Without it, there is no such "
        "limit.",
    )

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        _require_order(self.start, self.end)
        return self

    def allows(self, date: datetime.date) -> bool:
        """Return whether the rule may irrigate on a date."""
        return (self.start or date) <= date <= (self.end or date)


class Shaw(Section):
    """The parameters of the `shaw` model."""

    cell: float = Field(
        0.05,
        ge=0.005,
        le=0.5,
        description="The usual thickness of a soil cell, in m. Cells thin to a fifth of this at "
        "the surface, and thicken below a depth of 1 m. The soil may have at most 300 cells.",
    )
    leaf_resistance: float = Field(
        400,
        ge=10,
        le=5000,
        description="The stomatal resistance of one side of a well-watered leaf by day, in s/m. "
        "The default is from Shuttleworth and Wallace (1985).",
    )
    soil_resistance: float = Field(
        37,
        ge=0,
        le=5000,
        description="The resistance of a wet soil surface to evaporation, in s/m. The default is "
        "from Farahani and Ahuja (1996).",
    )


class Lshm(Section):
    """The parameters of the `lshm` model, which also uses `soil.thermal_inertia`."""

    layers: list[Positive] | None = Field(
        None,
        min_length=3,
        max_length=3,
        description="The depths of the bottoms of the three soil layers, in m. The last must be "
        "the bottom of the soil. Without it, the layers end at 0.1 m, at the depth of the roots "
        "and at the bottom of the soil.",
    )
    canopy_resistance: float = Field(
        40,
        ge=1,
        le=5000,
        description="The least stomatal resistance of a unit of leaf area, in s/m. The default is "
        "from the study of sweet corn that this model follows.",
    )
    power: float = Field(
        3.28,
        ge=1,
        le=30,
        description="The exponent of the flow by gravity out of each layer. The default is from "
        "the same study.",
    )
    diffusivity: float = Field(
        1e-8, ge=0, le=1e-4, description="The diffusivity of water between the layers, in m²/s."
    )
    plant_albedo: Fraction = Field(
        0.2,
        description="The albedo of the plants. The default is usual for field crops (Monteith and "
        "Unsworth 2013).",
    )
    soil_albedo: Fraction | None = Field(
        None,
        description="The albedo of the soil. Without it, the mean of the two values of "
        "`canopy.optics.soil_reflectance` is used.",
    )

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        require_increasing(self.layers or [], "its layers' bottoms")
        return self


class Simulate(Section):
    """The settings of a simulation of the soil-plant column."""

    model: ColumnModelName = Field(
        "shaw",
        description='The model to run. `"shaw"` follows RZ-SHAW, and gives profiles of water and '
        'temperature, with residue and frost. `"lshm"` has three soil layers and is much faster. '
        "The option `--model` overrides this key.",
    )
    start: datetime.date | None = Field(
        None,
        description="The first day to simulate. Without it, the simulation starts with the "
        "weather data.",
    )
    end: datetime.date | None = Field(
        None,
        description="The last day to simulate. Without it, the simulation ends with the weather "
        "data.",
    )
    step: int | None = Field(
        None,
        ge=10,
        le=3600,
        description="The longest time step, in seconds. Without it, `shaw` uses 3,600 and `lshm` "
        "uses 900.",
    )
    rain_hours: HourRange = Field(
        [15, 21],
        description="The hours of the day between which the rain falls, if the weather has one "
        "row a day.",
    )
    ponding: float = Field(
        5,
        ge=0,
        le=500,
        description="The depth of water that the surface holds before any runs off, in mm.",
    )
    deep_temperature: float | None = Field(
        None,
        ge=-30,
        le=45,
        description="The temperature of the deep soil at the start, in °C. Without it, the mean "
        "air temperature of the data is used, or 4 °C if that is lower. To simulate a single "
        "season, give the site's yearly mean.",
    )
    allowed_depletion: float = Field(
        0.5,
        gt=0,
        le=1,
        description="The fraction of the root zone's available water that may be used before "
        "irrigation is due. The default is the usual value of p in FAO-56.",
    )
    reset: bool = Field(
        False,
        description="Whether to correct the simulated soil water at the end of each day on which "
        "it was measured. The option `--reset` does the same.",
    )
    forecast: Input | None = Field(
        None,
        description="The way to read a weather forecast that continues the data. Without it, the "
        "file named by `--forecast` is read with the first input's units and clock, where it has "
        "that input's columns.",
    )
    residue: Residue = Field(
        default_factory=Residue,
        description='The residue on the soil at the start, as in `{ mass = 4000, crop = "wheat" '
        "}`. Residue affects only the `shaw` model.",
    )
    irrigate: Irrigate | None = Field(
        None,
        description="With this table, the simulation irrigates by a rule, in addition to any "
        "irrigation that is listed or metered.",
    )
    shaw: Shaw = Field(default_factory=Shaw, description="The parameters of the `shaw` model.")
    lshm: Lshm = Field(default_factory=Lshm, description="The parameters of the `lshm` model.")

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        _require_order(self.start, self.end)
        return self


class Observations(Section):
    """A group of files of measurements that a simulation is scored against."""

    files: Annotated[list[str], BeforeValidator(ensure_list)] = Field(
        description="The paths of the files, or patterns that match them. One path needs no "
        "brackets. A file may have up to 100,000 rows."
    )
    time_format: str | None = Field(
        None,
        description="The layout of the dates in the codes of Python's `strptime`, such as "
        '`"%d/%m/%Y"`. It is needed only if nothing in the file tells the day from the month or '
        "the year.",
    )
    hour: float | None = Field(
        None,
        ge=0,
        le=24,
        description="The hour of standard time at which the readings were taken, for files that "
        "give only dates. Without it, each reading is compared with the mean of its day.",
    )
    missing: Annotated[list[float | str], BeforeValidator(ensure_list)] = Field(
        [], description="Further numbers or text that mark a missing value, as under `[[input]]`."
    )
