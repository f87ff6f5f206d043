"""The [canopy], [[season]] and [radiometer] sections: the crop and its infrared thermometer."""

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
    """The optical properties of leaves and soil. The defaults are those of a generic crop."""

    leaf_reflectance: BandPair = Field(
        [0.07, 0.32],
        description="The fractions of visible and of near-infrared light that a leaf reflects.",
    )
    leaf_transmittance: BandPair = Field(
        [0.08, 0.33],
        description="The fractions of visible and of near-infrared light that pass through a "
        "leaf. In each band, reflectance and transmittance together may be at most 0.99.",
    )
    soil_reflectance: BandPair = Field(
        [0.15, 0.25],
        description="The fractions of visible and of near-infrared light that the soil reflects. "
        "Each may be at most 0.99.",
    )
    leaf_emissivity: float = Field(
        0.98, ge=0.5, le=1, description="The longwave emissivity of the leaves."
    )
    soil_emissivity: float = Field(
        0.95, ge=0.5, le=1, description="The longwave emissivity of the soil."
    )

    @property
    def leaf_absorptance(self) -> list[float]:
        """The fractions of visible and of near-infrared light that a leaf absorbs."""
        pairs = zip(self.leaf_reflectance, self.leaf_transmittance, strict=True)
        return [1 - reflected - transmitted for reflected, transmitted in pairs]

    @model_validator(mode="after")
    def _check_absorptance(self) -> Self:
        if min(self.leaf_absorptance) < 0.01 or max(self.soil_reflectance) > 0.99:
            raise ValueError("must leave leaves and soil at least 0.01 of each band to absorb")
        return self


class CanopyObservation(Section):
    """The size of the canopy on one date. Give whichever values you measured."""

    date: datetime.date = Field(description="The day of the measurement.")
    lai: Lai | None = Field(
        None, description="The leaf area index, in m² of leaves per m² of ground."
    )
    height: CanopyDimension | None = Field(None, description="The height of the canopy, in m.")
    width: CanopyDimension | None = Field(
        None, description="The width of the foliage of one row, in m."
    )
    green_fraction: Fraction | None = Field(
        None, description="The fraction of the leaf area that is green and transpires."
    )


class Growth(Section):
    """The settings of the CERES model, which grows maize or wheat in a simulation."""

    population: float = Field(ge=0.1, le=2000, description="The number of plants per m² of ground.")
    sowing_depth: float = Field(0.05, gt=0, le=0.3, description="The depth of the seed, in m.")
    cultivar: dict[str, float] = Field(
        {},
        description="The cultivar's coefficients, with the names and units of DSSAT 4. A "
        "simulation needs all of them: `P1`, `P2`, `P5`, `G2`, `G3` and `PHINT` for maize, and "
        "`P1V`, `P1D`, `P5`, `G1`, `G2`, `G3` and `PHINT` for wheat.",
    )
    ecotype: Literal["us-winter", "generic"] | None = Field(
        None,
        description='The set of constants that a wheat cultivar was fitted with. `"us-winter"` is '
        "DSSAT's USWH01, and `\"generic\"` is DSSAT's default. Without it, the ecotype is "
        '`"generic"` if `P1V` is under 25, and otherwise `"us-winter"`. Maize does not take this '
        "key.",
    )
    full_height: float | None = Field(
        None,
        ge=0.1,
        le=6,
        description="The height of the fully grown crop, in m. Without it, the crop's default is "
        "used (Fang et al. 2014).",
    )
    half_height_stem: float = Field(
        45,
        ge=1,
        le=500,
        description="The mass of a maize plant's stem, in g, when the plant is at half its full "
        "height. The default is from Fang et al. (2014).",
    )
    straw_left: Fraction = Field(
        1,
        description="The fraction of the straw, meaning all the biomass but the grain, that the "
        "harvest leaves on the field.",
    )


def _check_cultivar(crop: Crop, growth: Growth) -> None:
    """Raise ValueError unless the cultivar's coefficients and ecotype suit the crop."""
    ranges = CROPS[crop].cultivar_ranges
    for key, value in growth.cultivar.items():
        if key not in ranges:
            raise ValueError(
                f'has an unknown key "{key}" in growth.cultivar. For {crop}, give '
                f"{', '.join(ranges)}"
            )
        low, high = ranges[key]
        if not low <= value <= high:
            raise ValueError(
                f"has growth.cultivar.{key} = {value:g}, but for {crop} it should be from "
                f"{low:g} to {high:g}, in the units of DSSAT 4"
            )
    if growth.ecotype and crop != "wheat":
        raise ValueError("has growth.ecotype, which only wheat takes. Remove it")


class Canopy(Section):
    """One crop: its dates, its size and the layout of its rows."""

    crop: Crop = Field(
        "generic",
        description="The kind of crop. It chooses the crop defaults of several other settings. "
        'Corn is `"maize"`.',
    )
    planted: datetime.date | None = Field(
        None,
        description="The day of planting. The sizes in `observations` rise from 0 on that day. "
        "The crop coefficient methods, `growth` and every `[[season]]` need it.",
    )
    harvested: datetime.date | None = Field(
        None,
        description="The day of the harvest, after which the soil is bare. Without it, the crop "
        "stands until the next season is planted, or to the end of the data.",
    )
    tillage: Fraction = Field(
        0,
        description="The fraction of the residue on the soil that is buried when this crop is "
        "planted. Only simulations use it.",
    )
    residue: float | None = Field(
        None,
        ge=0,
        le=50_000,
        description="The residue that this crop's harvest leaves on the soil in a simulation, in "
        "kg/ha. Without it, a crop with `growth` leaves its own straw, and any other crop leaves "
        "nothing.",
    )
    lai: Lai | None = Field(
        None,
        description="A constant leaf area index, in m² of leaves per m² of ground. Give 0 for "
        "bare soil.",
    )
    height: CanopyDimension | None = Field(
        None, description="A constant height of the canopy, in m."
    )
    width: CanopyDimension | None = Field(
        None,
        description="A constant width of the foliage of one row, in m. It needs `row_spacing`, "
        "and makes the models treat the crop as hedgerows with soil between them.",
    )
    green_fraction: Fraction | None = Field(
        None,
        description="A constant fraction of the leaf area that is green and transpires, for a "
        "crop that is senescing. Without it, all the leaves are green.",
    )
    base_temperature: float = Field(
        5,
        ge=-10,
        le=30,
        description="The base of the growing degree days that interpolate between `observations`, "
        "in °C. If you name a `crop`, its typical value replaces this default.",
    )
    cover: float | None = Field(
        None,
        gt=0,
        le=1,
        description="The fraction of the ground that is under plants, for clumped plants that are "
        "not in rows. It cannot be combined with `width`. With neither `cover` nor `width`, the "
        "canopy is uniform.",
    )
    row_spacing: Positive | None = Field(
        None,
        description="The distance from one row to the next, in m. It is needed with a `width`, "
        "and to grow maize. Otherwise it has no effect.",
    )
    row_azimuth: float = Field(
        0,
        ge=-360,
        le=360,
        description="The bearing of the rows, in degrees clockwise from north. Rows that run "
        "north-south have 0, and rows that run east-west have 90.",
    )
    leaf_width: float = Field(
        0.1,
        gt=0,
        le=2,
        description="The width of a typical leaf, in m. If you name a `crop`, its typical value "
        "replaces this default.",
    )
    leaf_angle: float = Field(
        1,
        ge=0,
        le=100,
        description="The parameter of the ellipsoidal distribution of leaf angles (Campbell and "
        "Norman 1998). 1 is a spherical distribution, and larger values mean flatter leaves.",
    )
    root_depth: Positive | None = Field(
        None,
        description="The depth of the fully grown crop's roots, in m. Without it, the crop "
        "coefficient methods use the crop's default, and a simulation uses 1 m or the depth of a "
        "shallower soil. For a crop with `growth` it is a limit, and without it the roots may "
        "grow to the bottom of the soil.",
    )
    observations: list[CanopyObservation] = Field(
        [],
        description="Measurements of the canopy's size, in order of date. Values between them are "
        "interpolated by growing degree days, and the last value is held afterwards.",
    )
    optics: Optics = Field(
        default_factory=Optics,
        description="The reflectance, transmittance and emissivity of the leaves and the soil.",
    )
    growth: Growth | None = Field(
        None,
        description="With this table, `interrow simulate` grows the crop and ignores the sizes "
        'given above. It needs `planted`, and a `crop` of `"maize"` or `"wheat"`. Maize also '
        "needs `row_spacing`.",
    )

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        require_increasing([entry.date for entry in self.observations], "its observations' dates")
        has_width = self.width is not None or any(
            entry.width is not None for entry in self.observations
        )
        if has_width and self.cover is not None:
            raise ValueError("has both width and cover. Give width for rows, or cover for clumps")
        if has_width and self.row_spacing is None:
            raise ValueError("has a row width, so it needs row_spacing too")
        if self.planted and self.harvested and self.harvested <= self.planted:
            raise ValueError(
                f"is harvested on {self.harvested}, but planted on {self.planted}. "
                "Correct one of the dates"
            )
        if self.growth and CROPS[self.crop].cultivar_ranges:
            _check_cultivar(self.crop, self.growth)
        return self

    @model_validator(mode="before")
    @classmethod
    def _apply_crop_defaults(cls, settings: object) -> object:
        if isinstance(settings, dict):
            for crop, values in CROPS.items():
                if settings.get("crop") == crop:
                    return {**values.canopy_defaults, **settings}
        return settings


def _check_seasons(seasons: list[Canopy]) -> list[Canopy]:
    """Return the seasons, or raise ValueError unless each is planted after the one before it."""
    dates = [season.planted for season in seasons if season.planted]
    if len(dates) < len(seasons):
        raise ValueError("needs a date in each [[season]], such as planted = 2026-05-17")
    require_increasing(dates, "its dates of planting")
    for (earlier, _), (_, planted) in pairwise(zip(seasons, dates, strict=True)):
        if earlier.harvested and earlier.harvested > planted:
            raise ValueError(
                f"has a crop planted on {planted}, before the previous crop is harvested on "
                f"{earlier.harvested}. Correct one of the dates: the field holds one crop at a time"
            )
    return seasons


Seasons = Annotated[list[Canopy], Field(max_length=500), AfterValidator(_check_seasons)]


class Radiometer(Section):
    """The mounting and the view of the stationary infrared thermometer."""

    height: Positive | None = Field(
        None,
        description="The height of the thermometer above the ground, in m. Unless you give both "
        "`height` and `half_angle`, its view is taken to span many rows.",
    )
    zenith: float = Field(
        0,
        ge=0,
        le=85,
        description="The angle between the thermometer's view and the vertical, in degrees. 0 is "
        "straight down.",
    )
    azimuth: float = Field(
        0,
        ge=-360,
        le=360,
        description="The bearing that the thermometer looks toward, in degrees clockwise from "
        "north.",
    )
    half_angle: float | None = Field(
        None,
        gt=0,
        le=90,
        description="Half the angle of the thermometer's cone of view, in degrees. For example, "
        "5:1 optics have 5.7.",
    )
    position: float = Field(
        0,
        ge=-100,
        le=100,
        description="The thermometer's distance from the middle of a row, in m, counted to the "
        "right when you face along `row_azimuth`. It has an effect only with `height` and "
        "`half_angle`.",
    )
    emissivity: float = Field(
        0.98,
        ge=0.5,
        le=1,
        description="The emissivity of the surface, which is used to correct `T_CANOPY` and "
        "`LW_OUT`. Set it to 1 if your instrument has already made that correction.",
    )
