"""Works out one logger's configuration and record schema from the site file.

The configuration becomes the board's logger.json. It refers to a logged variable by its slot, which
is its index among the logged columns.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

from interrow.deploy.boards import BOARDS
from interrow.deploy.devices import RESERVED_SUFFIXES, PlannedDevice, plan_devices
from interrow.deploy.rule import canopy_knots, logs_rule_irts, plan_rule
from interrow.deploy.wiring import check_wiring, sensors_by_bus
from interrow.errors import InputError, UnmetNeedError, suggest_name
from interrow.protocol import logger_topic_prefix, schema_id
from interrow.site.file import Site
from interrow.site.loggers import BrokerAddress, Logger
from interrow.variables import Variable, find_variable, sensor_columns
from interrow_core.sun import Location

CONFIG_FORMAT = 1
SCHEMA_FORMAT = 1
# The columns that the logger calculates, with their decimal places.
_REFERENCE_COLUMNS = {
    "ETO_LOGGER": 4,
    "ETO_DAY_LOGGER": 4,
    "ETO_DAY_LOGGER_N": 0,
    "CLEARNESS_LOGGER": 4,
}
_STRESS_COLUMNS = {"T_BASELINE_LOGGER": 2, "CWSI_LOGGER": 3}


@dataclass(frozen=True)
class LoggerPlan:
    """Everything that is needed to build, wire or simulate one logger."""

    site: Site
    logger: Logger
    devices: dict[str, PlannedDevice]
    config: dict[str, Any]  # the board's logger.json; lists stand in for tables, to save its heap
    schema: str  # the board's schema.json
    no_rule_reason: str = ""  # why the logger cannot apply the site's irrigation rule


def _variable_of(column: str) -> Variable:
    variable = find_variable(column)
    assert variable is not None
    return variable


def _plan_variables(devices: dict[str, PlannedDevice], site: Site) -> dict[str, dict[str, Any]]:
    """Return each logged column's valid range, stuck test and way of aggregating samples."""
    pit_temperatures = {layer.temperature for pit in site.soil.pits for layer in pit.layers}
    variables: dict[str, dict[str, Any]] = {}
    owners: dict[str, PlannedDevice] = {}
    for device in devices.values():
        for name, column in device.columns.items():
            if column in owners:
                hint = f'Name it apart, as columns = {{ {name} = "{column}_2" }}.'
                raise device.config_error(
                    "", f"logs {column}, as {owners[column].name} does. {hint}"
                )
            owners[column] = device
            variable, output = _variable_of(column), device.outputs[name]
            aggregation = (
                "total" if variable.is_summed else "angle" if variable.unit == "deg" else "mean"
            )
            variables[column] = {
                "low": max(variable.low, output.low),
                "high": min(variable.high, output.high),
                "stuck_after": device.settings.get("stuck_after", output.stuck_after),
                "kind": "ends" if column in pit_temperatures else aggregation,
            }
    return variables


def _plan_pairs(logger: Logger, logged: list[str], key: str) -> list[list[Any]]:
    """Return each pair of infrared thermometers as its column's name and its two slots."""
    for name, pair in logger.pairs.items():
        names = [name, *pair]
        are_irts = all(
            column.startswith("T_CANOPY") and not column.endswith(RESERVED_SUFFIXES)
            for column in names
        )
        if name in logged or not are_irts or not len(set(names)) == len(names) == 3:
            example = 'T_CANOPY = ["T_CANOPY_1", "T_CANOPY_2"]'
            raise InputError(f"{key}.pairs.{name} must be a new name for two IRTs, as {example}.")
        for column in pair:
            if column not in logged:
                hint = suggest_name(column, logged)
                raise InputError(
                    f'{key}.pairs.{name} names "{column}", which no device logs. {hint}'
                )
    return [[name, *map(logged.index, pair)] for name, pair in logger.pairs.items()]


def _plan_pits(site: Site, logged: list[str]) -> list[list[Any]]:
    """Return the column, plate and layers of each pit whose sensors are all on this logger."""
    return [
        [
            f"G0_PIT_{pit.name}_LOGGER",
            logged.index(pit.plate),
            [
                [
                    logged.index(layer.temperature),
                    logged.index(layer.water),
                    site.soil.density_of(layer),
                    round(thickness, 6),
                ]
                for layer, thickness in zip(pit.layers, pit.thicknesses, strict=True)
            ],
        ]
        for pit in site.soil.pits
        if set(pit.columns) <= set(logged)
    ]


def _weather_columns(columns: list[str]) -> dict[str, str]:
    """Return the column of each weather variable, or nothing if reference ET would lack one."""
    variables = ("TA", "EA", "RH", "WS", "SW_IN", "PA", "LW_IN", "T_CANOPY")
    names = {name: sensors[0] for name in variables if (sensors := sensor_columns(name, columns))}
    is_enough = {"TA", "WS", "SW_IN"} <= set(names) and {"EA", "RH"} & set(names)
    return names if is_enough else {}


def _try_plan_rule(
    site: Site, logger: Logger, columns: list[str]
) -> tuple[dict[str, Any] | None, str]:
    """Return the logger's irrigation rule, or None and any reason that is worth reporting."""
    if not logs_rule_irts(site, columns):
        is_only_logger = (site.pivot or site.irrigation) and len(site.logger) == 1
        return None, "it logs none of the rule's IRTs" if is_only_logger else ""
    try:
        return plan_rule(site, BOARDS[logger.board], columns), ""
    except UnmetNeedError as error:
        return None, str(error)


def _relay_name(devices: dict[str, PlannedDevice], no_rule_reason: str) -> str | None:
    relays = [device for device in devices.values() if device.type == "relay"]
    if len(relays) > 1:
        raise relays[1].config_error(
            "", "is a second relay, and a logger works only one. Remove it."
        )
    if relays and no_rule_reason:
        raise relays[0].config_error(
            "", f"needs the logger to decide irrigation, but {no_rule_reason}."
        )
    return relays[0].name if relays else None


def _is_reachable(host: str) -> bool:
    """Return whether a board can resolve `host`: an IPv4 address, or a DNS name not in .local."""
    if host.replace(".", "").isdigit():
        octets = host.split(".")
        return len(octets) == 4 and all(octet.isdigit() and int(octet) < 256 for octet in octets)
    labels = host.split(".")
    return labels[-1] != "local" and all(
        re.fullmatch(r"[a-z0-9_-]{1,63}", label) for label in labels
    )


def _plan_uplink(
    site: Site, logger: Logger, devices: dict[str, PlannedDevice], key: str
) -> dict[str, Any] | None:
    """Return the settings of the logger's network and broker, or None if it has no Wi-Fi."""
    if logger.wifi is None:
        if logger.send_every:
            raise InputError(f'{key} has send_every but no network. Add wifi = "its name".')
        return None
    if site.mqtt is None:
        raise InputError(f'{key} has wifi, so the site needs [mqtt] with broker = "mqtt://HOST".')
    broker = BrokerAddress.from_url(site.mqtt.broker)
    if not _is_reachable(broker.host):
        raise InputError(f"{site.path}: mqtt.broker must be an IPv4 address or a name in DNS.")
    if len(logger.wifi.encode()) > 32:
        raise InputError(f"{key}.wifi is over the 32 bytes that a network's name can have.")
    if broker.tls and not any(device.spec.keeps_time for device in devices.values()):
        raise InputError(f"{key} needs a ds3231 or gps: TLS checks the certificate's dates.")
    if logger.send_every and logger.send_every % logger.interval:
        raise InputError(f"{key}.send_every must be a multiple of interval, {logger.interval} s.")
    assert site.site.id is not None
    return broker._asdict() | {
        "topic": logger_topic_prefix(site.site.id, logger.id),
        "client": f"interrow.{site.site.id}.{logger.id}",
        "username": logger.username or "",
        "wifi": logger.wifi,
        "send_every": logger.send_every or 0,
    }


def _check_sleep(logger: Logger, devices: dict[str, PlannedDevice], key: str) -> None:
    """Raise InputError if the logger is set to sleep but cannot."""
    if not logger.sleep:
        return
    if counting := [name for name, device in devices.items() if device.spec.stays_awake]:
        raise InputError(f"{key}.sleep must be false: {counting[0]} would miss pulses.")
    if logger.wifi and not logger.send_every:
        raise InputError(f"{key}.sleep needs send_every, or the radio never lets it sleep.")
    if not any(device.type == "ds3231" for device in devices.values()):
        raise InputError(f"{key}.sleep needs a ds3231, to keep time meanwhile.")


def _device_entry(device: PlannedDevice, logged: list[str]) -> list[Any]:
    """Return a device's name, type, parent and settings. An output not logged has the slot -1."""
    slots = [
        logged.index(device.columns[output]) if output in device.columns else -1
        for output in device.outputs
    ]
    sampling = {"slots": slots, "every": device.every} if slots else {}
    return [
        device.name,
        device.type,
        device.parent and device.parent.name,
        device.settings | sampling,
    ]


def plan_logger(site: Site, logger: Logger) -> LoggerPlan:
    """Return the plan of one logger. Raise InputError for anything that would fail in the field."""
    key = f"{site.path}: logger[{site.logger.index(logger)}]"
    board = BOARDS[logger.board]
    devices = plan_devices(site, logger, key)
    check_wiring(list(devices.values()), board)
    _check_sleep(logger, devices, key)
    variables = _plan_variables(devices, site)
    logged = list(variables)
    if not 0 < len(logged) <= board.max_variables:
        limit = f"the {board.title} takes 1 to {board.max_variables}"
        raise InputError(f"{key} logs {len(logged)} variables, and {limit}.")
    pairs, pits = _plan_pairs(logger, logged, key), _plan_pits(site, logged)
    measured = [*logged, *logger.pairs]
    weather, canopy_height = _weather_columns(measured), canopy_knots(site, "height")
    rule, no_rule_reason = _try_plan_rule(site, logger, measured)

    digits = {name: _variable_of(name).decimals for name in measured}
    ends = {f"{name}_END": digits[name] for name in logged if variables[name]["kind"] == "ends"}
    digits |= ends
    digits |= {pit[0]: 2 for pit in pits} | ({"G0_LOGGER": 2} if pits else {})
    digits |= _REFERENCE_COLUMNS if weather else {}
    digits |= _STRESS_COLUMNS if weather and canopy_height else {}
    all_digits = digits | {f"{name}{suffix}": 0 for suffix in ("_N", "_QC") for name in measured}
    schema = json.dumps(
        {
            "format": SCHEMA_FORMAT,
            "interval": logger.interval,
            "columns": list(all_digits),
            "digits": list(all_digits.values()),
        },
        separators=(",", ":"),
    )
    buses = sensors_by_bus(list(devices.values()))
    config = {
        "format": CONFIG_FORMAT,
        "site": site.site.id,
        "logger": logger.id,
        "schema": schema_id(schema),
        "interval": logger.interval,
        "sample": logger.sample,
        "journal_bytes": (logger.journal_kb or 16000) * 1024,
        "sleep": logger.sleep,
        "link": _plan_uplink(site, logger, devices, key),
        "devices": [_device_entry(device, logged) for device in devices.values()],
        "buses": [
            [bus, " ".join(sensor.name for sensor in sensors)] for bus, sensors in buses.items()
        ],
        "warm_ms": max(device.spec.warm_ms for device in devices.values()),
        "results": [name for name, needs in (("soil_heat", pits), ("weather", weather)) if needs],
        "variables": [list(variable.values()) for variable in variables.values()],
        "columns": list(digits),
        "digits": list(digits.values()),
        "carried": [*ends, *(name for name in _REFERENCE_COLUMNS if name in digits)],
        "pairs": pairs,
        "pits": pits,
        "weather": weather,
        "canopy_height": canopy_height,
        "place": {name: float(getattr(site.site, name)) for name in vars(Location())},
        "water_polynomial": site.soil.water_polynomial,
        "wind_height": site.site.wind_height,
        "over_grass": site.site.weather_surface == "grass",
        "full_sky": site.models.clear_sky == "full",
        "emissivity": site.radiometer.emissivity,
        "rule": rule,
        "relay": _relay_name(devices, no_rule_reason),
    }
    return LoggerPlan(site, logger, devices, config, schema, no_rule_reason)
