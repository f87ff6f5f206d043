"""The sections that choose how the data are prepared and modelled.

- [checks], [filling], [rain] and [management] say what is done to the data before the models run.
- [models] sets up the energy balance.
- [albedo], [bowen] and [dry_reference] set up the field methods of the energy balance.
- [scaling] and [uncertainty] give daily ET from one reading, and the band around daily ET.
"""

import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from interrow.site.section import ColumnName, Fraction, Section, require_distinct
from interrow.variables import SURFACE_VARIABLES, split_column_name
from interrow_core.ground_flux import NORMALIZED_RATIO, GroundFluxModel
from interrow_core.transpiration import (
    DAY_RESISTANCE,
    FULL_CANOPY_LAI,
    NIGHT_RESISTANCE,
    PRIESTLEY_TAYLOR,
)

ScalingMethod = Literal["eto", "temp"]
SoilHeatMethod = Literal["auto", "measured", "ratio", "phase", "normalized", "inertia", "combined"]


def _check_hour_range(hours: list[float]) -> list[float]:
    if len(hours) != 2 or not 0 <= hours[0] < 24 or not 0 <= hours[1] <= 24 or hours[0] == hours[1]:
        raise ValueError("must be the hours that it starts and ends at, such as [6, 10.5]")
    return hours


HourRange = Annotated[list[float], AfterValidator(_check_hour_range)]


def is_surface_column(column: str) -> bool:
    """Return whether a column is of a variable that gives the surface's temperature."""
    parts = split_column_name(column)
    return parts is not None and parts[0] in SURFACE_VARIABLES


def format_clock_time(hour: float) -> str:
    """Return a decimal hour as HH:MM, so that 9.75 becomes "09:45"."""
    return "{:02}:{:02}".format(*divmod(round(hour * 60), 60))


class Scaling(Section):
    """The way that one surface temperature a day is scaled to daily ET."""

    hours: list[Annotated[float, Field(gt=0, lt=24)]] = Field(
        [],
        max_length=24,
        description="Times of day at which to try the scaling on a continuous record, in decimal "
        "hours of standard time. For example, `[9.75, 11.25]` means 09:45 and 11:15. For each "
        "time, all other surface temperatures are hidden from the models, and the result is "
        "scored against the whole record.",
    )
    reference: ColumnName | None = Field(
        None,
        description='The column of a stationary infrared thermometer, such as `"T_CANOPY_REF"`, '
        'whose daily curve the `"temp"` method follows. Map it under `[input.columns]`. Without '
        "it, the modelled temperature of a well-watered canopy is used.",
    )
    method: ScalingMethod = Field(
        "eto",
        description='The method that leads the outputs and gets the band of uncertainty. `"eto"` '
        'scales by reference ET, and `"temp"` by a daily curve of temperature. Both are always '
        "calculated. The default was the better for 24-hour ET in table 3 of Colaizzi et al. "
        "(2014).",
    )

    @field_validator("hours")
    @classmethod
    def _sort_hours(cls, hours: list[float]) -> list[float]:
        require_distinct([format_clock_time(hour) for hour in hours], "the time")
        return sorted(hours)

    @field_validator("reference")
    @classmethod
    def _check_reference(cls, column: str) -> str:
        if not is_surface_column(column):
            raise ValueError(
                f'names "{column}", which holds no surface temperature. Use a name such as '
                '"T_CANOPY_REF"'
            )
        return column


class Uncertainty(Section):
    """The errors of the inputs from which daily ET gets its band of uncertainty."""

    enabled: bool = Field(
        True,
        description="Whether to calculate the band. `false` saves three passes of the energy "
        "balance.",
    )
    surface_temperature: float = Field(
        1.0,
        ge=0,
        le=5,
        description="The error of the radiometric temperature, in K, from calibration, emissivity "
        "and aim together.",
    )
    air_temperature: float = Field(
        0.3,
        ge=0,
        le=5,
        description="The error of the air temperature, in K. The default is meant for a probe in "
        "a shield with no fan.",
    )
    lai_fraction: float = Field(
        0.2,
        ge=0,
        le=0.5,
        description="The error of the leaf area index, as a fraction of its value. The default is "
        "meant for a few samples in a season.",
    )


class Models(Section):
    """The forms and coefficients of the energy balance and of the models around it."""

    clear_sky: Literal["simple", "full"] = Field(
        "simple",
        description='The formula for the solar radiation under a clear sky. `"simple"` is the '
        'usual one of ASCE-EWRI (2005), and `"full"` is that of its appendix D.',
    )
    net_radiation: Literal["modelled", "measured"] = Field(
        "modelled",
        description='The source of the energy balance\'s net radiation. With `"measured"`, the '
        "balance is made to agree with the `NETRAD` column, and only the gaps are modelled.",
    )
    sections: int = Field(
        5,
        ge=1,
        le=100,
        description="The number of equal sections into which the interrow is divided, each with "
        "its own soil heat flux.",
    )
    soil_heat: SoilHeatMethod = Field(
        "auto",
        description='The source of the soil heat flux G in the energy balance. `"measured"` takes '
        'the `G` column, or else the pits. `"ratio"`, `"phase"` and `"normalized"` model G from '
        'the soil\'s net radiation, and `"inertia"` from the history of the surface temperature. '
        '`"combined"` is the mean of `"normalized"` and `"inertia"`. `"auto"` takes the pits '
        'where they have a value, and otherwise `"combined"`.',
    )
    soil_heat_ratio: Fraction = Field(
        GroundFluxModel().ratio,
        description='G as a fraction of the soil\'s net radiation, in the `"ratio"` model. The '
        "one-source methods also use it where G is not measured. The default is from Norman et "
        "al. (1995).",
    )
    normalized_ratio: Fraction = Field(
        NORMALIZED_RATIO,
        description="The day's greatest G as a fraction of the day's greatest soil net radiation, "
        'in the `"normalized"` model and in the sections of the interrow. The default is from '
        "Colaizzi et al. (2016).",
    )
    phase_amplitude: Fraction = Field(
        GroundFluxModel().amplitude,
        description="The greatest daytime ratio of G to the soil's net radiation, in the "
        '`"phase"` model. The default is for cotton at Bushland, Texas (Colaizzi et al. 2014).',
    )
    phase_night_ratio: Fraction = Field(
        GroundFluxModel().night_ratio,
        description='The ratio of G to the soil\'s net radiation at night, in the `"phase"` '
        "model. The default has the same source as `phase_amplitude`.",
    )
    priestley_taylor: float = Field(
        PRIESTLEY_TAYLOR,
        gt=0,
        le=3,
        description="The Priestley-Taylor coefficient of an unstressed canopy, in the `TSEB_PT` "
        "form of the energy balance.",
    )
    day_resistance: float = Field(
        DAY_RESISTANCE,
        ge=0,
        le=1000,
        description="The resistance of a full, unstressed canopy by day, in s/m. The `TSEB_PM` "
        "form of the energy balance and the recursive combination method use it. The default is "
        "from Colaizzi et al. (2014).",
    )
    night_resistance: float = Field(
        NIGHT_RESISTANCE,
        ge=0,
        le=1000,
        description="The resistance of the same canopy at night, in s/m. The default is from "
        "Colaizzi et al. (2014).",
    )
    full_canopy_lai: float = Field(
        FULL_CANOPY_LAI,
        ge=0,
        le=15,
        description="The leaf area index below which those two resistances rise in inverse "
        "proportion to the leaf area. 0 keeps them constant. The default is that of the reference "
        "grass of FAO-56.",
    )
    excess_resistance: float = Field(
        2.3,
        ge=0,
        le=30,
        description="The excess resistance to heat transfer, kB⁻¹, in the one-source methods. It "
        "has no unit. The default is ln 10, as in FAO-56, and suits a full crop. Sparse cover "
        "needs more.",
    )


class BowenLevel(Section):
    """The sensors at one of the two heights of the Bowen ratio method."""

    temperature: ColumnName = Field(description="The column of the air temperature at this height.")
    vapour: ColumnName = Field(
        description="The column of the humidity at this height, which is a column of `EA`, `RH` "
        "or `T_DP`."
    )


class Bowen(Section):
    """The sensors of the Bowen ratio method, and the limits at which it rejects a row."""

    lower: BowenLevel = Field(description="The sensors at the lower height.")
    upper: BowenLevel = Field(description="The sensors at the upper height.")
    margin: Fraction = Field(
        0.25,
        description="A row is rejected if its Bowen ratio is within this distance of -1, where "
        "the method cannot determine the fluxes.",
    )
    temperature_resolution: float = Field(
        0.01,
        ge=0,
        le=1,
        description="The smallest difference of temperature that the sensors can resolve, in K. A "
        "row is rejected if its gradients are within twice their resolution (after Ohmura 1982). "
        "The default is the step in which interrow's logger records, so raise it to suit your "
        "sensors.",
    )
    vapour_resolution: float = Field(
        0.001,
        ge=0,
        le=0.5,
        description="The smallest difference of vapour pressure that the sensors can resolve, in "
        "kPa. The default is again the step in which interrow's logger records.",
    )


class DryReference(Section):
    """The two infrared thermometers that give the evaporation from bare soil."""

    dry: ColumnName = Field(
        description="The column of the infrared thermometer that sees a sealed column of dry "
        'soil, such as `"T_CANOPY_DRY"`.'
    )
    drying: ColumnName = Field(
        description="The column of the infrared thermometer that sees the field's bare soil, such "
        'as `"T_CANOPY"`.'
    )
    resistance: float | None = Field(
        None,
        ge=1,
        le=1000,
        description="The aerodynamic resistance over the dry soil, in s/m. Without it, the "
        "resistance over the field's soil is used for both. Evett et al. (1994) found the dry "
        "soil's to be lower, and nearly independent of wind.",
    )

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.dry == self.drying or not (
            is_surface_column(self.dry) and is_surface_column(self.drying)
        ):
            raise ValueError(
                'must name two surface temperatures, such as "T_CANOPY_DRY" and "T_CANOPY"'
            )
        return self


class Albedo(Section):
    """The coefficients that estimate the albedo of the crop and of the soil."""

    colour: float = Field(
        0.27,
        gt=0,
        lt=1,
        description="The colour coefficient in the crop's albedo, which is `colour ^ (roughness * "
        "sin(sun's elevation) + 1)` (Dvoracek and Hannabas 1990). The default is for cotton, and "
        "wheat has 0.31.",
    )
    roughness: float = Field(
        0.27,
        ge=0,
        le=5,
        description="The roughness coefficient in the same formula. The default is for cotton, "
        "and wheat has 0.92.",
    )
    dry_soil: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The albedo of the dry soil under an overhead sun. Without it, the mean of "
        "the two values of `canopy.optics.soil_reflectance` is used.",
    )
    wet_soil: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The albedo of the wet soil. Without it, 0.55 of the dry soil's albedo is "
        "used.",
    )
    wet_at: float = Field(
        0.23,
        gt=0,
        le=1,
        description="The water content at which the soil is darkest, in m³/m³, which is about "
        "field capacity. The default is from Idso and Reginato (1974).",
    )


class Checks(Section):
    """The settings of the checks on the data."""

    exclude: bool = Field(
        True,
        description="Whether the models treat a flagged reading as a gap. With `false`, readings "
        "are still flagged, but all that are within their possible range are used.",
    )
    ustar: float = Field(
        0.15,
        ge=0,
        le=2,
        description="The friction velocity, in m/s, below which measured `H` and `LE` are flagged "
        "for too little turbulence. The right value varies with the site, and 0 flags nothing. "
        "The default is from Fang et al. (2014).",
    )


class Filling(Section):
    """The settings for filling gaps and for estimating missing daily weather."""

    enabled: bool = Field(True, description="Whether to fill gaps and estimate missing weather.")
    window: int = Field(
        7,
        ge=1,
        le=30,
        description="A gap of over 2 hours is filled with the mean for that time of day over this "
        "many days on either side (Falge et al. 2001). The crop coefficient methods also carry on "
        "across a gap of up to this many days.",
    )
    most_filled: Fraction = Field(
        0.5,
        description="The greatest fraction of a day that may be filled. A day that needs more "
        "gets no total.",
    )
    coastal: bool = Field(
        False,
        description="Whether the site is on a coast. Where daily solar radiation is estimated "
        "from the range of temperature, Hargreaves' coefficient is 0.19 on a coast and 0.16 "
        "inland (FAO-56).",
    )
    dew_point_depression: float = Field(
        0,
        ge=0,
        le=15,
        description="Where daily humidity is missing, the dew point is taken to be this many K "
        "below `TA_MIN`. FAO-56 suggests 2 to 3 for arid places.",
    )
    wind: float = Field(
        2,
        gt=0,
        le=20,
        description="The wind speed at a height of 2 m, in m/s, that is assumed where daily wind "
        "is missing. The default is that of FAO-56.",
    )


class TippingBucket(Section):
    """A tipping-bucket rain gauge, which reads low in a downpour (Marsalek 1981)."""

    gauge: ColumnName = Field("P", description="The column of the gauge.")
    tip: float = Field(ge=0.01, le=5, description="The depth of rain that makes one tip, in mm.")
    seconds: float = Field(
        gt=0,
        le=2,
        description="The time that one tip takes, in seconds, during which the inflow is spilled. "
        "Find it by pouring water in at a known high rate.",
    )


class Rain(Section):
    """The rain gauges, and the way that they are corrected and combined."""

    buckets: list[TippingBucket] = Field(
        [],
        description="The gauges to correct for the water that they spill while they tip. The "
        "correction needs rows of a few minutes, because a longer row hides the bursts of rain.",
    )
    gauges: list[ColumnName] = Field(
        [],
        description='The columns of the gauges to combine, such as `["P_1", "P_2"]`. Without it, '
        "all the rain columns are combined.",
    )
    combine: Literal["greatest", "median", "mean"] = Field(
        "greatest",
        description='The way that the gauges are combined. `"greatest"` takes each day from the '
        'gauge that caught the most, because a faulty gauge catches too little. `"median"` takes '
        'the median of the daily catches, and `"mean"` takes the mean in each interval.',
    )

    @model_validator(mode="after")
    def _check_gauge_names(self) -> Self:
        require_distinct(self.gauges, "the gauge")
        tipping_gauges = [bucket.gauge for bucket in self.buckets]
        require_distinct(tipping_gauges, "the bucket of")
        for name in self.gauges + tipping_gauges:
            if name.partition("_")[0] != "P":
                raise ValueError(f'names "{name}" as a gauge. Use a name such as P_1')
        return self


class IrrigationEvent(Section):
    """One irrigation, written as `{ date = 2026-07-01, depth = 25 }`."""

    date: datetime.date = Field(description="The day on which the irrigation started.")
    depth: float = Field(ge=0, le=1000, description="The depth of water that was applied, in mm.")
    hours: HourRange | None = Field(
        None,
        description="The hours of the day at which the irrigation started and ended, such as `[6, "
        "10.5]`. Without it, `irrigation_hours` is used.",
    )


class Management(Section):
    """The irrigations that were recorded by hand."""

    irrigation: list[IrrigationEvent] = Field(
        [],
        description="The irrigations, each of which is spread evenly over its hours. On a day "
        "when the `IRRIGATION` column shows water, that column is used instead.",
    )
    irrigation_hours: HourRange = Field(
        [0, 24],
        description="The hours of the day at which irrigation starts and ends. They apply to a "
        "listed irrigation with no `hours`, to daily totals from a data file, and to the "
        "irrigations that a simulation orders. `[22, 4]` runs past midnight.",
    )
