"""The site file as a whole: its list of sections, how it is loaded, and its error messages."""

import os
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from interrow.errors import InputError
from interrow.files import read_text
from interrow.site.calibrate import Calibrate
from interrow.site.canopy import Canopy, Radiometer, Seasons
from interrow.site.inputs import Input
from interrow.site.irrigation import Irrigation, Pivot
from interrow.site.loggers import Logger, Mqtt
from interrow.site.methods import (
    Albedo,
    Bowen,
    Checks,
    DryReference,
    Filling,
    Management,
    Models,
    Rain,
    Scaling,
    Uncertainty,
)
from interrow.site.section import Identifier, Section, format_validator, require_distinct
from interrow.site.simulate import Observations, Simulate
from interrow.site.soil import Soil
from interrow.site.water import CropCoefficients, Lysimeter, Microlysimeter, SapFlow, WaterBalance

FORMAT_VERSION = 1
MAX_SITE_FILE_BYTES = 1_000_000


class Station(Section):
    """The name and position of the field, and the heights of its weather sensors."""

    name: str = Field(
        "Unnamed site", description="The name of the site, which is the title of its reports."
    )
    id: Identifier | None = Field(
        None,
        description="A short name that identifies the site in the loggers' messages, in the store "
        "and in the live service. It is required if the site has loggers.",
    )
    latitude: float = Field(
        ge=-90,
        le=90,
        description="The latitude in decimal degrees, positive north of the equator. For a centre "
        "pivot, give the position of its centre.",
    )
    longitude: float = Field(
        ge=-180,
        le=180,
        description="The longitude in decimal degrees, positive east of Greenwich and negative "
        "west of it.",
    )
    elevation: float = Field(
        ge=-450, le=6500, description="The height of the ground above sea level, in m."
    )
    utc_offset: float = Field(
        ge=-12,
        le=14,
        description="The hours by which the site's standard time is ahead of UTC, such as -6 for "
        "US Central time. Ignore daylight saving. Standard time defines the days and the "
        "timestamps of all outputs.",
    )
    wind_height: float = Field(
        2.0, ge=0.2, le=500, description="The height of the anemometer above the ground, in m."
    )
    air_height: float = Field(
        2.0, ge=0.2, le=500, description="The height of the air thermometer above the ground, in m."
    )
    weather_surface: Literal["crop", "grass"] = Field(
        "crop",
        description='The surface that the weather sensors stand over. Use `"crop"` if they are '
        'above the crop itself, and `"grass"` if the weather comes from a reference station '
        "nearby. Wind that was measured over grass is converted to the wind over the crop.",
    )


class Site(Section):
    """The checked contents of a site file, which describes one field.

    Use `load_site` to read a file, or pass each section as a dictionary. A site cannot be changed
    once it is made. A section that is left out holds its defaults, or is None where its type
    allows. The manual's site file reference describes every setting.

    Attributes
    ----------
    format : int
        The version of the file's format.
    site : Station
        The position of the field and the heights of its weather sensors. Only this is required.
    input : list of Input
        The data files, and how to read them.
    checks : Checks
        The settings of the checks on the data.
    filling : Filling
        The settings for filling gaps.
    rain : Rain
        The rain gauges, and how they are corrected and combined.
    canopy : Canopy
        The crop, if there is only one.
    season : list of Canopy
        The crops of a rotation, in the order of planting.
    radiometer : Radiometer
        The view of the stationary infrared thermometer.
    soil : Soil
        The soil's properties, pits, probes and horizons.
    management : Management
        The irrigations that were recorded by hand.
    models : Models
        The forms and coefficients of the energy balance.
    scaling : Scaling
        The way that one reading a day is scaled to daily ET.
    uncertainty : Uncertainty
        The errors of the inputs, which give daily ET its band.
    albedo : Albedo
        The coefficients of the albedo that is estimated from weather.
    bowen : Bowen or None
        The sensors of the Bowen ratio method.
    dry_reference : DryReference or None
        The sensors that give the evaporation from bare soil.
    crop_coefficients : CropCoefficients or None
        The settings of the FAO-56 crop coefficient methods.
    lysimeter : Lysimeter or None
        The settings of a weighing lysimeter.
    microlysimeter : Microlysimeter or None
        The masses of soil cores that were weighed by hand.
    sap_flow : SapFlow or None
        The sap flow gauges.
    water_balance : WaterBalance or None
        The settings of the soil water balance.
    irrigation : Irrigation or None
        The rule that decides when to irrigate.
    pivot : Pivot or None
        The zones and sensors of a centre pivot.
    simulate : Simulate or None
        The settings of a simulation.
    observations : list of Observations
        The files of measurements that a simulation is scored against.
    logger : list of Logger
        The loggers and their devices.
    mqtt : Mqtt or None
        The broker to which the loggers send their records.
    calibrate : Calibrate or None
        The settings to fit, and the measurements to fit them to.

    Raises
    ------
    pydantic.ValidationError
        If a setting that is passed to the constructor is missing, unknown or out of range.

    Examples
    --------
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.19, longitude=-102.10, elevation=1170, utc_offset=-6),
    ...     canopy=dict(crop="cotton", lai=3.0, height=0.9),
    ... )
    >>> site.canopy.lai
    3.0
    >>> site.canopy.base_temperature  # Cotton's default, from Colaizzi et al. (2016).
    15.6
    """

    format: Annotated[int, format_validator(FORMAT_VERSION)] = Field(
        FORMAT_VERSION,
        description="The version of the site file's format. Write it above the first heading, or "
        "leave it out.",
    )
    site: Station = Field(
        description="This section says where the field is and how high its weather sensors are."
    )
    input: list[Input] = Field(
        [],
        description="Each input names a group of data files and says how to read them. The files "
        "of all inputs are joined on time into one table, whatever their intervals.",
    )
    checks: Checks = Field(
        default_factory=Checks,
        description="Every reading is checked before the models use it. A reading that fails a "
        "check is kept in the output and flagged.",
    )
    filling: Filling = Field(
        default_factory=Filling,
        description="Gaps in the data are filled so that a day with a few missing rows still gets "
        "its totals. Daily data that lack humidity, solar radiation or wind get the estimates of "
        "FAO-56 (Allen et al. 1998).",
    )
    rain: Rain = Field(
        default_factory=Rain,
        description="This section combines several rain gauges into one record, `P_F`, and "
        "corrects tipping buckets for the water that they spill.",
    )
    canopy: Canopy = Field(
        default_factory=Canopy,
        description="This section describes the crop. Its leaf area, height, width and green "
        "fraction can come from three places. A `LAI`, `CANOPY_HEIGHT`, `CANOPY_WIDTH` or "
        "`GREEN_FRACTION` column in the data is used first, dated `observations` second, and the "
        "constants below last.",
    )
    season: Seasons = Field(
        [],
        description="For a rotation, replace `[canopy]` with one `[[season]]` for each crop, in "
        "the order of planting. Each season needs `planted`, and the soil is bare between "
        "seasons. Only `interrow simulate` reads a season's `optics`.",
    )
    radiometer: Radiometer = Field(
        default_factory=Radiometer,
        description="This section says how the stationary infrared thermometer is mounted, which "
        "determines how much soil and how much canopy it sees.",
    )
    soil: Soil = Field(
        default_factory=Soil,
        description="This section describes the soil and the sensors that are buried in it.",
    )
    management: Management = Field(
        default_factory=Management,
        description="This section lists irrigations that no meter recorded.",
    )
    models: Models = Field(
        default_factory=Models,
        description="This section chooses among the forms of the energy balance and sets its "
        "coefficients.",
    )
    scaling: Scaling = Field(
        default_factory=Scaling,
        description="A surface temperature that is read only once a day can be scaled to the "
        "whole day's ET. `interrow run` does that by itself when such readings are sparse, and "
        "this section adjusts it.",
    )
    uncertainty: Uncertainty = Field(
        default_factory=Uncertainty,
        description="Each day's ET gets a band that holds the true value with 90 % probability, "
        "given the errors below. Each error is the standard deviation of a bias that lasts all "
        "day. The defaults are assumptions about field practice and not measurements, so give "
        "your own if you know them.",
    )
    albedo: Albedo = Field(
        default_factory=Albedo,
        description="This section sets the albedo that the radiation method estimates from the "
        "weather, as `ALB_WEATHER`. It does not affect the two-source energy balance.",
    )
    bowen: Bowen | None = Field(
        None,
        description="This section turns on the Bowen ratio method, which finds H and LE from the "
        "air's temperature and humidity at two heights.",
    )
    dry_reference: DryReference | None = Field(
        None,
        description="This section turns on the method that finds the evaporation from bare soil "
        "by comparing its temperature with that of a dry soil.",
    )
    crop_coefficients: CropCoefficients | None = Field(
        None,
        description="This section adjusts the single and dual crop coefficient methods of FAO-56 "
        "(Allen et al. 1998). They take the crop, its planting date and its root depth from "
        "`[canopy]`. Because `stages`, `single`, `basal`, `height` and `depletion` describe one "
        "crop, a rotation of different crops cannot set them. A season is left out, with a "
        "warning, if its crop has no default for one of them.",
    )
    lysimeter: Lysimeter | None = Field(
        None,
        description="This section adjusts how ET is found from a weighing lysimeter. The method "
        "runs whenever the data have a `LYSIMETER` column, with or without this section.",
    )
    microlysimeter: Microlysimeter | None = Field(
        None,
        description="This section holds the masses of soil cores that were weighed by hand, which "
        "give the evaporation from the soil.",
    )
    sap_flow: SapFlow | None = Field(
        None,
        description="This section describes stem heat balance gauges, which give the crop's "
        "transpiration.",
    )
    water_balance: WaterBalance | None = Field(
        None,
        description="This section adjusts the soil water balance, which finds ET from the water "
        "sensors under `[[soil.probes]]`. Without this section, the method gives ET only if its "
        "`bottom` is at least 0.5 m deep.",
    )
    irrigation: Irrigation | None = Field(
        None,
        description="With this section, a run decides each day whether the crop needs water, from "
        "the temperature of its canopy. The default thresholds are published values, as secondary "
        "sources give them, so check them on your own field. One rule serves every `[[season]]`. "
        "A rotation of different crops therefore has no crop defaults, and you must give "
        "`temperature` and `minutes`, or `idso`, if your rule needs them.",
    )
    pivot: Pivot | None = Field(
        None,
        description="With this section, a run makes an irrigation decision for each zone of a "
        "centre pivot, from infrared thermometers that ride on the lateral. The circle is divided "
        "into rings and sectors. It may have up to 20,000 zones, and one run may cover up to 3 "
        "million zone-days.",
    )
    simulate: Simulate | None = Field(
        None,
        description="This section sets up `interrow simulate`, which calculates the water and heat "
        "of the soil and the crop from the weather. A simulation also needs a description of the "
        "canopy, and `[[soil.horizons]]`.",
    )
    observations: list[Observations] = Field(
        [],
        description="Each of these names files of occasional measurements, such as neutron probe "
        "readings, against which a simulation is scored.",
    )
    logger: list[Logger] = Field(
        [],
        description="Each of these describes one logger. The site then needs an `id` under "
        "`[site]`. `interrow logger build` checks that the settings and the wiring can work "
        "together.",
    )
    mqtt: Mqtt | None = Field(
        None,
        description="This section says where the loggers send their records. It is required if a "
        "logger has `wifi`.",
    )
    calibrate: Calibrate | None = Field(
        None,
        description="This section tells `interrow calibrate` which settings to fit, and to which "
        "measurements.",
    )
    _path: Path = PrivateAttr(Path("site.toml"))
    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="after")
    def _check_logger_ids(self) -> Self:
        require_distinct([logger.id for logger in self.logger], "the logger id")
        if self.logger and self.site.id is None:
            raise ValueError('has loggers, so [site] needs an id, such as id = "north"')
        return self

    @model_validator(mode="after")
    def _check_canopy_or_seasons(self) -> Self:
        if self.season and self.canopy.model_dump() != Canopy().model_dump():
            raise ValueError("has both [canopy] and [[season]]. Make [canopy] one of the seasons")
        return self

    @property
    def crops(self) -> list[Canopy]:
        """The crops in order: those of [[season]], or else the one of [canopy]."""
        return self.season or [self.canopy]

    @property
    def root_depth(self) -> float | None:
        """The greatest `root_depth` [m] of any crop, or None if no crop gives one."""
        return max((crop.root_depth for crop in self.crops if crop.root_depth), default=None)

    @property
    def path(self) -> Path:
        """The path of the site file, as it is shown in messages."""
        return self._path

    @property
    def folder(self) -> Path:
        """The folder to which the paths in the site file are relative."""
        return self._folder


def describe_validation_error(error: Any) -> str:
    """Return a message that names the key and the fault, for one entry of pydantic's `errors()`."""
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"]]
    key = "".join(step for step in steps if step != ".[key]").lstrip(".") or "the file"
    match error["type"]:
        case "value_error":
            return f"{key} {error['ctx']['error']}"
        case "missing" if key == "site":
            return "has no [site]. Add it, with latitude, longitude, elevation and utc_offset"
        case "float_type" | "int_type" if isinstance(error["input"], str):
            return f"{key} is {error['input']!r}, but it should be a number, without quotes"
        case "missing":
            return f"{key} is missing. Add it"
        case "list_type" if isinstance(error["input"], dict):
            return f"{key} must be a list. Write its heading as [[{key}]]"
        case "model_type" | "dict_type":
            return f"{key} must be a table: one [heading] with keys, or {{ key = value }}"
        case "date_type":
            return f"{key} must be a date without quotes, such as 2026-05-17"
    rule = error["msg"].replace("Input should", "it should").replace("a valid ", "a ")
    return f"{key} is {error['input']!r}, but {rule[0].lower()}{rule[1:]}"


def load_toml_model(model: type[Section], path: Path) -> Any:
    """Read a TOML file into an instance of `model`.

    Raises InputError, with the file's name and its first fault, if the file cannot be used.
    """
    try:
        return model.model_validate(tomllib.loads(read_text(path, MAX_SITE_FILE_BYTES)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        has_backslash = "Unescaped" in str(error) or "hex value" in str(error)
        advice = "In a path, write / for each backslash." if has_backslash else "Correct that line."
        raise InputError(f"{path}: not valid TOML: {error}. {advice}") from None
    except ValidationError as error:
        message = describe_validation_error(error.errors()[0])
        raise InputError(f"{path}: {message}{'' if message[-1] in '.?' else '.'}") from None


def require_site(site: object) -> None:
    """Raise InputError unless the argument is a Site."""
    if not isinstance(site, Site):
        raise InputError(f"The site must come from load_site, but is a {type(site).__name__}.")


def with_file_path(site: Site, path: Path) -> Site:
    """Return a copy of the site that behaves as if it had been read from `path`.

    Messages then name that file, and relative paths start from its folder.
    """
    copy = site.model_copy()
    copy._path, copy._folder = path, path.absolute().parent
    return copy


def load_site(path: str | os.PathLike[str]) -> Site:
    """Read a site file and check its settings.

    Parameters
    ----------
    path : str or os.PathLike
        The site file, in TOML. Paths inside it are relative to its folder.

    Returns
    -------
    Site
        The file's settings, with the defaults for those that it leaves out.

    Raises
    ------
    InputError
        If the file cannot be read, is not valid TOML, or has a setting that is missing, unknown
        or out of range. The message names the file and the setting.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import interrow
    >>> text = "site = { latitude = 35.19, longitude = -102.1, elevation = 1170, utc_offset = -6 }"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "site.toml")
    ...     _ = path.write_text(text)
    ...     site = interrow.load_site(path)
    >>> site.site.latitude
    35.19
    >>> site.site.wind_height  # The default, in m.
    2.0
    """
    return with_file_path(load_toml_model(Site, Path(path)), Path(path))
