"""One logger's configuration and record schema, worked out from the site file."""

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
_REFERENCE_COLUMNS = {
    "ETO_LOGGER": 4,
    "ETO_DAY_LOGGER": 4,
    "ETO_DAY_LOGGER_N": 0,
    "CLEARNESS_LOGGER": 4,
}
_STRESS_COLUMNS = {"T_BASELINE_LOGGER": 2, "CWSI_LOGGER": 3}


@dataclass(frozen=True)
class LoggerPlan:
    site: Site
    logger: Logger
    devices: dict[str, PlannedDevice]
    config: dict[str, Any]  # the board's logger.json; lists stand in for tables, to save its heap
    schema: str
    no_rule_reason: str = ""  # why it does not apply the site's rule, though that seems its job


def _measures(column: str) -> Variable:
    variable = find_variable(column)
    assert variable is not None
    return variable


def _variables(parts: dict[str, PlannedDevice], site: Site) -> dict[str, dict[str, Any]]:
    layered = {layer.temperature for pit in site.soil.pits for layer in pit.layers}
    variables: dict[str, dict[str, Any]] = {}
    owners: dict[str, PlannedDevice] = {}
    for part in parts.values():
        for name, column in part.columns.items():
            if column in owners:
                cure = f'Name it apart, as columns = {{ {name} = "{column}_2" }}.'
                raise part.config_error("", f"logs {column}, as {owners[column].name} does. {cure}")
            owners[column] = part
            variable, output = _measures(column), part.outputs[name]
            kind = "total" if variable.is_summed else "angle" if variable.unit == "deg" else "mean"
            variables[column] = {
                "low": max(variable.low, output.low),
                "high": min(variable.high, output.high),
                "stuck_after": part.settings.get("stuck_after", output.stuck_after),
                "kind": "ends" if column in layered else kind,
            }
    return variables


def _pairs(logger: Logger, logged: list[str], key: str) -> list[list[Any]]:
    for name, pair in logger.pairs.items():
        names = [name, *pair]
        are_irts = all(
            it.startswith("T_CANOPY") and not it.endswith(RESERVED_SUFFIXES) for it in names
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


def _pits(site: Site, logged: list[str]) -> list[list[Any]]:
    """The pits whose sensors are all on this logger. Sensors are named by their slots."""
    return [
        [
            f"G0_PIT_{pit.name}_LOGGER",
            logged.index(pit.plate),
            [
                [
                    logged.index(it.temperature),
                    logged.index(it.water),
                    site.soil.density_of(it),
                    round(thickness, 6),
                ]
                for it, thickness in zip(pit.layers, pit.thicknesses, strict=True)
            ],
        ]
        for pit in site.soil.pits
        if set(pit.columns) <= set(logged)
    ]


def _weather(columns: list[str]) -> dict[str, str]:
    """The column for each weather variable, or nothing if reference ET lacks one."""
    wanted = ("TA", "EA", "RH", "WS", "SW_IN", "PA", "LW_IN", "T_CANOPY")
    found = {name: sensors[0] for name in wanted if (sensors := sensor_columns(name, columns))}
    return found if {"TA", "WS", "SW_IN"} <= set(found) and {"EA", "RH"} & set(found) else {}


def _rule(site: Site, logger: Logger, columns: list[str]) -> tuple[dict[str, Any] | None, str]:
    """The rule that it applies, or else why it does not, if that needs saying."""
    if not logs_rule_irts(site, columns):
        is_alone = (site.pivot or site.irrigation) and len(site.logger) == 1
        return None, "it logs none of the rule's IRTs" if is_alone else ""
    try:
        return plan_rule(site, BOARDS[logger.board], columns), ""
    except UnmetNeedError as lack:
        return None, str(lack)


def _relay(parts: dict[str, PlannedDevice], undecided: str) -> str | None:
    relays = [part for part in parts.values() if part.type == "relay"]
    if len(relays) > 1:
        raise relays[1].config_error(
            "", "is a second relay, and a logger works only one. Remove it."
        )
    if relays and undecided:
        raise relays[0].config_error("", f"needs the logger to decide irrigation, but {undecided}.")
    return relays[0].name if relays else None


def _is_reachable(host: str) -> bool:
    if host.replace(".", "").isdigit():
        parts = host.split(".")
        return len(parts) == 4 and all(it.isdigit() and int(it) < 256 for it in parts)
    labels = host.split(".")
    return labels[-1] != "local" and all(re.fullmatch(r"[a-z0-9_-]{1,63}", it) for it in labels)


def _link(
    site: Site, logger: Logger, parts: dict[str, PlannedDevice], key: str
) -> dict[str, Any] | None:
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
    if broker.tls and not any(part.spec.keeps_time for part in parts.values()):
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


def _check_sleep(logger: Logger, parts: dict[str, PlannedDevice], key: str) -> None:
    if not logger.sleep:
        return
    if counting := [name for name, part in parts.items() if part.spec.stays_awake]:
        raise InputError(f"{key}.sleep must be false: {counting[0]} would miss pulses.")
    if logger.wifi and not logger.send_every:
        raise InputError(f"{key}.sleep needs send_every, or the radio never lets it sleep.")
    if not any(part.type == "ds3231" for part in parts.values()):
        raise InputError(f"{key}.sleep needs a ds3231, to keep time meanwhile.")


def _device(part: PlannedDevice, logged: list[str]) -> list[Any]:
    slots = [logged.index(part.columns[it]) if it in part.columns else -1 for it in part.outputs]
    sampling = {"slots": slots, "every": part.every} if slots else {}
    return [part.name, part.type, part.parent and part.parent.name, part.settings | sampling]


def plan_logger(site: Site, logger: Logger) -> LoggerPlan:
    """Raises InputError for anything that would not work in the field."""
    key = f"{site.path}: logger[{site.logger.index(logger)}]"
    board = BOARDS[logger.board]
    parts = plan_devices(site, logger, key)
    check_wiring(list(parts.values()), board)
    _check_sleep(logger, parts, key)
    variables = _variables(parts, site)
    logged = list(variables)
    if not 0 < len(logged) <= board.max_variables:
        limit = f"the {board.title} takes 1 to {board.max_variables}"
        raise InputError(f"{key} logs {len(logged)} variables, and {limit}.")
    pairs, pits = _pairs(logger, logged, key), _pits(site, logged)
    counted = [*logged, *logger.pairs]
    weather, canopy_height = _weather(counted), canopy_knots(site, "height")
    rule, undecided = _rule(site, logger, counted)

    digits = {name: _measures(name).decimals for name in counted}
    ends = {f"{name}_END": digits[name] for name in logged if variables[name]["kind"] == "ends"}
    digits |= ends
    digits |= {pit[0]: 2 for pit in pits} | ({"G0_LOGGER": 2} if pits else {})
    digits |= _REFERENCE_COLUMNS if weather else {}
    digits |= _STRESS_COLUMNS if weather and canopy_height else {}
    everything = digits | {f"{name}{suffix}": 0 for suffix in ("_N", "_QC") for name in counted}
    schema = json.dumps(
        {
            "format": SCHEMA_FORMAT,
            "interval": logger.interval,
            "columns": list(everything),
            "digits": list(everything.values()),
        },
        separators=(",", ":"),
    )
    buses = sensors_by_bus(list(parts.values()))
    config = {
        "format": CONFIG_FORMAT,
        "site": site.site.id,
        "logger": logger.id,
        "schema": schema_id(schema),
        "interval": logger.interval,
        "sample": logger.sample,
        "journal_bytes": (logger.journal_kb or 16000) * 1024,
        "sleep": logger.sleep,
        "link": _link(site, logger, parts, key),
        "devices": [_device(part, logged) for part in parts.values()],
        "buses": [[bus, " ".join(it.name for it in sensors)] for bus, sensors in buses.items()],
        "warm_ms": max(part.spec.warm_ms for part in parts.values()),
        "results": [name for name, needs in (("soil_heat", pits), ("weather", weather)) if needs],
        "variables": [list(it.values()) for it in variables.values()],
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
        "relay": _relay(parts, undecided),
    }
    return LoggerPlan(site, logger, parts, config, schema, undecided)
