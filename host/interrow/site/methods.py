"""The sections that choose methods and set them up.

[checks], [filling], [rain] and [management]: what is done to the data before the models.

[scaling] and [uncertainty]: daily ET from one reading, and how far to trust daily ET.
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


def is_surface_column(column: str) -> bool:
    """Whether a column tells the surface's temperature."""
    parts = split_column_name(column)
    return parts is not None and parts[0] in SURFACE_VARIABLES


def format_clock_time(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour * 60), 60))


class Scaling(Section):
    hours: list[Annotated[float, Field(gt=0, lt=24)]] = Field([], max_length=24)
    reference: ColumnName | None = None
    method: ScalingMethod = "eto"  # the better for 24-hour ET in Colaizzi et al. (2014), table 3

    @field_validator("hours")
    @classmethod
    def _put_in_order(cls, hours: list[float]) -> list[float]:
        require_distinct([format_clock_time(hour) for hour in hours], "the time")
        return sorted(hours)

    @field_validator("reference")
    @classmethod
    def _see_a_surface(cls, column: str) -> str:
        if not is_surface_column(column):
            raise ValueError(
                f'names "{column}", which is no surface temperature. Use a name such as '
                '"T_CANOPY_REF"'
            )
        return column


class Uncertainty(Section):
    """Standard deviations of each bias. The defaults are assumptions about field practice."""

    enabled: bool = True
    surface_temperature: float = Field(1.0, ge=0, le=5)  # K: calibration, emissivity and aim
    air_temperature: float = Field(0.3, ge=0, le=5)  # K: a probe in an unaspirated shield
    lai_fraction: float = Field(0.2, ge=0, le=0.5)  # of the leaf area: a few samples a season


SoilHeatMethod = Literal["auto", "measured", "ratio", "phase", "normalized", "inertia", "combined"]


class Models(Section):
    clear_sky: Literal["simple", "full"] = "simple"
    net_radiation: Literal["modelled", "measured"] = "modelled"
    sections: int = Field(5, ge=1, le=100)
    soil_heat: SoilHeatMethod = "auto"
    soil_heat_ratio: Fraction = GroundFluxModel().ratio
    normalized_ratio: Fraction = NORMALIZED_RATIO
    phase_amplitude: Fraction = GroundFluxModel().amplitude
    phase_night_ratio: Fraction = GroundFluxModel().night_ratio
    priestley_taylor: float = Field(PRIESTLEY_TAYLOR, gt=0, le=3)
    day_resistance: float = Field(DAY_RESISTANCE, ge=0, le=1000)
    night_resistance: float = Field(NIGHT_RESISTANCE, ge=0, le=1000)
    full_canopy_lai: float = Field(FULL_CANOPY_LAI, ge=0, le=15)
    excess_resistance: float = Field(2.3, ge=0, le=30)  # kB-1; ln 10, as in FAO-56


class BowenLevel(Section):
    temperature: ColumnName
    vapour: ColumnName


class Bowen(Section):
    lower: BowenLevel
    upper: BowenLevel
    margin: Fraction = 0.25  # about a ratio of -1
    temperature_resolution: float = Field(0.01, ge=0, le=1)  # K; both are a logger's last digit
    vapour_resolution: float = Field(0.001, ge=0, le=0.5)  # kPa


class DryReference(Section):
    dry: ColumnName
    drying: ColumnName
    resistance: float | None = Field(None, ge=1, le=1000)  # s m-1, over the dry soil

    @model_validator(mode="after")
    def _see_two_surfaces(self) -> Self:
        if self.dry == self.drying or not (
            is_surface_column(self.dry) and is_surface_column(self.drying)
        ):
            raise ValueError(
                'must name two surface temperatures, such as "T_CANOPY_DRY" and "T_CANOPY"'
            )
        return self


class Albedo(Section):
    colour: float = Field(0.27, gt=0, lt=1)  # both of cotton (Dvoracek and Hannabas 1990)
    roughness: float = Field(0.27, ge=0, le=5)
    dry_soil: float | None = Field(None, gt=0, lt=1)
    wet_soil: float | None = Field(None, gt=0, lt=1)
    wet_at: float = Field(0.23, gt=0, le=1)  # m3 m-3 (Idso and Reginato 1974)


def _span_of_hours(hours: list[float]) -> list[float]:
    if len(hours) != 2 or not 0 <= hours[0] < 24 or not 0 <= hours[1] <= 24 or hours[0] == hours[1]:
        raise ValueError("must be the hours that it starts and ends at, such as [6, 10.5]")
    return hours


HourRange = Annotated[list[float], AfterValidator(_span_of_hours)]


class Checks(Section):
    exclude: bool = True
    ustar: float = Field(0.15, ge=0, le=2)  # Fang et al. (2014)


class Filling(Section):
    enabled: bool = True
    window: int = Field(7, ge=1, le=30)
    most_filled: Fraction = 0.5
    coastal: bool = False
    dew_point_depression: float = Field(0, ge=0, le=15)
    wind: float = Field(2, gt=0, le=20)


class TippingBucket(Section):
    gauge: ColumnName = "P"
    tip: float = Field(ge=0.01, le=5)  # mm
    seconds: float = Field(gt=0, le=2)  # for which each tip spills the inflow


class Rain(Section):
    buckets: list[TippingBucket] = []
    gauges: list[ColumnName] = []
    combine: Literal["greatest", "median", "mean"] = "greatest"

    @model_validator(mode="after")
    def _name_gauges(self) -> Self:
        require_distinct(self.gauges, "the gauge")
        require_distinct(tipping := [it.gauge for it in self.buckets], "the bucket of")
        if wrong := [name for name in self.gauges + tipping if name.partition("_")[0] != "P"]:
            raise ValueError(f'names "{wrong[0]}" as a gauge. Use a name such as P_1')
        return self


class IrrigationEvent(Section):
    date: datetime.date
    depth: float = Field(ge=0, le=1000)
    hours: HourRange | None = None


class Management(Section):
    irrigation: list[IrrigationEvent] = []
    irrigation_hours: HourRange = [0, 24]
