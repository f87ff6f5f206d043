"""The [calibrate] section, which says which settings to fit and to which measurements."""

import datetime
import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from interrow.site.section import Positive, Section, require_distinct

MAX_PARAMETERS = 100
_SETTING_PATH = re.compile(r"\w+(\.\w+|\[(\d{1,6}|\*)\])*", re.ASCII)


class Parameter(Section):
    """A setting to fit, and the range within which it may vary."""

    key: str = Field(
        max_length=200,
        description='The path of the setting, such as `"models.day_resistance"` or '
        '`"soil.horizons[0].saturation"`. The site file does not have to set it. Lists count from '
        "0, and `[*]` means every item. Whole numbers, dates and choices cannot be fitted.",
    )
    bounds: list[float] = Field(
        description="The least and the greatest value that the fit may try, such as `[0.1, 0.4]`."
    )
    log: bool = Field(
        False,
        description="Whether to search on a logarithmic scale, which suits a range of several "
        "powers of ten. Both bounds must then be above 0.",
    )
    tie: Literal["none", "value", "factor"] = Field(
        "none",
        description='The way that the settings matched by `[*]` vary. `"none"` fits each one '
        'separately, and `"value"` gives them all one value. `"factor"` multiplies them all by '
        "one number, to which `bounds` then applies.",
    )

    @field_validator("key")
    @classmethod
    def _check_key(cls, key: str) -> str:
        if not _SETTING_PATH.fullmatch(key):
            raise ValueError('must be the path of a setting, such as "soil.horizons[0].saturation"')
        return key

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if len(self.bounds) != 2 or not -1e12 < self.bounds[0] < self.bounds[1] < 1e12:
            raise ValueError("needs bounds = [least, greatest], such as [0.1, 0.4]")
        if self.log and self.bounds[0] <= 0:
            raise ValueError("has log = true, so its bounds must be above 0")
        return self


class Target(Section):
    """A measured variable that the fit tries to match."""

    variable: str = Field(
        description='The measured variable, such as `"LE"` or `"SWC"`. For the models of '
        '`interrow run`, it may be any column, such as `"LE_CORR"` or `"ET_LYSIMETER"`.'
    )
    modelled: str | None = Field(
        None,
        description='The modelled column to compare with it, such as `"G0_SECTION_2"`, for the '
        "models of `interrow run`. Without it, the model's own estimate of `variable` is used.",
    )
    weight: float = Field(
        1,
        ge=0,
        le=1e6,
        description="The importance of this target relative to the others, whatever its number of "
        "measurements. At least one target needs a weight above 0.",
    )
    error: Positive | None = Field(
        None,
        description="The error by which this target's RMSE is divided, in the variable's unit. "
        "Without it, the standard deviation of the measurements in the fitting period is used, or "
        "a tenth of their value if they do not vary.",
    )
    daytime: bool = Field(
        False, description="Whether to use only the rows in which `SW_IN` is above 100 W/m²."
    )
    depths: Annotated[list[float], Field(min_length=2, max_length=2)] | None = Field(
        None,
        description="The top and bottom, in m, of the soil whose measurements are used, such as "
        "`[0, 0.6]`. Only `shaw` and `lshm` take it. Without it, all depths are used.",
    )

    @property
    def name(self) -> str:
        """The target's label in reports and messages, such as "SWC 0 to 0.6 m"."""
        depths = " {:g} to {:g} m".format(*self.depths) if self.depths else ""
        modelled = f" by {self.modelled}" if self.modelled else ""
        return f"{self.variable}{modelled}{depths}{' by day' if self.daytime else ''}"

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        if self.depths and not 0 <= self.depths[0] <= self.depths[1]:
            raise ValueError("needs depths = [top, bottom] in metres, such as [0, 0.6]")
        return self


class Period(Section):
    """A range of days that includes both its ends, as in `{ end = 2026-07-31 }`."""

    start: datetime.date = Field(
        datetime.date.min, description="The first day. Without it, the period starts with the data."
    )
    end: datetime.date = Field(
        datetime.date.max, description="The last day. Without it, the period ends with the data."
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("ends before it starts. Correct its start or its end")
        return self


class Calibrate(Section):
    """The settings to fit, the measurements to fit them to, and the limits of the search."""

    model: str | None = Field(
        None,
        description='The model to fit: `"shaw"`, `"lshm"`, `"tseb_pm"`, `"tseb_pt"`, '
        '`"sections"`, `"calorimetry"`, or a field method by its name in `run.json`. Without it, '
        "a site with `[simulate]` or `[[soil.horizons]]` fits the model of its simulation, and "
        'any other site fits `"tseb_pm"`.',
    )
    parameters: list[Parameter] = Field(
        min_length=1, max_length=MAX_PARAMETERS, description="The settings to fit."
    )
    targets: list[Target] = Field(
        [],
        max_length=50,
        description="The measurements to match. Without it, every measured variable that the "
        "model estimates is a target.",
    )
    fitting: Period | None = Field(
        None,
        description="The days whose measurements are fitted. Without it, all days outside "
        "`validation` are fitted.",
    )
    validation: Period | None = Field(
        None,
        description="The days whose measurements are held back to judge the fit. They may not "
        "overlap `fitting`. Without it, all days outside `fitting` are held back, or none if "
        "neither period is given.",
    )
    starts: int = Field(
        4,
        ge=1,
        le=64,
        description="The number of searches. The first starts from the site's own values, and the "
        "others from points spread over the bounds.",
    )
    iterations: int = Field(
        30, ge=1, le=1000, description="The greatest number of steps in each search."
    )
    step: float = Field(
        0.01,
        ge=1e-6,
        le=0.25,
        description="The change by which each parameter is nudged to find its effect, as a "
        "fraction of the range between its bounds. The default is the customary increment of the "
        "PEST program. A crop's stages change on whole days, so use about 0.05 to fit a crop.",
    )
    samples: int | None = Field(
        None,
        ge=4,
        le=16384,
        description="The number of samples with which `--sensitivity` ranks the parameters. "
        "Without it, Morris's method takes 20 and Sobol's takes 256. For Sobol's method, the "
        "number is rounded up to a power of 2.",
    )
    seed: int = Field(
        0,
        ge=0,
        description="The seed of the random starting points and samples. The same seed gives the "
        "same result.",
    )

    @model_validator(mode="after")
    def _check_targets_and_periods(self) -> Self:
        require_distinct([target.name for target in self.targets], "the target")
        if self.targets and not any(target.weight for target in self.targets):
            raise ValueError("needs a target with a weight above 0")
        fitting, validation = self.fitting, self.validation
        if (
            fitting
            and validation
            and fitting.start <= validation.end
            and validation.start <= fitting.end
        ):
            raise ValueError(
                "has fitting and validation periods that overlap. Change their dates so that they "
                "share no day"
            )
        return self
