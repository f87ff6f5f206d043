"""Checks the devices in a site file against their drivers' declarations.

Each driver in the firmware declares a literal `SPEC`, which `driver_specs` reads as a `DriverSpec`.
`plan_devices` then resolves each device's parent, columns, settings and sampling step.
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

RESERVED_SUFFIXES = ("_END", "_LOGGER", *COUNT_AND_FLAG_SUFFIXES)  # the logger adds these
_FROM_THE_SITE = ("water_polynomial", "site_origin")  # kinds of setting that the site supplies
_SDI12_SETTINGS = {
    "address": {"kind": "choice", "options": list(string.digits + string.ascii_letters)},
    "crc": {"kind": "choice", "options": [True, False], "default": True},
}


class _Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class SettingSpec(_Spec):
    """One setting that a driver accepts, and the values that it may have."""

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
    count: tuple[int, int] = (0, 100)  # the shortest and longest length of a list
    options: list[Any] = []
    largest_mv: float = 0  # the greatest signal, for each unit of this setting
    default: Any = None  # without this key the setting is required

    @property
    def required(self) -> bool:
        """Whether the site file must give this setting."""
        return "default" not in self.model_fields_set and self.kind not in _FROM_THE_SITE


# Every sensor accepts this setting, without declaring it.
_STUCK_AFTER = SettingSpec(kind="integer", low=0, high=10**7, default=None)


class OutputSpec(_Spec):
    """One value that a sensor measures, and the tests that its samples must pass."""

    variable: str  # gives the unit, and the range unless that is narrowed here
    low: float = -1e12
    high: float = 1e12
    stuck_after: int = 0  # seconds of one unchanging value; 0 turns this test off


class DriverSpec(_Spec):
    """A driver's `SPEC`: what it connects to, its settings and outputs, and its timing."""

    title: str
    on: str | None = None  # what its parent must provide
    provides: list[str] = []
    passes_on: bool = False  # it provides whatever its parent does
    port: Literal["i2c", "spi", "uart"] | None = None
    inputs: list[str] = []
    settings: dict[str, SettingSpec] = {}
    outputs: dict[str, OutputSpec] = {}
    logs_all: bool = False  # if no columns are named, log every output and not only the first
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


def _read_spec(text: str) -> DriverSpec:
    """Return the `SPEC` in a driver's source, with what all SDI-12 sensors share added."""
    assignments = (node for node in ast.parse(text).body if isinstance(node, ast.Assign))
    fields = next(
        ast.literal_eval(node.value)
        for node in assignments
        if ast.unparse(node.targets[0]) == "SPEC"
    )
    if fields.get("on") == "sdi12":
        fields = {"every": 60, "warm_ms": 1000} | fields
        fields["settings"] = _SDI12_SETTINGS | fields.get("settings", {})
    return DriverSpec.model_validate(fields)


@cache
def driver_specs() -> dict[str, DriverSpec]:
    """Return the declaration of every driver in the firmware, by device type."""
    package = find_source_file("interrow_logger.drivers")
    assert package is not None
    paths = sorted(package.parent.glob("[a-z]*.py"))
    return {path.stem: _read_spec(path.read_text(encoding="utf-8")) for path in paths}


@dataclass(eq=False)
class PlannedDevice:
    """One device of a logger, with its settings checked and its defaults filled in."""

    name: str
    type: str
    key: str  # its place in the site file, for messages
    spec: DriverSpec
    parent: "PlannedDevice | None"
    settings: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, OutputSpec] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)  # by output, for those that are logged
    every: int = 0  # seconds between samples

    @property
    def ancestors(self) -> list["PlannedDevice"]:
        """The device's parent, that one's parent, and so on."""
        return [self.parent, *self.parent.ancestors] if self.parent else []

    @property
    def bus(self) -> "PlannedDevice":
        """The device that connects this one to the board, which may be this one itself."""
        return [self, *self.ancestors][-1]

    @property
    def provides(self) -> list[str]:
        """What the device offers to its children, such as "i2c" or "voltage"."""
        return self.parent.provides if self.spec.passes_on and self.parent else self.spec.provides

    @property
    def inputs(self) -> list[str]:
        """The names of a converter's or multiplexer's inputs."""
        if "address_pins" in self.settings:
            return [str(number) for number in range(2 ** len(self.settings["address_pins"]))]
        return self.spec.inputs

    def config_error(self, key: str, message: str) -> InputError:
        """Return an error about the setting `key`, or about the whole device if `key` is ""."""
        return InputError(f"{self.key}{'.' if key else ''}{key} {message}")


def _is_number(value: Any, setting: SettingSpec, is_integer: bool = False) -> bool:
    types = (int,) if is_integer else (int, float)
    return type(value) in types and setting.low <= value <= setting.high


def _check_setting(device: PlannedDevice, key: str, setting: SettingSpec, value: Any) -> Any:
    """Return a setting's value as the firmware takes it. Raise InputError if it is invalid."""
    span = f" from {setting.low:g} to {setting.high:g}" if setting.high < 1e12 else ""
    min_length, max_length = (2, 4) if setting.kind == "water_polynomial" else setting.count
    is_list = isinstance(value, list) and min_length <= len(value) <= max_length
    a_list_of = f"a list of {min_length}{f' to {max_length}' if max_length > min_length else ''}"
    match setting.kind:
        case "pin" | "analogue_pin":
            is_valid, expected = type(value) is int, "a GPIO number"
        case "pins":
            is_valid = is_list and all(type(pin) is int for pin in value)
            expected = f"{a_list_of} GPIO numbers"
        case "number" | "integer":
            is_integer = setting.kind == "integer"
            is_valid = _is_number(value, setting, is_integer)
            expected = f"a {'whole ' * is_integer}number{span}"
        case "numbers" | "water_polynomial":
            is_valid = is_list and all(_is_number(number, setting) for number in value)
            expected = f"{a_list_of} numbers"
        case "sdi12_command":
            is_valid = (
                isinstance(value, str) and re.fullmatch("[MC][1-9]?|R[0-9]", value) is not None
            )
            expected = "M or C, perhaps with a digit from 1 to 9, or R0 to R9"
        case "site_origin":
            is_valid, expected = False, "left out, since it comes from [site]"
        case "input" | "choice":
            options = (
                device.parent.inputs
                if setting.kind == "input" and device.parent
                else setting.options
            )
            value = str(value) if type(value) is int and isinstance(options[0], str) else value
            is_valid = any(value == option and type(value) is type(option) for option in options)
            labels = [
                str(option).lower() if isinstance(option, bool) else repr(option)
                for option in options
            ]
            expected = f"one of {', '.join(labels[:16])}{', ...' * (len(labels) > 16)}"
    if not is_valid:
        raise device.config_error(key, f"is {value!r}, but must be {expected}.")
    return [*value, 0.0, 0.0][:4] if setting.kind == "water_polynomial" else value


def _site_origin(site: Site) -> list[float]:
    """Return the site's position in 1e-5 minutes of arc, and that unit's metres north and east.

    The metres are those of WGS 84.
    """
    steps = [round(degrees * 6e6) for degrees in (site.site.latitude, site.site.longitude)]
    return [*steps, *(metres / 6e6 for metres in metres_per_degree(site.site.latitude))]


def _resolve_settings(device: PlannedDevice, settings: dict[str, Any], site: Site) -> None:
    declared = device.spec.settings | ({"stuck_after": _STUCK_AFTER} if device.outputs else {})
    for key in settings:
        if key not in declared:
            known = [*declared, "type", "on", "every", "columns"]
            raise device.config_error("", f'has an unknown key "{key}". {suggest_name(key, known)}')
    for key, setting in declared.items():
        if key in settings:
            device.settings[key] = _check_setting(device, key, setting, settings[key])
        elif setting.required:
            raise device.config_error(key, f"is missing. A device of type {device.type} needs it.")
        elif setting.kind == "water_polynomial":
            device.settings[key] = site.soil.water_polynomial
        elif setting.kind == "site_origin":
            device.settings[key] = _site_origin(site)
        elif setting.default is not None:
            device.settings[key] = setting.default


def _resolve_columns(device: PlannedDevice, columns: dict[str, str] | None) -> None:
    """Set the device's outputs and the column that logs each. `columns` is the site file's."""
    spec = device.spec
    device.outputs = dict(spec.outputs)
    if spec.numbered_outputs:
        positions = [str(number + 1) for number in range(spec.numbered_outputs)]
        if not columns or not set(columns) <= set(positions):
            example = 'columns = { 1 = "TS_3", 2 = "AUX_LEAF" }'
            raise device.config_error("columns", f"must name values by their place, as {example}.")
        device.outputs = {
            position: OutputSpec(variable="AUX") for position in positions[: max(map(int, columns))]
        }
    defaults = [(name, output.variable) for name, output in spec.outputs.items()]
    device.columns = (
        dict(defaults if spec.logs_all else defaults[:1]) if columns is None else columns
    )
    for output, column in device.columns.items():
        if output not in device.outputs:
            hint = suggest_name(output, device.outputs)
            raise device.config_error(
                "columns", f'names "{output}", which it does not measure. {hint}'
            )
        default_name = device.outputs[output].variable
        variable = find_variable(column)
        if variable is None or column.endswith(RESERVED_SUFFIXES):
            raise device.config_error(
                f"columns.{output}", f"is {column}, which has a suffix that the logger adds itself."
            )
        if default_name != "AUX" and variable.unit != VARIABLES[default_name].unit:
            hint = f"Use a name such as {default_name}_1."
            raise device.config_error(
                f"columns.{output}", f"is {column}, which is in {variable.unit}. {hint}"
            )


def _resolve_step(device: PlannedDevice, every: int | None, logger: Logger) -> None:
    """Set the seconds between the device's samples, which must divide the logging interval."""
    steps = [
        step
        for step in range(logger.sample, logger.interval + 1, logger.sample)
        if logger.interval % step == 0
    ]
    if every is not None and every not in steps:
        choices = ", ".join(map(str, steps))
        raise device.config_error(
            "every", f"must be a multiple of sample that divides interval: {choices}."
        )
    device.every = every or next(step for step in steps if step >= (device.spec.every or 0))
    if device.every > device.spec.slowest_step:
        raise device.config_error(
            "every", f"must be {device.spec.slowest_step} s or less for this sensor."
        )


def _resolve_parent(
    device: PlannedDevice, on: str | None, earlier: dict[str, PlannedDevice]
) -> None:
    """Connect the device to the one that `on` names, or else to the only one that would serve."""
    need = device.spec.on
    candidates = [name for name, other in earlier.items() if need in other.provides]
    if need is None:
        if on is not None:
            raise device.config_error(
                "on", "must be left out: this device is wired to the board itself."
            )
    elif on in candidates or (on is None and len(candidates) == 1):
        device.parent = earlier[on or candidates[0]]
    else:
        types = " or ".join(name for name, spec in driver_specs().items() if need in spec.provides)
        choice = f"Choose from: {', '.join(candidates)}." if candidates else "Add one before it."
        raise device.config_error(
            "on", f"must name an earlier device that is, or leads to, type {types}. {choice}"
        )


def plan_devices(site: Site, logger: Logger, key: str) -> dict[str, PlannedDevice]:
    """Return a logger's checked devices by name. `key` is the logger's place, for messages."""
    devices: dict[str, PlannedDevice] = {}
    for name, entry in logger.devices.items():
        device_key = f"{key}.devices.{name}"
        if entry.type not in driver_specs():
            hint = suggest_name(entry.type, driver_specs())
            raise InputError(f'{device_key}.type is "{entry.type}", which has no driver. {hint}')
        device = PlannedDevice(name, entry.type, device_key, driver_specs()[entry.type], None)
        _resolve_parent(device, entry.on, devices)
        _resolve_columns(device, entry.columns)
        _resolve_settings(device, entry.model_extra or {}, site)
        _resolve_step(device, entry.every, logger)
        devices[name] = device
    return devices
