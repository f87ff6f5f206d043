"""A logger's devices, each checked against its driver's declaration.

The devices that the firmware has drivers for, as each driver's SPEC declares them.
"""

import ast
import re
import string
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from interrow.deploy.sources import find_source_file
from interrow.errors import InputError, suggest_name
from interrow.site.file import Site
from interrow.site.geography import metres_per_degree
from interrow.site.loggers import Logger
from interrow.variables import COUNT_AND_FLAG_SUFFIXES, VARIABLES, find_variable

_FROM_THE_SITE = ("water_polynomial", "site_origin")


class _Declared(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class SettingSpec(_Declared):
    kind: Literal[
        "pin",
        "analogue_pin",
        "pins",
        "input",
        "number",
        "numbers",
        "integer",
        "choice",
        "water_polynomial",
        "sdi12_command",
        "site_origin",
    ]
    low: float = -1e12
    high: float = 1e12
    count: tuple[int, int] = (0, 100)  # of a list
    options: list[Any] = []
    largest_mv: float = 0  # the greatest signal, for each unit of this setting
    default: Any = None  # without this key the setting is required

    @property
    def required(self) -> bool:
        return "default" not in self.model_fields_set and self.kind not in _FROM_THE_SITE


class OutputSpec(_Declared):
    variable: str  # gives the unit, and the range unless that is narrowed here
    low: float = -1e12
    high: float = 1e12
    stuck_after: int = 0  # seconds of one unchanging value; 0 for what may well stand still


class DriverSpec(_Declared):
    title: str
    on: str | None = None  # what its parent must provide
    provides: list[str] = []
    passes_on: bool = False  # it provides whatever its parent does
    port: Literal["i2c", "spi", "uart"] | None = None
    inputs: list[str] = []
    settings: dict[str, SettingSpec] = {}
    outputs: dict[str, OutputSpec] = {}
    logs_all: bool = False  # with no columns given; otherwise only the first output
    numbered_outputs: int = 0  # outputs that the site file describes
    keeps_time: bool = False
    stays_awake: bool = False
    every: int | None = None  # seconds, for a sensor that is slow by nature
    slowest_step: int = 3600
    warm_ms: int = 0
    measure_ms: int = 0
    convert_ms: int = 0  # for each of its children's conversions
    conversions: int = 0
    largest_mv: float = 0
    reply_values: int = 0
    concurrent: bool = True
    wiring: str = ""


_SDI12_SETTINGS = {
    "address": {"kind": "choice", "options": list(string.digits + string.ascii_letters)},
    "crc": {"kind": "choice", "options": [True, False], "default": True},
}


def _read_spec(text: str) -> DriverSpec:
    assignments = (node for node in ast.parse(text).body if isinstance(node, ast.Assign))
    declared = next(
        ast.literal_eval(it.value) for it in assignments if ast.unparse(it.targets[0]) == "SPEC"
    )
    if declared.get("on") == "sdi12":
        declared = {"every": 60, "warm_ms": 1000} | declared
        declared["settings"] = _SDI12_SETTINGS | declared.get("settings", {})
    return DriverSpec.model_validate(declared)


@cache
def driver_specs() -> dict[str, DriverSpec]:
    package = find_source_file("interrow_logger.drivers")
    assert package is not None
    paths = sorted(package.parent.glob("[a-z]*.py"))
    return {path.stem: _read_spec(path.read_text(encoding="utf-8")) for path in paths}


RESERVED_SUFFIXES = ("_END", "_LOGGER", *COUNT_AND_FLAG_SUFFIXES)
_STUCK_AFTER = SettingSpec(kind="integer", low=0, high=10**7, default=None)


@dataclass(eq=False)
class PlannedDevice:
    name: str
    type: str
    key: str  # its place in the site file, for messages
    spec: DriverSpec
    parent: "PlannedDevice | None"
    settings: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, OutputSpec] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)  # by output, for those that are logged
    every: int = 0

    @property
    def ancestors(self) -> list["PlannedDevice"]:
        return [self.parent, *self.parent.ancestors] if self.parent else []

    @property
    def bus(self) -> "PlannedDevice":
        return [self, *self.ancestors][-1]

    @property
    def provides(self) -> list[str]:
        return self.parent.provides if self.spec.passes_on and self.parent else self.spec.provides

    @property
    def inputs(self) -> list[str]:
        if "address_pins" in self.settings:
            return [str(number) for number in range(2 ** len(self.settings["address_pins"]))]
        return self.spec.inputs

    def config_error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.key}{'.' if key else ''}{key} {message}")


def _is_number(value: Any, setting: SettingSpec, whole: bool = False) -> bool:
    kinds = (int,) if whole else (int, float)
    return type(value) in kinds and setting.low <= value <= setting.high


def _checked(part: PlannedDevice, key: str, setting: SettingSpec, value: Any) -> Any:
    span = f" from {setting.low:g} to {setting.high:g}" if setting.high < 1e12 else ""
    least, most = (2, 4) if setting.kind == "water_polynomial" else setting.count
    is_list = isinstance(value, list) and least <= len(value) <= most
    many = f"a list of {least}{f' to {most}' if most > least else ''}"
    match setting.kind:
        case "pin" | "analogue_pin":
            sound, wanted = type(value) is int, "a GPIO number"
        case "pins":
            sound, wanted = is_list and all(type(it) is int for it in value), f"{many} GPIO numbers"
        case "number" | "integer":
            whole = setting.kind == "integer"
            sound, wanted = _is_number(value, setting, whole), f"a {'whole ' * whole}number{span}"
        case "numbers" | "water_polynomial":
            sound, wanted = (
                is_list and all(_is_number(it, setting) for it in value),
                f"{many} numbers",
            )
        case "sdi12_command":
            sound = isinstance(value, str) and re.fullmatch("[MC][1-9]?|R[0-9]", value) is not None
            wanted = "M or C, perhaps with a digit from 1 to 9, or R0 to R9"
        case "site_origin":
            sound, wanted = False, "left out, since it comes from [site]"
        case "input" | "choice":
            options = (
                part.parent.inputs if setting.kind == "input" and part.parent else setting.options
            )
            value = str(value) if type(value) is int and isinstance(options[0], str) else value
            sound = any(value == option and type(value) is type(option) for option in options)
            shown = [str(it).lower() if isinstance(it, bool) else repr(it) for it in options]
            wanted = f"one of {', '.join(shown[:16])}{', ...' * (len(shown) > 16)}"
    if not sound:
        raise part.config_error(key, f"is {value!r}, but must be {wanted}.")
    return [*value, 0.0, 0.0][:4] if setting.kind == "water_polynomial" else value


def _origin(site: Site) -> list[float]:
    """The site in 1e-5 minutes of arc, and the metres north and east in one (WGS 84)."""
    steps = [round(degrees * 6e6) for degrees in (site.site.latitude, site.site.longitude)]
    return [*steps, *(metres / 6e6 for metres in metres_per_degree(site.site.latitude))]


def _take_settings(part: PlannedDevice, given: dict[str, Any], site: Site) -> None:
    declared = part.spec.settings | ({"stuck_after": _STUCK_AFTER} if part.outputs else {})
    for key in given:
        if key not in declared:
            known = [*declared, "type", "on", "every", "columns"]
            raise part.config_error("", f'has an unknown key "{key}". {suggest_name(key, known)}')
    for key, setting in declared.items():
        if key in given:
            part.settings[key] = _checked(part, key, setting, given[key])
        elif setting.required:
            raise part.config_error(key, f"is missing. A device of type {part.type} needs it.")
        elif setting.kind == "water_polynomial":
            part.settings[key] = site.soil.water_polynomial
        elif setting.kind == "site_origin":
            part.settings[key] = _origin(site)
        elif setting.default is not None:
            part.settings[key] = setting.default


def _take_columns(part: PlannedDevice, given: dict[str, str] | None) -> None:
    spec = part.spec
    part.outputs = dict(spec.outputs)
    if spec.numbered_outputs:
        positions = [str(number + 1) for number in range(spec.numbered_outputs)]
        if not given or not set(given) <= set(positions):
            example = 'columns = { 1 = "TS_3", 2 = "AUX_LEAF" }'
            raise part.config_error("columns", f"must name values by their place, as {example}.")
        part.outputs = {it: OutputSpec(variable="AUX") for it in positions[: max(map(int, given))]}
    usual = [(name, it.variable) for name, it in spec.outputs.items()]
    part.columns = dict(usual if spec.logs_all else usual[:1]) if given is None else given
    for output, column in part.columns.items():
        if output not in part.outputs:
            hint = suggest_name(output, part.outputs)
            raise part.config_error(
                "columns", f'names "{output}", which it does not measure. {hint}'
            )
        usual_name = part.outputs[output].variable
        variable = find_variable(column)
        if variable is None or column.endswith(RESERVED_SUFFIXES):
            raise part.config_error(
                f"columns.{output}", f"is {column}, an ending that the logger adds itself."
            )
        if usual_name != "AUX" and variable.unit != VARIABLES[usual_name].unit:
            cure = f"Use a name such as {usual_name}_1."
            raise part.config_error(
                f"columns.{output}", f"is {column}, which is in {variable.unit}. {cure}"
            )


def _take_pace(part: PlannedDevice, every: int | None, logger: Logger) -> None:
    paces = [
        n
        for n in range(logger.sample, logger.interval + 1, logger.sample)
        if logger.interval % n == 0
    ]
    if every is not None and every not in paces:
        choices = ", ".join(map(str, paces))
        raise part.config_error(
            "every", f"must be a multiple of sample that divides interval: {choices}."
        )
    part.every = every or next(pace for pace in paces if pace >= (part.spec.every or 0))
    if part.every > part.spec.slowest_step:
        raise part.config_error(
            "every", f"must be {part.spec.slowest_step} s or less for this sensor."
        )


def _find_parent(part: PlannedDevice, named: str | None, parts: dict[str, PlannedDevice]) -> None:
    need = part.spec.on
    able = [name for name, it in parts.items() if need in it.provides]
    if need is None:
        if named is not None:
            raise part.config_error(
                "on", "must be left out: this device is wired to the board itself."
            )
    elif named in able or (named is None and len(able) == 1):
        part.parent = parts[named or able[0]]
    else:
        kinds = " or ".join(name for name, it in driver_specs().items() if need in it.provides)
        choice = f"Choose from: {', '.join(able)}." if able else "Add one before it."
        raise part.config_error(
            "on", f"must name an earlier device that is, or leads to, type {kinds}. {choice}"
        )


def plan_devices(site: Site, logger: Logger, key: str) -> dict[str, PlannedDevice]:
    parts: dict[str, PlannedDevice] = {}
    for name, device in logger.devices.items():
        place = f"{key}.devices.{name}"
        if device.type not in driver_specs():
            hint = suggest_name(device.type, driver_specs())
            raise InputError(f'{place}.type is "{device.type}", which has no driver. {hint}')
        part = PlannedDevice(name, device.type, place, driver_specs()[device.type], None)
        _find_parent(part, device.on, parts)
        _take_columns(part, device.columns)
        _take_settings(part, device.model_extra or {}, site)
        _take_pace(part, device.every, logger)
        parts[name] = part
    return parts
