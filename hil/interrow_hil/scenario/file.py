"""Reads and validates scenario files, and finds the scenarios that are built in."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from interrow.errors import InputError, suggest_name
from interrow.site.file import load_toml_model
from interrow.site.inputs import Input
from interrow.site.section import Section, format_validator
from interrow_hil.scenario.durations import Duration, format_duration
from interrow_hil.scenario.fault_kinds import FAULT_KINDS

FORMAT = 1
MAX_FAULTS = 5000
MAX_SEED = 2**31 - 2
BUILT_IN_FOLDER = Path(__file__).with_name("built_in")
DEFAULT_SITE = Path(__file__).with_name("station.toml")


def _as_range(value: Any) -> Any:
    if isinstance(value, list) and len(value) != 2:
        raise ValueError("must be one value, or a list of the least and the most")
    return value if isinstance(value, list) else [value, value]


DurationRange = Annotated[list[Duration], BeforeValidator(_as_range)]


class FaultEntry(Section):
    """One entry of a scenario's list of faults, from which one or more faults are drawn."""

    kind: str
    at: Duration | None = None
    count: int = Field(1, ge=1, le=MAX_FAULTS)
    between: DurationRange | None = None
    lasting: DurationRange | None = None
    size: Annotated[list[float], BeforeValidator(_as_range)] | None = None
    device: str | None = None
    every_device: bool = False

    @field_validator("kind")
    @classmethod
    def _check_kind(cls, kind: str) -> str:
        if kind not in FAULT_KINDS:
            raise ValueError(
                f'is "{kind}", which is no kind of fault. {suggest_name(kind, FAULT_KINDS)}'
            )
        return kind

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        kind = FAULT_KINDS[self.kind]
        accepted = {"lasting": kind.duration, "size": kind.size}
        device_keys = dict.fromkeys(("device", "every_device"), not kind.target)
        for key, is_accepted in (accepted | device_keys).items():
            if key in self.model_fields_set and not is_accepted:
                raise ValueError(f"has {key}, which {self.kind} does not take. Remove it")
        if self.at is not None and (self.count > 1 or self.between):
            raise ValueError("has at, for one fixed time. Remove it, or count and between")
        if self.device is not None and self.every_device:
            raise ValueError("has both device and every_device. Remove one")
        for key in ("between", "lasting", "size"):
            if (span := getattr(self, key)) and span[0] > span[1]:
                raise ValueError(f"must give the least of {key} first")
        if self.lasting and self.lasting[0] < 1:
            raise ValueError('must last "1s" or more')
        if self.size and kind.size:
            low, high = kind.size.allowed
            if self.size[0] < low or self.size[1] > high:
                raise ValueError(f"needs a size from {low:g} to {high:g} {kind.size.unit}")
        return self


class Scenario(Section):
    """The contents of a scenario file."""

    format: Annotated[int, format_validator(FORMAT)] = FORMAT
    title: str | None = None
    site: str | None = None
    logger: str | None = None
    days: float = Field(1, ge=0.01, le=400)
    start: datetime.date | None = None
    seed: int = Field(1, ge=0, le=MAX_SEED)
    flash_kb: int | None = Field(None, ge=256, le=16384)
    input: list[Input] = Field(default_factory=list)
    fault: list[FaultEntry] = Field(default_factory=list)
    _path: Path = PrivateAttr(Path())

    @model_validator(mode="before")
    @classmethod
    def _refuse_site_file(cls, document: Any) -> Any:
        if isinstance(document, dict) and isinstance(document.get("site"), dict):
            raise ValueError("is a site file. To try it, run: interrow hil everything --site FILE")
        return document

    @model_validator(mode="after")
    def _check_fault_times(self) -> Self:
        for number, entry in enumerate(self.fault):
            earliest = entry.between[0] if entry.between else entry.at or 0
            if earliest >= self.seconds:
                raise ValueError(
                    f"has fault[{number}] at {format_duration(earliest)}, after the end. Raise days"
                )
        return self

    @property
    def seconds(self) -> int:
        """The scenario's length in seconds."""
        return round(self.days * 86400)

    @property
    def path(self) -> Path:
        """The file that the scenario was read from."""
        return self._path

    @property
    def site_file(self) -> Path:
        """The site file that the scenario names, or else the built-in station's."""
        return self._path.parent / self.site if self.site else DEFAULT_SITE


def built_in_names() -> list[str]:
    """Return the names of the built-in scenarios, in alphabetical order."""
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


def load_scenario(name: str) -> Scenario:
    """Read the scenario file at `name`, or else the built-in scenario of that name."""
    path, names = Path(name), built_in_names()
    if name in names and not path.is_file():
        path = BUILT_IN_FOLDER / f"{name}.toml"
    elif not path.suffix and len(path.parts) < 2 and not path.exists():
        raise InputError(
            f'"{name}" is no file and no built-in scenario. {suggest_name(name, names)}'
        )
    scenario: Scenario = load_toml_model(Scenario, path)
    scenario._path = path
    return scenario
