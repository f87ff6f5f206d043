"""The published and typical values of each crop, with their sources.

This is the only place that holds numbers by crop. The site file can replace most of them.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple


class Fao56Values(NamedTuple):
    """A crop's values from tables 11, 12, 17 and 22 of FAO-56 (Allen et al. 1998).

    The root depth is the shallow end of the published range, as is usual for an irrigated crop.
    None means that the site file must give the value.
    """

    stages: list[int] | None = None  # The days in each of the four stages.
    single: list[float] | None = None  # Kc at the start, in mid-season and at the end.
    basal: list[float] | None = None  # Kcb at the same three times.
    height: float | None = None  # m
    root_depth: float | None = None  # m
    depletion: float = 0.5  # The fraction of the available water that is used before stress.


class TimeTemperature(NamedTuple):
    """The thresholds of the time-temperature rule, and the place and study that they come from."""

    temperature: float  # degC
    minutes: float
    source: str


class Stalks(NamedTuple):
    """The size and density of a crop's residue (Farahani and Ahuja 1996)."""

    diameter: float  # m
    density: float  # kg m-3


class CropValues(NamedTuple):
    """Everything that interrow knows about one crop. None means that it has no such value."""

    # Rough typical values for the [canopy] settings of the same names.
    canopy_defaults: Mapping[str, float] = {}
    fao56: Fao56Values = Fao56Values()
    time_temperature: TimeTemperature | None = None
    # The intercept [K] and slope [K kPa-1] of the non-water-stressed baseline (Idso 1982).
    idso_baseline: tuple[float, float] | None = None
    stalks: Stalks | None = None
    # If the crop has no `stalks`, its residue is taken to be like that of this crop.
    residue_like: str = "maize"
    # The height [m] that a simulated crop reaches (Fang et al. 2014).
    full_height: float | None = None
    # The range of each cultivar coefficient, in DSSAT's units, wider than any known cultivar's.
    # A crop that has none cannot be grown in a simulation.
    cultivar_ranges: Mapping[str, tuple[float, float]] = {}


# The stages of wheat and of a cutting of alfalfa vary too much to have a default.
# Cotton's base temperature is that of Colaizzi et al. (2016).
CROPS: Mapping[str, CropValues] = {
    "cotton": CropValues(
        canopy_defaults={"leaf_width": 0.1, "base_temperature": 15.6},
        fao56=Fao56Values([30, 50, 55, 45], [0.35, 1.17, 0.6], [0.15, 1.12, 0.45], 1.35, 1.0, 0.65),
        time_temperature=TimeTemperature(28.0, 330.0, "Lubbock, Texas (Wanjura et al. 1995)"),
        idso_baseline=(1.49, -2.09),
    ),
    "maize": CropValues(
        canopy_defaults={"leaf_width": 0.1, "base_temperature": 10.0},
        fao56=Fao56Values([30, 40, 50, 30], [0.3, 1.2, 0.35], [0.15, 1.15, 0.15], 2.0, 1.0, 0.55),
        time_temperature=TimeTemperature(28.0, 240.0, "Bushland, Texas (Evett et al. 1996)"),
        idso_baseline=(3.11, -1.97),
        stalks=Stalks(0.01, 150.0),
        full_height=2.27,
        cultivar_ranges={
            "P1": (5, 800),
            "P2": (0, 5),
            "P5": (200, 1500),
            "G2": (100, 2000),
            "G3": (1, 30),
            "PHINT": (20, 100),
        },
    ),
    "wheat": CropValues(
        canopy_defaults={"leaf_width": 0.015, "base_temperature": 0.0},
        fao56=Fao56Values(None, [0.3, 1.15, 0.25], [0.15, 1.1, 0.15], 1.0, 1.0, 0.55),
        idso_baseline=(3.38, -3.25),
        stalks=Stalks(0.0025, 180.0),
        full_height=0.85,
        cultivar_ranges={
            "P1V": (0, 100),
            "P1D": (0, 200),
            "P5": (100, 1500),
            "G1": (10, 100),
            "G2": (10, 100),
            "G3": (0.1, 10),
            "PHINT": (30, 200),
        },
    ),
    "soybean": CropValues(
        canopy_defaults={"leaf_width": 0.07, "base_temperature": 10.0},
        fao56=Fao56Values([20, 35, 60, 25], [0.4, 1.15, 0.5], [0.15, 1.1, 0.3], 0.75, 0.6, 0.5),
        time_temperature=TimeTemperature(27.0, 256.0, "Bushland, Texas (Peters and Evett 2008)"),
        idso_baseline=(1.44, -1.34),
        stalks=Stalks(0.005, 170.0),
    ),
    "sorghum": CropValues(
        canopy_defaults={"leaf_width": 0.07, "base_temperature": 10.0},
        fao56=Fao56Values([20, 35, 40, 30], [0.3, 1.05, 0.55], [0.15, 1.0, 0.35], 1.5, 1.0, 0.55),
    ),
    "alfalfa": CropValues(
        canopy_defaults={"leaf_width": 0.015, "base_temperature": 5.0},
        fao56=Fao56Values(None, [0.4, 1.2, 1.15], [0.3, 1.15, 1.1], 0.7, 1.0, 0.55),
        idso_baseline=(0.51, -1.92),
        residue_like="soybean",
    ),
    "generic": CropValues(),
}
STALKS = {name: crop.stalks for name, crop in sorted(CROPS.items()) if crop.stalks}

# These are the names that a site file may give. A type checker cannot follow a computed Literal.
if TYPE_CHECKING:
    Crop = str
    ResidueCrop = str
else:
    Crop, ResidueCrop = Literal[*CROPS], Literal[*STALKS]

# These thresholds of the integrated stress index [min] serve every crop, for want of others.
INDEX_THRESHOLDS = [100.0, 150.0, 250.0]
INDEX_SOURCE = "maize at Bushland, Texas (O'Shaughnessy et al. 2017)"
