"""[canopy], [[season]] and [radiometer]: the plants, and how the infrared thermometer sees them."""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from interrow.site.crops import CROPS, Crop
from interrow.site.section import Fraction, Positive, Section, require_increasing

Lai = Annotated[float, Field(ge=0, le=15)]
CanopyDimension = Annotated[float, Field(ge=0, le=120)]
BandPair = Annotated[list[Fraction], Field(min_length=2, max_length=2)]


class Optics(Section):
    """Pairs are visible and near infrared. Defaults are for a generic crop."""

    leaf_reflectance: BandPair = [0.07, 0.32]
    leaf_transmittance: BandPair = [0.08, 0.33]
    soil_reflectance: BandPair = [0.15, 0.25]
    leaf_emissivity: float = Field(0.98, ge=0.5, le=1)
    soil_emissivity: float = Field(0.95, ge=0.5, le=1)

    @property
    def leaf_absorptance(self) -> list[float]:
        pairs = zip(self.leaf_reflectance, self.leaf_transmittance, strict=True)
        return [1 - reflected - transmitted for reflected, transmitted in pairs]

    @model_validator(mode="after")
    def _absorb_something(self) -> Self:
        if min(self.leaf_absorptance) < 0.01 or max(self.soil_reflectance) > 0.99:
            raise ValueError("must leave leaves and soil at least 0.01 of each band to absorb")
        return self


class CanopyObservation(Section):
    date: datetime.date
    lai: Lai | None = None
    height: CanopyDimension | None = None
    width: CanopyDimension | None = None
    green_fraction: Fraction | None = None


class Growth(Section):
    population: float = Field(ge=0.1, le=2000)  # plants per m2
    sowing_depth: float = Field(0.05, gt=0, le=0.3)
    cultivar: dict[str, float] = {}
    ecotype: Literal["us-winter", "generic"] | None = None  # of wheat
    full_height: float | None = Field(None, ge=0.1, le=6)
    half_height_stem: float = Field(45, ge=1, le=500)  # g, of maize (Fang et al. 2014)
    straw_left: Fraction = 1


def _check_cultivar(crop: Crop, growth: Growth) -> None:
    known = CROPS[crop].cultivar_ranges
    for key, value in growth.cultivar.items():
        if key not in known:
            raise ValueError(
                f'has an unknown key "{key}" in growth.cultivar. For {crop}, give '
                f"{', '.join(known)}"
            )
        least, most = known[key]
        if not least <= value <= most:
            raise ValueError(
                f"has growth.cultivar.{key} = {value:g}, but for {crop} it should be from "
                f"{least:g} to {most:g}, in the units of DSSAT 4"
            )
    if growth.ecotype and crop != "wheat":
        raise ValueError("has growth.ecotype, which only wheat takes. Remove it")


class Canopy(Section):
    crop: Crop = "generic"
    planted: datetime.date | None = None
    harvested: datetime.date | None = None
    tillage: Fraction = 0  # the share of the residue that is buried at planting
    residue: float | None = Field(None, ge=0, le=50_000)  # kg/ha, left at harvest
    lai: Lai | None = None
    height: CanopyDimension | None = None
    width: CanopyDimension | None = None
    green_fraction: Fraction | None = None
    base_temperature: float = Field(5, ge=-10, le=30)
    cover: float | None = Field(None, gt=0, le=1)
    row_spacing: Positive | None = None
    row_azimuth: float = Field(0, ge=-360, le=360)
    leaf_width: float = Field(0.1, gt=0, le=2)
    leaf_angle: float = Field(1, ge=0, le=100)
    root_depth: Positive | None = None
    observations: list[CanopyObservation] = []
    optics: Optics = Field(default_factory=Optics)
    growth: Growth | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        require_increasing([seen.date for seen in self.observations], "its observations' dates")
        has_width = self.width is not None or any(s.width is not None for s in self.observations)
        if has_width and self.cover is not None:
            raise ValueError("has both width and cover. Give width for rows, or cover for clumps")
        if has_width and self.row_spacing is None:
            raise ValueError("has a row width, so it needs row_spacing too")
        if self.planted and self.harvested and self.harvested <= self.planted:
            raise ValueError(
                f"is harvested on {self.harvested}, but planted on {self.planted}. Correct one"
            )
        if self.growth and CROPS[self.crop].cultivar_ranges:
            _check_cultivar(self.crop, self.growth)
        return self

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: object) -> object:
        if isinstance(given, dict):
            for crop, values in CROPS.items():
                if given.get("crop") == crop:
                    return {**values.canopy_defaults, **given}
        return given


def _in_turn(seasons: list[Canopy]) -> list[Canopy]:
    dates = [it.planted for it in seasons if it.planted]
    if len(dates) < len(seasons):
        raise ValueError("needs a date in each [[season]], such as planted = 2026-05-17")
    require_increasing(dates, "its dates of planting")
    for (earlier, _), (_, planted) in pairwise(zip(seasons, dates, strict=True)):
        if earlier.harvested and earlier.harvested > planted:
            raise ValueError(
                f"has a crop planted on {planted}, before the last is harvested on "
                f"{earlier.harvested}. Correct one: the field holds one crop at a time"
            )
    return seasons


Seasons = Annotated[list[Canopy], Field(max_length=500), AfterValidator(_in_turn)]


class Radiometer(Section):
    height: Positive | None = None
    zenith: float = Field(0, ge=0, le=85)
    azimuth: float = Field(0, ge=-360, le=360)
    half_angle: float | None = Field(None, gt=0, le=90)
    position: float = Field(0, ge=-100, le=100)
    emissivity: float = Field(0.98, ge=0.5, le=1)
