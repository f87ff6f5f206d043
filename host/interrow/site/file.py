"""The site file as a whole, and loading it."""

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
    name: str = "Unnamed site"
    id: Identifier | None = None
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    elevation: float = Field(ge=-450, le=6500)
    utc_offset: float = Field(ge=-12, le=14)
    wind_height: float = Field(2.0, ge=0.2, le=500)
    air_height: float = Field(2.0, ge=0.2, le=500)
    weather_surface: Literal["crop", "grass"] = "crop"


class Site(Section):
    """A site file, checked. Each attribute is one of its sections."""

    format: Annotated[int, format_validator(FORMAT_VERSION)] = FORMAT_VERSION
    site: Station
    input: list[Input] = []
    checks: Checks = Field(default_factory=Checks)
    filling: Filling = Field(default_factory=Filling)
    rain: Rain = Field(default_factory=Rain)
    canopy: Canopy = Field(default_factory=Canopy)
    season: Seasons = []
    radiometer: Radiometer = Field(default_factory=Radiometer)
    soil: Soil = Field(default_factory=Soil)
    management: Management = Field(default_factory=Management)
    models: Models = Field(default_factory=Models)
    scaling: Scaling = Field(default_factory=Scaling)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    albedo: Albedo = Field(default_factory=Albedo)
    bowen: Bowen | None = None
    dry_reference: DryReference | None = None
    crop_coefficients: CropCoefficients | None = None
    lysimeter: Lysimeter | None = None
    microlysimeter: Microlysimeter | None = None
    sap_flow: SapFlow | None = None
    water_balance: WaterBalance | None = None
    irrigation: Irrigation | None = None
    pivot: Pivot | None = None
    simulate: Simulate | None = None
    observations: list[Observations] = []
    logger: list[Logger] = []
    mqtt: Mqtt | None = None
    calibrate: Calibrate | None = None
    _path: Path = PrivateAttr(Path("site.toml"))
    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="after")
    def _name_the_loggers(self) -> Self:
        require_distinct([logger.id for logger in self.logger], "the logger id")
        if self.logger and self.site.id is None:
            raise ValueError('has loggers, so [site] needs an id, such as id = "north"')
        return self

    @model_validator(mode="after")
    def _describe_the_crops_once(self) -> Self:
        if self.season and self.canopy.model_dump() != Canopy().model_dump():
            raise ValueError("has both [canopy] and [[season]]. Make [canopy] one of the seasons")
        return self

    @property
    def crops(self) -> list[Canopy]:
        return self.season or [self.canopy]

    @property
    def root_depth(self) -> float | None:
        """The greatest that is given."""
        return max((it.root_depth for it in self.crops if it.root_depth), default=None)

    @property
    def path(self) -> Path:
        return self._path

    @property
    def folder(self) -> Path:
        """What the file's own paths are relative to."""
        return self._folder


def describe_validation_error(error: Any) -> str:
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


def load_toml_model(kind: type[Section], path: Path) -> Any:
    """Read a TOML file into a section, or say what is wrong with it."""
    try:
        return kind.model_validate(tomllib.loads(read_text(path, MAX_SITE_FILE_BYTES)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        backslash = "Unescaped" in str(error) or "hex value" in str(error)
        cure = "In a path, write / for each backslash." if backslash else "Correct that line."
        raise InputError(f"{path}: not valid TOML: {error}. {cure}") from None
    except ValidationError as error:
        message = describe_validation_error(error.errors()[0])
        raise InputError(f"{path}: {message}{'' if message[-1] in '.?' else '.'}") from None


def require_site(site: object) -> None:
    if not isinstance(site, Site):
        raise InputError(f"The site must come from load_site, but is a {type(site).__name__}.")


def with_file_path(site: Site, path: Path) -> Site:
    """The site as if written in this file, which its messages name and its paths start from."""
    placed = site.model_copy()
    placed._path, placed._folder = path, path.absolute().parent
    return placed


def load_site(path: str | os.PathLike[str]) -> Site:
    """Read and check a site file. Raises InputError."""
    return with_file_path(load_toml_model(Site, Path(path)), Path(path))
